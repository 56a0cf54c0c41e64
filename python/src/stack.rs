//! Gathers encoded bands, and streams them to a file. One band without a name makes an ordinary file.

use std::collections::BTreeMap;
use std::path::PathBuf;

use bt2d::{Crs, EncodeOptions, Metadata};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::encoder::{Encoder, encode_options};
use crate::exception;
use crate::fork::item;
use crate::observer::observed;

/// Metadata that replaces the source's.
struct Overrides {
    bounds: Option<[f64; 4]>,
    transform: Option<[f64; 6]>,
    crs: Option<Crs>,
    names: Option<BTreeMap<i64, String>>,
    palette: Option<Vec<[u8; 4]>>,
}

impl Overrides {
    /// Reads the dictionary `_native.Overrides`.
    fn of(given: &Bound<'_, PyAny>) -> PyResult<Self> {
        let crs: Option<String> = item(given, "crs")?;
        let names: Option<Vec<(i64, String)>> = item(given, "names")?;
        Ok(Self {
            bounds: item(given, "bounds")?,
            transform: item(given, "transform")?,
            crs: crs.map(|crs| Crs::parse(&crs)).transpose().map_err(exception)?,
            names: names.map(BTreeMap::from_iter),
            palette: item(given, "palette")?,
        })
    }

    fn apply(&self, mut metadata: Metadata, width: u32, height: u32) -> bt2d::Result<Metadata> {
        metadata.transform = self.transform.or(metadata.transform);
        if let Some(bounds) = self.bounds {
            metadata.set_bounds(bounds, width, height)?;
        }
        metadata.crs = self.crs.clone().or(metadata.crs);
        metadata.names = self.names.clone().unwrap_or(metadata.names);
        metadata.palette = self.palette.clone().or(metadata.palette);
        Ok(metadata)
    }
}

#[pyclass(module = "bt2d._native")]
pub(crate) struct Stack {
    /// `None` until the first band gives the size.
    stack: Option<bt2d::Stack>,
    options: EncodeOptions,
    overrides: Overrides,
}

#[pymethods]
impl Stack {
    #[new]
    fn new(options: &Bound<'_, PyAny>, overrides: &Bound<'_, PyAny>) -> PyResult<Self> {
        let overrides = Overrides::of(overrides)?;
        // Wrong bounds are refused now, and not after hours of work.
        overrides.apply(Metadata::default(), 1, 1).map_err(exception)?;
        Ok(Self { stack: None, options: encode_options(options)?, overrides })
    }

    fn push(&mut self, py: Python<'_>, band: &mut Encoder, name: &str) -> PyResult<()> {
        let (encoder, metadata) = band.take()?;
        let (width, height) = (encoder.width(), encoder.height());
        observed(py, |observer| {
            let metadata = self.overrides.apply(metadata, width, height)?;
            let stack = match &mut self.stack {
                Some(stack) => stack,
                empty => empty.insert(bt2d::Stack::new(width, height, &self.options)?),
            };
            stack.push_band(encoder, name, &metadata, observer)
        })
    }

    fn save(&mut self, py: Python<'_>, path: PathBuf, overwrite: bool) -> PyResult<u64> {
        let stack = self.stack.take().ok_or_else(|| PyValueError::new_err("there is no band"))?;
        observed(py, |observer| stack.save(path, overwrite, observer))
    }
}
