"""Each way of reading gives the cells that GDAL's own code would."""

import re
import threading
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from tools import blobs, copy, gdal, meaning, memory_raster, run

CELLS = blobs(1100, 1300)


@pytest.fixture(scope="module")
def cover(tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("cover") / "cover.bt2d"
    copy(memory_raster(CELLS), path)
    return path


@pytest.fixture(params=["mapped", "memory"])
def band(request: pytest.FixtureRequest, cover: Path) -> Iterator[Any]:
    gdal.FileFromMemBuffer("/vsimem/cover.bt2d", cover.read_bytes())
    dataset = gdal.Open(str(cover) if request.param == "mapped" else "/vsimem/cover.bt2d")
    yield dataset.GetRasterBand(1)
    gdal.Unlink("/vsimem/cover.bt2d")


def test_windows_scanlines_and_columns(band: Any) -> None:
    windows = [(0, 0, 1300, 1100), (1299, 1099, 1, 1), (250, 250, 700, 12), (511, 3, 2, 1097)]
    for x, y, width, height in windows + [(5, y, 1295, 1) for y in range(1100)]:
        expected = CELLS[y : y + height, x : x + width]
        assert np.array_equal(band.ReadAsArray(x, y, width, height), expected)


def test_blocks_at_the_edge(band: Any) -> None:
    for column, row in [(0, 0), (5, 1), (5, 4)]:
        block = np.frombuffer(band.ReadBlock(column, row), np.uint8).reshape(256, 256)
        expected = CELLS[256 * row :, 256 * column :][:256, :256]
        assert np.array_equal(block[: len(expected), : expected.shape[1]], expected)


def test_another_type_and_spacing(band: Any) -> None:
    spread = np.full((300, 1000), -1.0)
    band.ReadAsArray(7, 9, 500, 300, buf_obj=spread[:, ::2])
    assert np.array_equal(spread[:, ::2], CELLS[9:309, 7:507])
    assert (spread[:, 1::2] == -1).all()


@pytest.mark.parametrize("size", [(37, 23), (650, 550), (1500, 1200)])
@pytest.mark.parametrize("method", ["GRIORA_NearestNeighbour", "GRIORA_Mode"])
def test_resampling(band: Any, size: tuple[int, int], method: str) -> None:
    source = memory_raster(CELLS)
    how = {"buf_xsize": size[0], "buf_ysize": size[1], "resample_alg": getattr(gdal, method)}
    for window in [(0, 0, 1300, 1100), (10.25, 20.5, 1200.5, 1000.25)]:
        expected = source.GetRasterBand(1).ReadAsArray(*window, **how)
        assert np.array_equal(band.ReadAsArray(*window, **how), expected)


def test_overviews_serve_reduced_reads(tmp_path: Path) -> None:
    source = memory_raster(np.stack([CELLS, 8 - CELLS]))
    source.GetRasterBand(2).SetNoDataValue(0)
    path = tmp_path / "cover.bt2d"
    dataset = copy(source, path, "OVERVIEWS=YES")
    second = dataset.GetRasterBand(2)
    assert [second.GetOverview(n).XSize for n in range(3)] == [650, 325, 163]
    assert (second.GetOverviewCount(), second.GetOverview(3)) == (3, None)
    assert second.GetOverview(0).GetNoDataValue() == 0
    quarter = np.stack([dataset.GetRasterBand(n).GetOverview(1).ReadAsArray() for n in (1, 2)])
    squares = CELLS.reshape(275, 4, 325, 4)
    is_uniform = squares.min((1, 3)) == squares.max((1, 3))
    assert np.array_equal(quarter[0][is_uniform], CELLS[::4, ::4][is_uniform])
    assert not np.array_equal(quarter[0], CELLS[2::4, 2::4])
    assert np.array_equal(dataset.ReadAsArray(buf_xsize=325, buf_ysize=275), quarter)
    level = gdal.OpenEx(str(path), open_options=["OVERVIEW_LEVEL=1"])
    assert np.array_equal(level.ReadAsArray(), quarter)


def test_side_files_add_to_the_file(tmp_path: Path) -> None:
    source, path = memory_raster(CELLS), tmp_path / "cover.bt2d"
    source.GetRasterBand(1).SetDescription("2001")
    source.GetRasterBand(1).SetNoDataValue(8)
    copy(source, path)
    run("gdalinfo", "-stats", path)
    run("gdaladdo", "-ro", path, 2)
    edited = gdal.Open(str(path))
    edited.GetRasterBand(1).SetNoDataValue(0)
    del edited
    found = meaning(path)["bands"][0]
    assert (found["description"], found["maximum"], found["noDataValue"]) == ("2001", 7, 0)
    assert found["overviews"][0]["size"] == [650, 550]


def test_a_server_is_asked_for_ranges(cover: Path) -> None:
    content, sent = cover.read_bytes(), []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
            if self.path != "/cover.bt2d":
                return self.send_error(404)
            first, last = map(int, wanted.groups()) if wanted else (0, len(content))
            body = content[first : last + 1]
            self.send_response(206 if wanted else 200)
            self.send_header("Content-Length", str(len(body)))
            if wanted:
                place = f"bytes {first}-{first + len(body) - 1}/{len(content)}"
                self.send_header("Content-Range", place)
            self.end_headers()
            if self.command == "GET":
                sent.append(len(body))
                self.wfile.write(body)

        do_HEAD = do_GET

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"/vsicurl/http://127.0.0.1:{server.server_port}/cover.bt2d"
        try:
            assert int(run("gdallocationinfo", "-valonly", address, 900, 700)) == CELLS[700, 900]
            assert len(sent) <= 4 and sum(sent) < len(content)
            assert meaning(address) == meaning(cover)
        finally:
            server.shutdown()


@pytest.mark.parametrize("may_map", ["YES", "NO"])
def test_damage_is_an_error_that_names_the_file(cover: Path, tmp_path: Path, may_map: str) -> None:
    content = cover.read_bytes()
    places = [6, 12, 40, 200, len(content) // 2, len(content) - 100]
    cut = [content[:place] for place in places]
    flipped = [content[:at] + bytes([content[at] ^ 4]) + content[at + 1 :] for at in places]
    gdal.SetConfigOption("BT2D_MAP", may_map)
    try:
        for number, damaged in enumerate(cut + flipped):
            path = tmp_path / f"damaged{number}.bt2d"
            path.write_bytes(damaged)
            for width, height in [(1300, 1100), (1300, 1), (1, 1100)]:
                with pytest.raises(RuntimeError, match=path.name):
                    dataset = gdal.Open(str(path))
                    for y in range(0, 1100, max(height, 256)):
                        for x in range(0, 1300, max(width, 256)):
                            dataset.GetRasterBand(1).ReadAsArray(x, y, width, height)
    finally:
        gdal.SetConfigOption("BT2D_MAP", None)


def test_a_file_is_not_updated(cover: Path) -> None:
    with pytest.raises(RuntimeError, match="not changed in place"):
        gdal.Open(str(cover), gdal.GA_Update)
