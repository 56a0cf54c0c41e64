//! The library through its public interface.

mod bands;
#[cfg(feature = "io")]
mod library;
mod parts;
mod rasters;
mod round_trip;
