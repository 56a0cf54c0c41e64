//! Keeps threads that read one part from each fetching the same bytes.

use std::sync::{Condvar, Mutex, PoisonError};

use rustc_hash::FxHashSet;

/// A process and a part's offset. A forked child must not wait for its parent's threads.
type Key = (u32, u64);

/// The parts that some thread is fetching.
#[derive(Default)]
pub(super) struct Claims {
    taken: Mutex<FxHashSet<Key>>,
    released: Condvar,
}

/// Lasts until it is dropped.
pub(super) struct Claim<'a>(&'a Claims, Vec<Key>);

impl Claims {
    /// Waits until all the parts are free and takes them together, so no two threads block each other.
    pub fn take(&self, offsets: impl Iterator<Item = u64>) -> Claim<'_> {
        // WebAssembly has no processes, and panics when asked.
        let process = if cfg!(unix) { std::process::id() } else { 0 };
        let keys: Vec<Key> = offsets.map(|offset| (process, offset)).collect();
        let taken = self.taken.lock().unwrap_or_else(PoisonError::into_inner);
        let free =
            self.released.wait_while(taken, |taken| keys.iter().any(|key| taken.contains(key)));
        free.unwrap_or_else(PoisonError::into_inner).extend(&keys);
        Claim(self, keys)
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let Self(claims, keys) = self;
        let mut taken = claims.taken.lock().unwrap_or_else(PoisonError::into_inner);
        for key in keys {
            taken.remove(key);
        }
        claims.released.notify_all();
    }
}
