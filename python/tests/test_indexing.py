"""Indexing gives what NumPy gives: the values, the shape, the type or the error."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest

import bt2d

SHAPE = (41, 67)
PARTS: list[Any] = [
    *(0, 5, -1, np.int8(-3), np.array(4), 50, -100, 2**70),
    *(slice(None), slice(3, 30), slice(-9, None), slice(5, 5), slice(30, 999), slice(9, 3)),
    *(slice(None, None, -1), slice(2, None, 7), slice(35, 1, -11), slice(None, None, 2**70)),
    *([3, 1, 3], [-1], [], [0, 60], np.array([[7], [2]], np.uint8), np.array([[1, 2, -3]], "i1")),
    *(np.arange(41) % 3 == 0, np.arange(67) > 60, np.eye(*SHAPE, dtype=bool)),
    *(None, ..., True, False, 1.5, "a", [0.5]),
]


def check(raster: bt2d.Reader, array: Any, key: Any) -> None:
    try:
        expected = array[key]
    except (IndexError, OverflowError):
        with pytest.raises(IndexError):
            raster[key]
        return
    found = raster[key]
    assert type(found) is type(expected), key
    np.testing.assert_array_equal(found, expected, err_msg=repr(key), strict=True)


@pytest.mark.parametrize("dtype", ["int16", "float32"])
def test_every_pair_of_indices(stored: Callable[..., bt2d.Reader], dtype: str) -> None:
    array = np.random.default_rng(2).integers(-300, 300, SHAPE).astype(dtype)
    raster = stored(array)
    for key in [(), *PARTS, *itertools.product(PARTS, PARTS)]:
        check(raster, array, key)


def test_longer_keys(stored: Callable[..., bt2d.Reader]) -> None:
    random = np.random.default_rng(3)
    array = random.integers(0, 200, SHAPE, dtype=np.uint8)
    raster = stored(array, profile="small")
    for _ in range(3000):
        key = [PARTS[at] for at in random.integers(0, len(PARTS) - 5, 2)]
        for _ in range(random.integers(1, 3)):
            key.insert(random.integers(0, 3), [None, ..., None, True, 0][random.integers(5)])
        # NumPy is lenient with positions outside when the result is empty.
        if not any(isinstance(part, list) and not part for part in key):
            check(raster, array, tuple(key))


def test_a_reader_is_an_array_like(globe: bt2d.Reader, cells: Any) -> None:
    assert (globe.shape, globe.ndim, globe.size, len(globe)) == ((180, 360), 2, 64800, 180)
    np.testing.assert_array_equal(np.asarray(globe), cells, strict=True)
    assert np.asarray(globe, dtype=float).dtype == float
    assert np.mean(globe) == cells.mean()
    np.testing.assert_array_equal(list(globe), cells)


def test_only_the_cells_asked_for_count_against_the_limit(globe: bt2d.Reader, cells: Any) -> None:
    limited = bt2d.open(globe.path, mmap=False, max_cells=20_000)
    np.testing.assert_array_equal(limited[::2, ::2], cells[::2, ::2])
    with pytest.raises(ValueError, match="max_cells"):
        np.asarray(limited)
