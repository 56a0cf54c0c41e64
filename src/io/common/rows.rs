//! Rows of values, as every format gives and takes them.

use crate::{Error, Metadata, Reader, Result, Warning};

/// One row of values. The rows of one source may differ in type.
#[derive(Clone, Copy)]
pub(crate) enum Row<'a> {
    U8(&'a [u8]),
    U16(&'a [u16]),
    I64(&'a [i64]),
}

impl Row<'_> {
    /// Appends the values to `values`.
    pub(crate) fn widen_into(self, values: &mut Vec<i64>) {
        match self {
            Row::U8(cells) => values.extend(cells.iter().map(|&cell| i64::from(cell))),
            Row::U16(cells) => values.extend(cells.iter().map(|&cell| i64::from(cell))),
            Row::I64(cells) => values.extend(cells),
        }
    }
}

/// A raster that is read once, from the top row down.
pub(crate) trait RowSource {
    fn width(&self) -> u32;
    fn height(&self) -> u32;
    fn next_row(&mut self) -> Result<Row<'_>>;
    /// Complete only after the last row, since true colour makes its palette on the way.
    fn metadata(&self) -> Metadata;
    /// What was dropped or guessed. Complete only after the last row.
    fn warnings(&self) -> Vec<Warning>;
}

pub(crate) fn no_more_rows() -> Error {
    Error::invalid_input("every row has been read already")
}

/// The narrowest type of [`Row`] that holds a raster's values.
#[derive(Clone, Copy)]
pub(crate) enum RowType {
    U8 = 1,
    U16 = 2,
    I64 = 8,
}

impl RowType {
    pub(crate) fn of(reader: &Reader) -> Self {
        match reader.extremes() {
            [(0..), ..=255] => Self::U8,
            [(0..), ..=65535] => Self::U16,
            _ => Self::I64,
        }
    }
}
