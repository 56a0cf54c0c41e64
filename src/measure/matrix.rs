//! The matrix under measurement, held whole as dense symbols.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::order::SuffixOrder;
use super::shape::Shape;
use crate::{Error, Reader, Result, Sample, SampleType, Window};

/// The usual limit on the cells of a [`Matrix`]: 2^26, which take up to 6 GB to measure.
pub const DEFAULT_MAX_CELLS: u64 = 1 << 26;

/// Cells, names and block sides are held in 32 bits, with room to spare.
const MOST_CELLS: u64 = 1 << 29;

/// A raster or a volume in memory, ready to be measured.
///
/// The constructors refuse more than `max_cells` cells, because measuring takes up to about
/// 90 bytes a cell. Pass [`DEFAULT_MAX_CELLS`] unless you have the memory for more.
/// No limit above 2^29 counts.
pub struct Matrix {
    pub(super) shape: Shape,
    pub(super) symbols: Vec<u32>,
    /// The value of each symbol.
    pub(super) values: Vec<i64>,
    /// The type in which the cells came.
    pub(super) sample_type: Option<SampleType>,
    pub(super) order: OnceLock<SuffixOrder>,
}

impl std::fmt::Debug for Matrix {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Matrix({}, {} values)", self.shape, self.values.len())
    }
}

pub(super) fn flat(width: u32, height: u32) -> Shape {
    Shape { width, height, depth: None }
}

pub(super) fn check_size(shape: Shape, max_cells: u64) -> Result<()> {
    let cells = u128::from(shape.width) * u128::from(shape.height);
    let cells = cells * u128::from(shape.depth.unwrap_or(1));
    if cells == 0 {
        return Err(Error::invalid_input(format!("{shape} has no cells; give at least one")));
    }
    // A 32-bit address space holds far fewer.
    let most = MOST_CELLS.min(usize::MAX as u64 / 128);
    if cells <= max_cells.min(most).into() {
        return Ok(());
    }
    let part = if shape.depth.is_some() { "a slice of the array" } else { "a part with --window" };
    Err(Error::limit(if cells > most.into() {
        format!(
            "{shape} is {cells} cells, and the paper's measures and trees take {most} at most; take {part}"
        )
    } else {
        let megabytes = (cells * 90).div_ceil(1_000_000);
        format!(
            "{shape} is {cells} cells, over the limit of {max_cells} for the paper's measures and \
             trees, and may need {megabytes} MB of memory; take {part}, or raise the limit with \
             --max-cells (the max_cells option)"
        )
    }))
}

impl Matrix {
    /// A raster of `width` by `height` cells, given row by row.
    ///
    /// # Errors
    /// If `cells` has another length, or there are none, or more than `max_cells`.
    pub fn new<T: Sample>(cells: &[T], width: u32, height: u32, max_cells: u64) -> Result<Self> {
        MatrixBuilder::new(width, height, None, max_cells)?.fill(cells)
    }

    /// A volume of `[width, height, depth]` cells, given layer by layer and row by row.
    ///
    /// # Errors
    /// As for [`Matrix::new`].
    pub fn new_3d<T: Sample>(cells: &[T], size: [u32; 3], max_cells: u64) -> Result<Self> {
        let [width, height, depth] = size;
        MatrixBuilder::new(width, height, Some(depth), max_cells)?.fill(cells)
    }

    /// The cells in a window of a file.
    ///
    /// # Errors
    /// If the window is empty, reaches outside or has more than `max_cells` cells, or the file is
    /// damaged.
    pub fn read(reader: &Reader, window: Window, max_cells: u64) -> Result<Self> {
        let builder = MatrixBuilder::new(window.width, window.height, None, max_cells);
        let mut builder = builder.map_err(|error| reader.named(error))?;
        let mut rows = reader.rows::<i64>(window)?;
        while let Some(row) = rows.next_row()? {
            builder.push(row)?;
        }
        Ok(Self { sample_type: Some(reader.sample_type()), ..builder.finish()? })
    }

    /// The symbols in each row of `area`.
    pub(super) fn rows(&self, area: Window) -> impl Iterator<Item = &[u32]> {
        (area.y..area.y + area.height).map(move |y| {
            &self.symbols[(y * self.shape.width + area.x) as usize..][..area.width as usize]
        })
    }
}

/// Takes a matrix's cells as they arrive.
pub(crate) struct MatrixBuilder {
    matrix: Matrix,
    symbol_of: FxHashMap<i64, u32>,
}

impl MatrixBuilder {
    /// Refuses a size over the limit, and allocates nothing for one under it.
    pub(crate) fn new(width: u32, height: u32, depth: Option<u32>, max_cells: u64) -> Result<Self> {
        let shape = Shape { width, height, depth };
        check_size(shape, max_cells)?;
        let matrix = Matrix {
            shape,
            symbols: vec![],
            values: vec![],
            sample_type: None,
            order: OnceLock::new(),
        };
        Ok(Self { matrix, symbol_of: FxHashMap::default() })
    }

    pub(crate) fn push<T: Sample>(&mut self, cells: &[T]) -> Result<()> {
        let Matrix { symbols, values, sample_type, .. } = &mut self.matrix;
        let same_type = sample_type.is_none_or(|earlier| earlier == T::TYPE);
        *sample_type = Some(if same_type { T::TYPE } else { SampleType::I64 });
        symbols.reserve(cells.len());
        for run in cells.chunk_by(|a, b| a == b) {
            let value = run[0].to_value().ok_or_else(|| {
                Error::unsupported("a value is 2^63 or more; renumber the values to fit in an i64")
            })?;
            let symbol = *self.symbol_of.entry(value).or_insert_with(|| {
                values.push(value);
                values.len() as u32 - 1
            });
            symbols.extend(std::iter::repeat_n(symbol, run.len()));
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<Matrix> {
        let (shape, given) = (self.matrix.shape, self.matrix.symbols.len());
        if given != shape.cells() {
            let needed = shape.cells();
            return Err(Error::invalid_input(format!("{shape} needs {needed} cells, not {given}")));
        }
        Ok(self.matrix)
    }

    fn fill<T: Sample>(mut self, cells: &[T]) -> Result<Matrix> {
        self.push(cells)?;
        self.finish()
    }
}
