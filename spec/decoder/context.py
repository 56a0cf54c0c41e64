"""leaves.md: coding 4."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from .head import Head
from .notation import BitString, bits, require


@dataclass
class Question:
    bit: int
    subtrees: tuple[Question | int, Question | int]  # a tip is its chance


class Model:
    def __init__(self, string: BitString) -> None:
        self.size = 0
        self.root = self.read_subtree(string, 0)
        string.finish()

    def read_subtree(self, string: BitString, questions: int) -> Question | int:
        self.size += 1
        require(questions <= 32 and self.size <= 1 << 20, "model")
        if string.field(1):
            bit = string.field(5)
            zero = self.read_subtree(string, questions + 1)
            return Question(bit, (zero, self.read_subtree(string, questions + 1)))
        odds = string.field(7)
        step = odds >> 1
        rare = max(1, ((8 - (step & 3)) << 12) >> (step >> 2))
        return rare if odds & 1 else 65536 - rare

    def chance(self, context: int) -> int:
        tree = self.root
        while isinstance(tree, Question):
            tree = tree.subtrees[context >> tree.bit & 1]
        return tree


class RangeDecoder:
    def __init__(self, model: Model, leaf: int, length: int) -> None:
        # Read as one field, a leaf has its last bit as the most significant.
        self.model, self.leaf, self.left = model, leaf, length
        self.range, self.code = 1 << 48, self.take(48)

    def take(self, n: int) -> int:
        taken = (self.leaf << n >> self.left) % (1 << n) if self.left > 0 else 0
        self.left -= n
        return taken

    def decide(self, context: int) -> int:
        split = (self.range >> 16) * self.model.chance(context)
        decision = int(self.code >= split)
        if decision:
            self.code -= split
            self.range -= split
        else:
            self.range = split
        if self.range < 1 << 32:
            self.range <<= 16
            self.code = (self.code << 16) + self.take(16)
        return decision


def pack(flags: Iterable[bool]) -> int:
    """Several bits of a context, the first in the lowest."""
    return sum(flag << n for n, flag in enumerate(flags))


class ContextLeaf:
    def __init__(self, head: Head, decoder: RangeDecoder) -> None:
        self.head, self.side, self.decide = head, head.side, decoder.decide
        self.cells: list[list[int]] = []
        self.others: list[int] = []
        self.s = self.previous = self.y = 0
        self.broke_above = False
        self.binary = head.symbols == 2

    def name(self, t: int) -> int:
        """What a context says of a symbol."""
        return t % 32

    def has(self, t: int, i: int, j: int) -> bool:
        if j == self.y:
            return t == (self.cells[j][i] if i >= 0 else self.cells[max(j - 1, 0)][0])
        return self.y > 0 and t == self.cells[max(j, 0)][self.clamp(i)]

    def same(self, i: int, j: int) -> bool:
        return (self.y == 0 and j < 0) or self.has(self.s, i, j)

    def clamp(self, i: int) -> int:
        return min(max(i, 0), self.side - 1)

    def switch_to(self, t: int) -> None:
        if t in self.others:
            self.others.remove(t)
        self.others.append(self.s)
        self.s = t

    def start(self) -> None:
        self.s = self.literal(first=True)

    def enter_row(self) -> None:
        """Only a guided leaf has something to do here."""

    def decode(self) -> list[list[int]]:
        self.start()
        for y in range(self.side):
            self.y = y
            if y > 0 and self.cells[y - 1][0] != self.s:
                self.switch_to(self.cells[y - 1][0])
            self.enter_row()
            row = [self.s] if y == 0 else []
            self.cells.append(row)
            broke = False
            while (x := len(row)) < self.side:
                n = self.run_length(x)
                if n >= 3:
                    count = self.run(x, n)
                    changes = count < n
                    broke |= changes
                else:
                    count = self.decide(self.cell_context(x))
                    changes = count == 0
                row += [self.s] * count
                if changes:
                    self.switch_to(
                        1 - self.s if self.binary else self.other_symbol(len(row))
                    )
                    row.append(self.s)
            self.broke_above = broke
        return self.cells

    def cell_context(self, x: int) -> int:
        same, y = self.same, self.y
        context = (
            same(x - 2, y)
            | pack(same(i, y - 1) for i in range(x - 2, x + 3)) << 1
            | pack(same(i, y - 2) for i in range(x - 1, x + 2)) << 6
            | (x == 0) << 9
            | all(same(i, y) == same(i, y - 1) for i in range(x)) << 10
            | (y == 0) << 11
            | all(same(i, y - 1) == same(i, y - 2) for i in range(self.side)) << 12
            | self.name(self.s) << 13
        )
        if self.binary:
            context |= (
                pack([same(x - 4, y), same(x - 3, y)]) << 18
                | same(x - 2, y - 2) << 20
                | pack(same(i, y - 3) for i in range(x - 1, x + 2)) << 21
                | same(x + 2, y - 2) << 24
            )
        return context

    def quiet(self, i: int) -> bool:
        above = all(self.same(i + offset, self.y - 1) for offset in (-1, 0, 1))
        return above and self.same(i, self.y - 2)

    def run_length(self, x: int) -> int:
        if not self.same(x - 2, self.y):
            return 0
        return (
            next((i for i in range(x, self.side) if not self.quiet(i)), self.side) - x
        )

    def run_context(self, x: int, n: int) -> int:
        """The bits that both contexts of a run have."""
        return (
            bits(n - 1)
            | pack([x == 0, x + n == self.side, self.y == 0, self.broke_above]) << 3
        )

    def run(self, x: int, n: int) -> int:
        y, width = self.y, bits(n - 1)
        shared = self.run_context(x, n)
        if self.decide(
            shared
            | (y == 1) << 7
            | all(self.same(i, y - 3) for i in range(x, x + n)) << 8
            | self.same(x - 3, y) << 9
            | self.name(self.s) << 11
            | 14 << 28
        ):
            return n
        count = 0
        for b in reversed(range(width)):
            if count + (1 << b) < n:
                count += (1 << b) * self.decide(
                    shared
                    | b << 7
                    | (count == 0) << 10
                    | (count + (2 << b) >= n) << 11
                    | (((n - 1) << 3 >> width) & 3) << 12
                    | 15 << 28
                )
        return count

    def nearby(self, x: int) -> list[int]:
        """The candidates that come before those from `others`."""
        return [
            self.cells[self.y - 1][self.clamp(i)]
            for i in (x, x + 1, x - 1)
            if self.y > 0
        ]

    def candidate_context(self, t: int, x: int, offered: int) -> int:
        has, s, y = self.has, self.s, self.y
        return (
            has(t, x - 2, y)
            | pack(has(t, i, y - 1) for i in range(x - 1, x + 3)) << 1
            | pack([has(t, x, y - 2), has(t, x + 1, y - 2)]) << 5
            | pack([has(s, x, y - 1), has(s, x + 1, y - 1)]) << 7
            | min(offered, 7) << 9
            | (self.others[-1:] == [t]) << 12
            | self.name(t) << 13
            | 1 << 31
        )

    def other_symbol(self, x: int) -> int:
        candidates = self.nearby(x) + self.others[::-1][:24]
        for offered, t in enumerate(
            dict.fromkeys(t for t in candidates if t != self.s)
        ):
            if self.decide(self.candidate_context(t, x, offered)):
                return t
        t = self.literal(first=not self.cells)
        require(t != self.s, "symbol")
        return t

    def literal(self, first: bool) -> int:
        prefix = 0
        for b in reversed(range(self.head.symbol_bits)):
            follows = prefix == self.previous >> (b + 1)
            prefix = 2 * prefix + self.decide(
                prefix % 256
                | b << 8
                | (self.previous >> b & 1 if follows else 0) << 12
                | follows << 13
                | self.name(self.s) << 14
                | first << 19
                | 3 << 30
            )
        require(prefix < self.head.symbols, "symbol")
        self.previous = prefix
        return prefix
