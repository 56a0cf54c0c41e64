//! TIFF, BigTIFF and GeoTIFF.

mod chunks;
mod codec;
mod description;
mod directory;
mod fax;
mod fields;
mod geo;
mod predictor;
mod read;
mod tags;
mod write;

pub(crate) use read::{is_tiff, open};
pub(crate) use write::write;
