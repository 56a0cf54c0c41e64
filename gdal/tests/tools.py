"""What the tests share. They need the plugin in GDAL_DRIVER_PATH, and bt2d in PATH."""

import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from osgeo import gdal, gdal_array  # type: ignore

__all__ = ["SHARED", "blobs", "copy", "gdal", "meaning", "memory_raster", "run"]

gdal.UseExceptions()
SHARED = Path(__file__).parents[3] / "shared"


def run(*command: object, text: str | None = None) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, input=text, check=False, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def meaning(path: object) -> dict[str, Any]:
    """The report of gdalinfo, without what describes the storage."""
    report: dict[str, Any] = json.loads(run("gdalinfo", "-json", "-checksum", path))
    for key in ["description", "driverShortName", "driverLongName", "files"]:
        del report[key]
    for key in ["COMPRESSION", "INTERLEAVE", "PREDICTOR"]:
        report["metadata"].get("IMAGE_STRUCTURE", {}).pop(key, None)
    for band in report["bands"]:
        del band["block"]
    return report


def blobs(height: int, width: int) -> NDArray[np.uint8]:
    """Patches of nine classes, with some noise."""
    random = np.random.default_rng(1)
    coarse = random.integers(0, 9, (height // 5 + 1, width // 7 + 1), dtype=np.uint8)
    cells = coarse.repeat(5, 0).repeat(7, 1)[:height, :width].copy()
    cells[random.random(cells.shape) < 0.02] = 3
    return cells


def memory_raster(cells: NDArray[Any]) -> Any:
    return gdal.GetDriverByName("MEM").CreateCopy("", gdal_array.OpenArray(cells))


def copy(source: Any, path: object, *options: str, driver: str = "BT2D") -> Any:
    return gdal.GetDriverByName(driver).CreateCopy(str(path), source, options=list(options))
