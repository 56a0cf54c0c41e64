//! Puts strips and tiles, both called chunks here, together into rows.

use std::io::{self, BufRead, Read};
use std::ops::Range;

use super::codec::{self, Codec};
use super::directory::{Directory, invalid};
use super::predictor::Predictor;
use super::tags;
use crate::io::common::band::Band;
use crate::io::common::input::{Input, check_claim};
use crate::io::common::stored::StoredRows;
use crate::io::common::unpack::Layout;
use crate::{Nodata, Result};

/// The compressed bytes of one chunk.
struct ChunkData {
    input: Input,
    left: u64,
    /// FillOrder 2: each byte has its first bit lowest.
    reversed: bool,
    buffer: Vec<u8>,
    at: usize,
}

impl BufRead for ChunkData {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.at == self.buffer.len() && self.left > 0 {
            self.buffer.resize(self.left.min(32 << 10) as usize, 0);
            self.input.read_exact(&mut self.buffer)?;
            self.left -= self.buffer.len() as u64;
            self.at = 0;
            if self.reversed {
                self.buffer.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
            }
        }
        Ok(&self.buffer[self.at..])
    }

    fn consume(&mut self, count: usize) {
        self.at += count;
    }
}

impl Read for ChunkData {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(bytes)?;
        self.consume(count);
        Ok(count)
    }
}

/// Reads the rows of one chunk at a time.
struct ChunkReader {
    /// The offset and length of each chunk. A length of 0 means that the chunk is left out.
    places: Vec<(u64, u64)>,
    data: ChunkData,
    codec: Box<dyn Codec>,
    predictor: Option<Predictor>,
    /// Of a row as it is stored, and as it is given.
    stored_row_bytes: usize,
    row_bytes: usize,
    widening: Option<Widening>,
    /// The repeating bytes of a chunk that is left out, and whether this is one.
    filler: Vec<u8>,
    sparse: bool,
}

/// Gives each sample the whole bytes of its sample type.
struct Widening {
    stored: Band,
    wide: Layout,
    stored_row: Vec<u8>,
}

impl ChunkReader {
    fn start(&mut self, chunk: usize) -> Result<()> {
        let (offset, length) = self.places[chunk];
        self.sparse = length == 0;
        if self.sparse {
            return Ok(());
        }
        self.data.input.seek_to(offset)?;
        (self.data.left, self.data.at) = (length, self.data.buffer.len());
        self.codec.start(&mut self.data)
    }

    fn read(&mut self, rows: &mut [u8]) -> Result<()> {
        if self.sparse {
            let (first, rest) = rows.split_at_mut(self.row_bytes);
            first.iter_mut().zip(self.filler.iter().cycle()).for_each(|(to, &byte)| *to = byte);
            rest.chunks_exact_mut(self.row_bytes).for_each(|row| row.copy_from_slice(first));
            return Ok(());
        }
        let mut decode = |rows: &mut [u8]| -> Result<()> {
            self.codec.read(&mut self.data, rows)?;
            if let Some(predictor) = &mut self.predictor {
                rows.chunks_exact_mut(self.stored_row_bytes).for_each(|row| predictor.undo(row));
            }
            Ok(())
        };
        let Some(Widening { stored, wide, stored_row }) = &mut self.widening else {
            return decode(rows);
        };
        for row in rows.chunks_exact_mut(self.row_bytes) {
            decode(stored_row)?;
            stored.copy(stored_row, *wide, row);
        }
        Ok(())
    }

    fn finish(&mut self, rows_unread: u32) -> Result<()> {
        let padding = u64::from(rows_unread).saturating_mul(self.stored_row_bytes as u64);
        if self.sparse { Ok(()) } else { self.codec.finish(&mut self.data, padding) }
    }
}

/// The size and samples of an image.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) width: u32,
    pub(super) height: u32,
    pub(super) layout: Layout,
    pub(super) bands: usize,
    /// The only band that is wanted.
    pub(super) band: Option<usize>,
    /// How far the chunks lie after their listed places, for an image of a stack.
    pub(super) shift: u64,
}

/// How an image is cut into chunks.
struct Grid {
    tiled: bool,
    chunk_width: u32,
    chunk_height: u32,
    across: usize,
    down: usize,
    /// 1, or the number of bands if each has chunks of its own.
    planes: usize,
    /// The planes that are read.
    wanted: Range<usize>,
    /// The samples in a row of one chunk.
    samples: u64,
}

