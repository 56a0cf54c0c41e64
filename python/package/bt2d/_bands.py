"""Reads a file of several bands as one array of three dimensions, a band at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ._cells import Array
from ._indexing import key_parts, positions, takes_axis

if TYPE_CHECKING:
    from ._reader import Reader


def widened(cells: Array, band: Reader, dtype: np.dtype[Any]) -> Array:
    """A band's cells in the type of all the bands, which must not alter one."""
    if cells.dtype == dtype or cells.dtype.name not in ("int64", "uint64"):
        return cells.astype(dtype, copy=False)
    with np.errstate(invalid="ignore"):
        wide = cells.astype(dtype)
        altered = (wide.astype(cells.dtype) != cells) | ((wide < 0) != (cells < 0))
    if dtype.kind == "f":
        altered |= wide >= 2.0**63
    if altered.any():
        raise ValueError(
            f"{band.path}: no one type holds all the bands: {dtype} would alter "
            f"{cells[altered][0]}; read that band alone, with the band method"
        )
    return wide


def added_up(bands: Iterable[dict[Any, int]]) -> dict[Any, int]:
    """The counts of several bands as one, with NaN first and the rest ascending."""
    totals: dict[Any, int] = {}
    for counts in bands:
        for value, count in counts.items():
            # Only the same NaN is the same key.
            key = math.nan if math.isnan(value) else value
            totals[key] = totals.get(key, 0) + count
    ordered = sorted(totals, key=lambda key: -math.inf if math.isnan(key) else key)
    return {key: totals[key] for key in ordered}


def read_key(stack: Reader, key: Any, allocate: Callable[[tuple[int, ...]], Array]) -> Any:
    """`stack[key]`.

    The index arrays are broadcast to a list of points, which lies along the first of their axes in
    a compact array. That is then indexed with a key of the same form, so NumPy decides the shape.
    """
    parts = key_parts(key, stack.shape)
    places = [at for at, part in enumerate(parts) if takes_axis(part)]
    chosen = [positions(parts[at], axis, stack.shape[axis]) for axis, at in enumerate(places)]
    listed = [axis for axis in range(3) if not isinstance(chosen[axis], range)]
    try:
        arrays = np.broadcast_arrays(*(chosen[axis] for axis in listed))
    except ValueError as error:
        raise IndexError(str(error)) from None
    lengths = [len(along) if isinstance(along, range) else 1 for along in chosen]
    for at in places:
        parts[at] = slice(None) if isinstance(parts[at], slice) else 0
    if listed:
        lengths[listed[0]] = arrays[0].size
    cells = allocate(tuple(lengths))
    if listed:
        parts[places[listed[0]]] = np.arange(arrays[0].size).reshape(arrays[0].shape)
    for axis, array in zip(listed, arrays, strict=True):
        chosen[axis] = array.reshape(-1)
    if cells.size:
        _fill(cells, stack, *chosen)
    return cells[tuple(parts)]


def _fill(
    cells: Array, stack: Reader, bands: range | Array, rows: range | Array, columns: range | Array
) -> None:
    def read(number: int, points: slice | Array) -> Array:
        band = stack.band(number)
        return widened(band[_part(rows, points), _part(columns, points)], band, cells.dtype)

    if isinstance(bands, range):
        for plane, number in zip(cells, bands, strict=True):
            plane[...] = read(number, slice(None)).reshape(plane.shape)
        return
    for number, points in _groups(bands):
        found = read(number, points)
        if isinstance(rows, range) and not isinstance(columns, range):
            found = found.T
        cells[points] = found.reshape(-1, *cells.shape[1:])


def _part(along: range | Array, points: slice | Array) -> slice | Array:
    if not isinstance(along, range):
        return along[points]
    return slice(along.start, None if along.stop < 0 else along.stop, along.step)


def _groups(bands: Array) -> Iterator[tuple[int, Array]]:
    """Each distinct band, with its places in the list."""
    order = np.argsort(bands, kind="stable")
    numbers, starts = np.unique(bands[order], return_index=True)
    return zip(numbers.tolist(), np.split(order, starts[1:]), strict=True)
