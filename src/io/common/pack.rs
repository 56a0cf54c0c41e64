//! Turns a row of values into the bytes that an image format stores.

use super::rows::Row;
use super::unpack::{Layout, Number};
use crate::{FLOAT_NODATA, UINT64_NODATA};

pub(crate) enum Packing {
    /// Each value as one sample of 1, 2, 4, 8, 16, 32 or 64 bits, which it must fit.
    Samples(Layout),
    /// Each value as a little-endian float of this many bits, and the float for [`FLOAT_NODATA`].
    Floats(u8, f64),
    /// Each value as a little-endian `u64`, and this number for [`UINT64_NODATA`].
    Uint64(u64),
    /// Each value as this many bytes from a table, which must reach it.
    Table(usize, Vec<u8>),
}

impl Packing {
    pub(crate) fn cell_bits(&self) -> u64 {
        match *self {
            Self::Samples(Layout { bits, .. }) | Self::Floats(bits, _) => bits.into(),
            Self::Uint64(_) => 64,
            Self::Table(size, _) => size as u64 * 8,
        }
    }

    pub(crate) fn row_bytes(&self, width: u32) -> u64 {
        (u64::from(width) * self.cell_bits()).div_ceil(8)
    }

    /// Fills `bytes`, whose length is [`Self::row_bytes`].
    pub(crate) fn pack(&self, row: Row<'_>, bytes: &mut [u8]) {
        match (row, self) {
            (Row::U8(cells), Self::Samples(Layout { bits: 8, .. })) => bytes.copy_from_slice(cells),
            (Row::U8(cells), Self::Samples(Layout { bits: 1, .. })) => pack_bits(cells, bytes),
            (Row::U8(cells), _) => self.pack_cells(cells, bytes),
            (Row::U16(cells), _) => self.pack_cells(cells, bytes),
            (Row::I64(cells), _) => self.pack_cells(cells, bytes),
        }
    }

    fn pack_cells<T: Copy + Into<i64>>(&self, cells: &[T], bytes: &mut [u8]) {
        match *self {
            Self::Samples(Layout { bits, big_endian, number }) => {
                debug_assert_ne!(number, Number::Float);
                match (bits, big_endian) {
                    (..8, _) => pack_narrow(cells, bits, bytes),
                    (8, _) => put(cells, bytes, |value| [value as u8]),
                    (16, true) => put(cells, bytes, |value| (value as u16).to_be_bytes()),
                    (16, false) => put(cells, bytes, |value| (value as u16).to_le_bytes()),
                    (32, _) => put(cells, bytes, |value| (value as u32).to_le_bytes()),
                    _ => put(cells, bytes, i64::to_le_bytes),
                }
            }
            Self::Floats(bits, nodata) => {
                let float = |value| if value == FLOAT_NODATA { nodata } else { value as f64 };
                match bits {
                    32 => put(cells, bytes, |value| (float(value) as f32).to_le_bytes()),
                    _ => put(cells, bytes, |value| float(value).to_le_bytes()),
                }
            }
            Self::Uint64(nodata) => put(cells, bytes, |value| {
                if value == UINT64_NODATA { nodata } else { value as u64 }.to_le_bytes()
            }),
            Self::Table(size, ref table) => match size {
                1 => look_up::<T, 1>(cells, table, bytes),
                2 => look_up::<T, 2>(cells, table, bytes),
                3 => look_up::<T, 3>(cells, table, bytes),
                4 => look_up::<T, 4>(cells, table, bytes),
                6 => look_up::<T, 6>(cells, table, bytes),
                _ => look_up::<T, 8>(cells, table, bytes),
            },
        }
    }
}

fn put<T: Copy + Into<i64>, const N: usize>(
    cells: &[T],
    bytes: &mut [u8],
    stored: impl Fn(i64) -> [u8; N],
) {
    for (to, &cell) in bytes.as_chunks_mut().0.iter_mut().zip(cells) {
        *to = stored(cell.into());
    }
}

fn look_up<T: Copy + Into<i64>, const N: usize>(cells: &[T], table: &[u8], bytes: &mut [u8]) {
    let table = table.as_chunks::<N>().0;
    put(cells, bytes, |value| table.get(value as usize).copied().unwrap_or([0; N]));
}

fn pack_narrow<T: Copy + Into<i64>>(cells: &[T], bits: u8, bytes: &mut [u8]) {
    for (byte, group) in bytes.iter_mut().zip(cells.chunks(usize::from(8 / bits))) {
        let joined = group.iter().fold(0, |joined, &cell| joined << bits | cell.into() as u8);
        *byte = joined << (8 - group.len() as u8 * bits);
    }
}

fn pack_bits(cells: &[u8], bytes: &mut [u8]) {
    // The product lands the low bit of each of eight bytes in the top byte, the first highest.
    const GATHER: u64 = 0x8040_2010_0804_0201;
    let (groups, rest) = cells.as_chunks();
    for (byte, &group) in bytes.iter_mut().zip(groups) {
        *byte = (u64::from_le_bytes(group).wrapping_mul(GATHER) >> 56) as u8;
    }
    pack_narrow(rest, 1, &mut bytes[groups.len()..]);
}
