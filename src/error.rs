//! The one error type.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};

/// The result of a call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, broadly. The error's message has the detail and the remedy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system could not read or write.
    Io,
    /// A file is damaged, cut short or breaks the rules of its format.
    Corrupt,
    /// The input is sound, but this release cannot take it or the output cannot hold it.
    Unsupported,
    /// A point or window lies outside the raster.
    OutOfBounds,
    /// The work is over a limit.
    LimitExceeded,
    /// An argument is wrong, such as a buffer of the wrong length.
    InvalidInput,
    /// The caller's [`Observer`](crate::Observer) asked to stop.
    Cancelled,
}

/// An error whose message names the file, the cause and the remedy.
///
/// Where it comes from the operating system or another library,
/// [`source`](std::error::Error::source) gives that error.
// Boxed so that the result of a read fits in two registers.
#[derive(Debug)]
pub struct Error(Box<Detail>);

#[derive(Debug)]
struct Detail {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    // Nothing changes a cause, so a panic cannot leave one half done.
    cause: Option<AssertUnwindSafe<Cause>>,
}

type Cause = Box<dyn std::error::Error + Send + Sync>;

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Detail { kind, message: message.into(), path: None, cause: None }))
    }

    pub(crate) fn corrupt(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Corrupt, message)
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    pub(crate) fn invalid_input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(crate) fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::LimitExceeded, message)
    }

    pub(crate) fn caused_by(mut self, cause: impl Into<Cause>) -> Self {
        self.0.cause = Some(AssertUnwindSafe(cause.into()));
        self
    }

    /// Says what in the file the message is about.
    pub(crate) fn within(mut self, what: fmt::Arguments) -> Self {
        self.0.message = format!("in {what}: {}", self.0.message);
        self
    }

    /// Names the file, unless the error already names one.
    pub(crate) fn in_file(mut self, path: impl AsRef<Path>) -> Self {
        self.0.path.get_or_insert_with(|| crate::address::shown(path.as_ref()));
        self
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The operating system's cause, when the kind is [`ErrorKind::Io`].
    pub fn io_kind(&self) -> Option<std::io::ErrorKind> {
        let cause = self.0.cause.as_ref().filter(|_| self.0.kind == ErrorKind::Io)?;
        cause.0.downcast_ref::<std::io::Error>().map(std::io::Error::kind)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.0.path {
            write!(f, "{}: ", path.display())?;
        }
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.cause.as_ref().map(|cause| &*cause.0 as _)
    }
}

/// The inside of an [`std::io::Error`] whose message has a remedy already.
#[derive(Debug)]
#[cfg_attr(not(feature = "http"), allow(dead_code))]
pub(crate) struct Explained(pub String);

impl fmt::Display for Explained {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Explained {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        use std::io::ErrorKind as Io;
        let remedy = match error.kind() {
            _ if error.get_ref().is_some_and(|inner| inner.is::<Explained>()) => "",
            Io::NotFound => "; check the path",
            Io::PermissionDenied => "; check the permissions of the file and its folder",
            Io::StorageFull | Io::QuotaExceeded => "; free some space or write elsewhere",
            Io::IsADirectory => "; name a file",
            _ => "",
        };
        Self::new(ErrorKind::Io, format!("{error}{remedy}")).caused_by(error)
    }
}
