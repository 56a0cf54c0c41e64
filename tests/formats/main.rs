//! Other formats in and out, held against real files and other programs.
#![cfg(feature = "cli")]

mod export;
mod gdal;
mod image_crate;
mod made;
mod meaning;
mod names;
mod nodata;
mod released;
mod samples;
mod scans;
mod side_files;
mod support;
mod variants;
