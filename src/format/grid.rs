//! The GRID section and the index: where the parts of a large raster lie. See `spec/parts.md`.

use super::fault::{Rule, needs_upgrade};
use super::head::{block_at, blocks_across};
use super::pages::checksum_holds;
use super::varint::{self, Fields};
use crate::bits::width_of;
use crate::{Result, SampleType, Window};

/// A table cuts a side into at most 2^this, so that parsing one is quick.
pub(crate) const MAX_STEP: u32 = 5;
pub(crate) const MOST_ENTRIES: usize = 1 << (2 * MAX_STEP);
/// How many tables may lie above one another.
pub(crate) const MOST_DEPTH: u32 = 64;
/// No valid table is longer.
const MOST_TABLE_BYTES: u64 = 1 << 16;

const UNIFORM: u64 = 0;
const PART: u64 = 1;
const TABLE: u64 = 2;

/// What the index says of one square, in some bands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Entry {
    Uniform(i64),
    Part {
        length: u64,
    },
    /// A table of `own` bytes. `length` takes in all that lies under it as well.
    Table {
        own: u64,
        length: u64,
    },
}

impl Entry {
    pub fn length(self) -> u64 {
        match self {
            Self::Uniform(_) => 0,
            Self::Part { length } | Self::Table { length, .. } => length,
        }
    }

    /// Only a uniform entry may stand for more than one square.
    pub fn write(self, repeats: usize, out: &mut Vec<u8>) {
        match self {
            Self::Uniform(value) => {
                varint::push(out, (repeats as u64 - 1) << 2 | UNIFORM);
                varint::push_signed(out, value);
            }
            Self::Part { length } => varint::push(out, length << 2 | PART),
            Self::Table { own, length } => {
                varint::push(out, length << 2 | TABLE);
                varint::push(out, own);
            }
        }
    }

    /// The entry, and the number of squares that it stands for.
    pub fn parse(fields: &mut Fields) -> Option<(Self, u64)> {
        let first = fields.number()?;
        let length = first >> 2;
        match first & 3 {
            UNIFORM => Some((Self::Uniform(fields.signed()?), length + 1)),
            PART => Some((Self::Part { length }, 1)),
            TABLE => {
                let own = fields.number().filter(|&own| own <= length.min(MOST_TABLE_BYTES))?;
                Some((Self::Table { own, length }, 1))
            }
            _ => None,
        }
    }
}

/// A square of the index: a block of side 2^shift, clipped to the raster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Square {
    pub area: Window,
    pub shift: u32,
}

impl Square {
    /// The smallest that holds a whole raster.
    pub fn root(width: u32, height: u32) -> Self {
        let shift = width_of(u64::from(width.max(height)) - 1);
        Self { area: Window::new(0, 0, width, height), shift }
    }

    /// How many columns and rows of children it has, with its side cut into 2^step.
    pub fn grid(&self, step: u32) -> (usize, usize) {
        let count = |cells| blocks_across(cells, self.shift - step) as usize;
        (count(self.area.width), count(self.area.height))
    }

    pub fn child(&self, step: u32, column: usize, row: usize) -> Self {
        let (Window { x, y, width, height }, shift) = (self.area, self.shift - step);
        let corner = (x + ((column as u32) << shift), y + ((row as u32) << shift));
        Self { area: block_at((x + width, y + height), shift, corner), shift }
    }

