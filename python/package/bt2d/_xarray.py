"""The backend through which xarray opens `.bt2d` files. xarray imports it; the package does not."""

from __future__ import annotations

import os
import tempfile
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from . import _native
from ._cells import Array
from ._reader import Reader
from ._sources import name_of

_MAGIC = b"\x89BT2D"
# The names that rioxarray gives, so that code written for it carries over.
_CELLS, _GRID = "band_data", "spatial_ref"


class Backend(BackendEntrypoint):
    description = "Open .bt2d rasters lazily"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "mask_and_scale", "overview")

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        if isinstance(filename_or_obj, str | os.PathLike):
            return name_of(os.fsdecode(filename_or_obj)).lower().endswith(".bt2d")
        try:
            position = filename_or_obj.tell()
            filename_or_obj.seek(0)
            start = filename_or_obj.read(len(_MAGIC))
            filename_or_obj.seek(position)
        except (AttributeError, OSError, ValueError):
            return False
        return bool(start == _MAGIC)

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        mask_and_scale: bool = False,
        overview: int = 0,
    ) -> xr.Dataset:
        if isinstance(filename_or_obj, str | os.PathLike):
            filename_or_obj = os.path.expanduser(filename_or_obj)
        raster = Reader(filename_or_obj).overview(overview)
        cells, coordinates = _Cells(raster), _coordinates(raster)
        encoding: dict[str, Any] = {"dtype": raster.dtype, "source": raster.path}
        encoding["preferred_chunks"] = dict.fromkeys("yx", _native.SQUARE_SIDE)
        if _GRID in coordinates:
            encoding["grid_mapping"] = _GRID
        axes = ("band", "y", "x")[-raster.ndim :]
        lazy = indexing.LazilyIndexedArray(cells)
        dataset = xr.Dataset({_CELLS: xr.Variable(axes, lazy, _meaning(raster), encoding)})
        if mask_and_scale:
            dataset = xr.decode_cf(dataset)
        dataset = dataset.assign_coords(coordinates)
        dataset = dataset.drop_vars(drop_variables or [], errors="ignore")
        dataset.set_close(raster.close)
        return dataset


class _Cells(BackendArray):
    """Takes all three kinds of xarray's keys, so that scattered points make one batch."""

    def __init__(self, raster: Reader) -> None:
        self._raster, self.shape, self.dtype = raster, raster.shape, raster.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        # As with xarray's own formats, a closed dataset can still be read.
        self._raster._reopen_if_closed()
        if isinstance(key, indexing.VectorizedIndexer):
            return np.asarray(self._raster[_as_points(key.tuple, self.shape)])
        return np.asarray(_read_outer(self._raster, key.tuple))


def _as_points(key: tuple[Any, ...], shape: tuple[int, ...]) -> tuple[Array, ...]:
    """Arrays alone, with the axes of slices last, where xarray wants them."""
    later = slices = sum(isinstance(part, slice) for part in key)
    arrays = []
    for part, length in zip(key, shape, strict=True):
        if isinstance(part, slice):
            later -= 1
            arrays.append(np.arange(*part.indices(length)).reshape(-1, *[1] * later))
        else:
            arrays.append(part.reshape(*part.shape, *[1] * slices))
    return tuple(arrays)


def _read_outer(raster: Reader, key: tuple[Any, ...]) -> Any:
    """Each part of the key applies to its own axis, unlike in NumPy."""
    *bands, rows, columns = key
    is_listed = [isinstance(part, np.ndarray) for part in key]
    if not any(is_listed):
        return raster[key]
    grid = np.ix_(rows, columns) if all(is_listed[-2:]) else (rows, columns)
    if not bands:
        return raster[grid]
    numbers = np.arange(len(raster))[bands[0]]
    planes = [raster[(int(number), *grid)] for number in numbers.flat or [0]]
    # NumPy puts the axis of a list first, if a slice parts it from the band's number.
    if isinstance(rows, slice) and is_listed[-1]:
        planes = [plane.T for plane in planes]
    return np.stack(planes)[: numbers.size].reshape(numbers.shape + planes[0].shape)


def _meaning(raster: Reader) -> dict[str, Any]:
    """Nodata and class names, as the CF conventions have them."""
    attributes: dict[str, Any] = {}
    if raster.nodata is not None and raster.dtype.kind != "b":
        try:
            attributes["_FillValue"] = np.asarray(raster._filler(raster.nodata))[()]
        except ValueError:
            warnings.warn(f"{raster.path}: no cell can be nodata, so it is left out", stacklevel=2)
    elif raster.ndim == 3 and any(band.nodata is not None for band in raster._bands()):
        message = "the bands differ in nodata, so it is left out; bt2d.open gives that of each"
        warnings.warn(f"{raster.path}: {message}", stacklevel=2)
    if names := raster.names:
        attributes["flag_values"] = np.array(list(names))
        attributes["flag_meanings"] = " ".join("_".join(name.split()) for name in names.values())
    return attributes


def _coordinates(raster: Reader) -> dict[str, Any]:
    coordinates: dict[str, Any] = {}
    if raster.ndim == 3:
        names = raster.band_names
        coordinates["band"] = names if all(names) else np.arange(len(raster))
    (rows, columns), grid = raster.shape[-2:], _crs_attributes(raster)
    left, step_x, skew_x, top, skew_y, step_y = raster.transform or (0, 1, 0, 0, 0, 1)
    # The axes of a rotated raster are not those of the map.
    if skew_x == skew_y == 0:
        coordinates["y"] = top + (np.arange(rows) + 0.5) * step_y
        coordinates["x"] = left + (np.arange(columns) + 0.5) * step_x
    if raster.transform is not None:
        grid["GeoTransform"] = " ".join(map(repr, raster.transform))
    if grid:
        coordinates[_GRID] = xr.Variable((), 0, grid)
    return coordinates


def _crs_attributes(raster: Reader) -> dict[str, str]:
    if raster.crs is None:
        return {}
    if raster.crs.startswith("EPSG:") and raster.crs[5:].isdigit():
        return {"spatial_ref": raster.crs}
    # The file has GeoTIFF's keys, which take GDAL to put into words.
    try:
        import rasterio
    except ImportError:
        message = "the CRS has no EPSG code, so it is left out; install rasterio to get it"
        warnings.warn(f"{raster.path}: {message}", stacklevel=2)
        return {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = os.path.join(folder, "corner.tif")
        raster.band(0).export(path, (0, 0, 1, 1))
        with rasterio.open(path) as corner:
            return dict.fromkeys(("spatial_ref", "crs_wkt"), corner.crs.wkt) if corner.crs else {}
