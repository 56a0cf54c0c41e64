//! One walk over the blocks under a window, for whoever paints, counts or lists them.

use std::ops::Range;

use super::tree::{Level, Tree, slot_of};
use crate::Window;
use crate::bits::Bytes;
use crate::format::fault::{Fault, Rule};

/// A part of the window, which pointers may have moved.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    /// Where the cells are stored.
    pub stored: Window,
    /// Where its top left cell appears in the raster.
    pub x: u32,
    pub y: u32,
    /// The shift of the last pointer followed to get here.
    followed_shift: u32,
}

impl Piece {
    pub fn is_copy(&self) -> bool {
        self.followed_shift != u32::MAX
    }

    /// The part inside `area`, which it must meet.
    #[inline(always)]
    fn within(&self, area: Window) -> Self {
        let Window { x, y, width, height } = self.stored;
        let (left, top) = (x.max(area.x), y.max(area.y));
        let (right, bottom) =
            ((x + width).min(area.x + area.width), (y + height).min(area.y + area.height));
        let stored = Window::new(left, top, right - left, bottom - top);
        Self { stored, x: self.x + (left - x), y: self.y + (top - y), ..*self }
    }
}

pub(super) trait Visitor {
    /// Whether uniform neighbours of one symbol may come as one piece.
    const MERGES: bool = true;

    fn uniform(&mut self, piece: Piece, symbol: u16) -> Result<(), Fault>;

    fn leaf(&mut self, piece: Piece, block: Window, bits: Range<u64>) -> Result<(), Fault>;

    /// Returns whether to walk the source.
    fn pointer(&mut self, _level: &Level, _block: Window) -> bool {
        true
    }
}

impl Tree {
    /// Walks a window that is inside the raster.
    pub fn walk(
        &self,
        bytes: impl Bytes,
        window: Window,
        visitor: &mut impl Visitor,
    ) -> Result<(), Fault> {
        if window.area() == 0 {
            return Ok(());
        }
        let piece = Piece { stored: window, x: window.x, y: window.y, followed_shift: u32::MAX };
        self.walk_level(bytes, 0, 0, piece, visitor)
    }

    /// Walks the top grid, or the children that start at `first_node`.
    fn walk_level<V: Visitor>(
        &self,
        bytes: impl Bytes,
        depth: usize,
        first_node: u64,
        piece: Piece,
        visitor: &mut V,
    ) -> Result<(), Fault> {
        self.cpu.run(
            #[inline(always)]
            || {
                let level = &self.levels[depth];
                let Window { x, y, width, height } = piece.stored;
                let blocks = |start: u32, length: u32| {
                    u64::from(start) >> level.shift
                        ..(u64::from(start + length - 1) >> level.shift) + 1
                };
                let (stride, wrap) =
                    match depth.checked_sub(1).map(|parent| self.levels[parent].step) {
                        Some(step) => (1 << step, (1 << step) - 1),
                        None => (self.top_columns, u64::MAX),
                    };
                for row in blocks(y, height) {
                    let mut run: Option<(Window, u16)> = None;
                    for column in blocks(x, width) {
                        let node = first_node + (row & wrap) * stride + (column & wrap);
                        let (group, slot) =
                            (self.group(bytes, level, node, level.is_last())?, slot_of(node));
                        let block = self.block_at(
                            level.shift,
                            (column << level.shift) as u32,
                            (row << level.shift) as u32,
                        );
                        let uniform = match group.record.mixed >> slot & 1 {
                            0 => Some(self.uniform(bytes, level, &group, slot)?),
                            _ => None,
                        };
                        if let Some((area, symbol)) = &mut run {
                            if V::MERGES && uniform == Some(*symbol) {
                                area.width += block.width;
                                continue;
                            }
                            visitor.uniform(piece.within(*area), *symbol)?;
                        }
                        run = uniform.map(|symbol| (block, symbol));
                        if uniform.is_some() {
                            continue;
                        }
                        let mut part = piece.within(block);
                        if group.record.marked >> slot & 1 == 1 {
                            Rule::PointerLanding.require(level.shift < piece.followed_shift)?;
                            let source = self.source(bytes, level, &group, slot, block)?;
                            if visitor.pointer(level, block) {
                                part.stored.x = source.x + (part.stored.x - block.x);
                                part.stored.y = source.y + (part.stored.y - block.y);
                                part.followed_shift = level.shift;
                                self.walk_level(bytes, 0, 0, part, visitor)?;
                            }
                        } else if level.is_last() {
                            visitor.leaf(
                                part,
                                block,
                                self.leaf(bytes, self.head.coding, level, &group, slot)?,
                            )?;
                        } else {
                            self.walk_level(
                                bytes,
                                depth + 1,
                                level.first_child(&group.record, slot),
                                part,
                                visitor,
                            )?;
                        }
                    }
                    if let Some((area, symbol)) = run {
                        visitor.uniform(piece.within(area), symbol)?;
                    }
                }
                Ok(())
            },
        )
    }
}
