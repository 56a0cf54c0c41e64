//! One band among the samples of a stored row.

use byteorder::{BigEndian, ByteOrder, LittleEndian};

use super::unpack::{Layout, Number};
use crate::{Error, Result};

/// Where a band's samples lie in a row whose cells each have `per_cell` samples.
#[derive(Clone, Copy)]
pub(crate) struct Band {
    pub(crate) layout: Layout,
    pub(crate) per_cell: usize,
    pub(crate) index: usize,
}

impl Band {
    /// The only band of a row.
    pub(crate) fn alone(layout: Layout) -> Self {
        Self { layout, per_cell: 1, index: 0 }
    }

    /// The bits of the sample in this column.
    #[inline(always)]
    pub(crate) fn sample(self, row: &[u8], column: usize) -> u64 {
        let (at, bits) = (column * self.per_cell + self.index, usize::from(self.layout.bits));
        match (bits, self.layout.big_endian) {
            (8, _) => row[at].into(),
            (1, _) => (row[at / 8] >> (7 - at % 8) & 1).into(),
            (16 | 24 | 32 | 64, true) => BigEndian::read_uint(&row[at * bits / 8..], bits / 8),
            (16 | 24 | 32 | 64, false) => LittleEndian::read_uint(&row[at * bits / 8..], bits / 8),
            _ => {
                let end = (at + 1) * bits;
                let bytes = &row[at * bits / 8..end.div_ceil(8)];
                BigEndian::read_uint(bytes, bytes.len()) >> (end.next_multiple_of(8) - end)
                    & ((1 << bits) - 1)
            }
        }
    }

    /// Fills `out` with the band's samples in `wide`, a little-endian layout that holds them.
    pub(crate) fn copy(self, row: &[u8], wide: Layout, out: &mut [u8]) {
        match wide.bits {
            8 => self.copy_as::<1>(row, out),
            16 => self.copy_as::<2>(row, out),
            32 => self.copy_as::<4>(row, out),
            _ => self.copy_as::<8>(row, out),
        }
    }

    fn copy_as<const SIZE: usize>(self, row: &[u8], out: &mut [u8]) {
        for (column, to) in out.as_chunks_mut::<SIZE>().0.iter_mut().enumerate() {
            let bits = self.sample(row, column);
            let wide = match (self.layout.number, self.layout.bits) {
                (Number::Float, 16) => (self.layout.float(bits) as f32).to_bits().into(),
                _ => self.layout.integer(bits) as u64,
            };
            to.copy_from_slice(&wide.to_le_bytes()[..SIZE]);
        }
    }

    /// Marks the cells whose sample is 0, as an alpha band or a mask hides them.
    pub(crate) fn mark_zeros(self, row: &[u8], hidden: &mut [bool]) {
        for (column, hidden) in hidden.iter_mut().enumerate() {
            *hidden |= self.sample(row, column) == 0;
        }
    }
}

/// The index of a band, if it is among `count`.
pub(crate) fn choose_band(index: u32, count: usize) -> Result<usize> {
    if (index as usize) < count {
        return Ok(index as usize);
    }
    Err(Error::invalid_input(format!(
        "there is no band {}: the raster has {count}; give --band a number from 1 to {count} \
         (the band option counts from 0)",
        u64::from(index) + 1
    )))
}
