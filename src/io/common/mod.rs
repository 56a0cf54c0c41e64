//! What the formats, import and export share. Nothing here knows a format.

pub(crate) mod animation;
pub(crate) mod colours;
pub(crate) mod input;
pub(crate) mod pack;
pub(crate) mod picture;
pub(crate) mod rows;
pub(crate) mod stored;
pub(crate) mod unpack;

/// Bytes that must wait, such as a pipe's, stay in memory up to this size, and in a temporary
/// file beyond it.
pub(crate) const SPOOL_BYTES: usize = 16 << 20;
