//! Encodes a file, an open reader, or an array that arrives in strips of rows.

use std::collections::BTreeMap;
use std::path::PathBuf;

use bt2d::{Crs, EncodeOptions, ImportOptions, Metadata, Profile, SampleType};
use numpy::PyArrayMethods;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::fork::item;
use crate::observer::observed;
use crate::reader::Reader;
use crate::{exception, with_samples};

/// Reads the dictionary `_native.Options`.
fn encode_options(given: &Bound<'_, PyAny>) -> PyResult<EncodeOptions> {
    let mut options = EncodeOptions::default();
    options.profile = if item(given, "small")? { Profile::Small } else { Profile::Fast };
    (options.threads, options.max_cells) = (item(given, "threads")?, item(given, "max_cells")?);
    Ok(options)
}

/// Reads the dictionary `_native.Choice`.
fn import_options(given: &Bound<'_, PyAny>, max_cells: u64) -> PyResult<ImportOptions> {
    let mut options = ImportOptions::default();
    (options.page, options.band) = (item(given, "page")?, item(given, "band")?);
    let nodata: Option<String> = item(given, "nodata")?;
    options.nodata = nodata.map(|text| text.parse()).transpose().map_err(exception)?;
    options.max_cells = max_cells;
    Ok(options)
}

#[pyfunction]
pub(crate) fn read_names(py: Python<'_>, path: PathBuf) -> PyResult<BTreeMap<i64, String>> {
    observed(py, |observer| bt2d::read_names(path, observer))
}

/// Metadata that replaces the source's.
struct Overrides {
    bounds: Option<[f64; 4]>,
    transform: Option<[f64; 6]>,
    crs: Option<String>,
    names: Option<Vec<(i64, String)>>,
    palette: Option<Vec<[u8; 4]>>,
}

impl Overrides {
    /// Reads the dictionary `_native.Overrides`.
    fn of(given: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self {
            bounds: item(given, "bounds")?,
            transform: item(given, "transform")?,
            crs: item(given, "crs")?,
            names: item(given, "names")?,
            palette: item(given, "palette")?,
        })
    }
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
    fn new(width: u32, height: u32, dtype: &str, options: &Bound<'_, PyAny>) -> PyResult<Self> {
        let encoder =
            bt2d::Encoder::new(width, height, &encode_options(options)?).map_err(exception)?;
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
        choice: &Bound<'_, PyAny>,
        options: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let options = encode_options(options)?;
        let import = import_options(choice, options.max_cells)?;
        let (encoder, metadata) =
            observed(py, |observer| bt2d::import_with(path, &import, &options, observer))?;
        Ok(Self { encoder: Some(encoder), metadata })
    }

    #[staticmethod]
    fn from_reader(
        py: Python<'_>,
        reader: &Reader,
        choice: &Bound<'_, PyAny>,
        options: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let options = encode_options(options)?;
        let import = import_options(choice, options.max_cells)?;
        let (encoder, metadata) =
            observed(py, |observer| bt2d::import_reader(&reader.0, &import, &options, observer))?;
        Ok(Self { encoder: Some(encoder), metadata })
    }

    /// The nodata comes as text, which loses no digit of any number.
    fn set_nodata(&mut self, nodata: &str) -> PyResult<()> {
        nodata.parse().map(|nodata| self.metadata.set_nodata(nodata)).map_err(exception)
    }

    /// Finishes in memory, instead of in a file.
    fn finish(&mut self, py: Python<'_>) -> PyResult<Reader> {
        let encoder = self.encoder.take().ok_or_else(finished)?;
        let finish = || bt2d::Reader::from_bytes(encoder.finish(&self.metadata)?);
        py.detach(finish).map(Reader).map_err(exception)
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
        overrides: &Bound<'_, PyAny>,
        overwrite: bool,
    ) -> PyResult<()> {
        let overrides = Overrides::of(overrides)?;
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
            if let Some(names) = overrides.names {
                metadata.names = names.into_iter().collect();
            }
            metadata.palette = overrides.palette.or(metadata.palette.take());
            bt2d::save(path, &encoder.finish(&metadata)?, overwrite)
        };
        py.detach(save).map_err(exception)
    }
}

fn finished() -> PyErr {
    PyValueError::new_err("the encoder has been saved already")
}