impl Grid {
    fn read(directory: &mut Directory, shape: Shape) -> Result<Self> {
        let Shape { width, height, bands, band, .. } = shape;
        let tiled = directory.has(tags::TILE_WIDTH);
        let (chunk_width, chunk_height) = if tiled {
            (directory.number(tags::TILE_WIDTH, 0)?, directory.number(tags::TILE_LENGTH, 0)?)
        } else {
            let rows = directory.number(tags::ROWS_PER_STRIP, 0)?;
            (width, if rows == 0 { height } else { rows })
        };
        if chunk_width == 0 || chunk_height == 0 {
            return Err(invalid("its tiles are empty"));
        }
        let separate = directory.number(tags::PLANAR_CONFIGURATION, 1u16)? == 2;
        let planes = if separate { bands } else { 1 };
        let wanted = band.filter(|_| separate).map_or(0..planes, |band| band..band + 1);
        let samples = u64::from(chunk_width) * (bands / planes) as u64;
        let across = width.div_ceil(chunk_width) as usize;
        let down = height.div_ceil(chunk_height) as usize;
        Ok(Self { tiled, chunk_width, chunk_height, across, down, planes, wanted, samples })
    }

    /// Whether the chunks of a row can be put together without shifting bits.
    fn meets_on_bytes(&self, layout: Layout) -> bool {
        let ends_on_a_byte = (self.samples * u64::from(layout.bits)).is_multiple_of(8);
        (self.across == 1 || ends_on_a_byte)
            && (self.wanted.len() == 1 || layout.bits.is_multiple_of(8))
    }

    /// Whether a row of chunks is one chunk, which can then be read row by row.
    fn is_streamed(&self) -> bool {
        self.across == 1 && self.wanted.len() == 1
    }

    /// The rows of the image that lie in this row of chunks.
    fn rows_in(&self, chunk_row: usize, height: u32) -> u32 {
        (height - chunk_row as u32 * self.chunk_height).min(self.chunk_height)
    }

    fn places(
        &self,
        directory: &mut Directory,
        shape: Shape,
        ratio: u64,
    ) -> Result<Vec<(u64, u64)>> {
        // Some old writers list tiles under the tags for strips.
        let [offsets, lengths] = if self.tiled && directory.has(tags::TILE_OFFSETS) {
            [tags::TILE_OFFSETS, tags::TILE_BYTE_COUNTS]
        } else {
            [tags::STRIP_OFFSETS, tags::STRIP_BYTE_COUNTS]
        };
        let offsets: Vec<u64> = directory.numbers(offsets)?;
        let mut lengths: Vec<u64> = directory.numbers(lengths)?;
        if lengths.is_empty() {
            lengths.resize(offsets.len(), u64::MAX);
        }
        let listed = offsets.len().min(lengths.len());
        let count = (self.across as u64 * self.down as u64).saturating_mul(self.planes as u64);
        if count > listed as u64 {
            return Err(invalid(format!("it claims {count} strips or tiles but lists {listed}")));
        }
        let file_bytes = directory.input.limits.file_bytes;
        let place = |chunk: usize| {
            let offset = offsets[chunk].saturating_add(shape.shift);
            let rest = file_bytes.saturating_sub(offset);
            let length = match lengths[chunk] {
                _ if offset == 0 => return Ok((0, 0)),
                // A writer that streams one strip may not go back to fill in its length.
                0 if count == 1 => rest,
                0 => return Ok((0, 0)),
                length => length.min(rest),
            };
            let rows = self.rows_in(chunk / self.across % self.down, shape.height);
            check_claim(rows, shape.layout.row_bytes(self.samples), length, ratio)
                .map(|()| (offset, length))
        };
        (0..count as usize).map(place).collect()
    }
}

pub(super) struct Rows {
    /// With the layout of the rows that are given.
    shape: Shape,
    grid: Grid,
    reader: ChunkReader,
    y: u32,
    /// The chunks of one row of chunks, one after another, or a single row if a row of chunks is one chunk.
    buffer: Vec<u8>,
}

