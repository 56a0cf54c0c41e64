"""Cells as the library holds them, which is always as integers."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._errors import OutOfBoundsError
from ._native import FLOAT_NODATA, UINT64_NODATA

Array = np.ndarray[Any, np.dtype[Any]]
Window = tuple[int, int, int, int]


def storage(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type in which cells of `dtype` pass to and from the library."""
    return np.dtype(np.int64) if dtype.kind == "f" else dtype.newbyteorder("=")


def from_storage(cells: Array, dtype: np.dtype[Any], stand_in: tuple[int, float] | None) -> Array:
    """`cells` in `dtype`. `stand_in` is a value that stands for another number, and that number."""
    if stand_in is None:
        return cells
    numbers = cells.astype(dtype)
    with np.errstate(over="ignore"):
        numbers[cells == stand_in[0]] = stand_in[1]
    return numbers


def to_storage(cells: Array, nodata: float | None) -> Array:
    """Contiguous integers for `cells`. Floats must be whole numbers, NaN or the nodata."""
    if cells.dtype.kind == "b":
        # A view of other bytes may hold booleans that are neither 0 nor 1.
        return np.ascontiguousarray(cells.view(np.uint8) != 0)
    if cells.dtype.name == "uint64" and isinstance(nodata, int) and 2**63 <= nodata < 2**64:
        if (cells == np.uint64(UINT64_NODATA)).any():
            raise ValueError(f"{UINT64_NODATA} is needed to stand for the nodata; renumber it")
        cells = np.where(cells == np.uint64(nodata), np.uint64(UINT64_NODATA), cells)
    if cells.dtype.kind in "iu":
        return np.require(cells, storage(cells.dtype), ["C", "A"])
    if cells.dtype.kind != "f":
        raise TypeError(f"cells of type {cells.dtype} cannot be stored; give integers or booleans")
    with np.errstate(invalid="ignore", over="ignore"):
        integers = cells.astype(np.int64, order="C")
        odd = (integers != cells) | (np.abs(cells) >= 2.0**63)
        others = cells[odd]
        is_nodata = np.isnan(others) | is_near(others, nodata)
    if not is_nodata.all():
        raise ValueError(
            f"the array holds {others[~is_nodata][0]}, and only whole numbers can be stored; "
            "round or classify the values first, or name that one with nodata="
        )
    integers[odd] = FLOAT_NODATA
    if nodata is not None and is_storable(nodata):
        integers[odd & ~np.isnan(cells)] = int(nodata)
    return integers


def is_storable(number: float) -> bool:
    """Whether a float can be a value, and so needs none to stand for it."""
    return float(number).is_integer() and abs(number) < 2**63


def is_near(floats: Array, nodata: float | None) -> Array:
    """GDAL's test of cells against a nodata that may have been rounded to a few digits."""
    if nodata is None:
        return np.zeros(floats.shape, bool)
    with np.errstate(invalid="ignore", over="ignore"):
        number = floats.dtype.type(nodata)
        # Near the largest float the sum overflows, so that -3.4e38 matches -3.4028235e38.
        tolerance = np.abs(floats + number) * floats.dtype.type(2**-22)
        tolerance = np.minimum(tolerance, np.finfo(floats.dtype).max / 2)
        return np.asarray((floats == number) | (np.abs(floats - number) < tolerance))


def checked_window(window: Sequence[int] | None, shape: Sequence[int]) -> Window:
    """`window` as x, y, width and height inside `shape`, or all of `shape` for None."""
    rows, columns = shape[-2:]
    if window is None:
        return 0, 0, columns, rows
    if len(window) != 4:
        raise ValueError(f"a window is (x, y, width, height), not {window!r}")
    x, y, width, height = map(operator.index, window)
    if min(x, y, width, height) < 0 or x + width > columns or y + height > rows:
        raise OutOfBoundsError(
            f"the window {(x, y, width, height)} reaches outside the raster, "
            f"which has {columns} columns and {rows} rows"
        )
    return x, y, width, height
