"""Codes the squares of a Dask array where Dask computes them, so that only coded bytes travel."""

from __future__ import annotations

import os
import sys
from collections import deque
from collections.abc import Generator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._arrays import Layout, stored

# A batch keeps each thread busy for this many whole squares.
_SQUARES_A_THREAD = 8
# Small bands come in larger batches, but no more than this many times.
_MOST_GROWTH = 16


class CodedSquare(NamedTuple):
    corner: tuple[int, int]
    coded: bytes
    # As `stored` gives them.
    markers: set[str]


def dask_array(array: Any) -> Any:
    """The Dask array that `array` is or wraps, or None. Dask is not imported to find out."""
    module = sys.modules.get("dask.array")
    if module is None or not sys.modules["dask"].is_dask_collection(array):
        return None
    inner = getattr(array, "data", array)
    return inner if isinstance(inner, module.Array) else None


def squares_in_band(layout: Layout) -> int:
    return -(-layout.width // _native.SQUARE_SIDE) * -(-layout.height // _native.SQUARE_SIDE)


def coded_squares(
    array: Any, layout: Layout, options: _native.Options, nodata: float | None
) -> Generator[CodedSquare, None, None]:
    """The squares of each band in turn, computed a batch at a time by the current scheduler."""
    dask, side = sys.modules["dask"], _native.SQUARE_SIDE
    array = array[layout.key(slice(None), slice(None))]
    # A rechunk by shuffling would be done whole for every batch.
    squares = (array if array.ndim == 3 else array[None]).rechunk((1, side, side), method="tasks")
    # The workers may not have this machine's folders.
    remote: _native.Options = {**options, "temporary_folder": None}
    code = partial(_code_square, size=(layout.width, layout.height), options=remote, nodata=nodata)
    coded = squares.map_blocks(code, chunks=(1, 1, 1), meta=np.empty((0, 0, 0), object))
    tasks = coded.to_delayed().reshape(-1)

    area = min(layout.width, side) * min(layout.height, side)
    per_thread = _SQUARES_A_THREAD * min(side * side // area, _MOST_GROWTH)
    client = getattr(dask.base.get_scheduler(collections=[coded]), "__self__", None)
    if hasattr(client, "nthreads"):
        yield from _on_cluster(client, tasks, per_thread)
        return
    batch = per_thread * (options["threads"] or os.cpu_count() or 1)
    workers = {"num_workers": options["threads"]} if options["threads"] else {}
    for start in range(0, len(tasks), batch):
        yield from dask.compute(*tasks[start : start + batch], **workers)


def _on_cluster(
    client: Any, tasks: Sequence[Any], per_thread: int
) -> Generator[CodedSquare, None, None]:
    """Keeps two batches in flight, so that the workers never wait for the client."""
    futures: deque[Any] = deque()
    start = batch = 0
    try:
        while futures or start < len(tasks):
            while start < len(tasks) and len(futures) <= batch:
                # Asked each time, since a cluster may grow.
                batch = per_thread * max(1, sum(client.nthreads().values()))
                futures.extend(client.compute(list(tasks[start : start + batch])))
                start += batch
            yield futures[0].result()
            futures.popleft()
    finally:
        # A traceback would keep them alive, and the cluster at work.
        for future in futures:
            future.release()


def _code_square(
    block: Any,
    block_id: tuple[int, int, int],
    size: tuple[int, int],
    options: _native.Options,
    nodata: float | None,
) -> CodedSquare:
    corner = block_id[2] * _native.SQUARE_SIDE, block_id[1] * _native.SQUARE_SIDE
    cells, markers = stored(block[0], nodata)
    return CodedSquare(corner, _native.encode_square(cells, size, corner, options), markers)
