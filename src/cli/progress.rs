//! A progress bar on standard error, for long work at a terminal.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::args::Globals;
use super::print;
use crate::{Observer, Progress, Warning};

/// Work that ends sooner shows nothing.
const DELAY: Duration = Duration::from_millis(400);
const FRAME: Duration = Duration::from_millis(100);

/// A bar that is erased when dropped. As an observer, it prints warnings too.
pub(super) struct Bar {
    bar: ProgressBar,
    quiet: bool,
    /// Dropping this tells the thread that draws the bar to stop.
    stop: Option<mpsc::Sender<()>>,
    drawer: Option<std::thread::JoinHandle<()>>,
}

impl Bar {
    /// A bar for work of `total` steps, or a spinner if the total is unknown.
    pub(super) fn start(activity: &'static str, total: Option<u64>, globals: &Globals) -> Self {
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
            .with_style(style(total.is_some()))
            .with_message(activity);
        if globals.quiet || ProgressDrawTarget::stderr().is_hidden() {
            return Self { bar, quiet: globals.quiet, stop: None, drawer: None };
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
        Self {
            bar,
            quiet: globals.quiet,
            stop: Some(stop),
            drawer: std::thread::Builder::new().spawn(draw).ok(),
        }
    }

    /// Records how many steps are done.
    pub(super) fn set(&self, done: impl Into<u64>) {
        self.bar.set_position(done.into());
    }
}

fn style(has_total: bool) -> ProgressStyle {
    let template = match has_total {
        true => "{msg} [{bar:40}] {percent}%, {eta} left",
        false => "{msg} {spinner} {elapsed}",
    };
    ProgressStyle::with_template(template)
        .expect("the templates are constants")
        .progress_chars("=> ")
}

impl Observer for Bar {
    fn progress(&mut self, Progress { done, total }: Progress) {
        // Work may go in several passes, each with its own pace.
        if self.bar.length() != Some(total) || done < self.bar.position() {
            self.bar.set_style(style(true));
            self.bar.set_length(total);
            self.set(done);
            self.bar.reset_eta();
        }
        self.set(done);
    }

    fn warning(&mut self, warning: Warning) {
        if !self.quiet {
            self.bar.suspend(|| print::message(format_args!("warning: {warning}")));
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.stop = None;
        if let Some(drawer) = self.drawer.take() {
            let _ = drawer.join();
        }
    }
}
