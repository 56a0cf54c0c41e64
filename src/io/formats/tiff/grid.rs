//! The tiles of a TIFF that is being written, and which of them hold anything.

use crate::io::common::input::allocate;
use crate::io::common::picture::Picture;
use crate::raster::DEFAULT_MAX_CELLS;
use crate::{Error, Result, Window};

pub(super) const TILE_SIDE: u32 = 256;

/// Against the limit on cells, a tile's entry in the index counts as this many.
const CELLS_AN_ENTRY: u64 = 1 << 8;
/// And a stored tile as this many, however few of its cells are inside the raster.
const CELLS_A_STORED_TILE: u64 = 1 << 14;

/// Neighbours in one row of tiles of one band.
#[derive(Clone, Copy)]
pub(super) struct Run {
    /// The number of the first tile in the file's index.
    pub(super) first: u64,
    pub(super) band: usize,
    pub(super) area: Window,
}

impl Run {
    pub(super) fn tiles(&self) -> u64 {
        self.area.width.div_ceil(TILE_SIDE).into()
    }
}

/// Tiles are numbered by band, then row, then column.
pub(super) struct TileGrid {
    window: Window,
    across: u64,
    down: u64,
    pub(super) count: u64,
    /// A bit for each tile that may need storing; `None` if all do.
    filled: Option<Vec<u64>>,
}

impl TileGrid {
    /// Leaves out the tiles that the trees show to be all `empty`, and refuses too much work.
    pub(super) fn plan(picture: &mut Picture<'_>, empty: Option<i64>) -> Result<Self> {
        let (reader, window) = (picture.reader, picture.window);
        let [across, down] =
            [window.width, window.height].map(|side| u64::from(side.div_ceil(TILE_SIDE)));
        let count = (across * down).saturating_mul(reader.band_count().into());
        let mut grid = Self { window, across, down, count, filled: None };
        let (limit, roomy_limit) = (reader.max_cells(), reader.max_cells().max(DEFAULT_MAX_CELLS));
        if empty.is_none() {
            picture.require_within_limit()?;
        }
        if count > u32::MAX.into() {
            return Err(Error::unsupported(format!(
                "TIFF holds at most 2^32 tiles, but this needs {count}; write a window"
            )));
        }
        if count * CELLS_AN_ENTRY > roomy_limit {
            return Err(over_limit(format!("an index of {count} tiles"), limit));
        }
        if let Some(empty) = empty {
            let mut filled = allocate(count.div_ceil(64))?;
            let mark = &mut |band, area| grid.mark(&mut filled, band, area);
            reader.filled_areas(window, empty, mark, &mut || picture.go_on())?;
            grid.filled = Some(filled);
        }
        let add = |(tiles, cells), run: Run| (tiles + run.tiles(), cells + run.area.area());
        let (tiles, cells) = grid.runs(across).fold((0, 0), add);
        if cells > limit || tiles * CELLS_A_STORED_TILE > roomy_limit {
            let work = format!("{tiles} tiles of {TILE_SIDE} x {TILE_SIDE} that are not empty");
            return Err(over_limit(work, limit));
        }
        Ok(grid)
    }

    fn mark(&self, filled: &mut [u64], band: u32, area: Window) {
        if area.area() == 0 {
            return;
        }
        let Window { x, y, width, height } = area.relative_to(self.window);
        let tiles = |start: u32, length: u32| {
            u64::from(start / TILE_SIDE)..u64::from((start + length).div_ceil(TILE_SIDE))
        };
        for row in tiles(y, height) {
            let start = (u64::from(band) * self.down + row) * self.across;
            for tile in tiles(x, width).map(|column| start + column) {
                filled[(tile / 64) as usize] |= 1 << (tile % 64);
            }
        }
    }

    /// The first tile from `start` on that may need storing.
    fn next_filled(&self, start: u64) -> Option<u64> {
        let Some(filled) = &self.filled else { return (start < self.count).then_some(start) };
        let mut words = (start / 64..).zip(filled.get((start / 64) as usize..)?);
        words.find_map(|(nth, &word)| {
            let word = if nth == start / 64 { word & u64::MAX << (start % 64) } else { word };
            (word != 0).then(|| nth * 64 + u64::from(word.trailing_zeros()))
        })
    }

    fn is_filled(&self, tile: u64) -> bool {
        self.filled.as_ref().is_none_or(|bits| bits[(tile / 64) as usize] >> (tile % 64) & 1 == 1)
    }

    /// The tiles that may need storing, in order, at most `longest` to a run.
    pub(super) fn runs(&self, longest: u64) -> impl Iterator<Item = Run> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let first = self.next_filled(next)?;
            let (row, column) = (first / self.across, first % self.across);
            let candidates = first..first + longest.min(self.across - column);
            let tiles = candidates.take_while(|&tile| self.is_filled(tile)).count() as u64;
            next = first + tiles;
            let side = u64::from(TILE_SIDE);
            let (x, y) = ((column * side) as u32, (row % self.down * side) as u32);
            let width = (tiles * side).min((self.window.width - x).into()) as u32;
            let height = TILE_SIDE.min(self.window.height - y);
            let area = Window::new(self.window.x + x, self.window.y + y, width, height);
            Some(Run { first, band: (row / self.down) as usize, area })
        })
    }
}

fn over_limit(work: String, limit: u64) -> Error {
    Error::limit(format!(
        "writing {work} is over the limit of {limit} cells at once; work on a window, or raise \
         the limit with --max-cells (the max_cells option)"
    ))
}
