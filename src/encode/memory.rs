//! Finds out that memory is short while that can still be an error. An allocation that fails in
//! the middle of the work would abort the process.

use super::area::out_of_memory;
use crate::Result;

/// Asks the system for this much, untouched, and gives it back.
pub(super) fn require_memory(bytes: u64) -> Result<()> {
    let mut trial = Vec::<u8>::new();
    let granted = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
    // Otherwise the compiler may leave the request out.
    std::hint::black_box(&trial);
    if granted { Ok(()) } else { Err(out_of_memory(bytes)) }
}

/// As many of `wanted` threads as there is memory for, at `each` bytes; an error if not one.
pub(super) fn threads_that_fit(wanted: usize, each: u64) -> Result<usize> {
    let fits = |threads: &usize| require_memory(*threads as u64 * each).is_ok();
    let fewer = std::iter::successors(Some(wanted), |threads| Some(threads / 2));
    fewer.take_while(|&threads| threads > 0).find(fits).ok_or_else(|| out_of_memory(each))
}
