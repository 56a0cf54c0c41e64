"""Writes `.bt2d` files."""

from __future__ import annotations

import errno
import math
import operator
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _native
from ._cells import Array, is_storable, to_storage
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
    names: Mapping[int, str] | str | os.PathLike[str] | None = None,
    page: int | None = None,
    band: int | None = None,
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
        names: The class name of each value, or the path of a table of values and names.
        page: The page or frame to take from a file that has several, from 1.
        band: The band or channel to take from a file as it is stored, from 0.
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
        "names": None if names is None else _names(names),
        "palette": None if palette is None else _colours(palette),
    }
    if band is not None and band < 0:
        raise ValueError(f"band counts from 0, so it cannot be {band}")
    if nodata is not None:
        nodata = int(nodata) if isinstance(nodata, int | np.integer) else float(nodata)
    choice: _native.Choice = {
        "page": page,
        "band": band,
        "nodata": None if nodata is None else str(nodata),
    }
    if isinstance(source, Reader):
        encoder = _native.Encoder.from_reader(source._whole_file(max_cells), choice, options)
    elif isinstance(source, str | bytes | os.PathLike):
        encoder = _native.Encoder.from_file(os.fsdecode(source), choice, options)
    elif page is not None or band is not None:
        raise ValueError("page= and band= apply to files; index the array instead")
    else:
        encoder = _from_array(source, options, nodata)
    encoder.save(path, overrides, overwrite)


def _from_array(array: Any, options: _native.Options, nodata: float | None) -> _native.Encoder:
    """Feeds an encoder. NaN cells make NaN the nodata, if there is none."""
    if not (hasattr(array, "shape") and isinstance(getattr(array, "dtype", None), np.dtype)):
        array = np.asarray(array)
    axes = _raster_axes(array.shape)
    if len(axes) != 2 or not all(1 <= side <= _MAX_SIDE for side in array.shape):
        raise ValueError(
            f"a raster has 2 dimensions of 1 to {_MAX_SIDE} cells, not the shape {array.shape}; "
            "take one band of a stack, and give a true-colour image as a file"
        )
    height, width = (array.shape[axis] for axis in axes)
    dtype = "float32" if array.dtype == np.float16 else array.dtype.name
    encoder = _native.Encoder(width, height, dtype, options)
    step = max(1, _BAND_CELLS // width)
    key: list[int | slice] = [
        slice(None) if axis in axes else 0 for axis in range(len(array.shape))
    ]
    # The floats that the cells hold for nodata, where no value can be them.
    markers: set[str] = set()
    for top in range(0, height, step):
        key[axes[0]] = slice(top, top + step)
        strip = _unmasked(array[tuple(key)], nodata)
        cells = to_storage(strip, nodata)
        encoder.push_rows(cells)
        if strip.dtype.kind == "f":
            markers.update(map(str, np.unique(strip[cells == _native.FLOAT_NODATA]).tolist()))
    nodata = _settled(nodata, markers, array.dtype)
    if nodata is not None:
        encoder.set_nodata(str(nodata))
    return encoder


def _settled(nodata: float | None, markers: set[str], dtype: np.dtype[Any]) -> float | None:
    """The nodata for an array whose missing cells hold the floats that `markers` spell."""
    if not markers or (nodata is not None and is_storable(nodata)):
        return nodata
    if nodata is None:
        return math.nan
    with np.errstate(over="ignore"):
        others = markers - {str(float(dtype.type(nodata)))}
    if len(markers) == 1 and others - {"nan"}:
        # The nodata was rounded, and the cells must come back as they were.
        return float(others.pop())
    if others:
        listed = " or ".join(sorted(others))
        warnings.warn(f"the cells that are {listed} become the nodata, {nodata}", stacklevel=4)
    return nodata


def _raster_axes(shape: Sequence[int]) -> list[int]:
    """The axes, without those of length 1 as long as more than two are left."""
    axes = list(range(len(shape)))
    while len(axes) > 2 and (ones := [axis for axis in axes if shape[axis] == 1]):
        axes.remove(ones[0] if ones[0] == axes[0] else ones[-1])
    return axes


def _names(names: Mapping[int, str] | str | os.PathLike[str]) -> list[tuple[int, str]]:
    if isinstance(names, str | os.PathLike):
        names = _native.read_names(os.fsdecode(names))
    if not hasattr(names, "items") or not all(isinstance(name, str) for _, name in names.items()):
        raise TypeError("names takes a dictionary from each value to its name, or a table's path")
    return [(operator.index(value), name) for value, name in names.items()]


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
