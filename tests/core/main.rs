//! The library through its public interface.

#[cfg(feature = "io")]
mod library;
mod rasters;
mod round_trip;
