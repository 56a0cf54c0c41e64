//! The blocks under a window, with what each costs.

use std::ops::Range;

use crate::format::fault::Fault;
use crate::format::group::{GROUP_NODES, record_bytes};
use crate::format::pages::Guarded;
use crate::read::index::{Demand, Met};
use crate::read::leaves::{Leaves, with_lanes};
use crate::read::part::Part;
use crate::read::tree::{Level, Tree};
use crate::read::walk::{Piece, Visitor};
use crate::{Reader, Result, Window};

pub(crate) struct PricedBlock {
    /// Clipped to the raster. A uniform block may lack parts outside the window.
    pub area: Window,
    pub kind: BlockKind,
    /// What the file spends on the block, without the shared tables.
    pub bits: f64,
}

#[derive(Clone, Copy)]
pub(crate) enum BlockKind {
    Uniform,
    Pointer,
    Leaf,
    /// As in the band that this one is stored against.
    FromBand,
    /// A leaf that stores only how it differs from that band.
    AgainstBand,
}

const NODE_BITS: f64 = 8.0 * record_bytes(false) as f64 / GROUP_NODES as f64;

struct Lister<'a> {
    tree: &'a Tree,
    bytes: Guarded<'a>,
    leaves: Leaves,
    visit: &'a mut dyn FnMut(PricedBlock),
}

impl Lister<'_> {
    fn leans_on_reference(&mut self, piece: &Piece, bits: Range<u64>) -> Result<bool, Fault> {
        let (tree, coding) = (self.tree, self.tree.leaves.coding);
        // Plain leaves are not looked into, as they may be huge.
        if tree.reference_row(piece.y).is_none() || coding.is_plain() {
            return Ok(false);
        }
        if coding.is_guided() || tree.same_symbol().is_none() {
            return Ok(coding.is_guided());
        }
        let (cells, _) = self.leaves.cells(tree, self.bytes, piece, bits)?;
        Ok(with_lanes!(cells => cells.contains(&tree.values.extreme_lanes()[1])))
    }
}

impl Visitor for Lister<'_> {
    fn merges(&self) -> bool {
        false
    }

    fn uniform(&mut self, piece: Piece, symbol: u16) -> Result<(), Fault> {
        let is_same = Some(symbol) == self.tree.same_symbol();
        let kind = if is_same { BlockKind::FromBand } else { BlockKind::Uniform };
        (self.visit)(PricedBlock { area: piece.stored, kind, bits: NODE_BITS });
        Ok(())
    }

    fn leaf(&mut self, piece: Piece, block: Window, bits: Range<u64>) -> Result<(), Fault> {
        // Not decoded where that can be spared: an invalid index could name one huge leaf millions
        // of times.
        let end = match self.tree.leaves.known_end(bits.clone(), block) {
            Some(end) => end,
            None => self.leaves.check(self.tree, self.bytes, block, bits.clone())?,
        };
        let kind = if self.leans_on_reference(&piece, bits.clone())? {
            BlockKind::AgainstBand
        } else {
            BlockKind::Leaf
        };
        (self.visit)(PricedBlock {
            area: block,
            kind,
            bits: NODE_BITS + (end - bits.start) as f64,
        });
        Ok(())
    }

    fn pointer(&mut self, level: &Level, block: Window) -> bool {
        let kind = BlockKind::Pointer;
        (self.visit)(PricedBlock {
            area: block,
            kind,
            bits: NODE_BITS + f64::from(level.pointers.bits),
        });
        false
    }
}

impl Reader {
    /// Lists the uniform, pointer and leaf nodes that meet a window. Pointers are not followed,
    /// so the work is bounded by the file's size.
    pub(crate) fn blocks(&self, window: Window, visit: &mut dyn FnMut(PricedBlock)) -> Result<()> {
        self.check_inside(window)?;
        let band = self.chosen_band()?;
        self.index().pass_over((window, band..band + 1), Demand::Blocks, &mut |region, met| {
            let Met::Part(part) = met else {
                visit(PricedBlock {
                    area: window.clipped_to(region.square.area),
                    kind: BlockKind::Uniform,
                    bits: 0.0,
                });
                return Ok(());
            };
            let (area, top) = (region.square.area, part.top_of(band - region.bands.start));
            let (layer, wanted) =
                (Window { y: top, ..part.bounds() }, window.clipped_to(area).relative_to(area));
            part.blocks(Window { y: top + wanted.y, ..wanted }, &mut |block| {
                // A large block may reach into other layers, which share its cost.
                let shown = block.area.clipped_to(layer);
                let bits = block.bits * (shown.area() as f64 / block.area.area() as f64);
                let shown = Window { x: area.x + shown.x, y: area.y + (shown.y - top), ..shown };
                visit(PricedBlock { area: shown, bits, ..block });
            })
        })
    }
}

impl Part {
    fn blocks(&self, window: Window, visit: &mut dyn FnMut(PricedBlock)) -> Result<()> {
        let (tree, bytes, scale) = (&self.tree, self.guarded(), self.scale);
        self.verify_ranks()?;
        let stored = scale.map_or(window, |scale| scale.stored_window(window));
        let visit = &mut |block: PricedBlock| {
            let area = scale.map_or(block.area, |scale| scale.shown_window(block.area));
            visit(PricedBlock { area, ..block });
        };
        tree.walk(bytes, stored, &mut Lister { tree, bytes, leaves: Leaves::default(), visit })
            .map_err(|fault| self.error_of(fault))
    }
}
