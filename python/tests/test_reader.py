import math
import pickle
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bt2d


def test_metadata(globe: bt2d.Reader, stored: Callable[..., bt2d.Reader]) -> None:
    assert (globe.crs, globe.nodata, globe.transform) == ("EPSG:4326", 6, (-180, 1, 0, 90, 0, -1))
    plain = stored([[0]])
    assert (plain.crs, plain.nodata, plain.transform, plain.palette) == (None, None, None, None)


def test_sample_broadcasts(globe: bt2d.Reader, cells: Any) -> None:
    xs, ys = np.arange(360)[::-1], np.arange(180)[:, None]
    assert_array_equal(globe.sample(xs, ys), cells[ys, xs], strict=True)
    assert_array_equal(globe.sample((1.0, 9.0), 7), cells[7, [1, 9]], strict=True)
    assert type(globe.sample(3, 4)) is np.uint8
    assert globe.sample([], []).shape == globe.sample_geo([], []).shape == (0,)


def test_sample_geo(globe: bt2d.Reader, cells: Any) -> None:
    random = np.random.default_rng(4)
    lons, lats = random.uniform(-720, 720, 10_000), random.uniform(-90, 90, (3, 1))
    expected = cells[np.floor(90 - lats).astype(int), np.floor(lons + 180).astype(int) % 360]
    assert_array_equal(globe.sample_geo(lons, lats), expected, strict=True)
    assert_array_equal(globe.sample_geo([-180, 180], [90, -90]), cells[[0, -1], 0])
    assert type(globe.sample_geo(-3.7, 40.4)) is np.uint8


@pytest.mark.parametrize("method", ["sample", "sample_geo"])
@pytest.mark.parametrize("y", [500, -100, 2**32, math.nan, math.inf, None])
def test_points_outside_raise_or_are_filled(globe: bt2d.Reader, method: str, y: Any) -> None:
    sample = getattr(globe, method)
    with pytest.raises(bt2d.OutOfBoundsError, match="fill="):
        sample([1, 2], [1, y])
    assert sample([1, 2], [1, y], fill=255).tolist() == [sample(1, 1), 255]
    assert sample(2, y, fill=0) == 0
    assert sample(np.ma.array([1, 2], mask=[True, False]), 1, fill=99)[0] == 99


def test_bad_arguments(globe: bt2d.Reader, stored: Callable[..., bt2d.Reader]) -> None:
    for fill in (-1, 256, 0.5, math.nan, 2**80):
        with pytest.raises(ValueError, match="does not fit"):
            globe.sample(0, 0, fill=fill)
    with pytest.raises(ValueError, match="sample_geo"):
        globe.sample(3.7, 40.4)
    with pytest.raises(TypeError):
        globe.sample_geo(["1"], ["2"])
    with pytest.raises(ValueError, match="not georeferenced"):
        stored([[0]]).sample_geo(0, 0, fill=0)


def test_counts(globe: bt2d.Reader, cells: Any) -> None:
    assert globe.counts() == dict(enumerate(np.bincount(cells.ravel())))
    assert globe.counts((5, 9, 100, 50)) == dict(enumerate(np.bincount(cells[9:59, 5:105].ravel())))
    with pytest.raises(IndexError):
        globe.counts((300, 0, 61, 1))


def test_errors_are_ordinary(globe: bt2d.Reader, tmp_path: Path) -> None:
    with pytest.raises(FileNotFoundError, match="absent"):
        bt2d.open(tmp_path / "absent.bt2d")
    globe.verify()
    (tmp_path / "cut.bt2d").write_bytes(Path(globe.path).read_bytes()[:-1])
    with pytest.raises(ValueError, match="cut.bt2d"):
        bt2d.open(tmp_path / "cut.bt2d").verify()
    with globe:
        pass
    with pytest.raises(ValueError, match="closed"):
        globe[0, 0]


def test_a_reader_pickles_as_its_path(
    globe: bt2d.Reader, cells: Any, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.chdir(Path(globe.path).parent)
    pickled = pickle.dumps(bt2d.open(Path(globe.path).name))
    monkeypatch.undo()
    assert len(pickled) < len(globe.path) + 250
    assert_array_equal(pickle.loads(pickled), cells)


def test_threads_share_a_reader(globe: bt2d.Reader, cells: Any) -> None:
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(lambda y: globe[y], range(180))), cells)
