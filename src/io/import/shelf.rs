//! Images that are decoded once and put by in small compressed chunks, to be read by rectangle.
//!
//! They share temporary files, so that thousands can wait without a handle or a buffer each.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use zstd::bulk::{Compressor, decompress_to_buffer};

use super::cache::ChunkCache;
use crate::encode::spool::Spool;
use crate::io::common::band::Band;
use crate::io::common::chunks::{ChunkGrid, HANDY_BYTES, StoredChunks, check_cells_to_read};
use crate::io::common::input::Limits;
use crate::io::common::stored::{StoredImage, StoredRows};
use crate::io::common::unpack::Layout;
use crate::io::common::{SPOOL_BYTES, locked};
use crate::observer::advance;
use crate::{Observer, Result, Window};

const CHUNK: (u32, u32) = (1024, 256);
/// Past this size the next image starts a new file. A file goes with the last of its images.
const FILE_BYTES: u64 = 256 << 20;

/// Where the inputs of one job keep what they have decoded.
pub(crate) struct Shelf {
    folder: Option<PathBuf>,
    newest: Mutex<Arc<Mutex<Spool>>>,
    pub(super) cache: Arc<Mutex<ChunkCache>>,
}

struct Shelved {
    grid: ChunkGrid,
    /// The number of each chunk that is not blank, ascending, and its place in the spool.
    places: Vec<(u64, Range<u64>)>,
    spool: Arc<Mutex<Spool>>,
    warning: Option<String>,
}

impl StoredChunks for Shelved {
    fn grid(&self) -> &ChunkGrid {
        &self.grid
    }

    fn decode(&self, index: u64, out: &mut [u8]) -> Result<()> {
        let (nth, mut bytes) = (self.places.partition_point(|place| place.0 < index), Vec::new());
        locked(&self.spool).read(self.places[nth].1.clone(), &mut bytes)?;
        Ok(decompress_to_buffer(&bytes, out).map(drop)?)
    }

    fn warning(&self) -> Option<String> {
        self.warning.clone()
    }
}

/// What is taken from an image at once: each of its tiles, or else strips of its rows.
struct Pieces<'a> {
    grid: ChunkGrid,
    chunks: Option<&'a dyn StoredChunks>,
    rows: &'a mut dyn StoredRows,
}

impl<'a> Pieces<'a> {
    fn of(image: &'a mut StoredImage) -> Self {
        let (size, cell_bits) = ((image.width, image.height), image.cell_bits());
        let chunks = image.chunks.as_deref().filter(|chunks| chunks.grid().fits());
        Self::new(chunks, &mut *image.rows, size, cell_bits)
    }

    fn new(
        chunks: Option<&'a dyn StoredChunks>,
        rows: &'a mut dyn StoredRows,
        size: (u32, u32),
        cell_bits: u64,
    ) -> Self {
        let by_row =
            ChunkGrid { size, chunk: (size.0, 1), cell_bits, blank: vec![0], present: None };
        let mut grid = chunks.map_or(by_row, |chunks| chunks.grid().clone());
        if grid.across() == 1 {
            let wanted = (HANDY_BYTES / grid.row_bytes() as u64).min(CHUNK.1.into()) as u32;
            let joined = (wanted / grid.chunk.1).max(1);
            grid.chunk.1 = (grid.chunk.1 * joined).min(size.1);
            if let Some(present) = &mut grid.present {
                present.iter_mut().for_each(|index| *index /= u64::from(joined));
                present.dedup();
            }
        }
        Self { grid, chunks, rows }
    }

    fn read(&mut self, area: Window, out: &mut [u8]) -> Result<()> {
        let row_bytes = self.grid.row_bytes();
        let out = &mut out[..row_bytes * area.height as usize];
        let Some(chunks) = self.chunks else {
            out.chunks_exact_mut(row_bytes).try_for_each(|row| self.rows.read_row(row))?;
            let is_last = area.y + area.height == self.grid.size.1;
            return if is_last { self.rows.finish() } else { Ok(()) };
        };
        let grid = chunks.grid();
        let parts = out.chunks_mut(row_bytes * grid.chunk.1 as usize);
        grid.meeting(area).zip(parts).try_for_each(|(index, part)| {
            if grid.is_blank(grid.area(index)) {
                grid.fill_blank(part);
                return Ok(());
            }
            chunks.decode(index, part)
        })
    }

    /// A grid of small chunks, each of which lies in one piece.
    fn recut(&self, cell_bits: u64, blank: Vec<u8>) -> ChunkGrid {
        let side = |wanted: u32, piece: u32, image: u32| match piece {
            _ if piece >= image => wanted.min(image),
            _ if piece.is_multiple_of(wanted) => wanted,
            _ => piece,
        };
        let ChunkGrid { size, chunk, .. } = self.grid;
        let chunk = (side(CHUNK.0, chunk.0, size.0), side(CHUNK.1, chunk.1, size.1));
        ChunkGrid { size, chunk, cell_bits, blank, present: None }
    }
}

