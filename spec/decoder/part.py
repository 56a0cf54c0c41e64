"""parts.md: a part, and CNTS."""

from __future__ import annotations

import zlib
from collections import Counter

from .container import TREE_TAGS, Sections
from .notation import ByteString, ceil_div, require, understand, unpack
from .tree import Tree

PAGE = 16384
PART_TAGS = {*TREE_TAGS, b"LAYR", b"CNTS"}


def read_part(data: bytes, size: tuple[int, int], bands: int, allowed: range) -> Tree:
    """The tree of a region of this size and number of bands."""
    require(len(data) > 4, "directory")
    pages = ceil_div(len(data), PAGE)
    for n, checksum in enumerate(unpack(f"{pages}I", data)):
        content = data[max(n * PAGE, 4 * pages) : (n + 1) * PAGE]
        require(checksum == zlib.crc32(content), "page-checksum")
    body = data[4 * pages :]
    sections = read_sections(ByteString(body, "directory"))
    tree = Tree(sections)
    layers = len(tree.layers.references) if tree.layers else 1
    require(tree.size == size and layers == bands, "part")
    require(all(value in allowed for value in tree.shown_values), "part")
    if b"CNTS" in sections:
        require(
            not tree.layers and len(body) >= ceil_div(size[0] * size[1], 4096), "counts"
        )
        check_counts(tree, ByteString(sections[b"CNTS"], "counts"))
    return tree


def read_sections(string: ByteString) -> Sections:
    listed = [(string.take(4), string.var()) for _ in range(string.u8())]
    sections: Sections = {}
    for tag, n in listed:
        require(tag not in sections, "duplicate-section")
        understand(tag in PART_TAGS or n & 1 == 0, f"required section {tag!r}")
        sections[tag] = string.take(n >> 1)
    string.finish()
    return sections


def check_counts(tree: Tree, string: ByteString) -> None:
    listed = [string.var() for _ in tree.values]
    string.finish()
    width, height = tree.size
    found = Counter(tree.read(x, y) for y in range(height) for x in range(width))
    require(listed == [found[value] for value in tree.values], "counts")
