//! What long work tells its caller.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::{Error, ErrorKind, Result};

/// Hears how long work is going. The library prints nothing itself.
///
/// `()` ignores everything, and a `Vec<Warning>` collects the warnings. Every call comes on the
/// thread that started the work.
pub trait Observer {
    /// More of the work is done.
    fn progress(&mut self, _progress: Progress) {}

    /// Something was dropped or guessed.
    fn warning(&mut self, _warning: Warning) {}

    /// Asked as the work goes on. `true` ends it with [`ErrorKind::Cancelled`].
    fn is_cancelled(&mut self) -> bool {
        false
    }
}

impl Observer for () {}

impl Observer for Vec<Warning> {
    fn warning(&mut self, warning: Warning) {
        self.push(warning);
    }
}

/// Tells an observer of progress, and fails if it wants no more.
pub(crate) fn advance(observer: &mut dyn Observer, done: u64, total: u64) -> Result<()> {
    observer.progress(Progress { done, total });
    go_on(observer)
}

/// Fails if an observer wants no more.
pub(crate) fn go_on(observer: &mut dyn Observer) -> Result<()> {
    if observer.is_cancelled() {
        return Err(Error::new(ErrorKind::Cancelled, "stopped on request"));
    }
    Ok(())
}

/// How far some work is, in steps of about equal time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The steps so far.
    pub done: u64,
    /// The steps in all.
    pub total: u64,
}

/// A note for the user that something was dropped or guessed. Show it with `Display`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    pub(crate) message: String,
    pub(crate) path: Option<PathBuf>,
}

#[cfg_attr(not(feature = "io"), allow(dead_code))]
impl Warning {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), path: None }
    }

    /// Names the file, unless the warning already names one.
    pub(crate) fn in_file(mut self, path: impl AsRef<Path>) -> Self {
        self.path.get_or_insert_with(|| crate::address::shown(path.as_ref()));
        self
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(f, "{}: ", path.display())?;
        }
        f.write_str(&self.message)
    }
}