/// One band by itself, with each sample in the layout beside it.
type Extract = (Band, Layout);

/// Fills `out` with the cells from the start of `row`, or with those of one band.
fn copy_cells(extract: Option<Extract>, row: &[u8], out: &mut [u8]) {
    match extract {
        Some((band, wide)) => band.copy(row, wide, out),
        None => out.copy_from_slice(&row[..out.len()]),
    }
}

impl Shelf {
    pub(crate) fn new(folder: Option<&PathBuf>) -> Self {
        let newest = Mutex::new(Arc::new(Mutex::new(Spool::new(folder, SPOOL_BYTES))));
        Self { folder: folder.cloned(), newest, cache: Arc::default() }
    }

    fn spool(&self) -> Arc<Mutex<Spool>> {
        let mut newest = locked(&self.newest);
        if locked(&newest).len() > FILE_BYTES {
            *newest = Arc::new(Mutex::new(Spool::new(self.folder.as_ref(), 0)));
        }
        newest.clone()
    }

    /// The samples of an image, in the layout that they have.
    pub(super) fn put(
        &self,
        image: &mut StoredImage,
        limits: Limits,
        observer: &mut dyn Observer,
    ) -> Result<Arc<dyn StoredChunks>> {
        Ok(self.put_each(Pieces::of(image), &[None], limits, observer)?.remove(0))
    }

    /// The same for rows of one band.
    pub(super) fn put_rows(
        &self,
        rows: &mut dyn StoredRows,
        size: (u32, u32),
        layout: Layout,
        limits: Limits,
        observer: &mut dyn Observer,
    ) -> Result<Arc<dyn StoredChunks>> {
        let pieces = Pieces::new(None, rows, size, layout.bits.into());
        Ok(self.put_each(pieces, &[None], limits, observer)?.remove(0))
    }

    /// Each of the bands that are interleaved in an image, in the layout `wide`.
    pub(super) fn put_bands(
        &self,
        image: &mut StoredImage,
        wide: Layout,
        limits: Limits,
        observer: &mut dyn Observer,
    ) -> Result<Vec<Arc<dyn StoredChunks>>> {
        let bands: Vec<_> = (0..image.per_cell).map(|at| Some((image.band(at), wide))).collect();
        self.put_each(Pieces::of(image), &bands, limits, observer)
    }

    fn put_each(
        &self,
        mut pieces: Pieces<'_>,
        extracts: &[Option<Extract>],
        limits: Limits,
        observer: &mut dyn Observer,
    ) -> Result<Vec<Arc<dyn StoredChunks>>> {
        let (from, blank_cell, spool) =
            (pieces.grid.clone(), pieces.grid.blank_cell(), self.spool());
        check_cells_to_read(from.cells_to_read(), limits)?;
        let cell_bits = extracts[0].map_or(from.cell_bits, |(_, wide)| wide.bits.into());
        let mut blank = vec![0; cell_bits.div_ceil(8) as usize];
        copy_cells(extracts[0], &blank_cell, &mut blank);
        let mut grid = pieces.recut(cell_bits, blank);
        let mut piece: Vec<u8> =
            limits.buffer(from.row_bytes() as u64 * u64::from(from.chunk.1))?;
        let mut chunk: Vec<u8> =
            limits.buffer(grid.row_bytes() as u64 * u64::from(grid.chunk.1))?;
        let (mut places, mut compressor) = (vec![Vec::new(); extracts.len()], Compressor::new(1)?);

        for piece_area in from.meeting(from.bounds()).map(|index| from.area(index)) {
            if from.is_blank(piece_area) {
                continue;
            }
            pieces.read(piece_area, &mut piece)?;
            for index in grid.meeting(piece_area) {
                let area = grid.area(index).relative_to(piece_area);
                let (start, length) =
                    (from.bytes(area.x) as usize, grid.bytes(area.width) as usize);
                let chunk = &mut chunk[..grid.row_bytes() * area.height as usize];
                for (&extract, places) in extracts.iter().zip(&mut places) {
                    let rows = piece.chunks_exact(from.row_bytes()).skip(area.y as usize);
                    for (row, out) in rows.zip(chunk.chunks_exact_mut(grid.row_bytes())) {
                        copy_cells(extract, &row[start..], &mut out[..length]);
                    }
                    let compressed = compressor.compress(chunk)?;
                    places.push((index, locked(&spool).append(&compressed)?));
                }
            }
            advance(observer, (piece_area.y + piece_area.height).into(), from.size.1.into())?;
        }

        places.iter_mut().for_each(|places| places.sort_unstable_by_key(|place| place.0));
        grid.present = from.is_sparse().then(|| places[0].iter().map(|place| place.0).collect());
        let warning = pieces.chunks.map_or_else(|| pieces.rows.warning(), StoredChunks::warning);
        let shelved = |places| -> Arc<dyn StoredChunks> {
            let (grid, spool, warning) = (grid.clone(), spool.clone(), warning.clone());
            Arc::new(Shelved { grid, places, spool, warning })
        };
        Ok(places.into_iter().map(shelved).collect())
    }
}
