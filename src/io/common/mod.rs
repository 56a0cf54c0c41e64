//! What the formats, import and export share. Nothing here knows a format.

pub(crate) mod animation;
pub(crate) mod attribute_table;
pub(crate) mod band;
pub(crate) mod chunks;
pub(crate) mod colours;
pub(crate) mod convert;
pub(crate) mod input;
pub(crate) mod missing;
pub(crate) mod orientation;
pub(crate) mod pack;
pub(crate) mod picture;
pub(crate) mod placement;
pub(crate) mod relay;
pub(crate) mod rows;
pub(crate) mod spare;
pub(crate) mod stacked;
pub(crate) mod stored;
pub(crate) mod text;
pub(crate) mod unpack;
pub(crate) mod xml;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Bytes that must wait, such as a pipe's, stay in memory up to this size, and in a temporary
/// file beyond it.
pub(crate) const SPOOL_BYTES: usize = 16 << 20;

/// A panic on another thread is passed on when that is joined, and need not be repeated here.
pub(crate) fn locked<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
