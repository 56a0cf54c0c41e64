"""README.md and parts.md: notation, and the two ways to refuse a file."""

from __future__ import annotations

import struct
from typing import Any


class InvalidError(Exception):
    """The file breaks the rule of this name."""


class UpgradeError(Exception):
    """The file needs a later reader."""


def require(holds: bool, rule: str) -> None:
    if not holds:
        raise InvalidError(rule)


def understand(known: bool, what: str) -> None:
    if not known:
        raise UpgradeError(what)


def bits(n: int) -> int:
    return n.bit_length()


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def unpack(layout: str, data: bytes, offset: int = 0) -> tuple[Any, ...]:
    return struct.unpack_from("<" + layout, data, offset)


class BitString:
    """Reads fields in order. Running out of bits breaks `rule`."""

    def __init__(self, data: bytes, rule: str) -> None:
        self.data, self.rule, self.position = data, rule, 0

    def field(self, n: int) -> int:
        start, end = self.position, self.position + n
        require(end <= 8 * len(self.data), self.rule)
        self.position = end
        covering = int.from_bytes(self.data[start // 8 : ceil_div(end, 8)], "little")
        return (covering >> start % 8) & ((1 << n) - 1)

    def fields(self, count: int, n: int) -> list[int]:
        return [self.field(n) for _ in range(count)]

    def finish(self) -> None:
        require(ceil_div(self.position, 8) == len(self.data), self.rule)
        require(self.field(-self.position % 8) == 0, "padding")


class ByteString:
    """Reads bytes and numbers in order. A malformed or missing one breaks `rule`."""

    def __init__(self, data: bytes, rule: str) -> None:
        self.data, self.rule, self.position = data, rule, 0

    @property
    def left(self) -> int:
        return len(self.data) - self.position

    def take(self, n: int) -> bytes:
        require(n <= self.left, self.rule)
        self.position += n
        return self.data[self.position - n : self.position]

    def u8(self) -> int:
        return self.take(1)[0]

    def var(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            byte = self.u8()
            number |= (byte & 127) << shift
            if byte < 128:
                require(number < 1 << 64, self.rule)
                return number
        raise InvalidError(self.rule)

    def svar(self) -> int:
        n = self.var()
        return -(n + 1) // 2 if n & 1 else n // 2

    def finish(self) -> None:
        require(self.left == 0, self.rule)
