//! The raster in memory: 16×16 tiles, uniform ones collapsed and the rest packed and shared.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::bits::cpu::{Cpu, accelerated};
use crate::format::head::block_at;
use crate::raster::MAX_SYMBOLS;
use crate::{Error, Result, Sample};

pub(super) const TILE_SHIFT: u32 = 4;
pub(super) const TILE: usize = 1 << TILE_SHIFT;
pub(super) type Tile = [[u16; TILE]; TILE];

/// An entry of a grid below this is a uniform block's symbol; from it on, it is a number.
pub(super) const MIXED: u32 = MAX_SYMBOLS as u32;

/// Numbers values in the order in which they appear.
struct Alphabet {
    values: Vec<i64>,
    /// For values below 65,536, the symbol plus one.
    direct: Vec<u32>,
    others: FxHashMap<i64, u16>,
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
        let value = value.ok_or_else(|| {
            Error::unsupported("a value is 2^63 or more; renumber the labels below that")
        })?;
        if let Some(&symbol) = self.others.get(&value) {
            return Ok(symbol);
        }
        let symbol = u16::try_from(self.values.len()).map_err(|_| {
            Error::unsupported(
                "more than 65,536 distinct values, which is the limit; bt2d is for masks, classes and \
                 labels and never quantises, so classify the data first or keep it as TIFF or PNG",
            )
        })?;
        self.values.push(value);
        match usize::try_from(value).ok().and_then(|value| self.direct.get_mut(value)) {
            Some(entry) => *entry = u32::from(symbol) + 1,
            None => drop(self.others.insert(value, symbol)),
        }
        Ok(symbol)
    }
}

/// Distinct tiles, each at 1, 2, 4, 8 or 16 bits a cell.
pub(super) struct Tiles {
    words: Vec<u16>,
    /// Tile `n` is `words[starts[n]..starts[n + 1]]`.
    starts: Vec<usize>,
}

impl Tiles {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    fn words(&self, tile: u32) -> &[u16] {
        &self.words[self.starts[tile as usize]..self.starts[tile as usize + 1]]
    }

    /// Appends a tile's words. Rows share words, column by column, so unpacking a row is one
    /// shift and one mask of a vector.
    #[inline(always)]
    fn pack(&mut self, tile: &Tile) {
        let all = tile.as_flattened().iter().fold(1, |all, &symbol| all | symbol);
        let depth = (u16::BITS - all.leading_zeros()).next_power_of_two() as usize;
        for rows in tile.chunks_exact(TILE / depth) {
            let mut words = [0; TILE];
            for (nth, row) in rows.iter().enumerate() {
                (0..TILE).for_each(|x| words[x] |= row[x] << (nth * depth));
            }
            self.words.extend(words);
        }
    }

    #[inline(always)]
    pub fn row(&self, tile: u32, y: usize) -> [u16; TILE] {
        let words = self.words(tile).as_chunks::<TILE>().0;
        let (depth, bit) = (words.len(), y * words.len());
        let mut row = words[bit / 16];
        for cell in &mut row {
            *cell = *cell >> (bit % 16) & u16::MAX >> (16 - depth);
        }
        row
    }
}

/// Takes rows, and cuts each strip of 16 into tiles.
pub(super) struct Intake {
    alphabet: Alphabet,
    /// For each tile of the strip so far: its one symbol, or `MIXED` plus its place in `pending`.
    strip: Vec<u32>,
    pending: Vec<Tile>,
    rows_in_strip: usize,
    grid: Vec<u32>,
    tiles: Tiles,
    by_hash: FxHashMap<u64, u32>,
}

impl Intake {
    pub fn new() -> Self {
        Self {
            alphabet: Alphabet {
                values: Vec::new(),
                direct: vec![0; MAX_SYMBOLS],
                others: FxHashMap::default(),
            },
            strip: Vec::new(),
            pending: Vec::new(),
            rows_in_strip: 0,
            grid: Vec::new(),
            tiles: Tiles { words: Vec::new(), starts: vec![0] },
            by_hash: FxHashMap::default(),
        }
    }

    #[inline(always)]
    pub fn push_row<T: Sample>(&mut self, row: &[T]) -> Result<()> {
        self.strip.resize(row.len().div_ceil(TILE), 0);
        let (whole, rest) = row.as_chunks::<TILE>();
        for (column, cells) in whole.iter().enumerate() {
            self.push_cells(column, cells)?;
        }
        // A tile at the edge repeats its last column and row, which costs the leaves least.
        if let Some(last) = rest.len().checked_sub(1) {
            self.push_cells(whole.len(), &std::array::from_fn(|x| rest[x.min(last)]))?;
        }
        self.rows_in_strip += 1;
        if self.rows_in_strip == TILE { self.close_strip() } else { Ok(()) }
    }

