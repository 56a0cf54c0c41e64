#!/usr/bin/env python3
"""Validate a bt2d file and print its cells: a line for each row, values in decimal.

This is the specification in this directory as a program, in the same order and with
the same names. It is written to be read, and holds the whole tree in memory.
"""

from __future__ import annotations

import argparse
import json
import math
import struct
import sys
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

MAX_PRINTED_CELLS = 1 << 28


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


# README.md: notation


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


# README.md: container

CORE_TAGS = (b"HEAD", b"VALS", b"LEAF", b"SRCS", b"NODE", b"DATA")


def read_body(file: bytes) -> bytes:
    require(file.startswith(b"\x89BT2D\r\n\x1a"), "magic")
    require(len(file) >= 28, "length")
    version, page_shift, flags, length, checksum = unpack("HBB4xQI", file, 8)
    require(checksum == zlib.crc32(file[:24]), "header-checksum")
    require(version != 0, "header")
    understand(version == 1, f"version {version}")
    understand(flags == 0, f"header flags {flags:#x}")
    require(12 <= page_shift <= 24 and 28 <= length <= 1 << 44, "header")

    page = 1 << page_shift
    pages = ceil_div(length, page)
    require(len(file) == length + 4 * pages + 8, "length")
    require(file.endswith(b"BT2D.END"), "end-mark")
    body = file[:length]
    for n, checksum in enumerate(unpack(f"{pages}I", file, length)):
        content = body[n * page : (n + 1) * page]
        require(checksum == zlib.crc32(content), "page-checksum")
    return body


def read_sections(body: bytes) -> dict[bytes, bytes]:
    (count,) = unpack("H", body, 12)
    end = 28 + 24 * count
    require(end <= len(body), "directory")
    sections: dict[bytes, bytes] = {}
    for tag, flags, offset, length in struct.iter_unpack("<4sIQQ", body[28:end]):
        require(offset == end and offset + length <= len(body), "directory")
        require(tag not in sections, "duplicate-section")
        if tag in CORE_TAGS or tag == b"SCAL" or tag in METADATA:
            understand(flags & 0xFFFE == 0, f"flags {flags:#x} on section {tag!r}")
        else:
            understand(flags & 1 == 0, f"required section {tag!r}")
        end = offset + length
        sections[tag] = body[offset:end]
    require(end == len(body), "directory")
    require(b"HEAD" in sections and b"NODE" in sections, "missing-section")
    return dict.fromkeys(CORE_TAGS, b"") | sections


# tree.md: HEAD and VALS

I64 = range(-(1 << 63), 1 << 63)
SAMPLE_RANGES = [
    range(2),
    *(range(low, low + (1 << n)) for n in (8, 16, 32) for low in (0, -(1 << (n - 1)))),
    range(1 << 63),
    I64,
    I64,
    I64,
]


@dataclass
class Level:
    shift: int
    alignment: int
    anchors: int
    nodes: int
    columns: int
    rows: int
    step: int = 0  # stays 0 on the last level

    @property
    def record_size(self) -> int:
        return 26 if self.step else 22

    def read_block(self, string: BitString) -> tuple[int, int]:
        return string.field(bits(self.columns - 1)), string.field(bits(self.rows - 1))


