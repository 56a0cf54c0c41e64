"""Files of several bands are arrays of three dimensions."""

import itertools
import math
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bt2d

Store = Callable[..., bt2d.Reader]
NAMES = ["2001", "2008", "2015"]


@pytest.fixture
def volume() -> Any:
    return np.random.default_rng(2).integers(-5, 9, (3, 18, 36), dtype=np.int16)


@pytest.fixture
def years(stored: Store, volume: Any) -> bt2d.Reader:
    return stored(volume, band_names=NAMES, bounds=(-180, -90, 180, 90), crs=4326, nodata=8)


def test_every_index_is_numpys(years: bt2d.Reader, volume: Any) -> None:
    parts: list[Any] = [1, -1, slice(None), slice(None, None, -2), slice(2, 1), [2, 0, 2]]
    parts += [np.array([[0], [-1]]), [], None, ..., True]
    keys: list[Any] = [key for n in (0, 1, 2, 3) for key in itertools.product(parts, repeat=n)]
    random = np.random.default_rng(3)
    keys += [tuple(parts[at] for at in random.integers(len(parts), size=5)) for _ in range(500)]
    keys += [volume > 3, volume[:, :, 0] > 0, (..., volume[0] > 0), [True, False, True]]
    keys += [3, (0, 18), (0, 0, [36]), (0, 0, 0, 0), volume[0] > 0, 0.5, (2, 17, 35)]
    for key in keys:
        try:
            expected = volume[key]
        except IndexError:
            with pytest.raises(IndexError):
                years[key]
            continue
        assert type(years[key]) is type(expected), key
        assert_array_equal(years[key], expected, str(key), strict=True)


def test_a_stack_is_an_array(years: bt2d.Reader, volume: Any) -> None:
    assert (years.shape, years.ndim, years.size, len(years)) == (volume.shape, 3, volume.size, 3)
    assert (years.band_names, years.nodata, years.crs) == (NAMES, 8, "EPSG:4326")
    assert_array_equal(years + 1, volume + 1, strict=True)
    assert years.counts((1, 2, 9, 4)) == dict(
        zip(*np.unique(volume[:, 2:6, 1:10], return_counts=True), strict=True)
    )
    assert [band["name"] for band in years.info()["bands"]] == NAMES
    with pytest.raises(ValueError, match="limit"):
        bt2d.open(years.path, max_cells=volume[0].size)[:2]


def test_a_band_is_a_reader(years: bt2d.Reader, volume: Any) -> None:
    for band in (years.band("2015"), years.band(2), years.band(-1).band(0)):
        for reader in (band, pickle.loads(pickle.dumps(band))):
            assert_array_equal(reader, volume[2], strict=True)
            assert reader.band_names == ["2015"]
    assert_array_equal(pickle.loads(pickle.dumps(years)), volume, strict=True)
    for missing in ("2016", "", 3, 2015):
        with pytest.raises(bt2d.OutOfBoundsError, match="'2001'"):
            years.band(missing)


def test_points_gain_an_axis_of_bands(years: bt2d.Reader, volume: Any) -> None:
    assert_array_equal(years.sample(5, 7), volume[:, 7, 5], strict=True)
    assert_array_equal(years.sample_geo(-125, 15), volume[:, 7, 5], strict=True)
    assert_array_equal(years.sample(-1, 7, fill=99), [99] * 3)
    expected = np.stack([volume[:, 7, 5], [99] * 3], axis=1)
    assert_array_equal(years.sample([5, 36], 7, fill=99), expected)
    assert_array_equal(years.sample_geo(-125, [15, 95], fill=99), expected)
    with pytest.raises(bt2d.OutOfBoundsError, match="fill="):
        years.sample_geo(-125, [15, 95])


def test_export_writes_all_bands_or_one(years: bt2d.Reader, volume: Any, tmp_path: Path) -> None:
    years.export(tmp_path / "all.npy", (1, 2, 9, 4))
    assert_array_equal(np.load(tmp_path / "all.npy"), volume[:, 2:6, 1:10], strict=True)
    years.band(1).export(tmp_path / "one.npy")
    assert_array_equal(np.load(tmp_path / "one.npy"), volume[1], strict=True)
    with pytest.raises(ValueError, match="band"):
        years.export(tmp_path / "all.png")


def test_a_reader_is_encoded_with_its_bands(stored: Store, years: bt2d.Reader, volume: Any) -> None:
    assert Path(stored(years).path).read_bytes() == Path(years.path).read_bytes()
    assert stored(years, band_names=["a", "b", "c"]).band_names == ["a", "b", "c"]
    for one in (stored(years, band=1), stored(years.band(1))):
        assert_array_equal(one, volume[1], strict=True)
        assert one.band_names == ["2008"]


def test_axes_of_length_one_are_dropped(stored: Store, volume: Any) -> None:
    assert stored(volume[:1]).shape == (18, 36) and stored(volume[:1]).band_names == [""]
    assert stored(volume[:, :1]).shape == (3, 36)
    assert stored(volume[:, :1], band_names=NAMES).shape == (3, 1, 36)
    assert_array_equal(stored(volume[None, :, None]), volume, strict=True)
    with pytest.warns(UserWarning, match="channels"):
        assert stored(volume.transpose(1, 2, 0)).shape == (18, 36, 3)


def test_floats_share_their_nan(stored: Store) -> None:
    floats = np.array([[[1, 2], [3, 4]], [[1, math.nan], [3, 4]], [[math.nan] * 2] * 2], "f4")
    stack = stored(floats)
    assert_array_equal(np.asarray(stack), floats, strict=True)
    assert stack.nodata is not None and math.isnan(stack.nodata)
    assert stack.counts() == {math.nan: 5, 1: 2, 2: 1, 3: 2, 4: 2}


@pytest.mark.parametrize(("number", "wide"), [(np.int64(2**53 + 1), "f8"), (2**64 - 1, "i8")])
def test_no_number_is_altered_to_share_a_type(years: bt2d.Reader, number: Any, wide: str) -> None:
    cells = np.array([7, number], np.asarray(number).dtype)
    assert bt2d._bands.widened(cells[:1], years, np.dtype(wide)).tolist() == [7]
    with pytest.raises(ValueError, match=str(number)):
        bt2d._bands.widened(cells, years, np.dtype(wide))
