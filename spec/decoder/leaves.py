"""leaves.md: the tables of each coding, and codings 0 to 3."""

from __future__ import annotations

from .context import ContextLeaf, Model, RangeDecoder
from .head import Head, pick
from .notation import BitString, require


class Leaves:
    def __init__(self, head: Head, data: bytes) -> None:
        self.head = head
        if head.coding in (2, 3):
            self.read_vocabulary(BitString(data, "vocabulary"))
        elif head.coding in (4, 6):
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
