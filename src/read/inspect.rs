//! What a file is made of, for `info` and `explain`.

use std::ops::Range;

use super::Reader;
use super::leaves::Leaves;
use super::tree::{Level, Tree};
use super::walk::{Piece, Visitor};
use crate::bits::Bytes;
use crate::format::container::VERSION;
use crate::format::fault::Fault;
use crate::format::group::{GROUP_NODES, record_bytes};
use crate::format::head::Coding;
use crate::{Result, Window};

pub(crate) struct Summary {
    pub version: u16,
    pub file_bytes: u64,
    /// How many columns and rows one of the tree's cells covers.
    pub scale: [u32; 2],
    pub leaf_coding: &'static str,
    pub profile: &'static str,
    /// The top level first. The last level's split nodes are the leaves.
    pub levels: Vec<LevelSummary>,
    /// Every part of the file with its size.
    pub sections: Vec<(String, u64)>,
}

/// Nodes outside the raster count as uniform.
pub(crate) struct LevelSummary {
    pub side: u64,
    pub uniform: u64,
    pub split: u64,
    pub pointer: u64,
}

pub(crate) struct Block {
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

struct Lister<'a, B> {
    tree: &'a Tree,
    bytes: B,
    leaves: Leaves<i64>,
    visit: &'a mut dyn FnMut(Block),
}

impl<B: Bytes> Visitor for Lister<'_, B> {
    const MERGES: bool = false;

    fn uniform(&mut self, piece: Piece, _: u16) -> Result<(), Fault> {
        (self.visit)(Block { area: piece.stored, kind: BlockKind::Uniform, bits: NODE_BITS });
        Ok(())
    }

    fn leaf(&mut self, _: Piece, block: Window, bits: Range<u64>) -> Result<(), Fault> {
        let end = match self.tree.head.coding {
            Coding::Context => bits.end,
            // Not decoded: an invalid index could name one huge leaf millions of times.
            Coding::Packed => bits.start + block.area() * u64::from(self.tree.symbol_bits),
            _ => self.leaves.check(self.tree, self.bytes, block, bits.clone())?,
        };
        (self.visit)(Block {
            area: block,
            kind: BlockKind::Leaf,
            bits: NODE_BITS + (end - bits.start) as f64,
        });
        Ok(())
    }

    fn pointer(&mut self, level: &Level, block: Window) -> bool {
        let kind = BlockKind::Pointer;
        (self.visit)(Block { area: block, kind, bits: NODE_BITS + f64::from(level.pointers.bits) });
        false
    }
}

impl Tree {
    fn summarise(&self, bytes: impl Bytes, level: &Level) -> Result<LevelSummary, Fault> {
        let (mut split, mut pointer) = (0, 0);
        for node in (0..level.nodes).step_by(GROUP_NODES) {
            let record = self.group(bytes, level, node, level.is_last())?.record;
            split += u64::from(record.splits().count_ones());
            pointer += u64::from(record.pointers().count_ones());
        }
        let uniform = level.nodes.saturating_sub(split + pointer);
        Ok(LevelSummary { side: 1 << level.shift, uniform, split, pointer })
    }
}

impl Reader {
    pub(crate) fn summary(&self) -> Result<Summary> {
        let tree = &self.tree;
        let levels: Result<_, Fault> =
            tree.levels.iter().map(|level| tree.summarise(self.guarded(), level)).collect();
        let (file_bytes, listed) = (self.storage.bytes().len(), &self.container.sections);
        let mut sections = vec![("header".to_owned(), listed[0].range.start as u64)];
        sections.extend(
            listed.iter().map(|s| (s.tag.escape_ascii().to_string(), s.range.len() as u64)),
        );
        sections.push(("trailer".to_owned(), (file_bytes - self.container.pages.body()) as u64));
        Ok(Summary {
            version: VERSION,
            scale: self.scale.map_or([1, 1], |scale| [scale.across.factor, scale.down.factor]),
            file_bytes: file_bytes as u64,
            leaf_coding: tree.head.coding.name(),
            profile: if tree.head.coding == Coding::Context { "small" } else { "fast" },
            levels: levels.map_err(|fault| self.explain(fault))?,
            sections,
        })
    }

    /// Lists the uniform, pointer and leaf nodes that meet a window. Pointers are not followed,
    /// so the work is bounded by the file's size.
    pub(crate) fn blocks(&self, window: Window, visit: &mut dyn FnMut(Block)) -> Result<()> {
        window.check_inside(self.width(), self.height()).map_err(|error| self.named(error))?;
        let (tree, bytes) = (&self.tree, self.guarded());
        // Without true counts, nodes could share their children and multiply the work.
        self.verify_counts()?;
        let scale = self.scale.filter(|_| window.area() > 0);
        let stored = scale.map_or(window, |scale| scale.stored_window(window));
        let visit = &mut |block: Block| {
            visit(Block {
                area: scale.map_or(block.area, |scale| scale.shown_window(block.area)),
                ..block
            })
        };
        tree.walk(bytes, stored, &mut Lister { tree, bytes, leaves: Leaves::default(), visit })
            .map_err(|fault| self.explain(fault))
    }
}
