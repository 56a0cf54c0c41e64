//! Turns a row of stored samples into a row of values.

use byteorder::{BigEndian, ByteOrder, LittleEndian};

use super::input::Limits;
use super::missing::Missing;
use super::rows::Row;
use crate::encode::area::CellType;
use crate::{Nodata, Result, SampleType};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Number {
    Unsigned,
    Signed,
    Float,
}

/// How one sample is stored. Samples that are not whole bytes are packed from the high bit down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    /// 1 to 32, or 64. A float has 16, 32 or 64.
    pub(crate) bits: u8,
    pub(crate) number: Number,
    pub(crate) big_endian: bool,
}

impl Layout {
    pub(crate) const BYTE: Self = Self::unsigned(8);

    /// Unsigned and big-endian, as in PNG and Netpbm.
    pub(crate) const fn unsigned(bits: u8) -> Self {
        Self { bits, number: Number::Unsigned, big_endian: true }
    }

    /// The little-endian layout of a sample type.
    pub(crate) fn of(sample_type: SampleType) -> Self {
        use SampleType::*;
        let bits = match sample_type {
            Bool | U8 | I8 => 8,
            U16 | I16 => 16,
            U32 | I32 | F32 => 32,
            U64 | I64 | F64 => 64,
        };
        let number = match sample_type {
            Bool | U8 | U16 | U32 | U64 => Number::Unsigned,
            I8 | I16 | I32 | I64 => Number::Signed,
            F32 | F64 => Number::Float,
        };
        Self { bits, number, big_endian: false }
    }

    /// The narrowest type that holds every sample.
    pub(crate) fn sample_type(self) -> SampleType {
        let fits = |layout: Self| layout.number == self.number && layout.bits >= self.bits;
        let numeric = SampleType::ALL.into_iter().filter(|&other| other != SampleType::Bool);
        numeric.into_iter().find(|&other| fits(Self::of(other))).unwrap_or(SampleType::I64)
    }

    /// The largest sample, where the sample type does not already say it.
    pub(crate) fn max_value(self) -> Option<u32> {
        let narrow = self.number == Number::Unsigned && !matches!(self.bits, 8 | 16 | 32 | 64);
        narrow.then(|| (1 << self.bits) - 1)
    }

    pub(crate) fn row_bytes(self, samples: u64) -> u64 {
        (samples * u64::from(self.bits)).div_ceil(8)
    }

    /// The integer that a sample's bits are. One of 2^63 or more wraps.
    #[inline]
    pub(crate) fn integer(self, bits: u64) -> i64 {
        let spare = if self.number == Number::Signed { 64 - self.bits } else { 0 };
        (bits << spare) as i64 >> spare
    }

    /// The float that a sample's bits are.
    #[inline]
    pub(crate) fn float(self, bits: u64) -> f64 {
        match self.bits {
            64 => f64::from_bits(bits),
            32 => f32::from_bits(bits as u32).into(),
            _ => half_float(bits),
        }
    }

    /// The bits of the sample nearest to `nodata`, or 0 without one. Not for 16-bit floats.
    pub(crate) fn nearest_sample(self, nodata: Option<Nodata>) -> u64 {
        let nodata = nodata.unwrap_or(Nodata::Integer(0));
        let whole = match nodata {
            Nodata::Integer(number) => number,
            Nodata::Float(number) => number.round() as i128,
        };
        let half = 1i128 << (self.bits - 1);
        match (self.number, self.bits) {
            (Number::Float, 64) => nodata.to_f64().to_bits(),
            (Number::Float, _) => (nodata.to_f64() as f32).to_bits().into(),
            (Number::Unsigned, _) => whole.clamp(0, 2 * half - 1) as u64,
            (Number::Signed, _) => whole.clamp(-half, half - 1) as u64,
        }
    }

    /// Calls `store` with the bits of each sample and its place in `cells`.
    #[inline]
    fn each<T>(
        self,
        bytes: &[u8],
        cells: &mut [T],
        mut store: impl FnMut(u64, &mut T) -> Result<()>,
    ) -> Result<()> {
        let size = usize::from(self.bits / 8);
        let mut whole = |read: fn(&[u8], usize) -> u64| {
            let mut pairs = bytes.chunks_exact(size).zip(cells.iter_mut());
            pairs.try_for_each(|(sample, cell)| store(read(sample, size), cell))
        };
        match (self.bits, self.big_endian) {
            (8, _) => return whole(|sample, _| sample[0].into()),
            (16, false) => return whole(|sample, _| LittleEndian::read_u16(sample).into()),
            (16, true) => return whole(|sample, _| BigEndian::read_u16(sample).into()),
            (32, false) => return whole(|sample, _| LittleEndian::read_u32(sample).into()),
            (24 | 64, false) => return whole(LittleEndian::read_uint),
            (24 | 32 | 64, true) => return whole(BigEndian::read_uint),
            _ => {}
        }
        let (mut bytes, mut held, mut count) = (bytes.iter(), 0u64, 0);
        for cell in cells {
            while count < self.bits {
                held = held << 8 | u64::from(bytes.next().copied().unwrap_or(0));
                count += 8;
            }
            count -= self.bits;
            store((held >> count) & ((1 << self.bits) - 1), cell)?;
        }
        Ok(())
    }
}

