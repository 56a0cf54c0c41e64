//! Reads ranges of a file through a Python object.

use std::error::Error;
use std::io;
use std::ops::Range;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

/// Holds a `_sources.FileRanges`.
pub(crate) struct ObjectSource(pub(crate) Py<PyAny>);

impl bt2d::RangeSource for ObjectSource {
    fn length(&self) -> io::Result<u64> {
        Ok(Python::attach(|py| self.0.call_method0(py, "length")?.extract(py))?)
    }

    fn read(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Vec<u8>>> {
        let ranges: Vec<_> = ranges.iter().map(|range| (range.start, range.end)).collect();
        let answers: Vec<PyBackedBytes> =
            Python::attach(|py| self.0.call_method1(py, "read", (ranges,))?.extract(py))?;
        Ok(answers.iter().map(|bytes| bytes.to_vec()).collect())
    }
}

/// What the object raised, if that is the cause of an error.
pub(crate) fn raised(error: &bt2d::Error) -> Option<&PyErr> {
    error.source()?.downcast_ref::<io::Error>()?.get_ref()?.downcast_ref()
}
