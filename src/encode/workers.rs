//! Codes the squares of a source side by side.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::memory::threads_that_fit;
use crate::observer::advance;
use crate::{Observer, Result, parallel};

/// How often the observer is asked whether to go on, while no job ends.
const PATIENCE: Duration = Duration::from_millis(100);

/// What a thread takes apart from its cells: its stack, and its own heap in the allocator.
const THREAD_BYTES: u64 = 8 << 20;
/// About what it takes to encode a noisy cell.
const BYTES_A_CELL: u64 = 4;

/// Runs `work` on each job, on threads of their own, and gives `take` the results as they come.
/// A job has about `cells` cells, and is the same work for the observer's purposes.
///
/// These are not a pool's threads, which would start a second job while they wait within one.
pub(crate) fn run_jobs<J: Sync, R: Send>(
    jobs: &[J],
    (threads, cells): (usize, u64),
    work: &(dyn Fn(&J) -> Result<R> + Sync),
    take: &mut dyn FnMut(&J, R) -> Result<()>,
    observer: &mut dyn Observer,
) -> Result<()> {
    let wanted = parallel::thread_count(threads).min(jobs.len()).max(1);
    let threads = threads_that_fit(wanted, THREAD_BYTES + cells * BYTES_A_CELL)?;
    let next = &AtomicUsize::new(0);
    std::thread::scope(|scope| {
        // Dropping the receiver on an error ends each thread after its present job.
        let (sender, results) = mpsc::sync_channel(threads);
        for started in 0..threads {
            let sender = sender.clone();
            let spawned = std::thread::Builder::new().spawn_scoped(scope, move || {
                while let Some(job) = jobs.get(next.fetch_add(1, Relaxed))
                    && sender.send((job, work(job))).is_ok()
                {}
            });
            match spawned {
                Err(error) if started == 0 => return Err(parallel::no_threads(error)),
                _ => {}
            }
        }
        drop(sender);
        let mut done = 0;
        loop {
            advance(observer, done, jobs.len() as u64)?;
            match results.recv_timeout(PATIENCE) {
                Ok((job, result)) => (take(job, result?)?, done += 1).0,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        }
    })
}