impl Rows {
    pub(super) fn new(
        mut directory: Directory,
        mut shape: Shape,
        nodata: Option<Nodata>,
    ) -> Result<Self> {
        let grid = Grid::read(&mut directory, shape)?;
        let channels = shape.bands / grid.planes;
        let codec = codec::choose(
            directory.number(tags::COMPRESSION, 1)?,
            directory.number(tags::T4_OPTIONS, 0)?,
            grid.chunk_width,
            u64::from(shape.layout.bits) * channels as u64,
        )?;
        let predictor =
            if codec.takes_predictor() { directory.number(tags::PREDICTOR, 1)? } else { 1 };
        let places = grid.places(&mut directory, shape, codec.ratio())?;
        let limits = directory.input.limits;
        limits.check_size(shape.width, shape.height)?;

        // As in GDAL, a chunk that is left out is nodata in the sample type, however few its bits.
        let (stored, wide) = (shape.layout, Layout::of(shape.layout.sample_type()));
        let filler = wide.nearest_sample(nodata).to_le_bytes();
        let fills = filler != [0; 8] && places.iter().any(|&(_, length)| length == 0);
        let stored_row_bytes = stored.row_bytes(grid.samples);
        let mut widening = None;
        if !grid.meets_on_bytes(stored) || (fills && stored.bits != wide.bits) {
            let stored_row = limits.buffer(stored_row_bytes)?;
            widening = Some(Widening { stored: Band::alone(stored), wide, stored_row });
            shape.layout = wide;
        }
        let mut filler = filler[..usize::from(wide.bits / 8)].to_vec();
        if shape.layout.big_endian {
            filler.reverse();
        }

        let row_bytes = shape.layout.row_bytes(grid.samples);
        let buffer_rows = if grid.is_streamed() { 1 } else { grid.rows_in(0, shape.height) };
        let buffer_row_bytes = row_bytes.saturating_mul((grid.across * grid.wanted.len()) as u64);
        let buffer = limits.buffer(buffer_row_bytes.saturating_mul(buffer_rows.into()))?;
        let reversed = directory.number(tags::FILL_ORDER, 1u16)? == 2;
        let reader = ChunkReader {
            places,
            data: ChunkData {
                input: directory.input,
                left: 0,
                reversed,
                buffer: Vec::new(),
                at: 0,
            },
            codec,
            predictor: Predictor::new(predictor, stored, channels)?,
            stored_row_bytes: stored_row_bytes as usize,
            row_bytes: row_bytes as usize,
            widening,
            filler,
            sparse: false,
        };
        Ok(Self { shape, grid, reader, y: 0, buffer })
    }

    pub(super) fn layout(&self) -> Layout {
        self.shape.layout
    }

    /// The samples of each cell in a row.
    pub(super) fn per_cell(&self) -> usize {
        self.shape.bands / self.grid.planes * self.grid.wanted.len()
    }
}

impl StoredRows for Rows {
    fn read_row(&mut self, row: &mut [u8]) -> Result<()> {
        let Self { shape, grid, reader, buffer, .. } = self;
        let (number, line) = ((self.y / grid.chunk_height) as usize, self.y % grid.chunk_height);
        let (rows, row_bytes) = (grid.rows_in(number, shape.height), reader.row_bytes);
        self.y += 1;
        if grid.is_streamed() {
            if line == 0 {
                reader.start(grid.wanted.start * grid.down + number)?;
            }
            reader.read(buffer)?;
            row.copy_from_slice(&buffer[..row.len()]);
            return if line + 1 == rows { reader.finish(grid.chunk_height - rows) } else { Ok(()) };
        }

        let chunks = buffer.chunks_exact_mut(rows as usize * row_bytes);
        let size = usize::from(shape.layout.bits / 8);
        let planes = grid.wanted.len();
        for (index, chunk) in chunks.take(grid.across * planes).enumerate() {
            let (plane, column) = (index / grid.across, index % grid.across);
            if line == 0 {
                let chunk_row = (grid.wanted.start + plane) * grid.down + number;
                reader.start(chunk_row * grid.across + column)?;
                reader.read(chunk)?;
                reader.finish(grid.chunk_height - rows)?;
            }
            let part = &chunk[line as usize * row_bytes..][..row_bytes];
            let place = &mut row[column * row_bytes * planes..];
            if planes == 1 {
                let length = place.len().min(row_bytes);
                place[..length].copy_from_slice(&part[..length]);
            } else {
                let cells = place.chunks_exact_mut(size * planes);
                for (cell, sample) in cells.zip(part.chunks_exact(size)) {
                    cell[plane * size..][..size].copy_from_slice(sample);
                }
            }
        }
        Ok(())
    }

    fn warning(&self) -> Option<String> {
        let count = self.reader.codec.repaired_rows();
        let rows = if count == 1 { "row is" } else { "rows are" };
        (count > 0).then(|| {
            format!(
                "{count} fax {rows} too short or too long, and repaired as libtiff does it: cut \
                 to the width and filled with white; compare the page with its original"
            )
        })
    }
}
