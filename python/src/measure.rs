//! The measures of repetitiveness, as a dictionary.

use bt2d::measure::{Matrix, MeasureOptions};
use numpy::PyArrayMethods;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::{exception, with_samples};

/// Measures a raster, or a volume if `depth` is given. The attractor comes as (x, y, z).
#[pyfunction]
pub(crate) fn measure<'py>(
    cells: &Bound<'py, PyAny>,
    width: u32,
    height: u32,
    depth: Option<u32>,
    exact: bool,
    max_cells: u64,
) -> PyResult<Bound<'py, PyDict>> {
    let py = cells.py();
    let matrix = with_samples!(cells => {
        let cells = cells.try_readonly()?;
        let cells = cells.as_slice()?;
        let build = || match depth {
            None => Matrix::new(cells, width, height, max_cells),
            Some(depth) => Matrix::new_3d(cells, [width, height, depth], max_cells),
        };
        py.detach(build).map_err(exception)
    })?;
    let mut options = MeasureOptions::default();
    options.exact = exact;
    let measures = py.detach(move || matrix.measure(&options)).map_err(exception)?;

    let result = PyDict::new(py);
    result.set_item("delta", measures.delta.value)?;
    result.set_item("delta_k", measures.delta.side)?;
    result.set_item("distinct", measures.distinct)?;
    result.set_item("gamma_lower", measures.gamma_lower)?;
    result.set_item("gamma_upper", measures.gamma_upper)?;
    result.set_item("gamma", measures.gamma)?;
    result.set_item("b_upper", measures.b_upper)?;
    result.set_item("marked", measures.marked.into_py_dict(py)?)?;
    let attractor = measures.attractor.iter().flat_map(|at| [at.x, at.y, at.z]).collect();
    result.set_item("attractor", numpy::PyArray1::from_vec(py, attractor))?;
    Ok(result)
}
