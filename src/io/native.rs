//! A `.bt2d` file as input, so that it can be encoded again or measured.

use super::input::Limits;
use super::source::no_more_rows;
use super::{Row, RowSource};
use crate::{Metadata, Reader, Result, Sample, Window};

const BAND_BYTES: u64 = 32 << 20;
const MAX_BAND_ROWS: u64 = 256;

/// The narrowest type of [`Row`] that holds a raster's values.
#[derive(Clone, Copy)]
pub(super) enum RowType {
    U8 = 1,
    U16 = 2,
    I64 = 8,
}

impl RowType {
    pub(super) fn of(reader: &Reader) -> Result<Self> {
        let values = reader.values()?;
        Ok(match (values.first(), values.last()) {
            (Some(0..), Some(..=255)) => Self::U8,
            (Some(0..), Some(..=65535)) => Self::U16,
            _ => Self::I64,
        })
    }
}

enum Band {
    U8(Vec<u8>),
    U16(Vec<u16>),
    I64(Vec<i64>),
}

pub(super) struct NativeSource {
    position: Position,
    metadata: Metadata,
    band: Band,
}

struct Position {
    reader: Reader,
    band_rows: u32,
    y: u32,
}

impl NativeSource {
    pub(super) fn new(reader: Reader, limits: Limits) -> Result<Self> {
        limits.check_size(reader.width(), reader.height())?;
        let (row_type, width) = (RowType::of(&reader)?, u64::from(reader.width()));
        // A power of two, so that bands cut few blocks.
        let band_rows =
            1 << (BAND_BYTES / (width * row_type as u64)).clamp(1, MAX_BAND_ROWS).ilog2();
        let cells = width * u64::from(reader.height().min(band_rows));
        let band = match row_type {
            RowType::U8 => Band::U8(limits.buffer(cells)?),
            RowType::U16 => Band::U16(limits.buffer(cells)?),
            RowType::I64 => Band::I64(limits.buffer(cells)?),
        };
        let sample_type = Some(reader.sample_type());
        let metadata = Metadata { sample_type, ..reader.metadata()?.clone() };
        Ok(Self { position: Position { reader, band_rows, y: 0 }, metadata, band })
    }
}

impl Position {
    fn next_row<'a, T: Sample>(&mut self, band: &'a mut [T]) -> Result<&'a [T]> {
        let (width, rows_left) = (self.reader.width(), self.reader.height() - self.y);
        if rows_left == 0 {
            return Err(no_more_rows());
        }
        let row = (self.y % self.band_rows) as usize;
        if row == 0 {
            let window = Window::new(0, self.y, width, self.band_rows.min(rows_left));
            self.reader.read_window(window, &mut band[..window.area() as usize])?;
        }
        self.y += 1;
        Ok(&band[row * width as usize..][..width as usize])
    }
}

impl RowSource for NativeSource {
    fn width(&self) -> u32 {
        self.position.reader.width()
    }

    fn height(&self) -> u32 {
        self.position.reader.height()
    }

    fn next_row(&mut self) -> Result<Row<'_>> {
        match &mut self.band {
            Band::U8(band) => self.position.next_row(band).map(Row::U8),
            Band::U16(band) => self.position.next_row(band).map(Row::U16),
            Band::I64(band) => self.position.next_row(band).map(Row::I64),
        }
    }

    fn metadata(&self) -> Metadata {
        self.metadata.clone()
    }
}
