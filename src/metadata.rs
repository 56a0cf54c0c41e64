//! What a raster carries besides its cells.

use crate::SampleType;

/// What a raster carries besides its cells.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Metadata {
    /// The source's sample type. When encoding, `None` means the type of the rows given.
    pub sample_type: Option<SampleType>,
    /// The colour of each value, from 0, as red, green, blue and alpha.
    pub palette: Option<Vec<[u8; 4]>>,
    /// The value that marks a cell without data. It may be NaN or outside the sample type.
    pub nodata: Option<f64>,
    /// GDAL's six numbers: the top left corner of the cell in column `c` and row `r` is at
    /// `(t[0] + c * t[1] + r * t[2], t[3] + c * t[4] + r * t[5])`.
    pub transform: Option<[f64; 6]>,
}
