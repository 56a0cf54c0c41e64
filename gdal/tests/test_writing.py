"""CreateCopy keeps what it can, says what it drops, and leaves nothing behind when it fails."""

import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from tools import blobs, copy, gdal, meaning, memory_raster, run

CELLS = blobs(300, 400)


def warnings_of(source: Any, path: Path) -> str:
    messages: list[str] = []
    gdal.PushErrorHandler(lambda _level, _number, message: messages.append(message))
    try:
        copy(source, path)
    finally:
        gdal.PopErrorHandler()
    return "\n".join(messages)


def test_profiles_and_outputs(tmp_path: Path) -> None:
    source = memory_raster(CELLS)
    for path, profile in [(tmp_path / "fast.bt2d", "fast"), ("/vsimem/small.bt2d", "SMALL")]:
        assert np.array_equal(copy(source, path, f"PROFILE={profile}").ReadAsArray(), CELLS)
    assert gdal.VSIStatL("/vsimem/small.bt2d").size < (tmp_path / "fast.bt2d").stat().st_size
    assert [path.name for path in tmp_path.iterdir()] == ["fast.bt2d"]
    command = ["gdal_translate", "-q", "-of", "BT2D", f"{tmp_path}/fast.bt2d", "/vsistdout/"]
    assert subprocess.check_output(command) == (tmp_path / "fast.bt2d").read_bytes()


@pytest.mark.parametrize("driver", ["netCDF", "VRT", "HFA"])
def test_other_formats_come_in(driver: str, tmp_path: Path) -> None:
    tiff, source = tmp_path / "a.tif", tmp_path / "source"
    place = "-a_srs EPSG:32633 -a_ullr 0 300 400 0"
    gdal.Translate(str(tiff), memory_raster(CELLS), options=place)
    run("gdal_translate", "-of", driver, tiff, source)
    refusal = subprocess.run(
        ["bt2d", "encode", source, tmp_path / "a.bt2d"], check=False, capture_output=True
    )
    assert b"gdal_translate -of BT2D" in refusal.stderr
    run("gdal_translate", "-of", "BT2D", source, tmp_path / "a.bt2d")
    found = gdal.Open(str(tmp_path / "a.bt2d"))
    assert np.array_equal(found.ReadAsArray(), CELLS)
    assert found.GetGeoTransform() == (0, 1, 0, 300, 0, -1)
    assert found.GetSpatialRef().GetAuthorityCode(None) == "32633"


def test_class_names_go_both_ways(tmp_path: Path) -> None:
    tiff, ours, theirs = tmp_path / "a.tif", tmp_path / "ours.bt2d", tmp_path / "theirs.bt2d"
    copy(memory_raster(CELLS.astype(np.int32)), tiff, driver="GTiff")
    (tmp_path / "names.csv").write_text("-1,sea\n1,forêt\n3,a & b\n100000,far\n")
    run("bt2d", "encode", tiff, ours, "--names", tmp_path / "names.csv")
    assert meaning(ours)["bands"][0]["categories"] == ["", "forêt", "", "a & b"]
    assert warnings_of(gdal.Open(str(ours)), theirs) == ""
    names = json.loads(run("bt2d", "info", "--json", theirs))["names"]
    assert names == {"-1": "sea", "1": "forêt", "3": "a & b", "100000": "far"}


def test_colour_bands_stay_colours(tmp_path: Path) -> None:
    tiff = tmp_path / "a.tif"
    copy(memory_raster(np.stack([CELLS] * 4)), tiff, "PHOTOMETRIC=RGB", "ALPHA=YES", driver="GTiff")
    run("gdal_translate", tiff, tmp_path / "a.bt2d")
    assert meaning(tmp_path / "a.bt2d") == meaning(tiff)


