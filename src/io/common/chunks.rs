//! Images whose strips or tiles, both called chunks, can be decoded in any order.

use std::sync::Arc;

use super::input::Limits;
use super::stored::StoredRows;
use crate::{Error, Result, Window};

/// Larger chunks are only ever streamed, row by row.
const MOST_CHUNK_BYTES: u64 = 64 << 20;
const MOST_CHUNK_CELLS: u64 = 1 << 26;
/// That of the encoder's parts.
pub(crate) const HANDY_SIDE: u32 = 4096;
pub(crate) const HANDY_BYTES: u64 = 16 << 20;

/// How an image is cut. Chunks are numbered row by row.
#[derive(Clone)]
pub(crate) struct ChunkGrid {
    pub(crate) size: (u32, u32),
    /// A decoded chunk has rows of this full width, but only those that lie in the image.
    pub(crate) chunk: (u32, u32),
    pub(crate) cell_bits: u64,
    /// The bytes that repeat in a blank chunk, which is one that the file leaves out.
    pub(crate) blank: Vec<u8>,
    /// The other chunks, ascending; or `None` if none is blank.
    pub(crate) present: Option<Vec<u64>>,
}

pub(crate) trait StoredChunks: Send + Sync {
    fn grid(&self) -> &ChunkGrid;

    /// Fills `out`, which has the length of this chunk. The chunk is not blank.
    fn decode(&self, index: u64, out: &mut [u8]) -> Result<()>;

    /// What had to be repaired in the chunks so far.
    fn warning(&self) -> Option<String> {
        None
    }
}

impl ChunkGrid {
    pub(crate) fn across(&self) -> u64 {
        self.size.0.div_ceil(self.chunk.0).into()
    }

    pub(crate) fn bounds(&self) -> Window {
        Window::new(0, 0, self.size.0, self.size.1)
    }

    /// The bytes of this many cells of a row.
    pub(crate) fn bytes(&self, cells: u32) -> u64 {
        (u64::from(cells) * self.cell_bits).div_ceil(8)
    }

    pub(crate) fn row_bytes(&self) -> usize {
        self.bytes(self.chunk.0) as usize
    }

    fn chunk_bytes(&self) -> u64 {
        self.bytes(self.chunk.0).saturating_mul(self.chunk.1.into())
    }

    /// The cells of a chunk that lie in the image.
    pub(crate) fn area(&self, index: u64) -> Window {
        let (column, row) = ((index % self.across()) as u32, (index / self.across()) as u32);
        let (x, y) = (column * self.chunk.0, row * self.chunk.1);
        Window::new(x, y, self.chunk.0.min(self.size.0 - x), self.chunk.1.min(self.size.1 - y))
    }

    /// The first and last column of the chunks that meet a window, and the same for rows.
    fn span(&self, window: Window) -> [[u64; 2]; 2] {
        let ends = |start, length, step| [start, start + length - 1].map(|at| u64::from(at / step));
        [ends(window.x, window.width, self.chunk.0), ends(window.y, window.height, self.chunk.1)]
    }

    pub(crate) fn meeting(&self, window: Window) -> impl Iterator<Item = u64> + use<> {
        let ([[left, right], [top, bottom]], across) = (self.span(window), self.across());
        (top..=bottom).flat_map(move |row| row * across + left..=row * across + right)
    }

    pub(crate) fn is_sparse(&self) -> bool {
        self.present.is_some()
    }

    pub(crate) fn is_all_blank(&self) -> bool {
        self.present.as_ref().is_some_and(Vec::is_empty)
    }

    /// Whether every chunk that meets a window is blank.
    pub(crate) fn is_blank(&self, window: Window) -> bool {
        let Some(mut rest) = self.present.as_deref() else { return false };
        let ([[left, right], [mut row, bottom]], across) = (self.span(window), self.across());
        while row <= bottom {
            rest = &rest[rest.partition_point(|&index| index < row * across + left)..];
            match rest.first() {
                None => break,
                Some(&index) if index <= row * across + right => return false,
                Some(&index) => row = (row + 1).max(index / across),
            }
        }
        true
    }

    pub(crate) fn fill_blank(&self, bytes: &mut [u8]) {
        bytes.iter_mut().zip(self.blank.iter().cycle()).for_each(|(to, &byte)| *to = byte);
    }

    pub(crate) fn blank_cell(&self) -> Vec<u8> {
        let mut cell = vec![0; self.bytes(1) as usize];
        self.fill_blank(&mut cell);
        cell
    }

    /// The cells of the chunks that are not blank.
    pub(crate) fn cells_to_read(&self) -> u64 {
        let sum = |present: &Vec<u64>| present.iter().map(|&index| self.area(index).area()).sum();
        self.present.as_ref().map_or(self.bounds().area(), sum)
    }

    /// Whether a whole chunk may be held in memory.
    pub(crate) fn fits(&self) -> bool {
        self.chunk_bytes() <= MOST_CHUNK_BYTES
            && u64::from(self.chunk.0) * u64::from(self.chunk.1) <= MOST_CHUNK_CELLS
    }

    /// Whether the encoder can read it by squares, or by strips, without decoding much twice.
    pub(crate) fn is_handy(&self) -> bool {
        let (width, height) = self.chunk;
        self.is_all_blank()
            || (width.max(height) <= HANDY_SIDE
                && self.chunk_bytes() <= HANDY_BYTES
                && (height <= 1024 || self.chunk_bytes() * self.across() <= 2 * HANDY_BYTES))
    }
}

/// Refuses to read more cells than the limit, which leaves out those of blank chunks.
pub(crate) fn check_cells_to_read(cells: u64, limits: Limits) -> Result<()> {
    if cells > limits.max_cells {
        return Err(Error::limit(format!(
            "the image is over the limit of {} cells at once, not counting areas that are skipped as \
             empty; raise the limit with --max-cells (the max_cells option)",
            limits.max_cells
        )));
    }
    Ok(())
}

/// The rows of an image whose chunks meet on whole bytes.
pub(crate) struct ChunkRows {
    chunks: Arc<dyn StoredChunks>,
    limits: Limits,
    y: u32,
    /// The chunks that row `y` crosses, one after another.
    strip: Vec<u8>,
}

impl ChunkRows {
    pub(crate) fn boxed(chunks: Arc<dyn StoredChunks>, limits: Limits) -> Box<dyn StoredRows> {
        Box::new(Self { chunks, limits, y: 0, strip: Vec::new() })
    }
}

impl StoredRows for ChunkRows {
    fn read_row(&mut self, row: &mut [u8]) -> Result<()> {
        let grid = self.chunks.grid();
        if self.y == 0 {
            self.strip = self.limits.buffer(grid.chunk_bytes().saturating_mul(grid.across()))?;
        }
        let (line, row_bytes) = ((self.y % grid.chunk.1) as usize, grid.row_bytes());
        let indices = grid.meeting(Window::new(0, self.y, grid.size.0, 1));
        let chunks = indices.zip(self.strip.chunks_exact_mut(grid.chunk_bytes() as usize));
        for ((index, chunk), part) in chunks.zip(row.chunks_mut(row_bytes)) {
            match grid.area(index) {
                _ if line > 0 => {}
                area if grid.is_blank(area) => grid.fill_blank(chunk),
                area => {
                    self.chunks.decode(index, &mut chunk[..area.height as usize * row_bytes])?
                }
            }
            part.copy_from_slice(&chunk[line * row_bytes..][..part.len()]);
        }
        self.y += 1;
        Ok(())
    }

    fn warning(&self) -> Option<String> {
        self.chunks.warning()
    }
}