    /// Its children, row by row.
    pub fn children(self, step: u32) -> impl Iterator<Item = Self> {
        let (columns, rows) = self.grid(step);
        (0..columns * rows).map(move |nth| self.child(step, nth % columns, nth / columns))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Grid {
    pub width: u32,
    pub height: u32,
    pub bands: u32,
    pub sample_type: SampleType,
    /// No cell is below the first or above the second.
    pub extremes: [i64; 2],
    /// Tells this file from another whose parts happen to have the same lengths.
    pub digest: u32,
    pub root: Entry,
    /// The bytes between the root's and the end mark.
    pub further: u64,
}

impl Grid {
    pub fn to_bytes(self) -> Vec<u8> {
        let mut bytes = [self.width.to_le_bytes(), self.height.to_le_bytes()].concat();
        bytes.extend([self.sample_type as u8, 0]);
        bytes.extend(self.extremes.iter().flat_map(|value| value.to_le_bytes()));
        bytes.extend(self.bands.to_le_bytes());
        bytes.extend(self.digest.to_le_bytes());
        self.root.write(1, &mut bytes);
        varint::push(&mut bytes, self.further);
        bytes
    }

    /// `offset` is the section's place in the file, for messages.
    pub fn parse(bytes: &[u8], offset: usize) -> Result<Self> {
        let broken = || Rule::Grid.error(format!("section GRID, offset {offset}"));
        let &[.., number, flags] = bytes.first_chunk::<10>().ok_or_else(broken)?;
        let sample_type = SampleType::ALL.get(usize::from(number));
        let sample_type =
            *sample_type.ok_or_else(|| needs_upgrade(format!("sample type {number}")))?;
        if flags != 0 {
            return Err(needs_upgrade("a new flag of the grid"));
        }
        let parse = || {
            let fields = &mut Fields(bytes);
            let (width, height) =
                (u32::from_le_bytes(fields.array()?), u32::from_le_bytes(fields.array()?));
            fields.bytes(2)?;
            let extremes =
                [i64::from_le_bytes(fields.array()?), i64::from_le_bytes(fields.array()?)];
            let bands = u32::from_le_bytes(fields.array()?);
            let digest = u32::from_le_bytes(fields.array()?);
            let (root, repeats) = Entry::parse(fields)?;
            let further = fields.number().filter(|&further| further < 1 << 62)?;
            let holds = width.min(height).min(bands) > 0
                && extremes.is_sorted()
                && extremes.iter().all(|value| sample_type.range().contains(value))
                && is_within(root, extremes)
                && repeats == 1
                && fields.is_empty();
            holds.then_some(Self {
                width,
                height,
                bands,
                sample_type,
                extremes,
                digest,
                root,
                further,
            })
        };
        parse().ok_or_else(broken)
    }
}

/// The OVRS section, from the root of each overview.
pub(crate) fn write_overviews(roots: &[Entry]) -> Vec<u8> {
    let mut bytes = Vec::new();
    roots.iter().for_each(|root| root.write(1, &mut bytes));
    bytes
}

/// The grid of each overview of a raster, whose bytes together must be `length` long.
pub(crate) fn parse_overviews(bytes: &[u8], raster: &Grid, length: u64) -> Option<Vec<Grid>> {
    let (fields, mut grids, mut left) = (&mut Fields(bytes), Vec::<Grid>::new(), length);
    while !fields.is_empty() && grids.len() < 32 {
        let (root, _) = Entry::parse(fields)
            .filter(|&(root, repeats)| repeats == 1 && is_within(root, raster.extremes))?;
        left = left.checked_sub(root.length())?;
        let larger = grids.last().unwrap_or(raster);
        grids.push(Grid {
            width: larger.width.div_ceil(2),
            height: larger.height.div_ceil(2),
            root,
            ..*raster
        });
    }
    (fields.is_empty() && !grids.is_empty() && left == 0).then_some(grids)
}

fn is_within(entry: Entry, [least, greatest]: [i64; 2]) -> bool {
    !matches!(entry, Entry::Uniform(value) if value < least || value > greatest)
}

/// The children of one square: smaller squares, or the same square in fewer bands.
pub(crate) struct Table {
    /// A side is cut into 2^step. With 0 the bands are cut instead.
    pub step: u32,
    /// Row by row, or by band. Their bytes follow the table's, in this order and with no gaps.
    pub entries: Vec<Entry>,
    /// With step 0, how many bands each entry has.
    pub bands: Vec<u32>,
}

impl Table {
    pub fn of_squares(step: u32, entries: Vec<Entry>) -> Self {
        Self { step, entries, bands: Vec::new() }
    }

    pub fn of_bands(children: &[(u32, Entry)]) -> Self {
        let (bands, entries) = children.iter().copied().unzip();
        Self { step: 0, entries, bands }
    }

    /// The table's bytes, and the entry that names it.
    pub fn to_bytes(&self) -> (Vec<u8>, Entry) {
        let mut bytes = vec![self.step as u8];
        let is_run =
            |a: &Entry, b: &Entry| self.step > 0 && matches!(a, Entry::Uniform(_)) && a == b;
        for (nth, run) in self.entries.chunk_by(is_run).enumerate() {
            self.bands.get(nth).inspect(|&&bands| varint::push(&mut bytes, bands.into()));
            run[0].write(run.len(), &mut bytes);
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        let (own, below) = (bytes.len() as u64, self.entries.iter().map(|entry| entry.length()));
        (bytes, Entry::Table { own, length: own + below.sum::<u64>() })
    }

    /// The table of a square in this many bands. `below` is the length of all that lies under it.
    pub fn parse(
        bytes: &[u8],
        (square, bands): (Square, u32),
        below: u64,
        grid: &Grid,
    ) -> Result<Self, Rule> {
        let (bytes, checksum) = bytes.split_last_chunk().ok_or(Rule::Table)?;
        if !checksum_holds(bytes, u32::from_le_bytes(*checksum)) {
            return Err(Rule::TableChecksum);
        }
        let parse = || {
            let fields = &mut Fields(bytes);
            let step = Some(fields.array::<1>()?[0].into())
                .filter(|&step| step <= MAX_STEP.min(square.shift))?;
            let (mut table, mut bytes_left, mut bands_left) =
                (Self::of_squares(step, Vec::new()), below, bands);
            while !fields.is_empty() {
                if step == 0 {
                    let count = u32::try_from(fields.number()?).ok().filter(|&count| count > 0)?;
                    bands_left = bands_left.checked_sub(count)?;
                    table.bands.push(count);
                }
                let (entry, repeats) = Entry::parse(fields)?;
                bytes_left = bytes_left.checked_sub(entry.length())?;
                let fits = repeats <= (MOST_ENTRIES - table.entries.len()) as u64;
                (fits && is_within(entry, grid.extremes)).then_some(())?;
                table.entries.extend(std::iter::repeat_n(entry, repeats as usize));
            }
            let (count, (columns, rows)) = (table.entries.len(), square.grid(step));
            let is_whole = match step {
                0 => bands_left == 0 && count == table.bands.len() && count > 1,
                _ => count == columns * rows,
            };
            (is_whole && bytes_left == 0).then_some(table)
        };
        parse().ok_or(Rule::Table)
    }
}
