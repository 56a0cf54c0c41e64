"""parts.md: the index."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, replace

from .notation import ByteString, bits, require, unpack
from .part import read_part
from .tree import Tree

UNIFORM, PART, TABLE = range(3)


@dataclass
class Entry:
    kind: int
    repeats: int = 1
    value: int = 0  # of a uniform entry
    length: int = 0
    own: int = 0  # of a table


def read_entry(string: ByteString, allowed: range) -> Entry:
    """`allowed` runs from `least` to `greatest`."""
    n = string.var()
    if n & 3 == UNIFORM:
        value = string.svar()
        require(value in allowed, string.rule)
        return Entry(UNIFORM, repeats=(n >> 2) + 1, value=value)
    if n & 3 == PART:
        return Entry(PART, length=n >> 2)
    require(n & 3 == TABLE, string.rule)
    own = string.var()
    require(own <= min(n >> 2, 65536), string.rule)
    return Entry(TABLE, length=n >> 2, own=own)


def read_root(string: ByteString, allowed: range) -> Entry:
    root = read_entry(string, allowed)
    require(root.repeats == 1, string.rule)
    return root


@dataclass
class Region:
    shift: int
    columns: range
    rows: range
    bands: range

    def blocks(self, step: int) -> list[Region]:
        shift = self.shift - step

        def cut(span: range) -> list[range]:
            return [
                span[at : at + (1 << shift)] for at in range(0, len(span), 1 << shift)
            ]

        return [
            Region(shift, columns, rows, self.bands)
            for rows in cut(self.rows)
            for columns in cut(self.columns)
        ]

    def holds(self, x: int, y: int, band: int) -> bool:
        return x in self.columns and y in self.rows and band in self.bands


def read_table(
    data: bytes, region: Region, allowed: range
) -> list[tuple[Region, Entry]]:
    """Each child with its entry."""
    require(len(data) >= 4, "table")
    require(unpack("I", data[-4:]) == (zlib.crc32(data[:-4]),), "table-checksum")
    string = ByteString(data[:-4], "table")
    step = string.u8()
    require(step <= min(5, region.shift), "table")
    children: list[tuple[Region, Entry]] = []
    if step:
        blocks = region.blocks(step)
        while string.left:
            entry = read_entry(string, allowed)
            require(len(children) + entry.repeats <= len(blocks), "table")
            children += [
                (block, entry) for block in blocks[len(children) :][: entry.repeats]
            ]
        require(len(children) == len(blocks), "table")
        return children
    bands = region.bands
    while string.left:
        count = string.var()
        require(1 <= count <= len(bands), "table")
        children.append(
            (replace(region, bands=bands[:count]), read_root(string, allowed))
        )
        bands = bands[count:]
    require(not bands and 2 <= len(children) <= 1024, "table")
    return children


@dataclass
class Index:
    """What a region holds: one value, a tree, or children."""

    region: Region
    content: int | Tree | list[Index]

    def read(self, x: int, y: int, band: int) -> int:
        if isinstance(self.content, int):
            return self.content
        if isinstance(self.content, Tree):
            columns, rows, bands = (
                self.region.columns,
                self.region.rows,
                self.region.bands,
            )
            return self.content.read(
                x - columns.start, y - rows.start, band - bands.start
            )
        child = next(child for child in self.content if child.region.holds(x, y, band))
        return child.read(x, y, band)


def whole(width: int, height: int, bands: int) -> Region:
    return Region(
        bits(max(width, height) - 1), range(width), range(height), range(bands)
    )


def read_index(
    entry: Entry, data: bytes, region: Region, allowed: range, above: int = 0
) -> Index:
    """`data` is the entry's bytes, and `above` the number of tables that it lies under."""
    if entry.kind == UNIFORM:
        return Index(region, entry.value)
    if entry.kind == PART:
        size = len(region.columns), len(region.rows)
        return Index(region, read_part(data, size, len(region.bands), allowed))
    require(above < 64, "table")
    string = ByteString(data, "table")
    children = read_table(string.take(entry.own), region, allowed)
    require(sum(child.length for _, child in children) == string.left, "table")
    return Index(
        region,
        [
            read_index(child, string.take(child.length), place, allowed, above + 1)
            for place, child in children
        ],
    )
