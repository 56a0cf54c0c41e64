//! Turns errors and panics into a status and a message.

use std::cell::RefCell;
use std::ffi::{c_char, CString};
use std::panic::{catch_unwind, AssertUnwindSafe};

use bt2d::ErrorKind;

use crate::pointers::c_string;

/// How a call ended. Later releases may add kinds of failure.
#[derive(Clone, Copy)]
#[repr(C)]
#[allow(clippy::enum_variant_names, reason = "C has one namespace for them all")]
pub enum Bt2dStatus {
    /// It worked.
    Bt2dOk = 0,
    /// The operating system or a callback could not read or write.
    Bt2dIo = 1,
    /// The file is damaged or cut short.
    Bt2dCorrupt = 2,
    /// The file needs a later release, or the format cannot hold the cells.
    Bt2dUnsupported = 3,
    /// There is no such cell, window, band or overview.
    Bt2dOutOfBounds = 4,
    /// The work is over a limit.
    Bt2dLimitExceeded = 5,
    /// An argument is wrong.
    Bt2dInvalidInput = 6,
    /// The progress callback asked to stop.
    Bt2dCancelled = 7,
    /// A bug in the library. Free the handle, and use it no more.
    Bt2dInternal = 8,
}

pub(crate) struct Failure(pub Bt2dStatus, pub String);

pub(crate) type Result<T> = std::result::Result<T, Failure>;

pub(crate) fn invalid(message: impl Into<String>) -> Failure {
    Failure(Bt2dStatus::Bt2dInvalidInput, message.into())
}

impl From<bt2d::Error> for Failure {
    fn from(error: bt2d::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Io => Bt2dStatus::Bt2dIo,
            ErrorKind::Corrupt => Bt2dStatus::Bt2dCorrupt,
            ErrorKind::OutOfBounds => Bt2dStatus::Bt2dOutOfBounds,
            ErrorKind::LimitExceeded => Bt2dStatus::Bt2dLimitExceeded,
            ErrorKind::InvalidInput => Bt2dStatus::Bt2dInvalidInput,
            ErrorKind::Cancelled => Bt2dStatus::Bt2dCancelled,
            _ => Bt2dStatus::Bt2dUnsupported,
        };
        Self(status, error.to_string())
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        bt2d::Error::from(error).into()
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Runs the body of an entry point.
pub(crate) fn guard(body: impl FnOnce() -> Result<()>) -> Bt2dStatus {
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let owned = panic.downcast_ref::<String>().map(String::as_str);
        let cause = owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Err(Failure(Bt2dStatus::Bt2dInternal, format!("a bug in bt2d: {cause}; please report it")))
    });
    match outcome {
        Ok(()) => Bt2dStatus::Bt2dOk,
        Err(Failure(status, message)) => {
            // A thread that is ending has nowhere to keep the message.
            let _ = LAST_ERROR.try_with(|last| last.replace(c_string(&message)));
            status
        }
    }
}

/// The message of this thread's last failure, with the cause and the remedy, or "". It lasts until
/// the thread's next failure.
#[no_mangle]
pub extern "C" fn bt2d_last_error() -> *const c_char {
    static EMPTY: c_char = 0;
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(&EMPTY)
}
