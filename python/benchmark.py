"""Times bt2d beside rasterio and global-land-mask, on a global land mask.

Usage: python benchmark.py landmask.tif

It needs the `bench` extra, and Linux for the memory figures.
"""

import argparse
import importlib
import statistics
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np

import bt2d

POINTS = 1_000_000
RASTERIO_POINTS = 20_000
RUNS = 5

# Runs in a new process, and prints the seconds and the bytes of peak memory that its argument adds.
FIRST_ANSWER = """
import sys, time
import numpy

def memory(key):
    line = next(line for line in open("/proc/self/status") if line.startswith(key))
    return 1024 * int(line.split()[1])

before, start = memory("VmRSS"), time.perf_counter()
exec(sys.argv[1])
print(time.perf_counter() - start, memory("VmHWM") - before)
"""


def time_batches(tiff: Path, encoded: Path) -> None:
    random = np.random.default_rng(0)
    lons, lats = random.uniform(-180, 180, POINTS), random.uniform(-90, 90, POINTS)
    raster = bt2d.open(encoded)
    runs = timeit.repeat(lambda: raster.sample_geo(lons, lats), number=1, repeat=RUNS)
    ours = statistics.median(runs) / POINTS

    some = list(zip(lons[:RASTERIO_POINTS], lats[:RASTERIO_POINTS], strict=True))
    with importlib.import_module("rasterio").open(tiff) as dataset:
        expected = [value[0] for value in dataset.sample(some)]
        runs = timeit.repeat(lambda: list(dataset.sample(some)), number=1, repeat=RUNS)
    theirs = statistics.median(runs) / RASTERIO_POINTS
    if not np.array_equal(raster.sample_geo(lons, lats)[:RASTERIO_POINTS], expected):
        sys.exit("bt2d and rasterio disagree")

    print("Per point")
    print(f"  bt2d sample_geo   {ours * 1e9:9,.0f} ns")
    print(f"  rasterio sample   {theirs * 1e9:9,.0f} ns  ({theirs / ours:,.0f} times as long)")


def time_first_answers(tiff: Path, encoded: Path) -> None:
    programs = {
        "bt2d": f"import bt2d; bt2d.open({str(encoded)!r}).sample_geo(-3.7, 40.4)",
        "rasterio": f"import rasterio; next(rasterio.open({str(tiff)!r}).sample([(-3.7, 40.4)]))",
        "global-land-mask": "from global_land_mask import globe; globe.is_land(40.4, -3.7)",
    }
    print("Import, open and answer one point, after importing NumPy")
    for name, program in programs.items():
        command = [sys.executable, "-c", FIRST_ANSWER, program]
        runs = [subprocess.check_output(command).split() for _ in range(RUNS)]
        seconds, memory = (statistics.median(map(float, each)) for each in zip(*runs, strict=True))
        print(f"  {name:17} {seconds * 1e3:9,.1f} ms {memory / 1e6:8,.1f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time bt2d beside rasterio and global-land-mask.")
    parser.add_argument("tiff", type=Path, help="a whole-globe GeoTIFF in longitude and latitude")
    tiff = parser.parse_args().tiff
    with tempfile.TemporaryDirectory() as folder:
        encoded = Path(folder, "mask.bt2d")
        bt2d.encode(tiff, encoded)
        time_batches(tiff, encoded)
        time_first_answers(tiff, encoded)


if __name__ == "__main__":
    main()
