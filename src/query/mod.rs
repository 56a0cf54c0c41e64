//! Questions about areas, each answered by a visitor of the walk in `read`.

#[cfg(any(feature = "io", test))]
#[cfg_attr(not(feature = "io"), allow(dead_code))]
pub(crate) mod blocks;
mod counts;
#[cfg(feature = "io")]
mod filled;
