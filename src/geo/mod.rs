//! Transforms and coordinate systems.

mod crs;
mod epsg;
mod keys;
mod locate;
mod overrides;
#[cfg(feature = "io")]
mod same;

pub use crs::Crs;
pub(crate) use locate::{DEGREES, Locator, Wrap, extent};
