//! Builds the store from rows.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::memory::require_memory;
use super::store::{MIXED, Store, TILE, Tile, Tiles};
use crate::bits::cpu::{Cpu, accelerated};
use crate::raster::MAX_SYMBOLS;
use crate::{Error, Result, Sample};

// A raster stays one tree while that takes about 200 MB at most. Both limits count tiles, so they
// are the same on every machine.
const MOST_TILES: u64 = 1 << 23;
/// For the tiles that are not uniform, where each distinct one counts four times.
pub(super) const MOST_BUSY_TILES: u64 = 1 << 20;

/// Whether a raster of this size could be cheap to encode whole.
pub(super) fn may_be_cheap(width: u32, height: u32) -> bool {
    u64::from(width.div_ceil(TILE as u32)) * u64::from(height.div_ceil(TILE as u32)) <= MOST_TILES
}

pub(super) fn too_large_a_value() -> Error {
    Error::unsupported("a value is 2^63 or more; renumber the labels below that")
}

/// Numbers values in the order in which they appear.
#[derive(Default)]
struct Alphabet {
    values: Vec<i64>,
    /// For values below its length, the symbol plus one.
    direct: Vec<u32>,
    others: FxHashMap<i64, u16>,
    overflowed: bool,
}

impl Alphabet {
    #[inline(always)]
    fn symbol<T: Sample>(&mut self, cell: T) -> Result<u16> {
        let value = cell.to_value();
        match value.and_then(|value| self.direct.get(usize::try_from(value).ok()?)) {
            Some(&entry) if entry > 0 => Ok((entry - 1) as u16),
            _ => self.look_up(value),
        }
    }

    #[inline(never)]
    fn look_up(&mut self, value: Option<i64>) -> Result<u16> {
        let value = value.ok_or_else(too_large_a_value)?;
        if let Some(&symbol) = self.others.get(&value) {
            return Ok(symbol);
        }
        let symbol = u16::try_from(self.values.len()).map_err(|_| {
            self.overflowed = true;
            Error::unsupported(
                "one tree holds at most 65,536 distinct values; let the raster be stored in parts",
            )
        })?;
        self.values.push(value);
        match usize::try_from(value) {
            Ok(value @ ..MAX_SYMBOLS) => {
                self.direct.resize(self.direct.len().max(value + 1), 0);
                self.direct[value] = u32::from(symbol) + 1;
            }
            _ => drop(self.others.insert(value, symbol)),
        }
        Ok(symbol)
    }
}

/// Takes rows, and cuts each strip of 16 into tiles.
pub(super) struct Intake {
    width: u32,
    alphabet: Alphabet,
    /// For each tile of the strip so far: its one symbol, or `MIXED` plus its place in `pending`.
    strip: Vec<u32>,
    pending: Vec<Tile>,
    rows_in_strip: usize,
    grid: Vec<u32>,
    tiles: Tiles,
    by_hash: FxHashMap<u64, u32>,
    mixed_tiles: u64,
    /// The memory in use at which to ask again whether there is more.
    next_check: usize,
}

impl Intake {
    pub fn new(width: u32) -> Self {
        Self {
            width,
            alphabet: Alphabet::default(),
            strip: vec![0; (width as usize).div_ceil(TILE)],
            pending: Vec::new(),
            rows_in_strip: 0,
            grid: Vec::new(),
            tiles: Tiles { words: Vec::new(), starts: vec![0] },
            by_hash: FxHashMap::default(),
            mixed_tiles: 0,
            next_check: 0,
        }
    }

    pub fn push_row<T: Sample>(&mut self, row: &[T]) -> Result<()> {
        self.push_cells(0, row)?;
        self.end_row()
    }

    /// Adds cells to the present row, from a column of tiles on. They fill whole tiles, or reach
    /// the end of the row.
    pub fn push_cells<T: Sample>(&mut self, first: usize, cells: &[T]) -> Result<()> {
        accelerated!(Cpu::detect(), || {
            let (whole, rest) = cells.as_chunks::<TILE>();
            // A tile at the edge repeats its last column and row, which costs the leaves least.
            let edge =
                rest.len().checked_sub(1).map(|last| std::array::from_fn(|x| rest[x.min(last)]));
            for (first, tiles) in [(first, whole), (first + whole.len(), edge.as_slice())] {
                for (column, cells) in (first..).zip(tiles) {
                    self.push_tile_row(column, cells)?;
                }
            }
            Ok(())
        })
    }

    /// Adds tiles of one value to the present row. Every row of those tiles must do the same.
    pub fn push_uniform(&mut self, columns: Range<usize>, value: i64) -> Result<()> {
        if self.rows_in_strip == 0 {
            self.strip[columns].fill(self.alphabet.symbol(value)?.into());
        }
        Ok(())
    }

    pub fn end_row(&mut self) -> Result<()> {
        self.rows_in_strip += 1;
        if self.rows_in_strip == TILE { self.close_strip() } else { Ok(()) }
    }

    /// Repeats the last row until the rows are a multiple of this many.
    pub fn repeat_last_row_until(&mut self, multiple: u32) -> Result<()> {
        let (rows, mut last) =
            (self.grid.len() / self.strip.len() * TILE + self.rows_in_strip, Vec::new());
        self.replay(rows.saturating_sub(1)..rows, &mut |row| {
            last = row.to_vec();
            Ok(())
        })?;
        (rows..rows.next_multiple_of(multiple as usize)).try_for_each(|_| self.push_row(&last))
    }

