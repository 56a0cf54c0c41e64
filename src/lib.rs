//! Lossless binary, palette and label rasters, read in place from a two-dimensional block tree.

mod error;
mod metadata;
mod raster;

pub use error::{Error, ErrorKind, Result};
pub use metadata::Metadata;
pub use raster::{FLOAT_NODATA, Sample, SampleType, Window};
