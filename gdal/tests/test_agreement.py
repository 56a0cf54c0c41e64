"""GDAL sees the same in a GeoTIFF and in its .bt2d, whichever tool wrote that."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from tools import SHARED, blobs, copy, gdal, meaning, memory_raster, run

REAL = [*SHARED.glob("rasters/*.tif"), *SHARED.glob("harder/*.tif")]
PLACED = "-a_srs EPSG:32633 -a_ullr 500000 4000900 501200 4000000"
POINTS = "-a_srs EPSG:4326 -gcp 0 0 10 50 -gcp 40 0 11 50 7 -gcp 0 30 10 49"
VARIANTS = {
    "plain": "",
    "code": f"{PLACED} -a_nodata 3",
    "point": f"{PLACED} -mo AREA_OR_POINT=Point",
    "compound": "-a_srs EPSG:7415 -a_ullr 0 30 40 0",
    "no_code": "-a_srs ESRI:54009 -a_ullr 0 30 40 0",
    "control_points": POINTS,
    "control_points_of_centres": f"{POINTS} -mo AREA_OR_POINT=Point",
    "items": '-a_scale 0.1 -a_offset -5 -mo NOTE=<a>&amp;"é" -mo EQUATION=a=b',
    "one_bit": "-scale 0 8 0 1 -co NBITS=1",
    "four_bits_white": "-co NBITS=4 -co PHOTOMETRIC=MINISWHITE",
    "int16": "-ot Int16 -scale 0 8 -4 4 -a_nodata -4",
    "uint16": "-ot UInt16 -scale 0 8 0 64000",
    "int32": "-ot Int32 -scale 0 8 -400000 400000",
    "int64": "-ot Int64 -a_nodata -9223372036854775807",
    "float64": "-ot Float64 -a_nodata nan",
}


def written_by_both(source: Path, folder: Path) -> list[Path]:
    ours, theirs = folder / "by_bt2d.bt2d", folder / "by_gdal.bt2d"
    run("bt2d", "encode", source, ours)
    run("gdal_translate", "-of", "BT2D", source, theirs)
    return [ours, theirs]


def without_text_tags(report: dict[str, Any]) -> dict[str, Any]:
    """The command keeps no descriptive tag, and no unit without a resolution."""
    items = report["metadata"].pop("", {})
    kept = "RESOLUTION" if "TIFFTAG_XRESOLUTION" in items else "="
    report["items"] = {k: v for k, v in items.items() if "TIFFTAG_" not in k or kept in k}
    return report


def check_agreement(source: Path, folder: Path) -> None:
    with ThreadPoolExecutor(2) as pool:
        expected = pool.submit(lambda: without_text_tags(meaning(source)))
        for report in pool.map(meaning, written_by_both(source, folder)):
            assert without_text_tags(report) == expected.result()


def test_the_real_rasters_are_there() -> None:
    assert len(REAL) >= 7


@pytest.mark.parametrize("source", REAL, ids=lambda path: path.stem)
def test_real_rasters(source: Path, tmp_path: Path) -> None:
    check_agreement(source, tmp_path)


@pytest.mark.parametrize("name", VARIANTS)
def test_each_kind_of_geotiff(name: str, tmp_path: Path) -> None:
    source = tmp_path / "source.tif"
    gdal.Translate(str(source), memory_raster(blobs(30, 40)), options=VARIANTS[name].split())
    check_agreement(source, tmp_path)


@pytest.mark.parametrize(
    ("dtype", "nodata", "odd"),
    [
        ("float32", float("nan"), float("nan")),
        ("float32", -3.4028234663852886e38, -3.4028234663852886e38),
        ("float64", -9999, float("nan")),
        ("uint64", 2**64 - 1, 2**64 - 1),
        ("int64", 2**63 - 2, 2**63 - 2),
        ("int8", -128, -128),
    ],
)
def test_odd_numbers_come_back(dtype: str, nodata: float, odd: float, tmp_path: Path) -> None:
    cells = blobs(30, 40).astype(dtype)
    cells[2:9, 3:20] = odd
    is_flagged = dtype == "int8" and not hasattr(gdal, "GDT_Int8")
    raster = memory_raster(cells.view("uint8") if is_flagged else cells)
    source = tmp_path / "source.tif"
    tiff = copy(raster, source, *["PIXELTYPE=SIGNEDBYTE"] * is_flagged, driver="GTiff")
    tiff.GetRasterBand(1).SetNoDataValue(nodata)
    del tiff
    for path in written_by_both(source, tmp_path):
        found = gdal.Open(str(path))
        np.testing.assert_array_equal(found.ReadAsArray(), cells)
        assert found.ReadAsArray().dtype == dtype
        np.testing.assert_equal(found.GetRasterBand(1).GetNoDataValue(), nodata)


def test_warping_and_locating(tmp_path: Path) -> None:
    source = SHARED / "rasters/nlcd.tif"
    places = "".join(f"{x} {y}\n" for x in range(0, 1073, 97) for y in range(0, 1359, 113))
    # Exactly, since GDAL's approximation depends on the output's blocks.
    warp = ["gdalwarp", "-t_srs", "EPSG:4326", "-et", 0, "-ts", 400, 400]
    answers = []
    for number, path in enumerate([source, *written_by_both(source, tmp_path)]):
        warped = tmp_path / f"{number}.tif"
        run(*warp, path, warped)
        cells = run("gdallocationinfo", "-valonly", path, text=places)
        placed = run("gdallocationinfo", "-valonly", "-wgs84", path, -113.0, 37.3)
        answers.append((meaning(warped), cells, int(placed)))
    assert answers[0] == answers[1] == answers[2]
    run(*warp, source, tmp_path / "warped.bt2d")
    assert meaning(tmp_path / "warped.bt2d")["bands"] == answers[0][0]["bands"]


def test_the_command_reads_what_gdal_wrote(tmp_path: Path) -> None:
    source = SHARED / "rasters/nlcd.tif"
    run("gdal_translate", source, tmp_path / "map.bt2d")
    run("bt2d", "verify", tmp_path / "map.bt2d")
    run("bt2d", "decode", tmp_path / "map.bt2d", tmp_path / "back.tif")
    assert meaning(tmp_path / "back.tif") == meaning(source)


def test_bands_of_a_stack(tmp_path: Path) -> None:
    cells = np.stack([blobs(30, 40), blobs(30, 40)[::-1]])
    source = tmp_path / "source.tif"
    tiff = copy(memory_raster(cells), source, driver="GTiff")
    tiff.SetMetadataItem("PROJECT", "cover")
    for number, year in [(1, "2001"), (2, "2015")]:
        tiff.GetRasterBand(number).SetDescription(year)
        tiff.GetRasterBand(number).SetMetadataItem("YEAR", year)
        tiff.GetRasterBand(number).SetUnitType("class")
    del tiff
    run("bt2d", "stack", tmp_path / "ours.bt2d", source)
    run("gdal_translate", source, tmp_path / "theirs.bt2d")
    assert meaning(tmp_path / "ours.bt2d") == meaning(tmp_path / "theirs.bt2d") == meaning(source)
