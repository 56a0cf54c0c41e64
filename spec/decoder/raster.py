"""A whole file, of one tree or of parts. parts.md: GRID and overviews."""

from __future__ import annotations

from .bands import Metadata, read_band_metadata, read_band_names
from .container import Sections, read_container
from .head import SAMPLE_RANGES
from .index import Index, read_index, read_root, whole
from .metadata import read_metadata
from .notation import ByteString, ceil_div, require, understand, unpack
from .tree import Tree

END_MARK = b"BT2D.END.OF.GRID"


class Raster:
    """A file that has been checked against every rule."""

    def __init__(self, file: bytes) -> None:
        sections, after_front = read_container(file)
        self.runs: list[tuple[range, Metadata]] = []
        if after_front is None:
            further = self.read_one_tree(sections)
        else:
            further = self.read_grid(sections, after_front)
        self.shared_metadata = read_metadata(sections)
        self.band_names: list[str] = []
        if b"BNAM" in sections:
            self.band_names = read_band_names(sections[b"BNAM"], self.bands)
        if b"OVRS" in sections:
            self.read_overviews(ByteString(sections[b"OVRS"], "overviews"), further)

    def read_one_tree(self, sections: Sections) -> bytes:
        """Returns the bytes of the overviews."""
        tree = Tree({tag: data for tag, data in sections.items() if tag != b"LAYR"})
        (self.width, self.height), self.bands = tree.size, 1
        self.allowed = range(tree.values[0], tree.values[-1] + 1)
        # The raster itself, then each overview.
        self.indexes = [Index(whole(self.width, self.height, 1), tree)]
        return sections.get(b"OVRD", b"")

    def read_grid(self, sections: Sections, after_front: bytes) -> bytes:
        """Returns the further bytes."""
        require(b"GRID" in sections, "missing-section")
        string = ByteString(sections[b"GRID"], "grid")
        self.width, self.height, sample_type, flags = unpack("IIBB", string.take(10))
        understand(sample_type <= 10, f"sample type {sample_type}")
        understand(flags == 0, f"GRID flags {flags:#x}")
        least, greatest, self.bands = unpack("qqI4x", string.take(24))
        require(
            min(self.width, self.height, self.bands) >= 1 and least <= greatest, "grid"
        )
        require(all(v in SAMPLE_RANGES[sample_type] for v in (least, greatest)), "grid")
        self.allowed = range(least, greatest + 1)
        root, further = read_root(string, self.allowed), string.var()
        require(further < 1 << 62, "grid")
        string.finish()

        require(len(after_front) == root.length + further + len(END_MARK), "length")
        require(after_front.endswith(END_MARK), "end-mark")
        region = whole(self.width, self.height, self.bands)
        self.indexes = [
            read_index(root, after_front[: root.length], region, self.allowed)
        ]
        if b"BMET" in sections:
            self.runs = read_band_metadata(sections[b"BMET"], self.bands)
        return after_front[root.length :][:further]

    def read_overviews(self, string: ByteString, data: bytes) -> None:
        roots = []
        while string.left:
            roots.append(read_root(string, self.allowed))
        require(1 <= len(roots) <= 32, "overviews")
        require(sum(root.length for root in roots) == len(data), "overviews")
        for k, root in enumerate(roots, 1):
            region = whole(*self.size(k), self.bands)
            self.indexes.append(
                read_index(root, data[: root.length], region, self.allowed)
            )
            data = data[root.length :]

    def size(self, overview: int) -> tuple[int, int]:
        return ceil_div(self.width, 1 << overview), ceil_div(self.height, 1 << overview)

    def metadata(self, band: int | None) -> Metadata:
        """That of a band, or with None that of the front."""
        own = (own for bands, own in self.runs if band is not None and band in bands)
        return self.shared_metadata | next(own, {})

    def read(self, x: int, y: int, band: int = 0, overview: int = 0) -> int:
        return self.indexes[overview].read(x, y, band)
