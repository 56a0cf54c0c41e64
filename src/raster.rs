//! Words that every layer shares: windows, sample types and the limit on cells.

use crate::{Error, ErrorKind, Result};

/// The most cells that one call works on, unless an option raises it.
pub(crate) const DEFAULT_MAX_CELLS: u64 = 1 << 36;

/// The most distinct values in one tree.
pub(crate) const MAX_SYMBOLS: usize = 1 << 16;

/// Refuses work on more than `max_cells` cells.
pub(crate) fn check_cell_limit(width: u32, height: u32, max_cells: u64) -> Result<()> {
    let cells = u64::from(width) * u64::from(height);
    if cells > max_cells {
        return Err(Error::limit(format!(
            "{width} x {height} is {cells} cells, over the limit of {max_cells} at once; \
             work on a window, or raise the limit with --max-cells (the max_cells option)"
        )));
    }
    Ok(())
}

/// A rectangle of cells. `x` is the column and `y` the row, from 0 at the top left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Window {
    /// The leftmost column.
    pub x: u32,
    /// The top row.
    pub y: u32,
    /// The number of columns.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
}

impl Window {
    /// The window of `width` by `height` cells whose top left cell is (`x`, `y`).
    pub const fn new(x: u32, y: u32, width: u32, height: u32) -> Self {
        Self { x, y, width, height }
    }

    /// The number of cells.
    pub const fn area(&self) -> u64 {
        self.width as u64 * self.height as u64
    }

    /// The cells that it shares with `other`; an empty window if there are none.
    #[inline]
    pub(crate) fn clipped_to(&self, other: Self) -> Self {
        let (x, y) = (self.x.max(other.x), self.y.max(other.y));
        let right = (self.x + self.width).min(other.x + other.width);
        let bottom = (self.y + self.height).min(other.y + other.height);
        Self::new(x, y, right.saturating_sub(x), bottom.saturating_sub(y))
    }

    /// The same cells, counted from the corner of a window that holds them.
    pub(crate) fn relative_to(&self, outer: Self) -> Self {
        Self { x: self.x - outer.x, y: self.y - outer.y, ..*self }
    }

    /// Refuses a window that reaches outside a raster of this size.
    pub(crate) fn check_inside(&self, width: u32, height: u32) -> Result<()> {
        let fits = |start: u32, length: u32, end: u32| start <= end && length <= end - start;
        if fits(self.x, self.width, width) && fits(self.y, self.height, height) {
            return Ok(());
        }
        Err(Error::new(
            ErrorKind::OutOfBounds,
            format!(
                "the window {},{},{},{} reaches outside the raster; \
                 keep X+W within {width} and Y+H within {height}",
                self.x, self.y, self.width, self.height
            ),
        ))
    }
}

/// The type in which the source stored its cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SampleType {
    /// False and true, as 0 and 1.
    Bool,
    /// Unsigned, up to 8 bits.
    U8,
    /// Signed, 8 bits.
    I8,
    /// Unsigned, up to 16 bits.
    U16,
    /// Signed, 16 bits.
    I16,
    /// Unsigned, up to 32 bits.
    U32,
    /// Signed, 32 bits.
    I32,
    /// Unsigned, 64 bits, with values below 2^63.
    U64,
    /// Signed, 64 bits.
    I64,
    /// Whole numbers stored as 32-bit floats.
    F32,
    /// Whole numbers stored as 64-bit floats.
    F64,
}

impl SampleType {
    /// Every type, at the index that is its number in a file.
    pub(crate) const ALL: [Self; 11] = [
        Self::Bool,
        Self::U8,
        Self::I8,
        Self::U16,
        Self::I16,
        Self::U32,
        Self::I32,
        Self::U64,
        Self::I64,
        Self::F32,
        Self::F64,
    ];

    /// The type's name as NumPy spells it, such as `uint8`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Bool => "bool",
            Self::U8 => "uint8",
            Self::I8 => "int8",
            Self::U16 => "uint16",
            Self::I16 => "int16",
            Self::U32 => "uint32",
            Self::I32 => "int32",
            Self::U64 => "uint64",
            Self::I64 => "int64",
            Self::F32 => "float32",
            Self::F64 => "float64",
        }
    }

    /// The narrowest type that holds the values of both, or comes nearest to that.
    pub(crate) fn joined(self, other: Self) -> Self {
        let covers = |wide: Self, narrow: Self| match (wide, narrow) {
            (Self::F64, _) => true,
            (_, Self::F32 | Self::F64) => wide == narrow,
            _ => {
                [*narrow.range().start(), *narrow.range().end()].iter().all(|&end| wide.holds(end))
            }
        };
        Self::ALL
            .into_iter()
            .find(|&wide| covers(wide, self) && covers(wide, other))
            .unwrap_or(Self::F64)
    }

    /// Whether the type holds a value exactly.
    pub(crate) fn holds(self, value: i64) -> bool {
        match self {
            Self::F32 => value as f32 as i128 == i128::from(value),
            Self::F64 => value as f64 as i128 == i128::from(value),
            _ => self.range().contains(&value),
        }
    }

    /// The least and the greatest value of the type.
    pub(crate) const fn range(self) -> std::ops::RangeInclusive<i64> {
        match self {
            Self::Bool => 0..=1,
            Self::U8 => 0..=u8::MAX as i64,
            Self::I8 => i8::MIN as i64..=i8::MAX as i64,
            Self::U16 => 0..=u16::MAX as i64,
            Self::I16 => i16::MIN as i64..=i16::MAX as i64,
            Self::U32 => 0..=u32::MAX as i64,
            Self::I32 => i32::MIN as i64..=i32::MAX as i64,
            Self::U64 => 0..=i64::MAX,
            Self::I64 | Self::F32 | Self::F64 => i64::MIN..=i64::MAX,
        }
    }
}

/// The value of a float raster's nodata cells when no `i64` can be that nodata, as with NaN.
pub const FLOAT_NODATA: i64 = i64::MIN;

/// A type that cells are read into or encoded from: `bool` and the integers up to 64 bits.
pub trait Sample: sealed::Sample {}

pub(crate) mod sealed {
    #[doc(hidden)]
    pub trait Sample: Copy + Default + Eq + Send + Sync + 'static {
        const TYPE: super::SampleType;
        /// The value, unless it is 2^63 or more.
        fn to_value(self) -> Option<i64>;
        /// Wraps a value outside `TYPE.range()`, so callers check that first.
        fn from_value(value: i64) -> Self;
    }
}

macro_rules! impl_sample {
    ($($rust:ty => $name:ident),*) => {$(
        impl Sample for $rust {}
        impl sealed::Sample for $rust {
            const TYPE: SampleType = SampleType::$name;
            #[inline(always)]
            fn to_value(self) -> Option<i64> {
                i64::try_from(i128::from(self)).ok()
            }
            #[inline(always)]
            fn from_value(value: i64) -> Self {
                value as Self
            }
        }
    )*};
}
impl_sample!(u8 => U8, i8 => I8, u16 => U16, i16 => I16, u32 => U32, i32 => I32, u64 => U64, i64 => I64);

impl Sample for bool {}
impl sealed::Sample for bool {
    const TYPE: SampleType = SampleType::Bool;
    #[inline(always)]
    fn to_value(self) -> Option<i64> {
        Some(i64::from(self))
    }
    #[inline(always)]
    fn from_value(value: i64) -> Self {
        value != 0
    }
}
