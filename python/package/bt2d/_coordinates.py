"""Columns, rows and map coordinates, checked and laid out as the library takes them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._cells import Array
from ._indexing import Positions

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def flat(array: Array, dtype: type[np.generic]) -> Array:
    return np.require(array, dtype, ["C", "A"]).reshape(-1)


def listed(positions: Positions) -> Array:
    if isinstance(positions, range):
        step = positions.step if len(positions) > 1 else 1
        positions = positions.start + step * np.arange(len(positions), dtype=np.int64)
    return flat(positions, np.uint32)


def numbers(coordinates: ArrayLike) -> Array:
    """Coordinates as integers or floats, with NaN for those that are masked."""
    array = np.asarray(coordinates)
    if array.dtype.kind == "O":
        array = array.astype(np.float64)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"coordinates must be numbers, not {array.dtype}")
    # Asking numpy.ma would import it, which takes longer than all the rest of a first lookup.
    if isinstance(coordinates, np.ndarray) and hasattr(coordinates, "mask"):
        return np.where(coordinates.mask, np.nan, array)
    return array


def whole_numbers(coordinates: ArrayLike) -> Array:
    array = numbers(coordinates)
    if array.dtype.kind != "f":
        return array
    if (np.floor(array) < array).any():
        raise ValueError("columns and rows are whole numbers; for map coordinates, use sample_geo")
    # A narrower float cannot be compared with every width.
    return array.astype(np.float64, copy=False)
