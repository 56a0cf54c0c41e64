//! Work spread over threads. All of it goes through one loop, so rayon is compiled once.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::{Error, Result};

/// Each thread gets about this many batches, so that uneven ones even out.
const BATCHES_A_THREAD: usize = 16;

/// How many threads to use where `asked` are asked for; 0 stands for one a core.
pub(crate) fn thread_count(asked: usize) -> usize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    // More threads than this only cost memory.
    if asked == 0 { cores } else { asked.min(4 * cores) }
}

pub(crate) fn no_threads(cause: impl std::fmt::Display) -> Error {
    std::io::Error::other(format!("{cause}; there may be too little memory, so use fewer threads"))
        .into()
}

/// Threads of our own. Rayon's global ones would be missing in a forked child.
pub(crate) struct Pool(rayon::ThreadPool);

impl Pool {
    /// `threads` is 0 for one a core.
    pub fn new(threads: usize) -> Result<Self> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(thread_count(threads)).build();
        pool.map(Self).map_err(no_threads)
    }

    /// Runs `work` so that the functions of this module use the pool.
    pub fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        let (mut work, mut result) = (Some(work), None);
        self.install_dyn(&mut || result = work.take().map(|work| work()));
        result.expect("the pool runs its work")
    }

    /// Runs two jobs side by side.
    pub fn join<A: Send, B: Send>(
        &self,
        a: impl FnOnce() -> A + Send,
        b: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        self.install(|| rayon::join(a, b))
    }

    fn install_dyn(&self, work: &mut (dyn FnMut() + Send)) {
        self.0.install(work);
    }
}

/// How many threads the current pool has; 1 outside any.
pub(crate) fn threads() -> usize {
    rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads())
}

fn for_each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    if threads() == 1 {
        (0..count).for_each(work);
    } else {
        (0..count).into_par_iter().for_each(work);
    }
}

/// `work` of each number below `count`, in order.
pub(crate) fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let size = count.div_ceil(threads() * BATCHES_A_THREAD).max(1);
    let batches: Vec<Mutex<Vec<T>>> = (0..count.div_ceil(size)).map(|_| Mutex::default()).collect();
    for_each(batches.len(), &|batch| {
        let results = (batch * size..count.min((batch + 1) * size)).map(&work).collect();
        *batches[batch].lock().unwrap_or_else(PoisonError::into_inner) = results;
    });
    let mut all = Vec::with_capacity(count);
    for batch in batches {
        all.append(&mut batch.into_inner().unwrap_or_else(PoisonError::into_inner));
    }
    all
}
