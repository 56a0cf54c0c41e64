//! Lossless binary, palette and label rasters, read in place from a two-dimensional block tree.
//!
//! [`encode()`] and [`Encoder`] write a file. [`Reader`] maps one and reads cells, batches of points,
//! windows and rows, with nothing inflated first. `x` is the column and `y` the row, from 0 at the
//! top left.
//!
//! ```
//! use bt2d::{EncodeOptions, Metadata, Reader, Window};
//!
//! let disc: Vec<bool> = (0..1_000_000i32)
//!     .map(|nth| (nth % 1000 - 500).pow(2) + (nth / 1000 - 500).pow(2) < 400 * 400)
//!     .collect();
//! let bytes = bt2d::encode(&disc, 1000, 1000, &Metadata::default(), &EncodeOptions::default())?;
//! assert!(bytes.len() < 5000);
//!
//! let raster = Reader::from_bytes(bytes)?; // or Reader::open(path)
//! assert_eq!(raster.get(500, 500)?, 1);
//! let mut edge = [0u8; 4];
//! raster.read_window(Window::new(99, 500, 4, 1), &mut edge)?;
//! assert_eq!(edge, [0, 0, 1, 1]);
//! # Ok::<(), bt2d::Error>(())
//! ```
//!
//! Without default features the crate is the reader, the encoder and [`measure`]. The feature `io`
//! adds other image formats, and `cli`, the default, adds the command as well.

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
