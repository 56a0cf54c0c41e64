"""NumPy's operators, for an object that NumPy can turn into an array."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

Binary = Callable[[Any, Any], Any]


def _unary(operation: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda self: operation(np.asarray(self))


def _binary(operation: Binary) -> Binary:
    return lambda self, other: operation(np.asarray(self), other)


def _both_ways(operation: Binary) -> tuple[Binary, Binary]:
    return _binary(operation), _binary(lambda cells, other: operation(other, cells))


# NumPy's own mixin needs `__array_ufunc__`, with which Dask and xarray expect a whole array type.
class CellOperators:
    """Each operator reads all the cells, and gives what it would for an array of them."""

    __eq__ = _binary(operator.eq)
    __ne__ = _binary(operator.ne)
    __lt__ = _binary(operator.lt)
    __le__ = _binary(operator.le)
    __gt__ = _binary(operator.gt)
    __ge__ = _binary(operator.ge)
    __contains__ = _binary(operator.contains)
    __add__, __radd__ = _both_ways(operator.add)
    __sub__, __rsub__ = _both_ways(operator.sub)
    __mul__, __rmul__ = _both_ways(operator.mul)
    __matmul__, __rmatmul__ = _both_ways(operator.matmul)
    __truediv__, __rtruediv__ = _both_ways(operator.truediv)
    __floordiv__, __rfloordiv__ = _both_ways(operator.floordiv)
    __mod__, __rmod__ = _both_ways(operator.mod)
    __divmod__, __rdivmod__ = _both_ways(divmod)
    __pow__, __rpow__ = _both_ways(operator.pow)
    __lshift__, __rlshift__ = _both_ways(operator.lshift)
    __rshift__, __rrshift__ = _both_ways(operator.rshift)
    __and__, __rand__ = _both_ways(operator.and_)
    __or__, __ror__ = _both_ways(operator.or_)
    __xor__, __rxor__ = _both_ways(operator.xor)
    __neg__ = _unary(operator.neg)
    __pos__ = _unary(operator.pos)
    __abs__ = _unary(operator.abs)
    __invert__ = _unary(operator.invert)

    # Defining `==` would take this away.
    __hash__ = object.__hash__
