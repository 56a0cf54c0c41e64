//! A `.bt2d` file as input, so that it can be encoded again or measured.

use crate::io::common::input::Limits;
use crate::io::common::rows::{Row, RowSource, RowType, no_more_rows};
use crate::{Metadata, Reader, Result, Sample, Window};

const STRIP_BYTES: u64 = 32 << 20;
const MAX_STRIP_ROWS: u64 = 256;

enum Strip {
    U8(Vec<u8>),
    U16(Vec<u16>),
    I64(Vec<i64>),
}

pub(super) struct NativeSource {
    position: Position,
    metadata: Metadata,
    strip: Strip,
}

struct Position {
    reader: Reader,
    strip_rows: u32,
    y: u32,
}

impl NativeSource {
    pub(super) fn new(reader: Reader, limits: Limits) -> Result<Self> {
        limits.check_size(reader.width(), reader.height())?;
        let (row_type, width) = (RowType::of(&reader), u64::from(reader.width()));
        // A power of two, so that strips cut few blocks.
        let strip_rows =
            1 << (STRIP_BYTES / (width * row_type as u64)).clamp(1, MAX_STRIP_ROWS).ilog2();
        let cells = width * u64::from(reader.height().min(strip_rows));
        let strip = match row_type {
            RowType::U8 => Strip::U8(limits.buffer(cells)?),
            RowType::U16 => Strip::U16(limits.buffer(cells)?),
            RowType::I64 => Strip::I64(limits.buffer(cells)?),
        };
        let sample_type = Some(reader.sample_type());
        let metadata = Metadata { sample_type, ..reader.metadata()?.clone() };
        Ok(Self { position: Position { reader, strip_rows, y: 0 }, metadata, strip })
    }
}

impl Position {
    fn next_row<'a, T: Sample>(&mut self, strip: &'a mut [T]) -> Result<&'a [T]> {
        let (width, rows_left) = (self.reader.width(), self.reader.height() - self.y);
        if rows_left == 0 {
            return Err(no_more_rows());
        }
        let row = (self.y % self.strip_rows) as usize;
        if row == 0 {
            let window = Window::new(0, self.y, width, self.strip_rows.min(rows_left));
            self.reader.read_window(window, &mut strip[..window.area() as usize])?;
        }
        self.y += 1;
        Ok(&strip[row * width as usize..][..width as usize])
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
        match &mut self.strip {
            Strip::U8(strip) => self.position.next_row(strip).map(Row::U8),
            Strip::U16(strip) => self.position.next_row(strip).map(Row::U16),
            Strip::I64(strip) => self.position.next_row(strip).map(Row::I64),
        }
    }

    fn metadata(&self) -> Metadata {
        self.metadata.clone()
    }
}
