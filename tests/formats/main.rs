//! Other formats in and out, held against real files and other programs.
#![cfg(feature = "cli")]

mod areas;
mod export;
mod gdal;
mod image_crate;
mod made;
mod meaning;
mod mosaic;
mod names;
mod nodata;
mod released;
mod samples;
mod scans;
mod side_files;
mod stack;
mod support;
mod variants;
