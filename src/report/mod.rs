//! What a file holds, for people: as JSON, and as a picture.

mod explain;
mod json;
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) mod show;

pub use explain::{ExplainOptions, Overlay};
