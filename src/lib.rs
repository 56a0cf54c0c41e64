//! Lossless binary, palette and label rasters, read in place from a two-dimensional block tree.

mod crs;
mod error;
mod format;
pub mod measure;
mod metadata;
mod raster;

pub use crs::Crs;
pub use error::{Error, ErrorKind, Result};
pub use metadata::{Metadata, Resolution, ResolutionUnit};
pub use raster::{FLOAT_NODATA, Sample, SampleType, Window};
