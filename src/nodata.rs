//! The number that marks a cell without data, and the value that such cells have.

use std::fmt;
use std::str::FromStr;

use crate::{Error, FLOAT_NODATA, Metadata, Result, SampleType};

/// The value of a `uint64` raster's nodata cells when that nodata is 2^63 or more.
pub const UINT64_NODATA: i64 = i64::MAX;

/// A nodata number, exact even where an `f64` would round it.
///
/// ```
/// let mut metadata = bt2d::Metadata::default();
/// metadata.set_nodata("9223372036854775806".parse()?);
/// assert_eq!(metadata.nodata, Some(9.223372036854776e18));
/// assert_eq!(metadata.nodata_value(), Some(i64::MAX - 1));
/// # Ok::<(), bt2d::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Nodata {
    /// A whole number. It is kept exactly from −2^63 to 2^64 − 1.
    Integer(i128),
    /// Any float, NaN too.
    Float(f64),
}

impl Nodata {
    /// The nearest float.
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Integer(number) => number as f64,
            Self::Float(number) => number,
        }
    }
}

/// Reads a number, `nan` or `inf`.
impl FromStr for Nodata {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        // The largest float, printed to 15 digits, is a little over the largest float.
        let is_finite = text.ends_with(|c: char| c.is_ascii_digit());
        let float = |n: f64| Self::Float(if is_finite { n.clamp(f64::MIN, f64::MAX) } else { n });
        text.parse().map(Self::Integer).or_else(|_| text.parse().map(float)).map_err(|_| {
            Error::invalid_input(format!(
                "{text:.40?} is not a number; give one such as 255, -3.4e38 or nan"
            ))
        })
    }
}

/// As GDAL would print it: `nan`, `-9999`, `-3.4028234663852886e38`.
impl fmt::Display for Nodata {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match *self {
            Self::Integer(number) => number.to_string(),
            Self::Float(number) if number.is_nan() => "nan".into(),
            Self::Float(number) if number.abs() >= 1e19 => format!("{number:e}"),
            Self::Float(number) => number.to_string(),
        })
    }
}

const INTEGERS: std::ops::RangeInclusive<i128> = i64::MIN as i128..=u64::MAX as i128;

impl Metadata {
    /// Sets `nodata`, and keeps a 64-bit integer exactly.
    pub fn set_nodata(&mut self, nodata: Nodata) {
        self.nodata = Some(nodata.to_f64());
        let is_beyond_floats = |n: i128| n as f64 as i128 != n || n > i64::MAX.into();
        self.long_nodata = match nodata {
            Nodata::Integer(n) if INTEGERS.contains(&n) && is_beyond_floats(n) => Some(n),
            _ => None,
        };
    }

    /// `nodata` without rounding: an integer if it is whole and the sample type is no float.
    pub fn exact_nodata(&self) -> Option<Nodata> {
        let number = self.nodata?;
        if self.is_float() || number.fract() != 0.0 {
            return Some(Nodata::Float(number));
        }
        // The largest 64-bit integers are rounded up on becoming floats.
        let whole = self.long_nodata().unwrap_or(match self.sample_type {
            Some(SampleType::I64) if number == i64::MAX as f64 => i64::MAX.into(),
            Some(SampleType::U64) if number == u64::MAX as f64 => u64::MAX.into(),
            _ => number as i128,
        });
        Some(if INTEGERS.contains(&whole) { Nodata::Integer(whole) } else { Nodata::Float(number) })
    }

    /// The value that nodata cells read as, if a cell can be the nodata. It is the nodata itself,
    /// or else [`FLOAT_NODATA`] or [`UINT64_NODATA`].
    pub fn nodata_value(&self) -> Option<i64> {
        match self.exact_nodata()? {
            Nodata::Integer(_) if self.uint64_nodata().is_some() => Some(UINT64_NODATA),
            Nodata::Integer(number) => number.try_into().ok(),
            Nodata::Float(n) => self.is_float().then(|| whole_number(n).unwrap_or(FLOAT_NODATA)),
        }
    }

    /// The integer that `nodata` is too coarse for, unless `nodata` has been changed since.
    pub(crate) fn long_nodata(&self) -> Option<i128> {
        let is_long = matches!(self.sample_type, None | Some(SampleType::I64 | SampleType::U64));
        self.long_nodata.filter(|&number| is_long && self.nodata == Some(number as f64))
    }

    /// The number that [`UINT64_NODATA`] stands for, if it stands for one.
    pub(crate) fn uint64_nodata(&self) -> Option<u64> {
        let number = u64::try_from(self.long_nodata()?).ok()?;
        (number > i64::MAX as u64 && self.sample_type != Some(SampleType::I64)).then_some(number)
    }

    /// The value that stands for a number that no value can be, and that number.
    #[cfg(feature = "io")]
    pub(crate) fn stand_in(&self) -> Option<(i64, Nodata)> {
        if self.is_float() {
            return Some((FLOAT_NODATA, Nodata::Float(float_nodata(self.nodata))));
        }
        self.uint64_nodata().map(|number| (UINT64_NODATA, Nodata::Integer(number.into())))
    }

    pub(crate) fn is_float(&self) -> bool {
        matches!(self.sample_type, Some(SampleType::F32 | SampleType::F64))
    }
}

/// The number as a value, if it is whole, in range and cannot be taken for [`FLOAT_NODATA`].
pub(crate) fn whole_number(number: f64) -> Option<i64> {
    let value = number as i64;
    (value as f64 == number && value != FLOAT_NODATA && value != i64::MAX).then_some(value)
}

/// The float that [`FLOAT_NODATA`] stands for.
#[cfg(feature = "io")]
pub(crate) fn float_nodata(nodata: Option<f64>) -> f64 {
    nodata.filter(|&nodata| whole_number(nodata).is_none()).unwrap_or(f64::NAN)
}
