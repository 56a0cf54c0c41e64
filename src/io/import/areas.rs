//! The values of an image in chunks, read by rectangle from any number of threads.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::cache::{CachedChunks, ChunkCache};
use super::image::merged_warning;
use crate::encode::area::{AreaCells, AreaSource, CellType, with_cells};
use crate::io::common::band::Band;
use crate::io::common::chunks::{ChunkGrid, StoredChunks};
use crate::io::common::convert::{Converter, Recipe};
use crate::io::common::input::{Limits, allocate};
use crate::io::common::unpack::Layout;
use crate::{Metadata, Result, Window};

/// An input that is read by rectangle.
pub(super) trait Areas: AreaSource + Send {
    /// What had to be repaired or merged in the cells so far.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// The stored rows of an image and of its mask, chunk by chunk. The two may be cut differently.
pub(super) struct ChunkPairs {
    image: CachedChunks,
    mask: Option<(CachedChunks, Band)>,
    /// For the rows as they are given, in which the mask has a byte for each cell.
    pub(super) recipe: Recipe,
}

/// What one thread decodes into.
#[derive(Default)]
pub(super) struct ChunkBuffers {
    image: Arc<Vec<u8>>,
    mask: Arc<Vec<u8>>,
}

impl ChunkPairs {
    pub(super) fn new(
        image: Arc<dyn StoredChunks>,
        mask: Option<Arc<dyn StoredChunks>>,
        recipe: Recipe,
        cache: &Arc<Mutex<ChunkCache>>,
    ) -> Self {
        let mask = mask.map(|mask| CachedChunks::new(mask, cache)).zip(recipe.mask);
        let recipe = Recipe { mask: mask.as_ref().map(|_| Band::alone(Layout::BYTE)), ..recipe };
        Self { image: CachedChunks::new(image, cache), mask, recipe }
    }

    pub(super) fn grid(&self) -> &ChunkGrid {
        self.image.grid()
    }

    pub(super) fn is_blank(&self, window: Window) -> bool {
        self.grid().is_blank(window)
            && self.mask.as_ref().is_none_or(|(mask, _)| mask.grid().is_blank(window))
    }

    /// A row of one cell where both are blank, and that of the mask.
    pub(super) fn blank_cell(&self) -> (Vec<u8>, [u8; 1]) {
        let is_shown = self
            .mask
            .as_ref()
            .is_none_or(|(mask, band)| band.sample(&mask.grid().blank_cell(), 0) != 0);
        (self.grid().blank_cell(), [is_shown.into()])
    }

