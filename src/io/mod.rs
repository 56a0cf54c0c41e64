//! Other image formats, read as rows of values and written from a raster.

pub(crate) mod atomic;
mod bmp;
mod canvas;
mod colours;
mod export;
mod gif;
mod image_decoder;
mod input;
mod native;
mod netpbm;
pub(crate) mod npy;
mod pack;
mod picture;
mod png;
mod source;
mod stored;
#[cfg(test)]
mod tests;
mod tiff;
mod unpack;
mod webp;

pub use atomic::save;
pub(crate) use export::{OutputFormat, export, export_warning};
pub use image_decoder::{Bt2dDecoder, register_image_hooks};
#[cfg(fuzzing)]
pub use source::fuzz_input;
pub use source::{ImportOptions, import};
pub(crate) use source::{Row, RowSource, feed, open_source, source_from_stdin};
