//! The library through its public interface.

mod rasters;
mod round_trip;
