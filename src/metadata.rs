//! What a raster carries besides its cells.

use std::collections::BTreeMap;
use std::fmt;

use crate::{Crs, Error, Result, SampleType};

/// What a raster carries besides its cells.
///
/// ```
/// let mut metadata = bt2d::Metadata::default();
/// metadata.nodata = Some(255.0);
/// metadata.crs = Some(bt2d::Crs::parse("EPSG:4326")?);
/// metadata.set_bounds([-180.0, -90.0, 180.0, 90.0], 720, 360)?;
/// assert_eq!(metadata.transform, Some([-180.0, 0.5, 0.0, 90.0, 0.0, -0.5]));
/// # Ok::<(), bt2d::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Metadata {
    /// The source's sample type. When encoding, `None` means the type of the rows given.
    pub sample_type: Option<SampleType>,
    /// The colour of each value, from 0, as red, green, blue and alpha. 1 to 65,536 entries.
    pub palette: Option<Vec<[u8; 4]>>,
    /// The value that marks a cell without data. It may be NaN or outside the sample type.
    /// [`set_nodata`](Self::set_nodata) and [`exact_nodata`](Self::exact_nodata) do not round
    /// 64-bit integers, as this does.
    pub nodata: Option<f64>,
    /// The class name of each value that has one. An empty name is not stored.
    pub names: BTreeMap<i64, String>,
    /// GDAL's six numbers: the top left corner of the cell in column `c` and row `r` is at
    /// `(t[0] + c * t[1] + r * t[2], t[3] + c * t[4] + r * t[5])`.
    pub transform: Option<[f64; 6]>,
    /// The coordinate reference system of `transform`.
    pub crs: Option<Crs>,
    /// Cells per unit of length on paper or screen.
    pub resolution: Option<Resolution>,
    /// The XML of GDAL's metadata tag, unchanged. Usually UTF-8.
    pub gdal_metadata: Option<Vec<u8>>,
    /// The channels of the image that `palette` was made from. Ignored without a palette.
    pub(crate) true_colour: Option<Channels>,
    /// The source's largest possible sample: Netpbm's maxval, or 2^bits - 1.
    pub max_value: Option<u32>,
    /// Whether 0 is white and `max_value` black, as in PBM and most faxes.
    pub min_is_white: bool,
    /// Whether the source's TIFF ColorMap widened each byte by 256, where most use 257.
    pub(crate) colour_map_by_256: bool,
    /// The grey value that is transparent.
    pub(crate) colour_key: Option<u16>,
    /// GeoTIFF's ground control points, each a column, row and depth, then x, y and z. As
    /// there, they count from the centre of the first cell if the keys of `crs` say PixelIsPoint.
    pub control_points: Vec<[f64; 6]>,
    /// The integer that `nodata` was rounded from, or one of 2^63 or more.
    pub(crate) long_nodata: Option<i128>,
    /// The colours of `palette` as the source stored them, if that was multiplied by alpha.
    pub(crate) premultiplied: Vec<[u8; 3]>,
}

impl Metadata {
    /// Sets `transform` so that the outer edges of a raster of this size are at
    /// `[west, south, east, north]`.
    pub fn set_bounds(&mut self, bounds: [f64; 4], width: u32, height: u32) -> Result<()> {
        let [west, south, east, north] = bounds;
        let steps = [(east - west) / f64::from(width), (north - south) / f64::from(height)];
        if !steps.iter().all(|step| step.is_finite() && *step > 0.0) {
            return Err(Error::invalid_input(format!(
                "the bounds {west},{south},{east},{north} enclose no area; give finite numbers \
                 as west,south,east,north, with west below east and south below north"
            )));
        }
        self.transform = Some([west, steps[0], 0.0, north, 0.0, -steps[1]]);
        self.control_points.clear();
        Ok(())
    }

    /// About how much memory its lists take.
    pub(crate) fn rough_bytes(&self) -> u64 {
        let crs = |crs: &Crs| 2 * crs.keys.len() + 8 * crs.doubles.len() + crs.ascii.len();
        let bytes = self.palette.as_deref().map_or(0, size_of_val)
            + self.names.values().map(|name| size_of_val(name) + name.len()).sum::<usize>()
            + self.gdal_metadata.as_ref().map_or(0, Vec::len)
            + self.crs.as_ref().map_or(0, crs)
            + size_of_val(&self.control_points[..]);
        bytes as u64
    }

    #[cfg(feature = "io")]
    pub(crate) fn is_georeferenced(&self) -> bool {
        self.transform.is_some() || self.crs.is_some() || !self.control_points.is_empty()
    }
}

/// The channels of a true-colour image, by their number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Channels {
    GreyAlpha = 2,
    /// A transparent entry in the palette is the image's colour key.
    Rgb = 3,
    Rgba = 4,
}

/// Cells per unit of length on paper or screen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Resolution {
    /// Columns per unit.
    pub x: f64,
    /// Rows per unit.
    pub y: f64,
    /// The unit of length.
    pub unit: ResolutionUnit,
}

impl Resolution {
    /// `x` columns and `y` rows per `unit`. Encoding refuses any but finite numbers above 0.
    pub const fn new(x: f64, y: f64, unit: ResolutionUnit) -> Self {
        Self { x, y, unit }
    }

    pub(crate) fn is_valid(&self) -> bool {
        [self.x, self.y].iter().all(|density| density.is_finite() && *density > 0.0)
    }
}

impl fmt::Display for Resolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.unit {
            ResolutionUnit::None => write!(f, "{} x {} (no unit)", self.x, self.y),
            unit => write!(f, "{} x {} per {}", self.x, self.y, unit.name()),
        }
    }
}

/// The unit of a [`Resolution`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ResolutionUnit {
    /// No unit: only the shape of a cell is known.
    None,
    /// The inch.
    Inch,
    /// The centimetre.
    Centimetre,
    /// The metre.
    Metre,
}

impl ResolutionUnit {
    /// Every unit, at the index that is its number in a file.
    pub(crate) const ALL: [Self; 4] = [Self::None, Self::Inch, Self::Centimetre, Self::Metre];

    /// The unit's name in lower case.
    pub const fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Inch => "inch",
            Self::Centimetre => "centimetre",
            Self::Metre => "metre",
        }
    }
}