def test_what_is_dropped_gets_a_warning(tmp_path: Path) -> None:
    source, table = memory_raster(CELLS), gdal.RasterAttributeTable()
    table.CreateColumn("Count", gdal.GFT_Integer, gdal.GFU_PixelCount)
    table.CreateColumn("Label", gdal.GFT_String, gdal.GFU_Generic)
    table.SetRowCount(2)
    table.SetValueAsString(1, 1, "water")
    source.GetRasterBand(1).SetDefaultRAT(table)
    source.SetGeoTransform((0, 1, 0, 300, 0, -1))
    source.SetGCPs([gdal.GCP(1, 2, 3, 4, 5)], "")
    source.SetMetadata(["{}"], "json:ISIS3")
    source.SetMetadata(["<a>b</a>"], "xml:XMP")
    warnings = warnings_of(source, tmp_path / "a.bt2d")
    assert all(words in warnings for words in ['"Label"', "control points", "json:ISIS3"])
    found = gdal.Open(str(tmp_path / "a.bt2d"))
    assert found.GetRasterBand(1).GetCategoryNames() == ["", "water"]
    assert found.GetMetadata("xml:XMP") == ["<a>b</a>"]


def test_a_system_beyond_geotiff_goes_beside_the_file(tmp_path: Path) -> None:
    rotated = "+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=39.25 +lon_0=18 +R=6371229"
    source = gdal.Translate("", memory_raster(CELLS), format="MEM", outputSRS=rotated)
    assert ".aux.xml" in warnings_of(source, tmp_path / "a.bt2d")
    found = gdal.Open(str(tmp_path / "a.bt2d"))
    assert found.GetSpatialRef().IsSame(source.GetSpatialRef())


def test_hidden_cells_become_nodata(tmp_path: Path) -> None:
    source = memory_raster(CELLS)
    source.CreateMaskBand(gdal.GMF_PER_DATASET)
    source.GetRasterBand(1).GetMaskBand().WriteArray((CELLS != 2) * np.uint8(255))
    tiff = tmp_path / "masked.tif"
    copy(source, tiff, driver="GTiff")
    with pytest.raises(RuntimeError, match="-a_nodata"):
        copy(gdal.Open(str(tiff)), tmp_path / "a.bt2d")
    run("gdal_translate", "-a_nodata", 255, tiff, tmp_path / "a.bt2d")
    found = gdal.Open(str(tmp_path / "a.bt2d"))
    assert np.array_equal(found.ReadAsArray(), np.where(CELLS == 2, 255, CELLS))


@pytest.mark.parametrize(
    ("last", "option", "words"),
    [
        (0.5, "PROFILE=fast", "0.5"),
        (1j, "PROFILE=fast", "complex"),
        (1.0, "PROFILE=tiny", "no profile"),
        (1.0, "NUM_THREADS=-1", "not a count"),
        (1.0, "MAX_CELLS=1000", "over the limit"),
    ],
)
def test_a_refusal_leaves_nothing(last: complex, option: str, words: str, tmp_path: Path) -> None:
    cells = CELLS.astype(type(last))
    cells[-1, -1] = last
    for path in [tmp_path / "refused.bt2d", "/vsimem/refused.bt2d"]:
        with pytest.raises(RuntimeError, match=f"refused.bt2d: .*{words}"):
            copy(memory_raster(cells), path, option)
    assert not list(tmp_path.iterdir()) and gdal.VSIStatL("/vsimem/refused.bt2d") is None


def test_a_missing_folder_or_full_disk_is_an_error(tmp_path: Path) -> None:
    with pytest.raises(RuntimeError, match="folder does not exist"):
        copy(memory_raster(CELLS), tmp_path / "none/a.bt2d")
    with pytest.raises(RuntimeError, match="could not be written"):
        copy(memory_raster(CELLS), "/vsimem/full.bt2d||maxlength=100")
    assert gdal.VSIStatL("/vsimem/full.bt2d") is None


@pytest.mark.parametrize("limit", [0.3, 0.95, 2])
def test_progress_ascends_and_can_cancel(limit: float, tmp_path: Path) -> None:
    source, steps = memory_raster(np.stack([CELLS, CELLS])), []

    def goes_on(done: float, _message: str, _context: None) -> int:
        steps.append(done)
        return int(done < limit)

    def write() -> None:
        gdal.GetDriverByName("BT2D").CreateCopy(f"{tmp_path}/a.bt2d", source, callback=goes_on)

    if limit < 1:
        with pytest.raises(RuntimeError, match="stopped on request"):
            write()
    else:
        write()
    assert steps == sorted(steps) and (steps[-1] == 1) == (limit > 1)
    assert len(list(tmp_path.iterdir())) == (limit > 1)
