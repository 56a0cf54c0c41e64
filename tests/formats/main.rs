//! Other formats in and out, held against real files and other programs.
#![cfg(feature = "cli")]

mod gdal;
mod image_crate;
mod released;
mod samples;
mod support;
mod variants;
