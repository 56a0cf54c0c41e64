//! One cell: a descent from the top grid, and again after each pointer.

use std::ops::Range;

use super::tree::{Level, Tree, slot_of};
use crate::bits::{Bytes, low_bits};
use crate::format::fault::{Fault, Rule};
use crate::format::group::{Group, Record};
use crate::format::head::Coding;
use crate::leaf::{binary, context, for_side, layered, packed};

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

/// The node at which a descent stops: any but a split node above the last level.
struct Stop<'a> {
    level: &'a Level,
    group: Group,
    slot: u32,
}

impl Tree {
    #[inline(always)]
    fn descend(&self, bytes: impl Bytes, x: u32, y: u32) -> Result<Stop<'_>, Fault> {
        let mut node = self.top_node(x, y);
        for level in self.levels.iter().take_while(|level| !level.is_last()) {
            let (group, slot) = (self.group(bytes, level, node, false)?, slot_of(node));
            if group.record.splits() >> slot & 1 == 0 {
                return Ok(Stop { level, group, slot });
            }
            node = level.first_child(&group.record, slot) | level.child_at(x, y);
        }
        Ok(Stop {
            level: &self.last,
            group: self.group(bytes, &self.last, node, true)?,
            slot: slot_of(node),
        })
    }

    /// `None` at a pointer. `coding` is the file's; a constant strips the other codings out.
    #[inline(always)]
    fn found(
        &self,
        bytes: impl Bytes,
        coding: Coding,
        stop: &Stop,
        x: u32,
        y: u32,
    ) -> Result<Option<Found>, Fault> {
        let Stop { level, group, slot } = stop;
        Ok(if group.record.splits() >> slot & 1 == 1 {
            Some(Found::Leaf { bits: self.leaf(bytes, coding, level, group, *slot)?, x, y })
        } else if group.record.mixed >> slot & 1 == 1 {
            None
        } else if coding == Coding::BinaryPatches {
            Some(Found::Uniform(self.head.background ^ (group.record.marked >> slot & 1) as u16))
        } else {
            Some(Found::Uniform(self.uniform(bytes, level, group, *slot)?))
        })
    }

    #[inline(always)]
    pub fn find(
        &self,
        bytes: impl Bytes,
        coding: Coding,
        mut x: u32,
        mut y: u32,
    ) -> Result<Found, Fault> {
        // Each pointer must be on a lower level than the one before, which ends every read.
        let mut followed_shift = u32::MAX;
        loop {
            let stop = self.descend(bytes, x, y)?;
            if let Some(found) = self.found(bytes, coding, &stop, x, y)? {
                return Ok(found);
            }
            Rule::PointerLanding.require(stop.level.shift < followed_shift)?;
            followed_shift = stop.level.shift;
            (x, y) = self.hop(bytes, stop.level, &stop.group, stop.slot, (x, y))?;
        }
    }

    /// The cell that a cell under a pointer copies.
    #[inline(always)]
    pub fn hop(
        &self,
        bytes: impl Bytes,
        level: &Level,
        group: &Group,
        slot: u32,
        (x, y): (u32, u32),
    ) -> Result<(u32, u32), Fault> {
        let block = self.block_at(level.shift, x, y);
        let source = self.source(bytes, level, group, slot, block)?;
        Ok((source.x + (x - block.x), source.y + (y - block.y)))
    }

    /// A cell's column and row in its leaf.
    #[inline(always)]
    pub fn place_in_leaf(&self, x: u32, y: u32) -> (usize, usize) {
        let place = |coordinate: u32| low_bits(coordinate.into(), self.last.shift) as usize;
        (place(x), place(y))
    }

    /// Decodes a context leaf into `cells`, as far as the cell `last`.
    pub fn decode_context(
        &self,
        bytes: impl Bytes,
        bits: Range<u64>,
        cells: &mut context::Cells,
        last: (usize, usize),
    ) -> Result<(), Fault> {
        let model = (self.model(bytes)?, self.head.symbols);
        context::decode(self.cpu, bytes, model, bits, (cells, 1 << self.last.shift), last)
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
        let (mut cells, (column, row)) = (context::NO_CELLS, self.place_in_leaf(x, y));
        self.decode_context(bytes, bits, &mut cells, (column, row))?;
        Ok(cells[row << self.last.shift | column])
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
        let (side, vocabulary) = (1 << self.last.shift, &self.vocabulary);
        match coding {
            Coding::None => Err(Rule::Payload.into()),
            Coding::Packed => {
                let block = self.block_at(self.last.shift, x, y);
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

    #[inline(always)]
    fn symbol_of(&self, bytes: impl Bytes, coding: Coding, found: Found) -> Result<u16, Fault> {
        match found {
            Found::Uniform(symbol) => Ok(symbol),
            Found::Leaf { bits, x, y } => self.leaf_symbol(bytes, coding, bits, x, y),
        }
    }

    /// The symbol of a cell inside the raster.
    #[inline(always)]
    pub fn symbol(&self, bytes: impl Bytes, coding: Coding, x: u32, y: u32) -> Result<u16, Fault> {
        self.symbol_of(bytes, coding, self.find(bytes, coding, x, y)?)
    }

    /// In a raster of two symbols, the symbol of a cell whose top block is uniform, if the
    /// record at the offset given to `passed` has passed its checksum.
    #[inline(always)]
    pub fn top_bit(
        &self,
        file: &[u8],
        x: u32,
        y: u32,
        passed: impl Fn(u64) -> bool,
    ) -> Option<u16> {
        let node = self.top_node(x, y);
        let offset = Some(self.top.record_offset(node)).filter(|&offset| passed(offset))?;
        let record = Record::load(file, offset, false).ok()?;
        (record.mixed >> slot_of(node) & 1 == 0)
            .then(|| self.head.background ^ (record.marked >> slot_of(node) & 1) as u16)
    }

    /// As `symbol` in a raster of binary patches, but `None` at a pointer. Without the loop over
    /// pointers, the whole read fits in the registers.
    #[inline(always)]
    pub fn stored_bit(&self, bytes: impl Bytes, x: u32, y: u32) -> Result<Option<u16>, Fault> {
        match self.found(bytes, Coding::BinaryPatches, &self.descend(bytes, x, y)?, x, y)? {
            Some(found) => self.symbol_of(bytes, Coding::BinaryPatches, found).map(Some),
            None => Ok(None),
        }
    }
}
