//! Rows of values, as every format gives and takes them.

use crate::{Error, Sample};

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

    /// Fills `out`, whose type holds them, with the values from column `start` on.
    #[inline]
    pub(crate) fn copy_to<T: Sample>(self, start: usize, out: &mut [T]) {
        fn copy<F: Copy + Into<i64>, T: Sample>(cells: &[F], out: &mut [T]) {
            out.iter_mut().zip(cells).for_each(|(to, &cell)| *to = T::from_value(cell.into()));
        }
        match self {
            Row::U8(cells) => copy(&cells[start..], out),
            Row::U16(cells) => copy(&cells[start..], out),
            Row::I64(cells) => copy(&cells[start..], out),
        }
    }
}

pub(crate) fn no_more_rows() -> Error {
    Error::invalid_input("every row has been read already")
}
