//! The blocks under a window, with what each costs.

use std::ops::Range;

use crate::format::fault::Fault;
use crate::format::group::{GROUP_NODES, record_bytes};
use crate::format::pages::Guarded;
use crate::read::index::{Content, Keep};
use crate::read::leaves::Leaves;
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
}

const NODE_BITS: f64 = 8.0 * record_bytes(false) as f64 / GROUP_NODES as f64;

struct Lister<'a> {
    tree: &'a Tree,
    bytes: Guarded<'a>,
    leaves: Leaves,
    visit: &'a mut dyn FnMut(PricedBlock),
}

impl Visitor for Lister<'_> {
    fn merges(&self) -> bool {
        false
    }

    fn uniform(&mut self, piece: Piece, _: u16) -> Result<(), Fault> {
        (self.visit)(PricedBlock { area: piece.stored, kind: BlockKind::Uniform, bits: NODE_BITS });
        Ok(())
    }

    fn leaf(&mut self, _: Piece, block: Window, bits: Range<u64>) -> Result<(), Fault> {
        // Not decoded where that can be spared: an invalid index could name one huge leaf millions
        // of times.
        let end = match self.tree.leaves.known_end(bits.clone(), block) {
            Some(end) => end,
            None => self.leaves.check(self.tree, self.bytes, block, bits.clone())?,
        };
        (self.visit)(PricedBlock {
            area: block,
            kind: BlockKind::Leaf,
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
        let index = self.index();
        index.visit(window, Keep::Nothing, &mut |area, content| {
            let wanted = window.clipped_to(area);
            let Content::Part(slot) = content else {
                visit(PricedBlock { area: wanted, kind: BlockKind::Uniform, bits: 0.0 });
                return Ok(());
            };
            index.part(slot, area, Keep::Nothing)?.blocks(
                wanted.relative_to(area),
                &mut |mut block| {
                    (block.area.x, block.area.y) = (block.area.x + area.x, block.area.y + area.y);
                    visit(block);
                },
            )?;
            index.release(slot);
            Ok(())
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
