//! A progress bar on standard error, for long work at a terminal.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::args::Globals;

/// Work that ends sooner shows nothing.
const DELAY: Duration = Duration::from_millis(400);
const FRAME: Duration = Duration::from_millis(100);

/// A bar that is erased when dropped.
pub(super) struct Progress {
    bar: ProgressBar,
    /// Dropping this tells the thread that draws the bar to stop.
    stop: Option<mpsc::Sender<()>>,
    drawer: Option<std::thread::JoinHandle<()>>,
}

impl Progress {
    /// A bar for work of `total` steps, or a spinner if the total is unknown.
    pub(super) fn start(activity: &'static str, total: Option<u64>, globals: &Globals) -> Self {
        let template = match total {
            Some(_) => "{msg} [{bar:40}] {percent}%, {eta} left",
            None => "{msg} {spinner} {elapsed}",
        };
        let style = ProgressStyle::with_template(template).expect("the templates are constants");
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
            .with_style(style.progress_chars("=> "))
            .with_message(activity);
        if globals.quiet || ProgressDrawTarget::stderr().is_hidden() {
            return Self { bar, stop: None, drawer: None };
        }
        let (stop, stopped) = mpsc::channel();
        let shown = bar.clone();
        let draw = move || {
            let goes_on = |wait| stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
            if goes_on(DELAY) {
                shown.set_draw_target(ProgressDrawTarget::stderr());
                while goes_on(FRAME) {
                    shown.tick();
                }
                shown.finish_and_clear();
            }
        };
        Self { bar, stop: Some(stop), drawer: std::thread::Builder::new().spawn(draw).ok() }
    }

    /// Records how many steps are done.
    pub(super) fn set(&self, done: impl Into<u64>) {
        self.bar.set_position(done.into());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.stop = None;
        if let Some(drawer) = self.drawer.take() {
            let _ = drawer.join();
        }
    }
}
