"""Cells as the library holds them, which is always as integers."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._errors import OutOfBoundsError
from ._native import FLOAT_NODATA

Array = np.ndarray[Any, np.dtype[Any]]
Window = tuple[int, int, int, int]


def storage(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type in which cells of `dtype` pass to and from the library."""
    return np.dtype(np.int64) if dtype.kind == "f" else dtype.newbyteorder("=")


def from_storage(cells: Array, dtype: np.dtype[Any], nodata: float | None) -> Array:
    if dtype.kind != "f":
        return cells
    floats = cells.astype(dtype)
    with np.errstate(over="ignore"):
        floats[cells == FLOAT_NODATA] = math.nan if nodata is None else nodata
    return floats


def to_storage(cells: Array, nodata: float | None) -> Array:
    """Contiguous integers for `cells`. Floats must be whole numbers, or else the nodata."""
    if cells.dtype.kind == "b":
        # A view of other bytes may hold booleans that are neither 0 nor 1.
        return np.ascontiguousarray(cells.view(np.uint8) != 0)
    if cells.dtype.kind in "iu":
        return np.require(cells, storage(cells.dtype), ["C", "A"])
    if cells.dtype.kind != "f":
        raise TypeError(f"cells of type {cells.dtype} cannot be stored; give integers or booleans")
    with np.errstate(invalid="ignore", over="ignore"):
        integers = cells.astype(np.int64, order="C")
        odd = (integers != cells) | (np.abs(cells) >= 2.0**63)
        others = cells[odd]
        is_nodata = np.isnan(others) if nodata is None or math.isnan(nodata) else others == nodata
    if not is_nodata.all():
        raise ValueError(
            f"the array holds {others[~is_nodata][0]}, and only whole numbers can be stored; "
            "round or classify the values first, or name that one with nodata="
        )
    integers[odd] = FLOAT_NODATA
    return integers


def checked_window(window: Sequence[int] | None, shape: Sequence[int]) -> Window:
    """`window` as x, y, width and height inside `shape`, or all of `shape` for None."""
    rows, columns = shape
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
