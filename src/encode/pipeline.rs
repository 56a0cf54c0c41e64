//! Rows on their way to parts: one batch of squares is coded while the rows of the next arrive.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;

use super::area::AreaSource;
use super::assembler::Assembler;
use super::parts::encode_squares;
use super::spill::Spill;
use crate::format::grid::Square;
use crate::format::head::block_at;
use crate::{EncodeOptions, Observer, Result, Sample, parallel};

/// A batch has at least this many squares for each thread, so that few threads idle at its end.
const SQUARES_A_THREAD: usize = 4;

/// Tells the thread that codes a batch that nobody wants it any more.
struct Abandoned(Arc<AtomicBool>);

impl Observer for Abandoned {
    fn is_cancelled(&mut self) -> bool {
        self.0.load(Relaxed)
    }
}

enum Holder {
    Idle(Box<Assembler>),
    Busy(JoinHandle<Result<Assembler>>),
}

pub(super) struct Pipeline {
    size: (u32, u32),
    options: EncodeOptions,
    shift: u32,
    batch_rows: u32,
    /// The rows from `top` on.
    spill: Spill,
    top: u32,
    /// The lock is never taken; it lets an encoder be shared and cross a `catch_unwind`.
    assembler: Mutex<Option<Holder>>,
    abandoned: Arc<AtomicBool>,
}

impl Pipeline {
    pub fn new(width: u32, height: u32, options: &EncodeOptions) -> Self {
        let assembler = Assembler::new(width, height, options);
        let (shift, squares) =
            (assembler.shift, SQUARES_A_THREAD * parallel::thread_count(options.threads));
        Self {
            size: (width, height),
            options: options.clone(),
            shift,
            batch_rows: (squares as u32).div_ceil(width.div_ceil(1 << shift)) << shift,
            spill: Spill::new(width, 1 << shift, options.temporary_folder.as_ref()),
            top: 0,
            assembler: Mutex::new(Some(Holder::Idle(Box::new(assembler)))),
            abandoned: Arc::default(),
        }
    }

    pub fn push_row<T: Sample>(&mut self, row: &[T]) -> Result<()> {
        self.spill.push_row(row)?;
        let is_last = self.top + self.spill.rows() == self.size.1;
        if self.spill.rows() == self.batch_rows && !is_last { self.start_batch() } else { Ok(()) }
    }

    fn holder(&mut self) -> &mut Option<Holder> {
        self.assembler.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the batch before.
    fn take_assembler(&mut self) -> Result<Assembler> {
        match self.holder().take().expect("a pipeline is dropped at its first error") {
            Holder::Idle(assembler) => Ok(*assembler),
            Holder::Busy(thread) => {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }
        }
    }

    /// A job that codes the rows that wait.
    fn take_batch(
        &mut self,
    ) -> Result<impl FnOnce(&mut dyn Observer) -> Result<Assembler> + use<>> {
        let fresh =
            Spill::new(self.size.0, 1 << self.shift, self.options.temporary_folder.as_ref());
        let (mut spill, mut assembler) =
            (std::mem::replace(&mut self.spill, fresh), self.take_assembler()?);
        let (top, shift, options) = (self.top, self.shift, self.options.clone());
        self.top += spill.rows();
        Ok(move |observer: &mut dyn Observer| {
            spill.flush()?;
            let (size, starts) = (spill.size(), |end: u32| (0..end).step_by(1 << shift));
            let corners = starts(size.1).flat_map(|y| starts(size.0).map(move |x| (x, y)));
            let squares: Vec<_> = corners
                .map(|corner| Square { area: block_at(size, shift, corner), shift })
                .collect();
            encode_squares((&spill, top), &squares, &mut assembler, &options, observer)?;
            Ok(assembler)
        })
    }

    fn start_batch(&mut self) -> Result<()> {
        let (batch, mut abandoned) = (self.take_batch()?, Abandoned(self.abandoned.clone()));
        let thread = std::thread::Builder::new().spawn(move || batch(&mut abandoned));
        *self.holder() = Some(Holder::Busy(thread.map_err(parallel::no_threads)?));
        Ok(())
    }

    /// Codes the last rows.
    pub fn finish(mut self, observer: &mut dyn Observer) -> Result<Assembler> {
        self.take_batch()?(observer)
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        self.abandoned.store(true, Relaxed);
        if let Some(Holder::Busy(thread)) = self.holder().take() {
            drop(thread.join());
        }
    }
}
