//! Transforms and coordinate systems.

mod crs;
mod locate;

pub use crs::Crs;
pub(crate) use locate::{Locator, extent};