class Head:
    def __init__(self, data: bytes) -> None:
        require(len(data) >= 28, "section-length")
        fields: tuple[int, ...] = unpack("IIIBBBBqHH", data)
        self.width, self.height, self.symbols, self.sample_type = fields[:4]
        self.coding, level_count, self.value_bytes, self.base = fields[4:8]
        self.background, flags = fields[8:]
        self.symbol_bits = bits(self.symbols - 1)
        understand(self.sample_type <= 10, f"sample type {self.sample_type}")
        understand(self.coding <= 4, f"leaf coding {self.coding}")
        understand(flags == 0, f"HEAD flags {flags:#x}")
        require(len(data) == 28 + 16 * level_count, "section-length")

        self.levels: list[Level] = []
        for entry in struct.iter_unpack("<BBHIQ", data[28:]):
            shift, alignment, flags, anchors, nodes = entry
            understand(flags == 0, f"level flags {flags:#x}")
            columns = ceil_div(self.width, 1 << shift)
            rows = ceil_div(self.height, 1 << shift)
            self.levels.append(Level(shift, alignment, anchors, nodes, columns, rows))

        require(self.width >= 1 and self.height >= 1, "dimensions")
        require(1 <= self.symbols <= 65536, "dimensions")
        require(self.background < self.symbols, "background")
        require(level_count >= 1, "levels")
        for level in self.levels:
            require(level.alignment <= level.shift <= 32, "levels")
            require(level.nodes < 1 << 40, "levels")
        for upper, lower in pairwise(self.levels):
            upper.step = upper.shift - lower.shift
            require(1 <= upper.step <= 3, "levels")
        top = self.levels[0]
        require(top.nodes == top.columns * top.rows, "levels")
        self.side = 1 << self.levels[-1].shift
        require(coding_allows(self.coding, self.side, self.symbols), "levels")

    def clip(self, level: Level, column: int, row: int) -> tuple[int, int]:
        """The width and height of a clipped block."""
        side = 1 << level.shift
        return min(side, self.width - column * side), min(
            side, self.height - row * side
        )

    def read_symbols(self, string: BitString, count: int) -> list[int]:
        symbols = string.fields(count, self.symbol_bits)
        require(max(symbols) < self.symbols, "symbol")
        return symbols


