"""parts.md: BMET and BNAM."""

from __future__ import annotations

from .container import Sections
from .metadata import read_metadata
from .notation import ByteString, require, understand

Metadata = dict[str, object]


def read_band_metadata(data: bytes, bands: int) -> list[tuple[range, Metadata]]:
    """Each run of bands, with the sections that stand in for the front's."""
    string = ByteString(data, "bands")
    sets = [read_set(string) for _ in range(string.var())]
    runs, first = [], 0
    while string.left:
        count, number = string.var(), string.var()
        require(count >= 1 and number < len(sets), "bands")
        runs.append((range(first, first + count), sets[number]))
        first += count
    require(first == bands, "bands")
    return runs if bands > 1 else []


def read_set(string: ByteString) -> Metadata:
    sample_type = string.u8()
    understand(sample_type <= 10, f"sample type {sample_type}")
    sections: Sections = {}
    for _ in range(string.u8()):
        tag = string.take(4)
        require(tag not in sections, "bands")
        sections[tag] = string.take(string.var())
    return read_metadata(sections)


def read_band_names(data: bytes, bands: int) -> list[str]:
    string = ByteString(data, "band-names")
    names = []
    for _ in range(bands):
        name = string.take(string.var())
        names.append(name.decode(errors="replace"))
        require(names[-1].encode() == name, "band-names")
    string.finish()
    return names
