import io
import itertools
import pickle
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rioxarray
import xarray as xr

import bt2d


@pytest.fixture
def volume(cells):
    return np.stack([cells, cells[::-1], cells + 1])


@pytest.fixture
def years(stored, volume):
    return stored(volume, band_names=["a", "b", "c"], bounds=(-180, -90, 180, 90), crs=4326)


def test_it_opens_as_rioxarray_opens_the_geotiff(globe, tmp_path):
    globe.export(tmp_path / "globe.tif")
    theirs = rioxarray.open_rasterio(tmp_path / "globe.tif").squeeze("band", drop=True)
    for ours in (xr.open_dataarray(globe.path), xr.open_dataset(Path(globe.path))["band_data"]):
        xr.testing.assert_equal(ours, theirs)
        assert (ours.dtype, ours.rio.crs, ours.rio.nodata) == (np.uint8, theirs.rio.crs, 6)
        assert ours.rio.transform() == theirs.rio.transform()


def test_a_crs_without_a_code_and_a_rotation_reach_rioxarray(stored, cells, tmp_path):
    crs = rasterio.CRS.from_proj4("+proj=aea +lat_1=-3 +lat_2=-8 +lon_0=141 +datum=WGS84")
    place = {"crs": crs, "transform": rasterio.Affine(30, 2, 1000, 3, -30, 5000)}
    size = {"width": 360, "height": 180, "count": 1, "dtype": "uint8"}
    with rasterio.open(tmp_path / "turned.tif", "w", **place, **size) as file:
        file.write(cells, 1)
    ours = xr.open_dataarray(stored(tmp_path / "turned.tif").path)
    assert (ours.rio.crs, ours.rio.transform()) == (crs, place["transform"])
    assert "x" not in ours.coords


def test_every_kind_of_key_reads_as_from_memory(years, volume, globe, cells):
    points = xr.DataArray([2, 0, 2], dims="site")
    parts = [1, slice(None, None, -2), slice(0, 0), [2, 0], [], points]
    for raster, array in ((years, volume), (globe, cells)):
        lazy = xr.open_dataarray(raster.path, cache=False)
        eager = lazy.copy(data=array)
        for key in itertools.product(parts, repeat=array.ndim):
            xr.testing.assert_identical(lazy[key], eager[key])


def test_nothing_is_read_until_asked_and_points_make_one_batch(globe, cells, monkeypatch):
    reads = []
    read_points = bt2d.Reader._read_points

    def noted(self, rows, columns):
        reads.append(rows.size)
        return read_points(self, rows, columns)

    monkeypatch.setattr(bt2d.Reader, "_read_points", noted)
    monkeypatch.delattr(bt2d.Reader, "_read_grid")
    lons, lats = (xr.DataArray(axis, dims="site") for axis in ([-179.4, 179.9], [89.7, -89.2]))
    sites = xr.open_dataarray(globe.path).sel(x=lons, y=lats, method="nearest")
    assert reads == []
    assert sites.values.tolist() == [cells[0, 0], cells[-1, -1]]
    assert reads == [2]


def test_bands_chunks_and_pickles(years, volume):
    with xr.open_dataarray(years.path, chunks={"band": 1}) as cover:
        assert cover.dims == ("band", "y", "x") and cover.chunks == ((1, 1, 1), (180,), (360,))
    assert np.array_equal(cover.sel(band="b"), volume[1])
    assert pickle.loads(pickle.dumps(cover)).sum().compute() == volume.sum()


def test_options_names_and_file_objects(stored, cells):
    path = stored(cells, nodata=6, names={1: "open water", 2: "ice"}, overviews=True).path
    cover = xr.open_dataarray(io.BytesIO(Path(path).read_bytes()))
    assert (cover.flag_values.tolist(), cover.flag_meanings) == ([1, 2], "open_water ice")
    assert np.array_equal(xr.open_dataarray(path, mask_and_scale=True).isnull(), cells == 6)
    assert xr.open_dataarray(path, overview=1).shape == (90, 180)
    assert not xr.open_dataset(path, drop_variables="band_data").data_vars
