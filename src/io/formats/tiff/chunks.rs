//! Decodes strips and tiles, both called chunks here.

use std::io::{self, BufRead, Read};
use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::codec::{self, Codec};
use super::cutting::{Cutting, Shape};
use super::directory::Directory;
use super::predictor::Predictor;
use super::tags;
use crate::io::common::band::Band;
use crate::io::common::chunks::{ChunkGrid, StoredChunks};
use crate::io::common::input::{Input, allocate};
use crate::io::common::locked;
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
pub(super) struct ChunkReader {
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
    pub(super) fn start(&mut self, (offset, length): (u64, u64)) -> Result<()> {
        self.sparse = length == 0;
        if self.sparse {
            return Ok(());
        }
        self.data.input.seek_to(offset)?;
        (self.data.left, self.data.at) = (length, self.data.buffer.len());
        self.codec.start(&mut self.data)
    }

    pub(super) fn read(&mut self, rows: &mut [u8]) -> Result<()> {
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

    pub(super) fn repaired_rows(&self) -> u64 {
        self.codec.repaired_rows()
    }

    pub(super) fn finish(&mut self, rows_unread: u32) -> Result<()> {
        let padding = u64::from(rows_unread).saturating_mul(self.stored_row_bytes as u64);
        if self.sparse { Ok(()) } else { self.codec.finish(&mut self.data, padding) }
    }
}

/// The chunks of one image. Those of the planes at one place count as one, with their samples
/// interleaved.
pub(super) struct Chunks {
    input: Input,
    pub(super) cutting: Cutting,
    pub(super) places: Vec<(u64, u64)>,
    grid: ChunkGrid,
    /// The layout of the samples as they are stored, and as they are given.
    stored: Layout,
    pub(super) layout: Layout,
    /// The samples of a cell in one plane.
    channels: usize,
    /// The tags of these names.
    compression: u16,
    t4_options: u32,
    predictor: u16,
    fill_order: u16,
    /// Decoders take long to make, so each is used again.
    idle: Mutex<Vec<ChunkReader>>,
    /// The fax rows repaired in each chunk, which may be decoded more than once.
    repaired: Mutex<FxHashMap<usize, u64>>,
}

impl Chunks {
    pub(super) fn new(
        mut directory: Directory,
        shape: Shape,
        nodata: Option<Nodata>,
    ) -> Result<Self> {
        let (cutting, stored) = (Cutting::read(&mut directory, shape)?, shape.layout);
        let channels = shape.bands / cutting.planes;
        let compression = directory.number(tags::COMPRESSION, 1)?;
        let t4_options = directory.number(tags::T4_OPTIONS, 0)?;
        let cell_bits = u64::from(stored.bits) * channels as u64;
        let codec = codec::choose(compression, t4_options, cutting.chunk_width, cell_bits)?;
        let predictor =
            if codec.takes_predictor() { directory.number(tags::PREDICTOR, 1)? } else { 1 };
        let places = cutting.places(&mut directory, shape, codec.ratio())?;
        Predictor::new(predictor, stored, channels)?;

        // As in GDAL, a chunk that is left out is nodata in the sample type, however few its bits.
        let wide = Layout::of(stored.sample_type());
        let filler = wide.nearest_sample(nodata).to_le_bytes();
        let fills = filler != [0; 8] && places.iter().any(|&(_, length)| length == 0);
        let widens = !cutting.meets_on_bytes(stored) || (fills && stored.bits != wide.bits);
        let layout = if widens { wide } else { stored };
        let mut blank = filler[..usize::from(wide.bits / 8)].to_vec();
        if layout.big_endian {
            blank.reverse();
        }

        let count = cutting.across * cutting.down;
        let is_present = |&at: &usize| places[at..].iter().step_by(count).any(|place| place.1 > 0);
        let present: Vec<_> = (0..count).filter(is_present).map(|at| at as u64).collect();
        let grid = ChunkGrid {
            size: (shape.width, shape.height),
            chunk: (cutting.chunk_width, cutting.rows_in(0, shape.height)),
            cell_bits: u64::from(layout.bits) * (channels * cutting.wanted.len()) as u64,
            blank,
            present: (present.len() < count).then_some(present),
        };
        Ok(Self {
            fill_order: directory.number(tags::FILL_ORDER, 1)?,
            input: directory.input,
            cutting,
            places,
            grid,
            stored,
            layout,
            channels,
            compression,
            t4_options,
            predictor,
            idle: Mutex::default(),
            repaired: Mutex::default(),
        })
    }