def read_scale(head: Head, data: bytes | None) -> list[tuple[int, int, int]]:
    """The length, factor and phase across, and down."""
    if data is None:
        return [(head.width, 1, 0), (head.height, 1, 0)]
    require(len(data) == 24, "scale")
    axes = list(struct.iter_unpack("<III", data))
    for (length, factor, phase), stored in zip(axes, (head.width, head.height), strict=True):
        require(length > 0 and phase < factor, "scale")
        require((length - 1 + phase) // factor == stored - 1, "scale")
    return axes


def read_values(head: Head, data: bytes) -> list[int]:
    require(head.value_bytes <= 8, "values")
    if head.value_bytes:
        require(len(data) == head.symbols * head.value_bytes, "section-length")
        entries = BitString(data, "values").fields(head.symbols, 8 * head.value_bytes)
    else:
        require(len(data) % 2 == 0 and len(data) <= 2 * 65536, "section-length")
        gaps = unpack(f"{len(data) // 2}H", data)
        require(all(a <= b for a, b in pairwise(gaps)), "values")
        gaps_at = [0] * 65536
        for gap in gaps:
            gaps_at[gap] += 1
        entries = [s + n for s, n in enumerate(accumulate(gaps_at[: head.symbols]))]
    values = [head.base + entry for entry in entries]
    require(all(a < b for a, b in pairwise(values)), "values")
    require(all(v in SAMPLE_RANGES[head.sample_type] for v in values), "values")
    return values


# tree.md: NODE

BACKGROUND, FOREGROUND, SPLIT, POINTER = range(4)  # 2 * mixed + marked


@dataclass
class Node:
    kind: int
    column: int
    row: int
    symbol: int = 0  # of a uniform node
    first_child: int = 0  # of a split node above the last level
    leaf: list[list[int]] | None = None  # of a split node on the last level
    source: tuple[int, int] = (0, 0)  # of a pointer


@dataclass
class Group:
    level: int
    nodes: list[Node]
    payload: int
    w: int

    def of_kind(self, kind: int) -> list[Node]:
        return [node for node in self.nodes if node.kind == kind]


def read_groups(head: Head, data: bytes) -> list[Group]:
    size = sum(ceil_div(level.nodes, 64) * level.record_size for level in head.levels)
    require(len(data) == size, "section-length")
    records = BitString(data, "section-length")
    top = head.levels[0]
    blocks = [(column, row) for row in range(top.rows) for column in range(top.columns)]
    groups = []
    for depth, level in enumerate(head.levels):
        splits: list[Node] = []
        for first in range(0, level.nodes, 64):
            mixed, marked, payload = *records.fields(2, 64), records.field(40)
            rank = records.field(40) if level.step else len(splits)
            w = 0 if level.step else records.field(8)
            nodes = [
                Node(2 * (mixed >> slot & 1) + (marked >> slot & 1), *block)
                for slot, block in enumerate(blocks[first : first + 64])
            ]
            require((mixed | marked) >> len(nodes) == 0, "outside-node")
            require(rank == len(splits), "rank")
            for node in nodes:
                inside = node.column < level.columns and node.row < level.rows
                require(inside or node.kind == BACKGROUND, "outside-node")
                if node.kind == SPLIT:
                    node.first_child = len(splits) * 4**level.step
                    splits.append(node)
            groups.append(Group(depth, nodes, payload, w))
        if level.step:
            n = 1 << level.step
            require(head.levels[depth + 1].nodes == len(splits) * n * n, "rank")
            blocks = [
                (node.column * n + i, node.row * n + j)
                for node in splits
                for j in range(n)
                for i in range(n)
            ]
    return groups


# tree.md: SRCS


def read_anchors(head: Head, data: bytes) -> list[list[tuple[int, int]]]:
    """For each level its anchors, or just one where they take no bits."""
    widths = [bits(level.columns - 1) + bits(level.rows - 1) for level in head.levels]
    sizes = [
        ceil_div(n * level.anchors, 8)
        for n, level in zip(widths, head.levels, strict=True)
    ]
    require(len(data) == sum(sizes), "section-length")
    anchors = []
    for level, size in zip(head.levels, sizes, strict=True):
        string, data = BitString(data[:size], "section-length"), data[size:]
        count = level.anchors if size else min(level.anchors, 1)
        blocks = [level.read_block(string) for _ in range(count)]
        require(all(c < level.columns and r < level.rows for c, r in blocks), "anchor")
        string.finish()
        anchors.append(blocks)
    return anchors


# tree.md: DATA, and reading a cell


class Raster:
    """A file that has been checked against every rule."""

    def __init__(self, file: bytes) -> None:
        sections = read_sections(read_body(file))
        self.head = Head(sections[b"HEAD"])
        self.scale = read_scale(self.head, sections.get(b"SCAL"))
        self.values = read_values(self.head, sections[b"VALS"])
        self.anchors = read_anchors(self.head, sections[b"SRCS"])
        self.leaves = Leaves(self.head, sections[b"LEAF"])
        groups = read_groups(self.head, sections[b"NODE"])

        data = sections[b"DATA"]
        offsets = [group.payload for group in groups] + [len(data)]
        require(offsets[0] == 0 and offsets == sorted(offsets), "payload")
        self.nodes: list[list[Node]] = [[] for _ in self.head.levels]
        for group, end in zip(groups, offsets[1:], strict=True):
            self.read_payload(group, BitString(data[group.payload : end], "payload"))
            self.nodes[group.level] += group.nodes
        for group in groups:
            for pointer in group.of_kind(POINTER):
                self.check_source(group.level, pointer)
        self.metadata = read_metadata(sections)

    def read_payload(self, group: Group, string: BitString) -> None:
        level = self.head.levels[group.level]
        splits = [] if level.step else group.of_kind(SPLIT)
        require(group.w <= 32 and not (splits and self.head.coding == 0), "payload")
        leaf_index = string.fields(len(splits), group.w)
        for node in group.of_kind(POINTER):
            node.source = self.read_pointer(group.level, string)
        for node in group.of_kind(BACKGROUND):
            node.symbol = self.head.background
        self.read_symbol_list(group.of_kind(FOREGROUND), string)
        for node, entry in zip(splits, leaf_index, strict=True):
            width, height = self.head.clip(level, node.column, node.row)
            node.leaf = self.leaves.read(string, entry, width, height)
        string.finish()

    def read_pointer(self, depth: int, string: BitString) -> tuple[int, int]:
        level, anchors = self.head.levels[depth], self.anchors[depth]
        if level.anchors:
            index = string.field(bits(level.anchors - 1))
            require(index < level.anchors, "anchor")
            column, row = anchors[min(index, len(anchors) - 1)]
        else:
            column, row = level.read_block(string)
        across, down = string.fields(2, level.shift - level.alignment)
        return (
            (column << level.shift) + (across << level.alignment),
            (row << level.shift) + (down << level.alignment),
        )

    def read_symbol_list(self, foreground: list[Node], string: BitString) -> None:
        if not foreground:
            return
        require(self.head.symbols > 1, "symbol")
        if self.head.symbols == 2:
            listed = [1 - self.head.background]
        else:
            listed = self.head.read_symbols(string, string.field(6) + 1)
        for node in foreground:
            node.symbol = pick(listed, string)

    def check_source(self, depth: int, pointer: Node) -> None:
        head = self.head
        width, height = head.clip(head.levels[depth], pointer.column, pointer.row)
        left, top = pointer.source
        right, bottom = left + width - 1, top + height - 1
        require(right < head.width and bottom < head.height, "pointer-bounds")
        # A source is no larger than a block, so its corners meet all that it touches.
        for x, y in (left, top), (right, top), (left, bottom), (right, bottom):
            _, node = self.descend(x, y, depth)
            require(node.kind != POINTER, "pointer-landing")

    def descend(self, x: int, y: int, deepest: int) -> tuple[Level, Node]:
        """Follow split nodes towards a cell, no further than level `deepest`."""
        depth, level = 0, self.head.levels[0]
        node = self.nodes[0][(y >> level.shift) * level.columns + (x >> level.shift)]
        while node.kind == SPLIT and depth < deepest:
            n = 1 << level.step
            depth += 1
            level = self.head.levels[depth]
            child = (y >> level.shift) % n * n + (x >> level.shift) % n
            node = self.nodes[depth][node.first_child + child]
        return level, node

    def read(self, x: int, y: int) -> int:
        (_, across, left), (_, down, top) = self.scale
        x, y = (x + left) // across, (y + top) // down
        # This ends because every source has passed check_source.
        while True:
            level, node = self.descend(x, y, len(self.nodes) - 1)
            x, y = x % (1 << level.shift), y % (1 << level.shift)
            if node.kind != POINTER:
                return self.values[node.leaf[y][x] if node.leaf else node.symbol]
            x, y = node.source[0] + x, node.source[1] + y


def pick(listed: list[int], string: BitString) -> int:
    """Read an index into a symbol list or a leaf's palette."""
    index = string.field(bits(len(listed) - 1))
    require(index < len(listed), "symbol")
    return listed[index]


# leaves.md: codings 0 to 3


def coding_allows(coding: int, side: int, symbols: int) -> bool:
    if coding == 0:
        return side == 1
    if coding == 1:
        return 2 <= side <= 1024 and symbols >= 2
    return side in (16, 32) and (symbols == 2 if coding == 2 else symbols >= 2)


class Leaves:
    def __init__(self, head: Head, data: bytes) -> None:
        self.head = head
        if head.coding in (2, 3):
            self.read_vocabulary(BitString(data, "vocabulary"))
        elif head.coding == 4:
            self.model = Model(BitString(data, "model"))
        else:
            require(not data, "section-length")

    def read_vocabulary(self, string: BitString) -> None:
        self.widths = string.fields(4, 8)
        require(all(w <= 13 or w == 16 for w in self.widths), "vocabulary")
        self.lists = [[] if w == 16 else string.fields(1 << w, 16) for w in self.widths]
        string.finish()

    def read(
        self, string: BitString, entry: int, width: int, height: int
    ) -> list[list[int]]:
        """The symbols of the next leaf, in rows. `entry` is from the leaf index."""
        head = self.head
        if head.coding == 4:
            decoder = RangeDecoder(self.model, string.field(entry), entry)
            return ContextLeaf(head, decoder).decode()
        require(entry == string.position, "payload")
        if head.coding == 1:
            return [head.read_symbols(string, width) for _ in range(height)]
        if head.coding == 2:
            ground = string.field(1)
            return self.read_layers([1 - ground, ground], string)
        plain, n = string.field(1), 0
        while not string.field(1):
            n += 1
            require(n <= 9, "leaf-palette")
        last = (1 << n) + string.field(n)
        palette = head.read_symbols(string, last + 1)
        if plain:
            side = range(head.side)
            return [[pick(palette, string) for _ in side] for _ in side]
        return self.read_layers(palette, string)

    def read_layers(self, palette: list[int], string: BitString) -> list[list[int]]:
        layers = [(symbol, self.read_layer(string)) for symbol in palette[:-1]]
        cells = [[palette[-1]] * self.head.side for _ in range(self.head.side)]
        # The first layer that marks a cell wins, so it is painted last.
        for symbol, marked in reversed(layers):
            for x, y in marked:
                cells[y][x] = symbol
        return cells

    def read_layer(self, string: BitString) -> list[tuple[int, int]]:
        """The cells that the next layer marks."""
        k = self.head.side // 4
        masks = [string.field(k) if has_mask else 0 for has_mask in string.fields(k, 1)]
        present = [(c, r) for r in range(k) for c in range(k) if masks[r] >> c & 1]
        low, high = string.fields(2, len(present))
        marked = []
        for i, (c, r) in enumerate(present):
            patch_class = (low >> i & 1) + 2 * (high >> i & 1)
            width = self.widths[patch_class]
            code = string.field(width)
            patch = code if width == 16 else self.lists[patch_class][code]
            marked += [
                (4 * c + b % 4, 4 * r + b // 4) for b in range(16) if patch >> b & 1
            ]
        return marked


# leaves.md: coding 4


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

    def decode(self) -> list[list[int]]:
        self.s = self.literal(first=True)
        for y in range(self.side):
            self.y = y
            if y > 0 and self.cells[y - 1][0] != self.s:
                self.switch_to(self.cells[y - 1][0])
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
                    binary = self.head.symbols == 2
                    self.switch_to(
                        1 - self.s if binary else self.other_symbol(len(row))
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
            | self.s % 32 << 13
        )
        if self.head.symbols == 2:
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

    def run(self, x: int, n: int) -> int:
        y, width = self.y, bits(n - 1)
        shared = (
            width | pack([x == 0, x + n == self.side, y == 0, self.broke_above]) << 3
        )
        if self.decide(
            shared
            | (y == 1) << 7
            | all(self.same(i, y - 3) for i in range(x, x + n)) << 8
            | self.same(x - 3, y) << 9
            | self.s % 32 << 11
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

    def other_symbol(self, x: int) -> int:
        has, s, y = self.has, self.s, self.y
        above = [self.cells[y - 1][self.clamp(i)] for i in (x, x + 1, x - 1) if y > 0]
        candidates = dict.fromkeys(t for t in above + self.others[::-1][:24] if t != s)
        for offered, t in enumerate(candidates):
            if self.decide(
                has(t, x - 2, y)
                | pack(has(t, i, y - 1) for i in range(x - 1, x + 3)) << 1
                | pack([has(t, x, y - 2), has(t, x + 1, y - 2)]) << 5
                | pack([has(s, x, y - 1), has(s, x + 1, y - 1)]) << 7
                | min(offered, 7) << 9
                | (self.others[-1:] == [t]) << 12
                | t % 32 << 13
                | 1 << 31
            ):
                return t
        t = self.literal(first=False)
        require(t != s, "symbol")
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
                | self.s % 32 << 14
                | first << 19
                | 3 << 30
            )
        require(prefix < self.head.symbols, "symbol")
        self.previous = prefix
        return prefix


# metadata.md


def read_doubles(data: bytes) -> list[float | str]:
    """JSON has no NaN or infinity, so they become "nan", "inf" and "-inf"."""
    numbers = unpack(f"{len(data) // 8}d", data)
    return [number if math.isfinite(number) else str(number) for number in numbers]


def read_text(data: bytes) -> str:
    return data.decode(errors="backslashreplace")


def read_tone(data: bytes) -> object:
    require(len(data) == 8, "tone-length")
    max_value, flags, colour_key = unpack("IHH", data)
    require(flags < 8 and (flags & 2 != 0 or colour_key == 0), "tone-reserved")
    return {
        "max_value": max_value or None,
        "min_is_white": bool(flags & 1),
        "colour_key": colour_key if flags & 2 else None,
        "colour_map_by_256": bool(flags & 4),
    }


def read_palette(data: bytes) -> object:
    require(len(data) >= 9, "palette-length")
    entries, stored, channels = unpack("IIB", data)
    require(1 <= entries <= 65536, "palette-entries")
    require(channels in (0, 2, 3, 4), "palette-channels")
    rgb, alphas = data[9 : 9 + 3 * stored], data[9 + 3 * stored :]
    require(len(rgb) == 3 * stored, "palette-length")
    require(max(stored, len(alphas)) <= entries, "palette-length")
    rgb, alphas = rgb.ljust(3 * entries, b"\0"), alphas.ljust(entries, b"\xff")
    colours = [[*rgb[3 * v : 3 * v + 3], alphas[v]] for v in range(entries)]
    return {"channels": channels, "colours": colours}


def read_nodata(data: bytes) -> object:
    require(len(data) == 8, "nodata-length")
    return read_doubles(data)[0]


def read_resolution(data: bytes) -> object:
    require(len(data) == 17, "resolution-length")
    columns, rows, unit = unpack("ddB", data)
    require(unit <= 3, "resolution-unit")
    require(0 < columns < math.inf and 0 < rows < math.inf, "resolution-range")
    units = [None, "inch", "centimetre", "metre"]
    return {"columns": columns, "rows": rows, "unit": units[unit]}


def read_transform(data: bytes) -> object:
    require(len(data) == 48, "transform-length")
    require(all(map(math.isfinite, unpack("6d", data))), "transform-finite")
    return read_doubles(data)


def read_control_points(data: bytes) -> object:
    require(len(data) > 0 and len(data) % 48 == 0, "control-points-length")
    return [read_doubles(data[at : at + 48]) for at in range(0, len(data), 48)]


def read_crs(data: bytes) -> object:
    require(len(data) >= 8, "crs-length")
    shorts, doubles = unpack("II", data)
    doubles_at = 8 + 2 * shorts
    text_at = doubles_at + 8 * doubles
    require(len(data) >= text_at, "crs-length")
    require(shorts >= 4, "crs-header")
    return {
        "shorts": unpack(f"{shorts}H", data, 8),
        "doubles": read_doubles(data[doubles_at:text_at]),
        "text": read_text(data[text_at:]),
    }


def read_names(data: bytes) -> object:
    names: dict[int, str] = {}
    at = 0
    while at < len(data) or not names:
        require(at + 12 <= len(data), "names-length")
        value, size = unpack("qI", data, at)
        name = data[at + 12 : at + 12 + size]
        require(len(name) == size, "names-length")
        require(not names or next(reversed(names)) < value, "names-order")
        names[value] = name.decode(errors="replace")
        require(size > 0 and names[value].encode() == name, "names-text")
        at += 12 + size
    return names


def read_premultiplied(data: bytes) -> object:
    require(len(data) % 3 == 0 and 1 <= len(data) // 3 <= 65536, "premultiplied-length")
    return [list(data[at : at + 3]) for at in range(0, len(data), 3)]


def read_int64_nodata(data: bytes) -> object:
    require(len(data) == 8, "nodata-length")
    return unpack("q", data)[0]


def read_uint64_nodata(data: bytes) -> object:
    require(len(data) == 8, "nodata-length")
    (number,) = unpack("Q", data)
    require(number >= 2**63, "nodata-range")
    return number


METADATA = {
    b"TONE": read_tone,
    b"PALT": read_palette,
    b"NODA": read_nodata,
    b"RESO": read_resolution,
    b"XFRM": read_transform,
    b"GCPS": read_control_points,
    b"GKEY": read_crs,
    b"GDAL": read_text,
    b"NAME": read_names,
    b"PREM": read_premultiplied,
    b"NODI": read_int64_nodata,
    b"NODU": read_uint64_nodata,
}


def read_metadata(sections: dict[bytes, bytes]) -> dict[str, object]:
    present = [tag for tag in METADATA if tag in sections]
    return {tag.decode(): METADATA[tag](sections[tag]) for tag in present}


# The command line


def window(text: str) -> tuple[int, int, int, int]:
    x, y, width, height = map(int, text.split(","))
    return x, y, width, height


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    output = parser.add_mutually_exclusive_group()
    output.add_argument(
        "--window", type=window, metavar="X,Y,W,H", help="print only these cells"
    )
    output.add_argument(
        "--metadata", action="store_true", help="print the metadata sections as JSON"
    )
    arguments = parser.parse_args()
    try:
        raster = Raster(arguments.file.read_bytes())
    except OSError as error:
        parser.error(f"cannot read {arguments.file}: {error.strerror}")
    except InvalidError as rule:
        sys.exit(f"invalid: {rule}")
    except UpgradeError as what:
        sys.exit(f"upgrade: {arguments.file} has {what}, which needs a later reader")

    if arguments.metadata:
        print(json.dumps(raster.metadata))
        return
    columns, rows = (length for length, _, _ in raster.scale)
    x, y, width, height = arguments.window or (0, 0, columns, rows)
    if not (0 <= x < x + width <= columns and 0 <= y < y + height <= rows):
        parser.error(f"choose a window within the {columns} by {rows} cells")
    if width * height > MAX_PRINTED_CELLS:
        parser.error(
            f"over {MAX_PRINTED_CELLS} cells to print: choose fewer with --window"
        )
    for row in range(y, y + height):
        print(" ".join(str(raster.read(column, row)) for column in range(x, x + width)))


if __name__ == "__main__":
    main()
