//! The library through its public interface.

mod bands;
#[cfg(feature = "io")]
mod library;
mod overviews;
mod parts;
mod ranges;
mod rasters;
mod round_trip;
