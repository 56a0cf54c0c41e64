"""Writes `.bt2d` files."""

from __future__ import annotations

import errno
import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _native
from ._cells import Array, to_storage
from ._reader import Reader

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# An array is taken in strips of about this many cells, so that one on disk is never loaded whole.
_BAND_CELLS = 1 << 23
_MAX_SIDE = 2**32 - 1


def encode(
    source: ArrayLike | os.PathLike[str],
    path: str | os.PathLike[str],
    profile: Literal["fast", "small"] = "fast",
    *,
    bounds: Sequence[float] | None = None,
    transform: Sequence[float] | None = None,
    crs: str | int | None = None,
    nodata: float | None = None,
    palette: ArrayLike | None = None,
    page: int | None = None,
    threads: int = 0,
    max_cells: int = _native.DEFAULT_MAX_CELLS,
    overwrite: bool = False,
) -> None:
    """Encode a 2D array, or an image file, as a `.bt2d` file that appears whole or not at all.

    Metadata given here replaces that of the source.

    Args:
        source: A path, a `Reader`, or an array of booleans, integers or whole floats.
        path: The file to write.
        profile: "fast" for the fastest reads, "small" for the smallest file.
        bounds: The outer edges in map coordinates, as west, south, east and north.
        transform: Instead of `bounds`, six numbers in GDAL's order, or an `affine.Affine`.
        crs: An EPSG code, such as "EPSG:4326" or 4326. Nothing is reprojected.
        nodata: The value that marks a cell without data. Masked cells are given it.
        palette: A row of RGB or RGBA, from 0 to 255, for each value from 0.
        page: The page or frame to take from a file that has several, from 1.
        threads: How many threads to use, or 0 for one per core.
        max_cells: The most cells to accept.
        overwrite: Whether to replace a file at `path`.
    """
    if profile not in ("fast", "small"):
        raise ValueError(f"profile must be 'fast' or 'small', not {profile!r}")
    if bounds is not None and transform is not None:
        raise ValueError("give bounds or transform, not both")
    if hasattr(transform, "to_gdal"):
        transform = transform.to_gdal()  # type: ignore[union-attr]
    path = os.fsdecode(path)
    if not overwrite and os.path.isfile(path):
        raise FileExistsError(errno.EEXIST, "the file exists; pass overwrite=True", path)
    options: _native.Options = {
        "small": profile == "small",
        "threads": threads,
        "max_cells": max_cells,
    }
    overrides: _native.Overrides = {
        "bounds": _floats(bounds, 4, "bounds"),
        "transform": _floats(transform, 6, "transform"),
        "crs": None if crs is None else str(crs),
        "nodata": None if nodata is None else float(nodata),
        "palette": None if palette is None else _colours(palette),
    }
    if isinstance(source, Reader):
        if page not in (None, 1):
            raise ValueError(f"{source.path}: there is no page {page}, as a reader has one page")
        encoder = _native.Encoder.from_reader(source._whole_file(max_cells), options)
    elif isinstance(source, str | bytes | os.PathLike):
        encoder = _native.Encoder.from_file(os.fsdecode(source), page, options)
    elif page is not None:
        raise ValueError("page= applies to files; index the array instead")
    else:
        encoder = _from_array(source, options, overrides)
    encoder.save(path, overrides, overwrite)


def _from_array(
    array: Any, options: _native.Options, overrides: _native.Overrides
) -> _native.Encoder:
    """Feeds an encoder. NaN cells make NaN the nodata in `overrides`, if it has none."""
    if not (hasattr(array, "shape") and isinstance(getattr(array, "dtype", None), np.dtype)):
        array = np.asarray(array)
    if len(array.shape) != 2 or not all(1 <= side <= _MAX_SIDE for side in array.shape):
        raise ValueError(
            f"a raster has 2 dimensions of 1 to {_MAX_SIDE} cells, not the shape {array.shape}; "
            "take one band of a stack, and give a true-colour image as a file"
        )
    height, width = array.shape
    dtype = "float32" if array.dtype == np.float16 else array.dtype.name
    encoder = _native.Encoder(width, height, dtype, options)
    nodata = overrides["nodata"]
    step = max(1, _BAND_CELLS // width)
    for top in range(0, height, step):
        strip = _unmasked(array[top : top + step], nodata)
        encoder.push_rows(to_storage(strip, nodata))
        if nodata is None and strip.dtype.kind == "f" and np.isnan(strip).any():
            overrides["nodata"] = math.nan
    return encoder


def _unmasked(strip: Any, nodata: float | None) -> Array:
    # Converting a Dask array would drop its mask.
    strip = strip.compute() if hasattr(strip, "compute") else strip
    # Asking numpy.ma would import it, and a child forked during an import can hang.
    if not (hasattr(strip, "mask") and np.ma.is_masked(strip)):
        return np.asarray(strip)
    with np.errstate(all="ignore"):
        filler = np.asarray(math.nan if nodata is None else nodata).astype(strip.dtype)
    if strip.dtype.kind != "f" and filler.item() != nodata:
        raise ValueError(f"the array has masked cells; pass a nodata= that fits {strip.dtype}")
    return np.asarray(strip.filled(filler))


def _floats(numbers: Sequence[float] | None, count: int, name: str) -> list[float] | None:
    if numbers is not None and len(numbers) != count:
        raise ValueError(f"{name} takes {count} numbers, not {numbers!r}")
    return None if numbers is None else [float(number) for number in numbers]


def _colours(palette: ArrayLike) -> list[list[int]]:
    colours = np.asarray(palette)
    shaped = colours.ndim == 2 and colours.shape[1] in (3, 4) and colours.dtype.kind in "iu"
    if not shaped or ((colours < 0) | (colours > 255)).any():
        raise ValueError("palette takes a row of 3 or 4 integers from 0 to 255 for each value")
    return [[*colour, 255][:4] for colour in colours.tolist()]