    /// Shows `look` each row of a chunk that `wanted` meets, with its number and the mask's row.
    pub(super) fn each_row(
        &self,
        index: u64,
        wanted: Window,
        buffers: &mut ChunkBuffers,
        mut look: impl FnMut(u32, &[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        let (grid, area) = (self.grid(), self.grid().area(index));
        let rows = Window { y: wanted.y, height: wanted.height, ..area };
        let (mask, length) = (self.read_mask(rows, buffers)?, grid.bytes(area.width) as usize);
        let chunk = self.image.get(index, wanted.area(), &mut buffers.image)?;
        let stored = chunk.chunks_exact(grid.row_bytes()).skip((rows.y - area.y) as usize);
        let mut mask_rows = mask.chunks_exact(area.width as usize);
        (rows.y..rows.y + rows.height)
            .zip(stored)
            .try_for_each(|(y, row)| look(y, &row[..length], mask_rows.next().unwrap_or_default()))
    }

    fn read_mask(&self, window: Window, buffers: &mut ChunkBuffers) -> Result<Vec<u8>> {
        let Some((mask, band)) = &self.mask else { return Ok(Vec::new()) };
        let (grid, mut shown) = (mask.grid(), allocate::<u8>(window.area())?);
        for index in grid.meeting(window) {
            let area = grid.area(index);
            let piece = window.clipped_to(area);
            let (from, chunk) =
                (piece.relative_to(area), mask.get(index, piece.area(), &mut buffers.mask)?);
            let stored = chunk.chunks_exact(grid.row_bytes()).skip(from.y as usize);
            for (row, out) in stored.zip(rows_of(&mut shown, window, piece)) {
                for (column, cell) in (from.x as usize..).zip(out) {
                    *cell = (band.sample(row, column) != 0).into();
                }
            }
        }
        Ok(shown)
    }
}

/// The rows of `piece` among the cells of `window`, which holds it.
pub(crate) fn rows_of<T>(
    cells: &mut [T],
    window: Window,
    piece: Window,
) -> impl Iterator<Item = &mut [T]> {
    let Window { x, y, width, height } = piece.relative_to(window);
    let rows = cells.chunks_exact_mut(window.width as usize).skip(y as usize).take(height as usize);
    rows.map(move |row| &mut row[x as usize..][..width as usize])
}

pub(super) struct ImageAreas {
    pairs: ChunkPairs,
    /// Only what a [`Converter`] needs.
    metadata: Metadata,
    limits: Limits,
    cell_type: CellType,
    /// The value where the image and its mask are blank.
    blank: i64,
    has_merged: AtomicBool,
}

impl ImageAreas {
    pub(super) fn new(pairs: ChunkPairs, metadata: &Metadata, limits: Limits) -> Result<Self> {
        let &Metadata { sample_type, nodata, long_nodata, .. } = metadata;
        let metadata = Metadata { sample_type, nodata, long_nodata, ..Metadata::default() };
        let (mut converter, mut blank) = (Converter::new(pairs.recipe, &metadata, 1, limits)?, [0]);
        if pairs.grid().is_sparse() {
            let (row, mask_row) = pairs.blank_cell();
            converter.convert(&row, &mask_row)?.copy_to(0, &mut blank);
        }
        let (cell_type, has_merged) = (converter.cell_type(), converter.has_merged().into());
        Ok(Self { pairs, metadata, limits, cell_type, blank: blank[0], has_merged })
    }

    fn read_as<T: crate::Sample>(&self, window: Window, out: &mut [T]) -> Result<()> {
        let (grid, mut buffers) = (self.pairs.grid(), ChunkBuffers::default());
        let mut last: Option<(u32, Converter)> = None;
        for index in grid.meeting(window) {
            let area = grid.area(index);
            let piece = window.clipped_to(area);
            let mut rows = rows_of(out, window, piece);
            if self.pairs.is_blank(area) {
                rows.for_each(|row| row.fill(T::from_value(self.blank)));
                continue;
            }
            let mut converter = match last.take() {
                Some((width, converter)) if width == area.width => converter,
                _ => Converter::new(self.pairs.recipe, &self.metadata, area.width, self.limits)?,
            };
            self.pairs.each_row(index, piece, &mut buffers, |_, row, mask_row| {
                let values = converter.convert(row, mask_row)?;
                values.copy_to((piece.x - area.x) as usize, rows.next().unwrap_or_default());
                Ok(())
            })?;
            if converter.has_merged() {
                self.has_merged.store(true, Relaxed);
            }
            last = Some((area.width, converter));
        }
        Ok(())
    }
}

impl AreaSource for ImageAreas {
    fn size(&self) -> (u32, u32) {
        self.pairs.grid().size
    }

    fn cell_type(&self) -> CellType {
        self.cell_type
    }

    fn uniform(&self, window: Window) -> Result<Option<i64>> {
        Ok(self.pairs.is_blank(window).then_some(self.blank))
    }

    fn read(&self, window: Window, out: AreaCells) -> Result<()> {
        with_cells!(out => self.read_as(window, out))
    }
}

impl Areas for ImageAreas {
    fn warnings(&self) -> Vec<String> {
        let merged = merged_warning(&self.metadata, self.has_merged.load(Relaxed));
        self.pairs.image.chunks.warning().into_iter().chain(merged).collect()
    }
}
