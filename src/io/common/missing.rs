//! The samples that no value can be: floats that are not whole, and integers of 2^63 or more.

use crate::nodata::whole_number;
use crate::{Error, FLOAT_NODATA, Metadata, Nodata, Result, UINT64_NODATA};

/// Which of those samples mark missing cells, and the value that they get.
#[derive(Clone, Copy, Default)]
pub(crate) struct Missing {
    nodata: Option<(Nodata, i64)>,
    /// The source's own nodata, where another was asked for.
    replaced: Option<Nodata>,
}

/// A sample's value, and whether it will be written back as another number.
type Judged = (i64, bool);

impl Missing {
    pub(crate) fn new(metadata: &Metadata, replaced: Option<Nodata>) -> Self {
        Self { nodata: metadata.exact_nodata().zip(metadata.nodata_value()), replaced }
    }

    #[inline]
    pub(crate) fn unsigned(&self, number: u64) -> Result<Judged> {
        if number < UINT64_NODATA as u64 { Ok((number as i64, false)) } else { self.huge(number) }
    }

    fn huge(&self, number: u64) -> Result<Judged> {
        let sample = Nodata::Integer(number.into());
        match (self.nodata, i64::try_from(number)) {
            (Some((nodata, value)), _) if nodata == sample => Ok((value, false)),
            (Some((nodata, UINT64_NODATA)), Ok(_)) => Err(Error::unsupported(format!(
                "the value {number} is needed to stand for the nodata {nodata}; renumber that \
                 label first"
            ))),
            (_, Ok(value)) => Ok((value, false)),
            (Some((_, value @ 0..)), _) if self.replaced == Some(sample) => Ok((value, true)),
            _ => Err(Error::unsupported(format!(
                "the value {number} is over the limit of 2^63 - 1; renumber the labels first, or \
                 if it marks missing cells, say so with --nodata {number} (the nodata option)"
            ))),
        }
    }

    /// The value of a float that was stored in this many bits.
    pub(crate) fn float(&self, number: f64, bits: u8) -> Result<Judged> {
        if let Some(value) = whole_number(number) {
            return Ok((value, false));
        }
        let is_near = |nodata: Nodata| is_near(number, nodata.to_f64(), bits);
        match self.nodata {
            Some((nodata, FLOAT_NODATA)) if number.is_nan() => {
                Ok((FLOAT_NODATA, !nodata.to_f64().is_nan()))
            }
            _ if number.is_nan() => Ok((FLOAT_NODATA, false)),
            Some((nodata, value)) if is_near(nodata) || self.replaced.is_some_and(is_near) => {
                Ok((value, number != in_precision(nodata.to_f64(), bits)))
            }
            _ => Err(not_whole(number)),
        }
    }
}

/// The number as a float of this many bits would hold it, 16 counting as 32.
pub(crate) fn in_precision(number: f64, bits: u8) -> f64 {
    if bits < 64 { f64::from(number as f32) } else { number }
}

/// GDAL's test of a cell against nodata, which allows for a tag of few digits. Near the largest
/// float the sum overflows, there as here, so that -3.4e38 matches -3.4028235e38.
pub(crate) fn is_near(number: f64, nodata: f64, bits: u8) -> bool {
    let largest = if bits < 64 { f32::MAX.into() } else { f64::MAX };
    let finite = in_precision(nodata.clamp(-largest, largest), bits);
    let tolerance = 2.0 * f64::from(f32::EPSILON) * in_precision(number + finite, bits).abs();
    let is_close = nodata.is_finite() && (number - finite).abs() < tolerance.min(largest / 2.0);
    number == in_precision(nodata, bits) || is_close
}

fn not_whole(number: f64) -> Error {
    Error::unsupported(if number.is_finite() && number.fract() != 0.0 {
        format!(
            "the floats hold fractions such as {number:?}, and only whole numbers are stored; \
             classify or round them first: gdal_translate -ot Int32 INPUT out.tif \
             (in NumPy, array.round()), or if it marks missing cells, add --nodata {number:?}"
        )
    } else {
        format!(
            "the float {number:e} is neither a 64-bit whole number nor the nodata value; if it \
             marks missing cells, say so with --nodata {number:e} (the nodata option)"
        )
    })
}
