"""Arrays on their way to an encoder: their axes, masks and nodata."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._cells import Array, is_storable, to_storage

_MAX_SIDE = 2**32 - 1


class Layout(NamedTuple):
    """An array seen as bands of rows of cells. Its other axes have length 1."""

    ndim: int
    # Those of the bands, if there are several, then of the rows and of the columns.
    axes: list[int]
    bands: int
    height: int
    width: int

    @classmethod
    def of(cls, shape: Sequence[int], named_bands: int | None) -> Layout:
        axes = list(range(len(shape)))
        # A name for each band shows that an axis of length 1 is one of rows or columns.
        fewest = 3 if len(shape) == 3 and named_bands == shape[0] > 1 else 2
        while len(axes) > fewest and (ones := [axis for axis in axes if shape[axis] == 1]):
            axes.remove(ones[0] if ones[0] == axes[0] else ones[-1])
        if len(axes) not in (2, 3) or not all(1 <= side <= _MAX_SIDE for side in shape):
            raise ValueError(
                f"a raster has 2 dimensions, or 3 as (band, y, x), of 1 to {_MAX_SIDE} cells, "
                f"not the shape {tuple(shape)}; index or reshape the array"
            )
        bands, height, width = [1, *(shape[axis] for axis in axes)][-3:]
        if width in (3, 4) and bands > 4 and named_bands is None:
            warnings.warn(
                f"the shape {tuple(shape)} is taken as (band, y, x); if the last axis holds the "
                "channels, use numpy.moveaxis(array, -1, 0), or give the image as a file",
                stacklevel=3,
            )
        return cls(len(shape), axes, bands, height, width)

    def key(self, band: int | slice, rows: slice) -> tuple[int | slice, ...]:
        """The index of some rows of some bands."""
        parts = (slice(None), rows, band)
        chosen: dict[int, int | slice] = dict(zip(self.axes[::-1], parts, strict=False))
        return tuple(chosen.get(axis, 0) for axis in range(self.ndim))


def stored(block: Any, nodata: float | None) -> tuple[Array, set[str]]:
    """A block's cells, and the floats that it holds for nodata where no value can be them."""
    block = _unmasked(block, nodata)
    cells = to_storage(block, nodata)
    if block.dtype.kind != "f":
        return cells, set()
    return cells, set(map(str, np.unique(block[cells == _native.FLOAT_NODATA]).tolist()))


def settled(nodata: float | None, markers: set[str], dtype: np.dtype[Any]) -> float | None:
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


def _unmasked(block: Any, nodata: float | None) -> Array:
    # Converting a lazy array would drop its mask.
    block = block.compute() if hasattr(block, "compute") else block
    # Asking numpy.ma would import it, and a child forked during an import can hang.
    if not (hasattr(block, "mask") and np.ma.is_masked(block)):
        return np.asarray(block)
    with np.errstate(all="ignore"):
        filler = np.asarray(math.nan if nodata is None else nodata).astype(block.dtype)
    if block.dtype.kind != "f" and filler.item() != nodata:
        raise ValueError(f"the array has masked cells; pass a nodata= that fits {block.dtype}")
    return np.asarray(block.filled(filler))
