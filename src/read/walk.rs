//! One walk over the blocks under a window, for whoever paints, counts or lists them.

use std::ops::Range;

use super::node::{NONE_FOLLOWED, NodeKind};
use super::tree::{Level, Tree};
use crate::Window;
use crate::bits::cpu::accelerated;
use crate::format::fault::Fault;
use crate::format::pages::Guarded;

/// Some cells of the window, which pointers may have moved.
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    /// Where the cells are stored.
    pub stored: Window,
    /// Where its top left cell appears in the raster.
    pub x: u32,
    pub y: u32,
    /// The shift of the last pointer followed to get here.
    followed: u8,
}

impl Piece {
    pub fn is_copy(&self) -> bool {
        self.followed != NONE_FOLLOWED
    }

    /// The cells inside `area`, which it must meet.
    #[inline(always)]
    fn within(&self, area: Window) -> Self {
        let stored = self.stored.clipped_to(area);
        let moved = stored.relative_to(self.stored);
        Self { stored, x: self.x + moved.x, y: self.y + moved.y, ..*self }
    }
}

pub(crate) trait Visitor {
    /// Whether uniform neighbours of one symbol may come as one piece.
    fn merges(&self) -> bool {
        true
    }

    fn uniform(&mut self, piece: Piece, symbol: u16) -> Result<(), Fault>;

    fn leaf(&mut self, piece: Piece, block: Window, bits: Range<u64>) -> Result<(), Fault>;

    /// Returns whether to walk the source.
    fn pointer(&mut self, _level: &Level, _block: Window) -> bool {
        true
    }
}

/// The blocks under a window among the top grid, or among the children of one node.
pub(super) struct Blocks {
    pub columns: Range<u64>,
    pub rows: Range<u64>,
    shift: u32,
    first_node: u64,
    stride: u64,
    wrap: u64,
}

impl Blocks {
    /// The number of a block's node, and the block.
    #[inline(always)]
    pub fn at(&self, tree: &Tree, column: u64, row: u64) -> (u64, Window) {
        let corner = ((column << self.shift) as u32, (row << self.shift) as u32);
        (
            self.first_node + (row & self.wrap) * self.stride + (column & self.wrap),
            tree.block_at(self.shift, corner),
        )
    }
}

impl Tree {
    /// `window` is not empty, and below the top it lies in the parent of `first_node`.
    #[inline(always)]
    pub(super) fn blocks_under(&self, depth: usize, first_node: u64, window: Window) -> Blocks {
        let shift = self.levels[depth].shift;
        let span = |start: u32, length: u32| {
            u64::from(start) >> shift..(u64::from(start + length - 1) >> shift) + 1
        };
        let (stride, wrap) = match depth.checked_sub(1).map(|parent| self.levels[parent].step) {
            Some(step) => (1 << step, (1 << step) - 1),
            None => (self.top_columns, u64::MAX),
        };
        Blocks {
            columns: span(window.x, window.width),
            rows: span(window.y, window.height),
            shift,
            first_node,
            stride,
            wrap,
        }
    }

    /// Walks a window that is inside the raster.
    pub fn walk(
        &self,
        bytes: Guarded,
        window: Window,
        visitor: &mut dyn Visitor,
    ) -> Result<(), Fault> {
        if window.area() == 0 {
            return Ok(());
        }
        let piece = Piece { stored: window, x: window.x, y: window.y, followed: NONE_FOLLOWED };
        self.walk_level(bytes, 0, 0, piece, visitor)
    }

    /// Walks the top grid, or the children that start at `first_node`.
    fn walk_level(
        &self,
        bytes: Guarded,
        depth: usize,
        first_node: u64,
        piece: Piece,
        visitor: &mut dyn Visitor,
    ) -> Result<(), Fault> {
        accelerated!(self.cpu, || {
            let (level, blocks) =
                (&self.levels[depth], self.blocks_under(depth, first_node, piece.stored));
            let merges = visitor.merges();
            for row in blocks.rows.clone() {
                let mut run: Option<(Window, u16)> = None;
                for column in blocks.columns.clone() {
                    let (number, block) = blocks.at(self, column, row);
                    let node = self.node(bytes, level, number, level.is_last())?;
                    let uniform =
                        if node.is_uniform() { Some(node.symbol(self, bytes)?) } else { None };
                    if let Some((area, symbol)) = &mut run {
                        if merges && uniform == Some(*symbol) {
                            area.width += block.width;
                            continue;
                        }
                        visitor.uniform(piece.within(*area), *symbol)?;
                    }
                    run = uniform.map(|symbol| (block, symbol));
                    match node.kind() {
                        NodeKind::Uniform => {}
                        NodeKind::Split => {
                            let (first, inside) = (node.first_child(), piece.within(block));
                            self.walk_level(bytes, depth + 1, first, inside, visitor)?;
                        }
                        NodeKind::Leaf => {
                            let bits = node.leaf_bits(self, bytes, self.leaves.coding)?;
                            visitor.leaf(piece.within(block), block, bits)?;
                        }
                        NodeKind::Pointer => {
                            let mut moved = piece.within(block);
                            let from = (moved.stored.x, moved.stored.y);
                            (moved.stored.x, moved.stored.y) =
                                node.follow(self, bytes, from, &mut moved.followed)?;
                            if visitor.pointer(level, block) {
                                self.walk_level(bytes, 0, 0, moved, visitor)?;
                            }
                        }
                    }
                }
                if let Some((area, symbol)) = run {
                    visitor.uniform(piece.within(area), symbol)?;
                }
            }
            Ok(())
        })
    }
}
