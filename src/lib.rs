//! Lossless binary, palette and label rasters, read in place from a two-dimensional block tree.

mod bits;
#[cfg(feature = "cli")]
mod cli;
mod crs;
mod encode;
mod error;
#[cfg(feature = "cli")]
mod explain;
mod format;
#[cfg(feature = "io")]
#[cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]
mod io;
mod leaf;
pub mod measure;
mod metadata;
#[cfg(feature = "cli")]
mod points;
mod raster;
mod read;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::run_cli;
pub use crs::Crs;
pub use encode::{EncodeOptions, Encoder, Profile, encode};
pub use error::{Error, ErrorKind, Result};
#[cfg(all(fuzzing, feature = "io"))]
pub use io::fuzz_input;
#[cfg(feature = "io")]
pub use io::{Bt2dDecoder, ImportOptions, import, register_image_hooks, save};
pub use metadata::{Metadata, Resolution, ResolutionUnit};
#[cfg(all(fuzzing, feature = "cli"))]
pub use points::fuzz_points;
pub use raster::{FLOAT_NODATA, Sample, SampleType, Window};
pub use read::{OpenOptions, Reader, Rows};
