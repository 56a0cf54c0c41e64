//! The one error type.

use std::fmt;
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
}

/// An error whose message names the file, the cause and the remedy.
// Boxed so that the result of a read fits in two registers.
#[derive(Debug)]
pub struct Error(Box<Detail>);

#[derive(Debug)]
struct Detail {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    io_kind: Option<std::io::ErrorKind>,
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Detail { kind, message: message.into(), path: None, io_kind: None }))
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

    /// Names the file, unless the error already names one.
    pub(crate) fn in_file(mut self, path: impl AsRef<Path>) -> Self {
        self.0.path.get_or_insert_with(|| path.as_ref().to_owned());
        self
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The operating system's cause, when the kind is [`ErrorKind::Io`].
    pub fn io_kind(&self) -> Option<std::io::ErrorKind> {
        self.0.io_kind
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

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        use std::io::ErrorKind as Io;
        let remedy = match error.kind() {
            Io::NotFound => "; check the path",
            Io::PermissionDenied => "; check the permissions of the file and its folder",
            Io::StorageFull | Io::QuotaExceeded => "; free some space or write elsewhere",
            Io::IsADirectory => "; name a file",
            _ => "",
        };
        let mut converted = Self::new(ErrorKind::Io, format!("{error}{remedy}"));
        converted.0.io_kind = Some(error.kind());
        converted
    }
}
