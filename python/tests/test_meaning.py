"""Class names, bands, and nodata that no value can be."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import bt2d

Store = Callable[..., bt2d.Reader]
LOWEST = float(np.finfo(np.float32).min)


def test_names_come_from_a_dictionary_or_a_table_and_go_round(
    stored: Store, tmp_path: Path
) -> None:
    names = {1: "forêt, <dense>", -7: "sea"}
    assert stored([[1]]).names == {}
    raster = stored([[1, -7]], names=names)
    assert raster.names == stored(raster).names == names
    assert raster.info()["names"] == {"1": names[1], "-7": "sea"}
    raster.export(tmp_path / "named.tif")
    assert stored(tmp_path / "named.tif").names == names

    (tmp_path / "legend.csv").write_text("code;label\n1;wood\n")
    assert stored(raster, names=tmp_path / "legend.csv").names == {1: "wood"}
    assert stored(raster, names={}).names == {}
    with pytest.raises(TypeError, match="dictionary"):
        stored([[1]], names=["sea"])


def test_a_band_counts_from_0(stored: Store, tmp_path: Path) -> None:
    path = tmp_path / "ids.ppm"
    path.write_text("P3 2 1 255  1 2 3  4 5 6")
    assert stored(path, band=0)[0].tolist() == [1, 4]
    assert stored(stored(path), band=2)[0].tolist() == [3, 6]
    for source, band in [(path, 3), (path, -1), ([[1]], 0)]:
        with pytest.raises(ValueError, match="band"):
            stored(source, band=band)


@pytest.mark.parametrize("shape", [(1, 2, 3), (2, 3, 1), (2, 1, 3), (1, 1, 2, 3, 1)])
def test_axes_of_length_1_are_dropped(stored: Store, shape: Any) -> None:
    assert stored(np.arange(6).reshape(shape))[:].tolist() == [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize(("dtype", "nodata"), [("i8", 2**63 - 2), ("u8", 2**64 - 1), ("u8", 2**63)])
def test_64_bit_nodata_is_exact(stored: Store, tmp_path: Path, dtype: str, nodata: int) -> None:
    raster = stored(np.array([[nodata, 2**63 - 3]], dtype), nodata=nodata)
    raster.export(tmp_path / "long.tif")
    for again in [raster, stored(raster), stored(tmp_path / "long.tif")]:
        assert (again.nodata, int(again[0, 0]), int(again.sample(0, 0))) == (nodata,) * 3
        assert again.counts() == {nodata: 1, 2**63 - 3: 1}


def test_nan_stays_nan_beside_a_whole_nodata(stored: Store) -> None:
    cells = np.array([[1, -9999, math.nan]], np.float32)
    raster = stored(cells, nodata=-9999)
    np.testing.assert_array_equal(raster[:], cells)
    assert (raster.nodata, len(raster.counts()), sum(raster.counts().values())) == (-9999, 3, 3)


def test_nan_joins_a_nodata_that_no_value_can_be(stored: Store) -> None:
    with pytest.warns(UserWarning, match="nan"):
        raster = stored(np.array([[1, LOWEST, math.nan]], np.float32), nodata=LOWEST)
    assert raster.counts() == {LOWEST: 2, 1: 1}


def test_nodata_is_known_before_the_cells_and_may_be_rounded(stored: Store, tmp_path: Path) -> None:
    cells = np.array([[1, LOWEST]], np.float32)
    np.save(tmp_path / "lowest.npy", cells)
    for raster in [stored(tmp_path / "lowest.npy", nodata=LOWEST), stored(cells, nodata=-3.4e38)]:
        assert (raster.nodata, raster[0].tolist()) == (LOWEST, [1, LOWEST])