    /// The samples of each cell that are given.
    pub(super) fn per_cell(&self) -> usize {
        self.channels * self.cutting.wanted.len()
    }

    pub(super) fn reader(&self) -> Result<ChunkReader> {
        let (stored, wide, cutting) = (self.stored, self.layout, &self.cutting);
        let stored_row_bytes = stored.row_bytes(cutting.samples);
        let widening = |stored_row| Widening { stored: Band::alone(stored), wide, stored_row };
        let stored_row = (stored != wide).then(|| self.input.limits.buffer(stored_row_bytes));
        let (input, reversed) = (self.input.reopen(), self.fill_order == 2);
        let cell_bits = u64::from(stored.bits) * self.channels as u64;
        Ok(ChunkReader {
            data: ChunkData { input, left: 0, reversed, buffer: Vec::new(), at: 0 },
            codec: codec::choose(
                self.compression,
                self.t4_options,
                cutting.chunk_width,
                cell_bits,
            )?,
            predictor: Predictor::new(self.predictor, stored, self.channels)?,
            stored_row_bytes: stored_row_bytes as usize,
            row_bytes: wide.row_bytes(cutting.samples) as usize,
            widening: stored_row.transpose()?.map(widening),
            filler: self.grid.blank.clone(),
            sparse: false,
        })
    }

    /// Decodes the chunk at this index of `places`.
    fn decode_one(&self, reader: &mut ChunkReader, chunk: usize, out: &mut [u8]) -> Result<()> {
        let before = reader.repaired_rows();
        reader.start(self.places[chunk])?;
        reader.read(out)?;
        reader.finish(self.cutting.chunk_height - (out.len() / reader.row_bytes) as u32)?;
        if reader.repaired_rows() > before {
            locked(&self.repaired).insert(chunk, reader.repaired_rows() - before);
        }
        Ok(())
    }
}

impl StoredChunks for Chunks {
    fn grid(&self) -> &ChunkGrid {
        &self.grid
    }

    fn decode(&self, index: u64, out: &mut [u8]) -> Result<()> {
        let idle = locked(&self.idle).pop();
        let mut reader = idle.map_or_else(|| self.reader(), Ok)?;
        let (planes, size) = (self.cutting.wanted.len(), usize::from(self.layout.bits / 8));
        if planes == 1 {
            self.decode_one(&mut reader, index as usize, out)?;
        } else {
            let mut samples = allocate((out.len() / planes) as u64)?;
            for plane in 0..planes {
                let chunk = plane * self.places.len() / planes + index as usize;
                self.decode_one(&mut reader, chunk, &mut samples)?;
                for (cell, sample) in
                    out.chunks_exact_mut(size * planes).zip(samples.chunks_exact(size))
                {
                    cell[plane * size..][..size].copy_from_slice(sample);
                }
            }
        }
        locked(&self.idle).push(reader);
        Ok(())
    }

    fn warning(&self) -> Option<String> {
        repair_warning(locked(&self.repaired).values().sum())
    }
}

pub(super) fn repair_warning(count: u64) -> Option<String> {
    let rows = if count == 1 { "row is" } else { "rows are" };
    (count > 0).then(|| {
        format!(
            "{count} fax {rows} too short or too long, and repaired as libtiff does it: cut to the \
             width and filled with white; compare the page with its original"
        )
    })
}
