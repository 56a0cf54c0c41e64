//! TIFF, BigTIFF and GeoTIFF.

mod band_items;
mod chunks;
mod codec;
mod cutting;
mod description;
mod directory;
mod fax;
mod fields;
mod geo;
mod grid;
mod pages;
mod predictor;
mod read;
mod rows;
mod tags;
mod tiles;
mod write;

pub(crate) use pages::{is_tiff, open};
pub(crate) use write::write;
