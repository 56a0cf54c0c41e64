//! TIFF, BigTIFF and GeoTIFF.

mod chunks;
mod codec;
mod directory;
mod fax;
mod fields;
mod geo;
mod predictor;
mod read;
mod tags;
mod write;

pub(super) use read::open;
pub(super) use write::write;