    /// Whether that is why the last cells were refused.
    pub fn has_too_many_values(&self) -> bool {
        self.alphabet.overflowed
    }

    /// Whether the rows so far are cheap to encode as one tree.
    pub fn is_cheap(&self) -> bool {
        self.mixed_tiles + 3 * self.tiles.len() as u64 <= MOST_BUSY_TILES
            && 4 * self.pending.len() as u64 <= MOST_BUSY_TILES
    }

    /// Fails if there is not the memory to go on growing.
    pub fn check_memory(&mut self) -> Result<()> {
        const STEP: usize = 4 << 20;
        let held =
            2 * self.tiles.words.len() + 32 * self.tiles.len() + size_of_val(&self.pending[..]);
        if held >= self.next_check {
            self.next_check = held + held / 4 + STEP;
            // A vector that grows takes twice its size.
            require_memory((2 * self.next_check + STEP) as u64)?;
        }
        Ok(())
    }

    /// Gives `take` some of the rows that it has had whole.
    pub fn replay(
        &self,
        rows: Range<usize>,
        take: &mut dyn FnMut(&[i64]) -> Result<()>,
    ) -> Result<()> {
        let (columns, mut values) = (self.strip.len(), vec![[0; TILE]; self.strip.len()]);
        for y in rows {
            let closed = self.grid.get(y / TILE * columns..).and_then(|rest| rest.get(..columns));
            for (&entry, values) in closed.unwrap_or(&self.strip).iter().zip(&mut values) {
                let value = |symbol: u16| self.alphabet.values[usize::from(symbol)];
                *values = match entry.checked_sub(MIXED) {
                    None => [value(entry as u16); TILE],
                    Some(tile) if closed.is_some() => self.tiles.row(tile, y % TILE).map(value),
                    Some(place) => self.pending[place as usize][y % TILE].map(value),
                };
            }
            take(&values.as_flattened()[..self.width as usize])?;
        }
        Ok(())
    }

    #[inline(always)]
    fn push_tile_row<T: Sample>(&mut self, column: usize, cells: &[T; TILE]) -> Result<()> {
        let (y, entry) = (self.rows_in_strip, &mut self.strip[column]);
        let mut symbols = [self.alphabet.symbol(cells[0])?; TILE];
        if *cells == [cells[0]; TILE] {
            if y == 0 || *entry == u32::from(symbols[0]) {
                *entry = symbols[0].into();
                return Ok(());
            }
        } else {
            for x in 1..TILE {
                symbols[x] = self.alphabet.symbol(cells[x])?;
            }
        }
        if y == 0 || *entry < MIXED {
            self.pending.push([[*entry as u16; TILE]; TILE]);
            *entry = MIXED + self.pending.len() as u32 - 1;
        }
        self.pending[(*entry - MIXED) as usize][y] = symbols;
        Ok(())
    }

    // Apart from `push_row`, so that it is not compiled again for each type of sample.
    #[inline(never)]
    fn close_strip(&mut self) -> Result<()> {
        accelerated!(Cpu::detect(), || self.store_pending_tiles())
    }

    #[inline(always)]
    fn store_pending_tiles(&mut self) -> Result<()> {
        if self.grid.len() + self.strip.len() > (u32::MAX - MIXED) as usize
            || self.grid.try_reserve(self.strip.len()).is_err()
        {
            return Err(Error::limit(
                "the raster is too large to hold in memory as one tree; let it be stored in parts",
            ));
        }
        for &entry in &self.strip {
            let Some(place) = entry.checked_sub(MIXED) else {
                self.grid.push(entry);
                continue;
            };
            let tile = &mut self.pending[place as usize];
            let last = tile[self.rows_in_strip - 1];
            tile[self.rows_in_strip..].fill(last);
            let (start, fresh) = (self.tiles.words.len(), self.tiles.len() as u32);
            self.tiles.pack(tile);
            let words = &self.tiles.words[start..];
            let known = *self.by_hash.entry(FxBuildHasher.hash_one(words)).or_insert(fresh);
            if known != fresh && self.tiles.words(known) == words {
                self.tiles.words.truncate(start);
                self.grid.push(MIXED + known);
            } else {
                self.tiles.starts.push(self.tiles.words.len());
                self.grid.push(MIXED + fresh);
            }
        }
        self.mixed_tiles += self.pending.len() as u64;
        self.pending.clear();
        self.rows_in_strip = 0;
        Ok(())
    }

    pub fn finish(mut self, height: u32) -> Result<Store> {
        if self.rows_in_strip > 0 {
            self.close_strip()?;
        }
        let mut values = self.alphabet.values.clone();
        values.sort_unstable();
        let rank = |value: &i64| values.partition_point(|other| other < value) as u16;
        let final_symbols = self.alphabet.values.iter().map(rank).collect();
        Ok(Store {
            width: self.width,
            height,
            columns: self.strip.len(),
            grid: self.grid,
            tiles: self.tiles,
            values,
            final_symbols,
            mixed_tiles: self.mixed_tiles,
            is_sorted: false,
            may_shrink: true,
            is_one_of_many: false,
            guides: None,
        })
    }
}
