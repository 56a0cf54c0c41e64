//! Turns a row of stored samples into a row of values.

use byteorder::{BigEndian, ByteOrder, LittleEndian};

use super::input::Limits;
use super::rows::Row;
use crate::{Error, FLOAT_NODATA, Result, SampleType};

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
    nodata: Option<f64>,
    cells: Buffer,
}

impl Unpacker {
    pub(crate) fn new(
        layout: Layout,
        samples: u64,
        nodata: Option<f64>,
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
        // GDAL's tag is decimal text, so it equals a cell only in the cell's own precision.
        let nodata = nodata.map(|n| if layout.bits < 64 { f64::from(n as f32) } else { n });
        Ok(Self { layout, samples: samples as usize, nodata, cells })
    }

    pub(crate) fn unpack<'a>(&'a mut self, bytes: &'a [u8]) -> Result<Row<'a>> {
        let (layout, nodata) = (self.layout, self.nodata);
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
                Number::Unsigned => convert(layout, bytes, cells, unsigned_value)?,
                Number::Signed => {
                    let spare = 64 - layout.bits;
                    convert(layout, bytes, cells, |bits| Ok((bits << spare) as i64 >> spare))?
                }
                Number::Float => {
                    let mut last = (0, 0);
                    convert(layout, bytes, cells, |bits| {
                        if bits != last.0 {
                            last = (bits, float_value(float_from_bits(bits, layout.bits), nodata)?);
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

fn unsigned_value(bits: u64) -> Result<i64> {
    i64::try_from(bits).map_err(|_| {
        Error::unsupported(format!(
            "the value {bits} is over the limit of 2^63 - 1; renumber the labels first"
        ))
    })
}

fn float_from_bits(bits: u64, width: u8) -> f64 {
    match width {
        64 => f64::from_bits(bits),
        32 => f32::from_bits(bits as u32).into(),
        _ => {
            let (exponent, fraction) = ((bits >> 10 & 31) as i32, (bits & 1023) as f64);
            let size = match exponent {
                0 => fraction * 2f64.powi(-24),
                31 if fraction == 0.0 => f64::INFINITY,
                31 => f64::NAN,
                _ => (fraction + 1024.0) * 2f64.powi(exponent - 25),
            };
            if bits >> 15 == 0 { size } else { -size }
        }
    }
}

/// The number as a value, if it is whole, in range and cannot be taken for [`FLOAT_NODATA`].
pub(crate) fn whole_number(number: f64) -> Option<i64> {
    let value = number as i64;
    (value as f64 == number && value != FLOAT_NODATA && value != i64::MAX).then_some(value)
}

/// The float that [`FLOAT_NODATA`] stands for.
pub(crate) fn float_nodata(nodata: Option<f64>) -> f64 {
    nodata.filter(|&nodata| whole_number(nodata).is_none()).unwrap_or(f64::NAN)
}

fn float_value(number: f64, nodata: Option<f64>) -> Result<i64> {
    if let Some(value) = whole_number(number) {
        return Ok(value);
    }
    let missing = float_nodata(nodata);
    if number == missing || (number.is_nan() && missing.is_nan()) {
        return Ok(FLOAT_NODATA);
    }
    Err(Error::unsupported(if number.is_finite() && number.fract() != 0.0 {
        format!(
            "the floats hold fractions such as {number:?}, and only whole numbers are stored; \
             classify or round them first: gdal_translate -ot Int32 INPUT out.tif \
             (in NumPy, array.round())"
        )
    } else {
        format!(
            "the float {number:e} is neither a 64-bit whole number nor the nodata value; if it \
             marks missing cells, say so first: gdal_translate -a_nodata {number:e} INPUT out.tif"
        )
    }))
}