enum Buffer {
    /// The bytes are the values.
    Unchanged,
    /// A table of the samples in each byte, and room to write eight past the row's end.
    Spread(Box<[[u8; 8]; 256]>, Vec<u8>),
    U8(Vec<u8>),
    U16(Vec<u16>),
    I64(Vec<i64>),
}

pub(crate) struct Unpacker {
    layout: Layout,
    samples: usize,
    missing: Missing,
    /// Whether a sample other than the nodata has been taken for it.
    pub(crate) has_merged: bool,
    cells: Buffer,
}

impl Unpacker {
    pub(crate) fn new(
        layout: Layout,
        samples: u64,
        missing: Missing,
        limits: Limits,
    ) -> Result<Self> {
        let cells = match (layout.number, layout.bits) {
            (Number::Unsigned, 8) => Buffer::Unchanged,
            (Number::Unsigned, bits @ (1 | 2 | 4)) => {
                let sample = |byte: usize, place: usize| {
                    (byte << (place * usize::from(bits))) as u8 >> (8 - bits)
                };
                let table = std::array::from_fn(|byte| std::array::from_fn(|at| sample(byte, at)));
                Buffer::Spread(Box::new(table), limits.buffer(samples + 8)?)
            }
            (Number::Unsigned, ..8) => Buffer::U8(limits.buffer(samples)?),
            (Number::Unsigned, ..=16) => Buffer::U16(limits.buffer(samples)?),
            _ => Buffer::I64(limits.buffer(samples)?),
        };
        Ok(Self { layout, samples: samples as usize, missing, has_merged: false, cells })
    }

    pub(crate) fn cell_type(&self) -> CellType {
        match self.cells {
            Buffer::U16(_) => CellType::U16,
            Buffer::I64(_) => CellType::I64,
            _ => CellType::U8,
        }
    }

    pub(crate) fn unpack<'a>(&'a mut self, bytes: &'a [u8]) -> Result<Row<'a>> {
        let (layout, missing) = (self.layout, self.missing);
        let mut noted = |(value, is_merged): (i64, bool)| {
            self.has_merged |= is_merged;
            value
        };
        Ok(match &mut self.cells {
            Buffer::Unchanged => Row::U8(bytes),
            Buffer::Spread(table, cells) => {
                match layout.bits {
                    1 => spread::<8>(table, bytes, cells),
                    2 => spread::<4>(table, bytes, cells),
                    _ => spread::<2>(table, bytes, cells),
                }
                Row::U8(&cells[..self.samples])
            }
            Buffer::U8(cells) => Row::U8(convert(layout, bytes, cells, |bits| Ok(bits as u8))?),
            Buffer::U16(cells) => Row::U16(convert(layout, bytes, cells, |bits| Ok(bits as u16))?),
            Buffer::I64(cells) => Row::I64(match layout.number {
                Number::Unsigned => {
                    convert(layout, bytes, cells, |bits| missing.unsigned(bits).map(&mut noted))?
                }
                Number::Signed => convert(layout, bytes, cells, |bits| Ok(layout.integer(bits)))?,
                Number::Float => {
                    let mut last = (0, 0);
                    convert(layout, bytes, cells, |bits| {
                        if bits != last.0 {
                            last = (bits, noted(missing.float(layout.float(bits), layout.bits)?));
                        }
                        Ok(last.1)
                    })?
                }
            }),
        })
    }
}

fn spread<const PER_BYTE: usize>(table: &[[u8; 8]; 256], bytes: &[u8], cells: &mut [u8]) {
    for (group, &byte) in cells.chunks_exact_mut(PER_BYTE).zip(bytes) {
        group.copy_from_slice(&table[usize::from(byte)][..PER_BYTE]);
    }
}

fn convert<'a, T>(
    layout: Layout,
    bytes: &[u8],
    cells: &'a mut [T],
    mut value: impl FnMut(u64) -> Result<T>,
) -> Result<&'a [T]> {
    layout.each(bytes, cells, |bits, cell| value(bits).map(|value| *cell = value))?;
    Ok(cells)
}

fn half_float(bits: u64) -> f64 {
    let (exponent, fraction) = ((bits >> 10 & 31) as i32, (bits & 1023) as f64);
    let size = match exponent {
        0 => fraction * 2f64.powi(-24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => (fraction + 1024.0) * 2f64.powi(exponent - 25),
    };
    if bits >> 15 == 0 { size } else { -size }
}
