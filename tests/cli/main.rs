//! Tests of the built `bt2d` binary.
#![cfg(feature = "cli")]

mod bands;
mod convert;
mod crs;
mod explain;
mod gdal;
mod get;
mod measure;
mod output;
mod report;
mod sandbox;
mod usage;
