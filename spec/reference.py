#!/usr/bin/env python3
"""Validate a bt2d file and print its cells: a line for each row, values in decimal,
and an empty line between bands.

The package `decoder` beside this file is the specification as a program.
"""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

from decoder.notation import InvalidError, UpgradeError
from decoder.raster import Raster

MAX_PRINTED_CELLS = 1 << 28


def window(text: str) -> tuple[int, int, int, int]:
    x, y, width, height = map(int, text.split(","))
    return x, y, width, height


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    output = parser.add_mutually_exclusive_group()
    output.add_argument(
        "--window", type=window, metavar="X,Y,W,H", help="print only these cells"
    )
    output.add_argument(
        "--metadata", action="store_true", help="print the metadata sections as JSON"
    )
    output.add_argument(
        "--band-names", action="store_true", help="print the names of the bands as JSON"
    )
    parser.add_argument("--band", type=int, metavar="N", help="only this band, from 0")
    parser.add_argument(
        "--overview",
        type=int,
        default=0,
        metavar="K",
        help="the cells of this overview, from 1",
    )
    arguments = parser.parse_args()
    try:
        raster = Raster(arguments.file.read_bytes())
    except OSError as error:
        parser.error(f"cannot read {arguments.file}: {error.strerror}")
    except InvalidError as rule:
        sys.exit(f"invalid: {rule}")
    except UpgradeError as what:
        sys.exit(f"upgrade: {arguments.file} has {what}, which needs a later reader")

    band, overview = arguments.band, arguments.overview
    if band is not None and not 0 <= band < raster.bands:
        parser.error(f"choose a band from 0 to {raster.bands - 1}")
    if not 0 <= overview < len(raster.indexes):
        parser.error(f"the file has {len(raster.indexes) - 1} overviews")
    if arguments.metadata or arguments.band_names:
        print(
            json.dumps(
                raster.metadata(band) if arguments.metadata else raster.band_names
            )
        )
        return
    bands = range(raster.bands) if band is None else range(band, band + 1)
    columns, rows = raster.size(overview)
    x, y, width, height = arguments.window or (0, 0, columns, rows)
    if not (0 <= x < x + width <= columns and 0 <= y < y + height <= rows):
        parser.error(f"choose a window within the {columns} by {rows} cells")
    if width * height * len(bands) > MAX_PRINTED_CELLS:
        parser.error(
            f"over {MAX_PRINTED_CELLS} cells to print: choose fewer with --window"
            + (" or --band" if len(bands) > 1 else "")
        )
    for band in bands:
        if band != bands[0]:
            print()
        for row in range(y, y + height):
            cells = (raster.read(at, row, band, overview) for at in range(x, x + width))
            print(" ".join(map(str, cells)))


if __name__ == "__main__":
    main()
