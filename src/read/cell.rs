//! One cell: a descent from the top grid, and again after each pointer.

use std::ops::Range;

use super::tree::{Tree, slot_of};
use crate::bits::{Bytes, low_bits};
use crate::format::fault::{Fault, Rule};
use crate::format::head::Coding;
use crate::leaf::{MAX_CELLS, binary, context, for_side, layered, packed};

/// Where a cell is stored.
pub(super) enum Found {
    Uniform(u16),
    /// In the leaf with these bits, as the cell (`x`, `y`) of the raster.
    Leaf {
        bits: Range<u64>,
        x: u32,
        y: u32,
    },
}

impl Tree {
    /// `coding` is the file's; callers pass a constant, which strips the other codings out.
    #[inline(always)]
    pub fn find(
        &self,
        bytes: impl Bytes,
        coding: Coding,
        mut x: u32,
        mut y: u32,
    ) -> Result<Found, Fault> {
        let Some((last, inner)) = self.levels.split_last() else { return Err(Rule::Levels.into()) };
        // Each pointer must be on a lower level than the one before, which ends every read.
        let mut followed_shift = u32::MAX;
        loop {
            let mut node = self.top_node(x, y);
            let (level, group, slot) = 'descent: {
                for level in inner {
                    let (group, slot) = (self.group(bytes, level, node, false)?, slot_of(node));
                    if group.record.splits() >> slot & 1 == 0 {
                        break 'descent (level, group, slot);
                    }
                    node = level.first_child(&group.record, slot) | level.child_at(x, y);
                }
                let (group, slot) = (self.group(bytes, last, node, true)?, slot_of(node));
                if group.record.splits() >> slot & 1 == 1 {
                    return Ok(Found::Leaf {
                        bits: self.leaf(bytes, coding, last, &group, slot)?,
                        x,
                        y,
                    });
                }
                (last, group, slot)
            };
            if group.record.mixed >> slot & 1 == 0 {
                return Ok(Found::Uniform(self.uniform(bytes, level, &group, slot)?));
            }
            Rule::PointerLanding.require(level.shift < followed_shift)?;
            followed_shift = level.shift;
            let block = self.block_at(level.shift, x, y);
            let source = self.source(bytes, level, &group, slot, block)?;
            (x, y) = (source.x + (x - block.x), source.y + (y - block.y));
        }
    }

    /// A cell's column and row in its leaf.
    #[inline(always)]
    pub fn place_in_leaf(&self, x: u32, y: u32) -> (usize, usize) {
        let place = |coordinate: u32| low_bits(coordinate.into(), self.leaf_shift) as usize;
        (place(x), place(y))
    }

    /// Decodes a context leaf into `cells`, as far as the cell `last`.
    pub fn decode_context(
        &self,
        bytes: impl Bytes,
        bits: Range<u64>,
        cells: &mut [u16],
        last: (usize, usize),
    ) -> Result<(), Fault> {
        let model = (self.model(bytes)?, self.head.symbols);
        context::decode(self.cpu, bytes, model, bits, (cells, 1 << self.leaf_shift), last)
    }

    // Out of line, so that only reads that reach a leaf pay for the buffer.
    #[inline(never)]
    fn context_symbol(
        &self,
        bytes: impl Bytes,
        bits: Range<u64>,
        x: u32,
        y: u32,
    ) -> Result<u16, Fault> {
        let (mut cells, (column, row)) = ([0; MAX_CELLS], self.place_in_leaf(x, y));
        self.decode_context(bytes, bits, &mut cells, (column, row))?;
        Ok(cells[row << self.leaf_shift | column])
    }

    #[inline(always)]
    pub fn leaf_symbol(
        &self,
        bytes: impl Bytes,
        coding: Coding,
        bits: Range<u64>,
        x: u32,
        y: u32,
    ) -> Result<u16, Fault> {
        let (side, vocabulary) = (1 << self.leaf_shift, &self.vocabulary);
        match coding {
            Coding::None => Err(Rule::Levels.into()),
            Coding::Packed => {
                let block = self.block_at(self.leaf_shift, x, y);
                let nth = (y - block.y) * block.width + (x - block.x);
                packed::get(bytes, bits.start, self.symbol_bits, nth.into())
            }
            Coding::BinaryPatches => {
                for_side!(side, binary::get(bytes, vocabulary, bits.start, x, y))
            }
            Coding::LayeredPatches => {
                for_side!(
                    side,
                    layered::get(bytes, vocabulary, self.symbol_bits, bits.start, (x, y))
                )
            }
            Coding::Context => self.context_symbol(bytes, bits, x, y),
        }
    }

    /// The symbol of a cell inside the raster.
    #[inline(always)]
    pub fn symbol(&self, bytes: impl Bytes, coding: Coding, x: u32, y: u32) -> Result<u16, Fault> {
        match self.find(bytes, coding, x, y)? {
            Found::Uniform(symbol) => Ok(symbol),
            Found::Leaf { bits, x, y } => self.leaf_symbol(bytes, coding, bits, x, y),
        }
    }

    #[inline(always)]
    pub fn get(&self, bytes: impl Bytes, coding: Coding, x: u32, y: u32) -> Result<i64, Fault> {
        let symbol = self.symbol(bytes, coding, x, y)?;
        if coding == Coding::BinaryPatches {
            return Ok(self.extremes[usize::from(symbol & 1)]);
        }
        self.value(bytes, symbol)
    }
}
