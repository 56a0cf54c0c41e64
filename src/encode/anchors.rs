//! The cheapest way to write one level's pointers.

use super::store::Store;
use crate::format::head::LevelHead;
use crate::format::pointer::{PointerLayout, block_of};

pub(super) struct PointerTable {
    pub alignment: u32,
    /// Sorted; empty if pointers name their blocks directly.
    pub anchors: Vec<(u32, u32)>,
    pub layout: PointerLayout,
    /// The size of the pointers and anchors together.
    pub bits: u64,
}

impl PointerTable {
    pub fn new(store: &Store, shift: u32, sources: &[(u32, u32)]) -> Self {
        let alignment =
            sources.iter().fold(0, |all, (x, y)| all | x | y).trailing_zeros().min(shift);
        let mut blocks: Vec<_> = sources.iter().map(|&source| block_of(source, shift)).collect();
        blocks.sort_unstable();
        blocks.dedup();
        let [direct, anchored] = [Vec::new(), blocks].map(|anchors| {
            let level = LevelHead { shift, alignment, anchors: anchors.len() as u32, nodes: 0 };
            let layout = PointerLayout::new(store.width, store.height, &level, 0);
            let bits = layout.anchors_bits() + sources.len() as u64 * u64::from(layout.bits);
            Self { alignment, anchors, layout, bits }
        });
        if anchored.bits < direct.bits { anchored } else { direct }
    }
}
