"""Times GDAL on rasters as .bt2d and as tiled ZSTD GeoTIFF, with the files cached.

    GDAL_DRIVER_PATH=build python3 gdal/benchmark.py RASTER...

Each time is the best of five runs on one thread and five on all, and includes opening the file.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from osgeo import gdal  # type: ignore

FORMS = {
    "zstd.tif": ["COMPRESS=ZSTD", "TILED=YES"],
    "fast.bt2d": ["PROFILE=fast"],
    "small.bt2d": ["PROFILE=small"],
}


def whole(band: Any) -> None:
    band.ReadRaster()


def scanlines(band: Any) -> None:
    for y in range(band.YSize):
        band.ReadRaster(0, y, band.XSize, 1)


def blocks(band: Any) -> None:
    width, height = band.GetBlockSize()
    for row in range(-(-band.YSize // height)):
        for column in range(-(-band.XSize // width)):
            band.ReadBlock(column, row)


def milliseconds(path: Path, read: Callable[[Any], None]) -> float:
    times = []
    for threads in 5 * ["1", "ALL_CPUS"]:
        gdal.SetConfigOption("GDAL_NUM_THREADS", threads)
        start = time.perf_counter()
        dataset = gdal.Open(str(path))
        read(dataset.GetRasterBand(1))
        del dataset
        times.append(time.perf_counter() - start)
    return 1000 * min(times)


def main(rasters: list[str]) -> None:
    gdal.UseExceptions()
    if not rasters or gdal.GetDriverByName("BT2D") is None:
        sys.exit(__doc__)
    print("| raster | file | kB | whole, ms | scanlines, ms | blocks, ms |")
    print("| --- | --- | --: | --: | --: | --: |")
    for raster in rasters:
        with tempfile.TemporaryDirectory() as folder:
            for name, options in FORMS.items():
                path = Path(folder, name)
                gdal.Translate(str(path), raster, creationOptions=options)
                times = [f"{milliseconds(path, read):.1f}" for read in (whole, scanlines, blocks)]
                size = path.stat().st_size // 1000
                print(f"| {Path(raster).stem} | {name} | {size} | {' | '.join(times)} |")


if __name__ == "__main__":
    main(sys.argv[1:])
