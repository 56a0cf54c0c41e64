import operator

import numpy as np
import pytest
from numpy.testing import assert_array_equal

COMPARISONS = ["eq", "ne", "lt", "le", "gt", "ge"]
ARITHMETIC = ["add", "sub", "mul", "truediv", "floordiv", "mod", "pow"]
BITWISE = ["lshift", "rshift", "and_", "or_", "xor"]
CELLS = np.array([[1, 2], [3, 1]], "u1")


@pytest.mark.parametrize("name", COMPARISONS + ARITHMETIC + BITWISE)
def test_binary_operators_are_numpys(stored, name):
    apply, reader = getattr(operator, name), stored(CELLS)
    for other in (1, np.int16(2), [1, 2], CELLS.T):
        assert_array_equal(apply(reader, other), apply(CELLS, other), strict=True)
        assert_array_equal(apply(other, reader), apply(other, CELLS), strict=True)
    assert_array_equal(apply(reader, reader), apply(CELLS, CELLS), strict=True)


def test_the_other_operators(stored):
    reader = stored(CELLS)
    for apply in (abs, operator.neg, operator.invert, lambda a: a @ a, lambda a: divmod(a, 2)):
        assert_array_equal(apply(reader), apply(CELLS), strict=True)
    assert 3 in reader and 4 not in reader


def test_a_reader_is_still_a_key_and_true(stored):
    one, other = stored(CELLS), stored(CELLS)
    assert {one: 1, other: 2}[other] == 2 and one
