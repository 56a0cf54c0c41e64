//! One square of a large raster, coded from its own cells alone.

use super::area::AreaSource;
use super::choose::{Reading, write_cells};
use super::ingest::ingest;
use super::intake::Intake;
use super::memory::require_memory;
use super::store::Store;
use crate::format::container::{CNTS, Tag};
use crate::format::grid::{Entry, Square, Table};
use crate::format::part::{self, CELLS_A_COUNTED_BYTE};
use crate::format::varint::{self, Fields};
use crate::{EncodeOptions, Error, Result, SampleType};

/// Counts may add at most one byte to this many.
const BYTES_A_COUNT_BYTE: usize = 128;

/// What the encoder must know of a raster's values once its cells are gone.
#[derive(Clone, Copy)]
pub(super) struct ValueFacts {
    pub extremes: [i64; 2],
    /// The least value that a 32-bit float cannot hold, and a 64-bit one; or else 0.
    inexact: [i64; 2],
}

impl ValueFacts {
    /// `values` ascend.
    pub fn of(values: &[i64]) -> Self {
        let first_inexact =
            |float: SampleType| values.iter().copied().find(|&value| !float.holds(value));
        let inexact =
            [SampleType::F32, SampleType::F64].map(|float| first_inexact(float).unwrap_or(0));
        Self { extremes: [values[0], values[values.len() - 1]], inexact }
    }

    pub fn joined(self, other: Self) -> Self {
        let mut telling = [self.extremes, self.inexact, other.extremes, other.inexact].concat();
        telling.sort_unstable();
        let extremes =
            [self.extremes[0].min(other.extremes[0]), self.extremes[1].max(other.extremes[1])];
        Self { extremes, ..Self::of(&telling) }
    }

    pub fn check(self, sample_type: SampleType) -> Result<()> {
        let telling = self.extremes.into_iter().chain(self.inexact);
        match telling.into_iter().find(|&value| !sample_type.holds(value)) {
            Some(value) => Err(Error::invalid_input(format!(
                "the sample type {} cannot hold the value {value}; choose a wider one",
                sample_type.name()
            ))),
            None => Ok(()),
        }
    }
}

pub(super) struct CodedSquare {
    pub entry: Entry,
    pub bytes: Vec<u8>,
    pub facts: ValueFacts,
    /// How many of its tiles are not uniform.
    pub mixed_tiles: u64,
}

impl CodedSquare {
    pub fn uniform(value: i64) -> Self {
        Self {
            entry: Entry::Uniform(value),
            bytes: Vec::new(),
            facts: ValueFacts::of(&[value]),
            mixed_tiles: 0,
        }
    }

    /// The result depends on the cells and the options, and not on where the cells come from.
    pub fn encode(
        source: &dyn AreaSource,
        square: Square,
        options: &EncodeOptions,
    ) -> Result<Self> {
        if let Some(value) = source.uniform(square.area)? {
            return Ok(Self::uniform(value));
        }
        let mut intake = Intake::new(square.area.width);
        match ingest(source, square.area, &mut intake, &mut |intake, _| {
            intake.check_memory().map(|()| true)
        }) {
            Ok(_) => Self::of_store(
                &mut Store { is_one_of_many: true, ..intake.finish(square.area.height)? },
                options,
                Reading::ByPoints,
            ),
            Err(_) if intake.has_too_many_values() => {
                drop(intake);
                Self::of_quarters(square, &|quarter| Self::encode(source, quarter, options))
            }
            Err(error) => Err(error),
        }
    }

    pub fn of_store(store: &mut Store, options: &EncodeOptions, reading: Reading) -> Result<Self> {
        if let [value] = store.values[..] {
            return Ok(Self::uniform(value));
        }
        require_memory(store.memory_to_encode())?;
        // The raster's own type is in GRID, as it may be known only after the last row.
        let mut sections = write_cells(store, SampleType::I64, options, reading)?;
        sections.extend(counts_section(store, &sections));
        Ok(Self::of_part(&sections, ValueFacts::of(&store.values), store.mixed_tiles))
    }

    pub fn of_part(sections: &[(Tag, Vec<u8>)], facts: ValueFacts, mixed_tiles: u64) -> Self {
        let bytes = part::write(sections);
        Self { entry: Entry::Part { length: bytes.len() as u64 }, bytes, facts, mixed_tiles }
    }

    /// For a square that has too many values for one tree.
    pub fn of_quarters(square: Square, encode: &dyn Fn(Square) -> Result<Self>) -> Result<Self> {
        let quarters: Vec<Self> = square.children(1).map(encode).collect::<Result<_>>()?;
        let table = Table::of_squares(1, quarters.iter().map(|quarter| quarter.entry).collect());
        Ok(Self::joined(&table, quarters))
    }

    pub fn joined(table: &Table, children: Vec<Self>) -> Self {
        let (mut bytes, entry) = table.to_bytes();
        children.iter().for_each(|child| bytes.extend(&child.bytes));
        let facts = children.iter().fold(children[0].facts, |all, child| all.joined(child.facts));
        Self {
            entry,
            bytes,
            facts,
            mixed_tiles: children.iter().map(|child| child.mixed_tiles).sum(),
        }
    }

    /// For the way from one machine to another. `stamp` says what it was coded from, and how.
    pub fn to_message(&self, stamp: &[u8]) -> Vec<u8> {
        let mut message = stamp.to_vec();
        self.entry.write(1, &mut message);
        let facts = self.facts.extremes.into_iter().chain(self.facts.inexact);
        facts.for_each(|value| varint::push_signed(&mut message, value));
        varint::push(&mut message, self.mixed_tiles);
        message.extend(&self.bytes);
        message.extend(crc32fast::hash(&message).to_le_bytes());
        message
    }

    pub fn from_message(message: &[u8], stamp: &[u8]) -> Option<Self> {
        let (message, checksum) = message.split_last_chunk()?;
        (crc32fast::hash(message).to_le_bytes() == *checksum).then_some(())?;
        let fields = &mut Fields(message.strip_prefix(stamp)?);
        let (entry, _) = Entry::parse(fields)?;
        let extremes = [fields.signed()?, fields.signed()?];
        let facts = ValueFacts { extremes, inexact: [fields.signed()?, fields.signed()?] };
        let (mixed_tiles, bytes) = (fields.number()?, fields.bytes(entry.length())?.to_vec());
        Some(Self { entry, bytes, facts, mixed_tiles })
    }
}

/// Only a busy part gains from listing its counts, and only there do they cost next to nothing.
fn counts_section(store: &Store, sections: &[(Tag, Vec<u8>)]) -> Option<(Tag, Vec<u8>)> {
    let bytes: usize = sections.iter().map(|(_, bytes)| bytes.len()).sum();
    let cells = u64::from(store.width) * u64::from(store.height);
    let is_small = |length: usize| length * BYTES_A_COUNT_BYTE <= bytes;
    let may_pay = bytes as u64 * CELLS_A_COUNTED_BYTE >= cells && is_small(store.values.len());
    let section = may_pay.then(|| part::write_counts(&store.counts()))?;
    is_small(section.len()).then_some((CNTS, section))
}
