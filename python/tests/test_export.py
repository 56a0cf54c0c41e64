import numpy as np
import pytest

import bt2d

CELLS = (np.arange(40 * 60).reshape(40, 60) // 7 % 5).astype(np.uint8)


@pytest.fixture
def placed(tmp_path):
    bt2d.encode(CELLS, tmp_path / "a.bt2d", bounds=(10, 46, 16, 50), crs=4326, nodata=4)
    return bt2d.open(tmp_path / "a.bt2d")


def test_a_geotiff_window_comes_back_with_its_place(placed, tmp_path):
    placed.export(tmp_path / "part.tif", (10, 20, 30, 15))
    bt2d.encode(tmp_path / "part.tif", tmp_path / "b.bt2d")
    again = bt2d.open(tmp_path / "b.bt2d")
    assert np.array_equal(again, CELLS[20:35, 10:40])
    assert (again.info()["bounds"], again.crs, again.nodata) == ([11, 46.5, 14, 48], "EPSG:4326", 4)


def test_a_file_is_replaced_only_on_request(placed, tmp_path):
    placed.export(tmp_path / "a.npy", window=(0, 0, 1, 1))
    with pytest.raises(FileExistsError):
        placed.export(tmp_path / "a.npy")
    placed.export(tmp_path / "a.npy", overwrite=True)
    assert np.array_equal(np.load(tmp_path / "a.npy"), CELLS)


def test_warnings_and_refusals(placed, tmp_path):
    with pytest.warns(UserWarning, match="a.pbm: .* negative"):
        placed.export(tmp_path / "a.pbm", (0, 0, 14, 1))
    with pytest.raises(ValueError, match="no format"):
        placed.export(tmp_path / "a.jpg")
    with pytest.raises(bt2d.OutOfBoundsError):
        placed.export(tmp_path / "a.tif", (50, 0, 20, 1))


def test_info_describes_the_file(placed, tmp_path):
    info = placed.info()
    assert (info["width"], info["height"], info["values"]) == (60, 40, [0, 1, 2, 3, 4])
    size = (tmp_path / "a.bt2d").stat().st_size
    assert sum(section["bytes"] for section in info["sections"]) == info["bytes"] == size
