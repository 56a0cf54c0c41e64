//! Brings the library's warnings to Python, and Ctrl-C to the library.

use std::ffi::CString;
use std::time::{Duration, Instant};

use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;

use crate::exception;

/// Looking for a signal takes the GIL, which other threads may be holding.
const BETWEEN_CHECKS: Duration = Duration::from_millis(100);

struct Listener {
    warnings: Vec<bt2d::Warning>,
    interruption: Option<PyErr>,
    checked: Instant,
}

impl bt2d::Observer for Listener {
    fn warning(&mut self, warning: bt2d::Warning) {
        self.warnings.push(warning);
    }

    fn is_cancelled(&mut self) -> bool {
        if self.interruption.is_none() && self.checked.elapsed() > BETWEEN_CHECKS {
            self.interruption = Python::attach(|py| py.check_signals().err());
            self.checked = Instant::now();
        }
        self.interruption.is_some()
    }
}

/// Runs `work` without the GIL. Its warnings point at the caller of the package's function.
pub(crate) fn observed<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&mut dyn bt2d::Observer) -> bt2d::Result<T> + Send,
) -> PyResult<T> {
    let mut listener =
        Listener { warnings: Vec::new(), interruption: None, checked: Instant::now() };
    let result = py.detach(|| work(&mut listener));
    if let Some(interruption) = listener.interruption {
        return Err(interruption);
    }
    for warning in listener.warnings {
        let message = CString::new(warning.to_string().replace('\0', "\\0"))?;
        PyErr::warn(py, &py.get_type::<PyUserWarning>(), &message, 2)?;
    }
    result.map_err(exception)
}
