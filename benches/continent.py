"""Encodes rasters that are larger than memory, beside GDAL.

Usage: python benches/continent.py SHARED WORK [--bt2d PATH] [--tenfold]

SHARED holds continent.py, large/ and rasters/. WORK keeps the inputs between runs, and takes
800 MB, or 3 GB with --tenfold. Needs NumPy, rasterio, GDAL's commands and GNU time.
"""

import argparse
import lzma
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio

GDAL_OPTIONS = ["TILED=YES", "COMPRESS=ZSTD", "NUM_THREADS=ALL_CPUS", "BIGTIFF=YES"]


class Cost(NamedTuple):
    seconds: float
    memory_mb: float
    size: int


def cost(label: str, command: list[str | Path], output: Path, runs: int = 1) -> Cost:
    """Prints a row for the quickest run."""
    costs = []
    for _ in range(runs):
        output.unlink(missing_ok=True)
        start = time.perf_counter()
        done = subprocess.run(
            ["/usr/bin/time", "-f", "%M", *command], capture_output=True, text=True, check=False
        )
        if done.returncode:
            sys.exit(done.stderr)
        memory_mb = int(done.stderr.split()[-1]) * 1024 / 1e6
        costs.append(Cost(time.perf_counter() - start, memory_mb, output.stat().st_size))
    best = min(costs)
    print(f"| {label} | {best.seconds:.2f} | {best.memory_mb:.0f} | {best.size:,} |", flush=True)
    return best


def moved(tile: Path, copy: Path, columns: int, rows: int) -> Path:
    """A copy of a GeoTIFF, that many of its own widths and heights away."""
    copy.parent.mkdir(exist_ok=True)
    shutil.copyfile(tile, copy)
    with rasterio.open(copy, "r+", IGNORE_COG_LAYOUT_BREAK="YES") as raster:
        shift = rasterio.Affine.translation(columns * raster.width, rows * raster.height)
        raster.transform *= shift
    return copy


class Bench:
    def __init__(self, program: str, shared: Path, work: Path) -> None:
        self.program, self.shared, self.work = program, shared, work
        self.output = work / "output.bt2d"

    def encode(self, label: str, source: Path, *options: str, runs: int = 1) -> Cost:
        """A folder is joined as a mosaic."""
        files = (
            ["mosaic", self.output, source] if source.is_dir() else ["encode", source, self.output]
        )
        return cost(label, [self.program, *map(str, files), *options], self.output, runs)

    def noisy(self, tenfold: bool) -> list[str]:
        tiles, joined, whole = (self.work / name for name in ("tiles", "all.vrt", "all.tif"))
        if not tiles.exists():
            maker = self.shared / "continent.py"
            subprocess.run([sys.executable, str(maker), str(tiles), "5", "2"], check=True)
        paths = sorted(tiles.glob("*.tif"))
        subprocess.run(["gdalbuildvrt", "-q", joined, *paths], check=True)
        creation = [word for option in GDAL_OPTIONS for word in ("-co", option)]
        copy, translate = self.work / "copy.tif", ["gdal_translate", *creation]
        gdal = min(
            cost("10^9 cells, GDAL from ten tiles", [*translate, joined, whole], whole),
            cost("10^9 cells, GDAL from one TIFF", [*translate, whole, copy], copy),
        )
        fast = self.encode("10^9 cells from ten tiles", tiles)
        self.encode("the same, `small`", tiles, "--profile", "small")
        self.encode("10^9 cells from one TIFF", whole)
        self.encode("the same, `small`", whole, "--profile", "small")
        one = self.encode("one of the ten tiles", paths[0], runs=3)
        if tenfold:
            for row, column in np.ndindex(5, 2):
                for path in paths:
                    copy = self.work / "tenfold" / f"{row}-{column}-{path.name}"
                    moved(path, copy, 5 * column, 2 * row)
            self.encode("10^10 cells from those tiles ten times", self.work / "tenfold")
        return [
            f"time ÷ GDAL's: {fast.seconds / gdal.seconds:.2f}",
            f"size ÷ GDAL's: {fast.size / gdal.size:.3f}",
            f"time ÷ one tile's: {fast.seconds / one.seconds:.1f}",
        ]

    def far_apart(self) -> list[str]:
        tile, folder = self.shared / "large/worldcover.tif", self.work / "far"
        with rasterio.open(tile) as raster:
            west, _, east, north = raster.bounds
        for nth, (x, y) in enumerate([(-171, 69), (0, 0), (165, -45)]):
            steps = round((x - west) / (east - west)), round((north - y) / (east - west))
            moved(tile, folder / f"{nth}.tif", *steps)
        one = self.encode("one WorldCover tile", tile, runs=3)
        three = self.encode("three, far apart", folder, runs=3)
        return [
            f"three tiles ÷ one, in time: {three.seconds / one.seconds:.1f}",
            f"bytes over three files: {three.size - 3 * one.size:,}",
        ]

    def sparse(self) -> list[str]:
        graph = self.work / "cnr-2000.tif"
        graph.write_bytes(lzma.decompress((self.shared / "large/cnr-2000.tif.xz").read_bytes()))
        mask = self.encode("the land mask", self.shared / "rasters/landmask.tif", runs=3)
        whole = self.encode("cnr-2000, 10^11 cells", graph, runs=3)
        return [f"cnr-2000 ÷ the land mask, in time: {whole.seconds / mask.seconds:.1f}"]

    def labels(self) -> list[str]:
        source, back = self.work / "labels.npy", self.work / "back.npy"
        ids = np.random.default_rng(1).choice(2**40, (1000, 1000), replace=False)
        squares = ids.repeat(5, axis=0).repeat(5, axis=1).astype(np.uint64)
        # Slanted, so that it is no enlargement of a smaller raster.
        np.save(source, [np.roll(row, y // 3) for y, row in enumerate(squares)])
        self.encode("a million 40-bit labels in 5,000² cells", source)
        subprocess.run([self.program, "decode", "-q", "--force", self.output, back], check=True)
        return [f"the labels come back: {np.array_equal(np.load(source), np.load(back))}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--bt2d", default="target/release/bt2d")
    parser.add_argument("--tenfold", action="store_true", help="also encode 10^10 cells")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    bench = Bench(arguments.bt2d, arguments.shared, arguments.work)
    print("| work | time, s | peak memory, MB | bytes |\n| --- | --: | --: | --: |")
    ratios = bench.far_apart() + bench.sparse() + bench.labels() + bench.noisy(arguments.tenfold)
    print("", *ratios, sep="\n")


if __name__ == "__main__":
    main()