    #[inline(always)]
    fn push_cells<T: Sample>(&mut self, column: usize, cells: &[T; TILE]) -> Result<()> {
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
                "the raster is too large to hold in memory; encode it in parts",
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
        self.pending.clear();
        self.rows_in_strip = 0;
        Ok(())
    }

    pub fn finish(mut self, width: u32, height: u32) -> Result<Store> {
        if self.rows_in_strip > 0 {
            self.close_strip()?;
        }
        let mut values = self.alphabet.values.clone();
        values.sort_unstable();
        let rank = |value: &i64| values.partition_point(|other| other < value) as u16;
        let final_symbols = self.alphabet.values.iter().map(rank).collect();
        Ok(Store {
            width,
            height,
            columns: self.strip.len(),
            grid: self.grid,
            tiles: self.tiles,
            values,
            final_symbols,
        })
    }
}

/// The whole raster. Its symbols are in order of appearance; a file's are in order of value.
pub(super) struct Store {
    pub width: u32,
    pub height: u32,
    pub columns: usize,
    /// Row by row: a symbol, or `MIXED` plus a tile's number.
    pub grid: Vec<u32>,
    pub tiles: Tiles,
    /// Ascending.
    pub values: Vec<i64>,
    pub final_symbols: Vec<u16>,
}

impl Store {
    pub fn rows(&self) -> usize {
        self.grid.len() / self.columns
    }

    /// The width and height of a block, clipped to the raster.
    pub fn clipped(&self, corner: (u32, u32), shift: u32) -> (u32, u32) {
        let block = block_at((self.width, self.height), shift, corner);
        (block.width, block.height)
    }

    /// Past the edge, the nearest tile's entry.
    #[inline(always)]
    pub fn entry(&self, column: usize, row: usize) -> u32 {
        self.grid[row * self.columns + column.min(self.columns - 1)]
    }

    #[inline(always)]
    pub fn row_of(&self, entry: u32, y: usize) -> [u16; TILE] {
        match entry.checked_sub(MIXED) {
            Some(tile) => self.tiles.row(tile, y),
            None => [entry as u16; TILE],
        }
    }

    /// Sixteen cells from (`x`, `y`) rightwards; those past the edge are arbitrary.
    #[inline(always)]
    pub fn cells_at(&self, x: u32, y: u32) -> [u16; TILE] {
        let (x, y) = (x as usize, y as usize);
        let (left, right) = (self.entry(x / TILE, y / TILE), self.entry(x / TILE + 1, y / TILE));
        let (both, mut cells) =
            ([self.row_of(left, y % TILE), self.row_of(right, y % TILE)], [0; TILE]);
        cells.copy_from_slice(&both.as_flattened()[x % TILE..][..TILE]);
        cells
    }

    /// Fills rows of `side` cells with final symbols, from a corner on the grid of tiles. Past the raster's
    /// edge, the last column and row repeat.
    pub fn load_area(&self, (x, y): (u32, u32), side: usize, out: &mut [u16]) {
        for (step, row) in out.chunks_exact_mut(side).enumerate() {
            let y = (y as usize).saturating_add(step).min(self.height as usize - 1);
            let mut last = 0;
            for (column, cells) in (x as usize / TILE..).zip(row.as_chunks_mut::<TILE>().0) {
                *cells = match self.entry(column, y / TILE) {
                    _ if column >= self.columns => [last; TILE],
                    symbol @ ..MIXED => [self.final_symbols[symbol as usize]; TILE],
                    entry => {
                        let mut row = self.row_of(entry, y % TILE);
                        row.iter_mut()
                            .for_each(|symbol| *symbol = self.final_symbols[usize::from(*symbol)]);
                        row
                    }
                };
                last = cells[TILE - 1];
            }
        }
    }

    /// Whether the block at `corner`, on the grid of tiles, has the same cells as the area at `other`.
    #[inline(always)]
    pub fn matches(
        &self,
        corner: (u32, u32),
        other: (u32, u32),
        (width, height): (u32, u32),
    ) -> bool {
        let entry_at = |x: u32, y: u32| self.entry(x as usize / TILE, y as usize / TILE);
        for down in (0..height).step_by(TILE) {
            for across in (0..width).step_by(TILE) {
                let entry = entry_at(corner.0 + across, corner.1 + down);
                let (x, y) = (other.0 + across, other.1 + down);
                let (right, bottom) = ((width - across).min(16) - 1, (height - down).min(16) - 1);
                let under = [
                    entry_at(x, y),
                    entry_at(x + right, y),
                    entry_at(x, y + bottom),
                    entry_at(x + right, y + bottom),
                ];
                if under == [entry; 4] && (entry < MIXED || (x | y) % 16 == 0) {
                    continue;
                }
                for step in 0..=bottom {
                    let (ours, theirs) =
                        (self.row_of(entry, step as usize), self.cells_at(x, y + step));
                    if ours != theirs && ours[..=right as usize] != theirs[..=right as usize] {
                        return false;
                    }
                }
            }
        }
        true
    }
}
