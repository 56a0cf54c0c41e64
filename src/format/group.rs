//! Groups of 64 nodes: a record of fixed size in NODE, and a payload in DATA.
//!
//! A payload holds, in order: the leaf index, the pointers, the symbols of uniform nodes, the leaves.

use byteorder::{ByteOrder, LE};

use super::fault::{Fault, Rule};
use super::pointer::PointerLayout;
use crate::bits::{BitWriter, Bytes, low_bits, rank, width_of};

pub(crate) const GROUP_NODES: usize = 64;
const INNER_RECORD_BYTES: u64 = 26;
const LAST_RECORD_BYTES: u64 = 22;
/// The width of a payload's offset and of a count of split nodes.
pub(crate) const OFFSET_BITS: u32 = 40;
const LIST_COUNT_BITS: u32 = 6;
pub(crate) const MAX_INDEX_WIDTH: u64 = 32;

pub(crate) const fn record_bytes(last_level: bool) -> u64 {
    if last_level { LAST_RECORD_BYTES } else { INNER_RECORD_BYTES }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Record {
    /// Set for split and pointer nodes.
    pub mixed: u64,
    /// Set for pointers, and for uniform nodes that are not background.
    pub marked: u64,
    /// The payload's offset in DATA.
    pub payload: u64,
    /// The split nodes in earlier groups; on the last level, the width of the leaf index.
    pub tail: u64,
}

impl Record {
    pub fn write(&self, last_level: bool, out: &mut Vec<u8>) {
        let end = out.len() + record_bytes(last_level) as usize;
        out.extend(self.mixed.to_le_bytes());
        out.extend(self.marked.to_le_bytes());
        out.extend(&self.payload.to_le_bytes()[..5]);
        out.extend(self.tail.to_le_bytes());
        out.truncate(end);
    }

    /// Loads a few bytes past the record, which the trailer makes safe.
    #[inline(always)]
    pub fn load(bytes: impl Bytes, offset: u64, last_level: bool) -> Result<Self, Fault> {
        let record: &[u8; 29] = bytes.array(offset)?;
        Ok(Self {
            mixed: LE::read_u64(record),
            marked: LE::read_u64(&record[8..]),
            payload: low_bits(LE::read_u64(&record[16..]), OFFSET_BITS),
            tail: low_bits(LE::read_u64(&record[21..]), if last_level { 8 } else { OFFSET_BITS }),
        })
    }

    /// Gives a slot its two bits.
    pub fn set(&mut self, slot: usize, mixed: bool, marked: bool) {
        self.mixed |= u64::from(mixed) << slot;
        self.marked |= u64::from(marked) << slot;
    }

    #[inline(always)]
    pub fn splits(&self) -> u64 {
        self.mixed & !self.marked
    }

    #[inline(always)]
    pub fn pointers(&self) -> u64 {
        self.mixed & self.marked
    }

    /// The uniform nodes that are not background.
    #[inline(always)]
    pub fn foregrounds(&self) -> u64 {
        !self.mixed & self.marked
    }
}

/// Writes the symbols of a group's foreground nodes: the distinct ones, then an index for each.
pub(crate) fn write_symbol_list(symbols: &[u16], alphabet: u32, out: &mut BitWriter) {
    if alphabet <= 2 || symbols.is_empty() {
        return;
    }
    let mut distinct = symbols.to_vec();
    distinct.sort_unstable();
    distinct.dedup();
    let largest_index = distinct.len() as u64 - 1;
    out.push(largest_index, LIST_COUNT_BITS);
    distinct.iter().for_each(|&symbol| out.push(symbol.into(), width_of(u64::from(alphabet) - 1)));
    for symbol in symbols {
        out.push(distinct.partition_point(|other| other < symbol) as u64, width_of(largest_index));
    }
}

/// A group's symbol list, in a raster of more than two symbols.
pub(crate) struct SymbolList {
    pub distinct: u64,
    symbols: u64,
    symbol_bits: u32,
    indices: u64,
    index_bits: u32,
}

impl SymbolList {
    #[inline(always)]
    pub fn load(bytes: impl Bytes, position: u64, symbol_bits: u32) -> Result<Self, Fault> {
        let largest_index = bytes.field(position, LIST_COUNT_BITS)?;
        let (distinct, symbols) = (largest_index + 1, position + u64::from(LIST_COUNT_BITS));
        let indices = symbols + distinct * u64::from(symbol_bits);
        Ok(Self { distinct, symbols, symbol_bits, indices, index_bits: width_of(largest_index) })
    }

    #[inline(always)]
    pub fn entry(&self, bytes: impl Bytes, index: u64) -> Result<u16, Fault> {
        Rule::Symbol.require(index < self.distinct)?;
        Ok(bytes.field(self.symbols + index * u64::from(self.symbol_bits), self.symbol_bits)?
            as u16)
    }

    /// The position of the index of the group's `nth` foreground node.
    #[inline(always)]
    pub fn index_position(&self, nth: u64) -> u64 {
        self.indices + nth * u64::from(self.index_bits)
    }

    #[inline(always)]
    pub fn symbol(&self, bytes: impl Bytes, nth: u64) -> Result<u16, Fault> {
        self.entry(bytes, bytes.field(self.index_position(nth), self.index_bits)?)
    }
}

/// A record, and where the parts of its payload start, in bits from the start of the file.
#[derive(Clone, Copy)]
pub(crate) struct Group {
    pub record: Record,
    pub start: u64,
    /// Zero above the last level.
    pub index_width: u32,
}

impl Group {
    #[inline(always)]
    pub fn index_entry(&self, bytes: impl Bytes, nth: u64) -> Result<u64, Fault> {
        // The mask keeps sums of entries from overflowing when the width is invalid.
        let entry =
            bytes.field(self.start + nth * u64::from(self.index_width), self.index_width)?;
        Ok(u64::from(entry as u32))
    }

    #[inline(always)]
    fn pointers_start(&self) -> u64 {
        self.start + u64::from(self.record.splits().count_ones() * self.index_width)
    }

    #[inline(always)]
    pub fn pointer_position(&self, layout: &PointerLayout, slot: u32) -> u64 {
        self.pointers_start() + rank(self.record.pointers(), slot) * u64::from(layout.bits)
    }

    #[inline(always)]
    pub fn symbols_start(&self, layout: &PointerLayout) -> u64 {
        self.pointers_start() + u64::from(self.record.pointers().count_ones() * layout.bits)
    }
}
