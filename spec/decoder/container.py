"""README.md: the container."""

from __future__ import annotations

import struct
import zlib

from .metadata import METADATA
from .notation import ceil_div, require, understand, unpack

Sections = dict[bytes, bytes]

TREE_TAGS = {b"HEAD", b"VALS", b"LEAF", b"SRCS", b"NODE", b"DATA", b"SCAL"}
ONE_TREE_TAGS = {*TREE_TAGS, *METADATA, b"BNAM", b"OVRS", b"OVRD"}
FRONT_TAGS = {b"GRID", *METADATA, b"BMET", b"BNAM", b"OVRS"}


def read_container(file: bytes) -> tuple[Sections, bytes | None]:
    """The sections and, in a file of parts, all that follows the front."""
    require(file.startswith(b"\x89BT2D\r\n\x1a"), "magic")
    require(len(file) >= 28, "length")
    version, page_shift, flags, length, checksum = unpack("HBB4xQI", file, 8)
    require(checksum == zlib.crc32(file[:24]), "header-checksum")
    require(version != 0, "header")
    understand(version == 1, f"version {version}")
    understand(flags in (0, 2), f"header flags {flags:#x}")
    require(12 <= page_shift <= 24 and 28 <= length <= 1 << 44, "header")

    page = 1 << page_shift
    pages = ceil_div(length, page)
    end = length + 4 * pages + 8
    require(len(file) >= end if flags else len(file) == end, "length")
    require(file[end - 8 : end] == b"BT2D.END", "end-mark")
    body = file[:length]
    for n, checksum in enumerate(unpack(f"{pages}I", file, length)):
        content = body[n * page : (n + 1) * page]
        require(checksum == zlib.crc32(content), "page-checksum")
    if flags:
        return read_sections(body, FRONT_TAGS), file[end:]
    return read_sections(body, ONE_TREE_TAGS), None


def read_sections(body: bytes, known: set[bytes]) -> Sections:
    (count,) = unpack("H", body, 12)
    end = 28 + 24 * count
    require(end <= len(body), "directory")
    sections: Sections = {}
    for tag, flags, offset, length in struct.iter_unpack("<4sIQQ", body[28:end]):
        require(offset == end and offset + length <= len(body), "directory")
        require(tag not in sections, "duplicate-section")
        if tag in known:
            understand(flags & 0xFFFE == 0, f"flags {flags:#x} on section {tag!r}")
        else:
            understand(flags & 1 == 0, f"required section {tag!r}")
        end = offset + length
        sections[tag] = body[offset:end]
    require(end == len(body), "directory")
    return sections
