//! Pointers, and the anchors in SRCS that shorten them.
//!
//! A pointer names the block that holds its source's top left cell, then that cell's place in it.

use super::fault::{Fault, Rule};
use super::head::{LevelHead, blocks_across};
use crate::bits::{BitWriter, Bytes, low_bits, width_of};

#[derive(Clone, Copy)]
pub(crate) struct PointerLayout {
    /// The size of a pointer.
    pub bits: u32,
    pub anchors: u32,
    anchor_index_bits: u32,
    /// Where the level's anchors start, in bits from the start of the file.
    pub anchors_start: u64,
    column_bits: u32,
    row_bits: u32,
    shift: u32,
    alignment: u32,
}

impl PointerLayout {
    pub fn new(width: u32, height: u32, level: &LevelHead, anchors_start: u64) -> Self {
        let column_bits = width_of(blocks_across(width, level.shift) - 1);
        let row_bits = width_of(blocks_across(height, level.shift) - 1);
        let anchor_index_bits = width_of(level.anchors.saturating_sub(1).into());
        let block_bits =
            if level.anchors == 0 { column_bits + row_bits } else { anchor_index_bits };
        Self {
            bits: block_bits + 2 * (level.shift - level.alignment),
            anchors: level.anchors,
            anchor_index_bits,
            anchors_start,
            column_bits,
            row_bits,
            shift: level.shift,
            alignment: level.alignment,
        }
    }

    /// The size of the level's anchors, without padding.
    pub fn anchors_bits(&self) -> u64 {
        u64::from(self.anchors) * u64::from(self.column_bits + self.row_bits)
    }

    pub fn write_block(&self, (column, row): (u32, u32), out: &mut BitWriter) {
        out.push(column.into(), self.column_bits);
        out.push(row.into(), self.row_bits);
    }

    /// `anchors` is sorted, and is empty or holds the source's block.
    pub fn write(&self, (x, y): (u32, u32), anchors: &[(u32, u32)], out: &mut BitWriter) {
        let block = block_of((x, y), self.shift);
        if anchors.is_empty() {
            self.write_block(block, out);
        } else {
            out.push(
                anchors.partition_point(|&anchor| anchor < block) as u64,
                self.anchor_index_bits,
            );
        }
        for coordinate in [x, y] {
            out.push(u64::from(coordinate) >> self.alignment, self.shift - self.alignment);
        }
    }

    /// The top left cell of the block written at `position`.
    #[inline(always)]
    fn block_corner(&self, bytes: impl Bytes, position: u64) -> Result<(u64, u64), Fault> {
        let column = bytes.field(position, self.column_bits)?;
        let row = bytes.field(position + u64::from(self.column_bits), self.row_bits)?;
        Ok((column << self.shift, row << self.shift))
    }

    #[inline(always)]
    pub fn anchor_corner(&self, bytes: impl Bytes, index: u64) -> Result<(u64, u64), Fault> {
        Rule::Anchor.require(index < self.anchors.into())?;
        let size = u64::from(self.column_bits + self.row_bits);
        self.block_corner(bytes, self.anchors_start + index * size)
    }

    /// The top left cell of the source of the pointer at `position`.
    #[inline(always)]
    pub fn source(&self, bytes: impl Bytes, position: u64) -> Result<(u64, u64), Fault> {
        let (x, y) = if self.anchors == 0 {
            self.block_corner(bytes, position)?
        } else {
            self.anchor_corner(bytes, bytes.field(position, self.anchor_index_bits)?)?
        };
        let fine = self.shift - self.alignment;
        let end = position + u64::from(self.bits);
        let (across, down) = if fine <= 28 {
            let both = bytes.word(end - u64::from(2 * fine))?;
            (low_bits(both, fine), low_bits(both >> fine, fine))
        } else {
            (
                bytes.field(end - u64::from(2 * fine), fine)?,
                bytes.field(end - u64::from(fine), fine)?,
            )
        };
        Ok((x + (across << self.alignment), y + (down << self.alignment)))
    }
}

/// The column and row of the block of side 2^shift that holds a cell.
pub(crate) fn block_of((x, y): (u32, u32), shift: u32) -> (u32, u32) {
    (x.unbounded_shr(shift), y.unbounded_shr(shift))
}
