//! Encodes a file, or an array that arrives in strips of rows.

use std::path::PathBuf;

use bt2d::{Crs, EncodeOptions, ImportOptions, Metadata, Profile, SampleType};
use numpy::PyArrayMethods;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::observer::observed;
use crate::{exception, with_samples};

/// How to encode, from the dictionary `_native.Options`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Options {
    small: bool,
    threads: usize,
    max_cells: u64,
}

impl Options {
    fn for_library(&self) -> EncodeOptions {
        let mut options = EncodeOptions::default();
        options.profile = if self.small { Profile::Small } else { Profile::Fast };
        (options.threads, options.max_cells) = (self.threads, self.max_cells);
        options
    }
}

/// Metadata that replaces the source's, from the dictionary `_native.Overrides`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Overrides {
    bounds: Option<[f64; 4]>,
    transform: Option<[f64; 6]>,
    crs: Option<String>,
    nodata: Option<f64>,
    palette: Option<Vec<[u8; 4]>>,
}

#[pyclass(module = "bt2d._native")]
pub(crate) struct Encoder {
    /// `None` once saved.
    encoder: Option<bt2d::Encoder>,
    metadata: Metadata,
}

#[pymethods]
impl Encoder {
    #[new]
    fn new(width: u32, height: u32, dtype: &str, options: Options) -> PyResult<Self> {
        let encoder =
            bt2d::Encoder::new(width, height, &options.for_library()).map_err(exception)?;
        let mut metadata = Metadata::default();
        // Floats arrive as integers. Other rows have their own type.
        metadata.sample_type =
            [SampleType::F32, SampleType::F64].into_iter().find(|float| float.name() == dtype);
        Ok(Self { encoder: Some(encoder), metadata })
    }

    #[staticmethod]
    fn from_file(
        py: Python<'_>,
        path: PathBuf,
        page: Option<u32>,
        options: Options,
    ) -> PyResult<Self> {
        let mut import = ImportOptions::default();
        (import.page, import.max_cells) = (page, options.max_cells);
        let (encoder, metadata) = observed(py, |observer| {
            bt2d::import_with(path, &import, &options.for_library(), observer)
        })?;
        Ok(Self { encoder: Some(encoder), metadata })
    }

    fn push_rows(&mut self, rows: &Bound<'_, PyAny>) -> PyResult<()> {
        let (py, encoder) = (rows.py(), self.encoder.as_mut().ok_or_else(finished)?);
        let width = encoder.width() as usize;
        with_samples!(rows => {
            let rows = rows.try_readonly()?;
            let mut rows = rows.as_slice()?.chunks(width);
            py.detach(|| rows.try_for_each(|row| encoder.push_row(row))).map_err(exception)
        })
    }

    fn save(
        &mut self,
        py: Python<'_>,
        path: PathBuf,
        overrides: Overrides,
        overwrite: bool,
    ) -> PyResult<()> {
        let encoder = self.encoder.take().ok_or_else(finished)?;
        let mut metadata = std::mem::take(&mut self.metadata);
        let save = || {
            metadata.transform = overrides.transform.or(metadata.transform);
            if let Some(bounds) = overrides.bounds {
                metadata.set_bounds(bounds, encoder.width(), encoder.height())?;
            }
            if let Some(crs) = overrides.crs {
                metadata.crs = Some(Crs::parse(&crs)?);
            }
            metadata.nodata = overrides.nodata.or(metadata.nodata);
            metadata.palette = overrides.palette.or(metadata.palette.take());
            bt2d::save(path, &encoder.finish(&metadata)?, overwrite)
        };
        py.detach(save).map_err(exception)
    }
}

fn finished() -> PyErr {
    PyValueError::new_err("the encoder has been saved already")
}
