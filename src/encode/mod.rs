//! From rows to a file: store the cells, find repeats, plan the tree, write it.

mod anchors;
mod choose;
mod cover;
mod leaves;
mod plan;
mod search;
mod shrink;
mod store;
mod tier;
mod write;

use rustc_hash::FxHashMap;
use store::{Intake, Store};

use crate::bits::cpu::{Cpu, accelerated};
use crate::format::container::{self, Tag};
use crate::leaf::Coding;
use crate::parallel::Pool;
use crate::raster::{DEFAULT_MAX_CELLS, check_cell_limit};
use crate::{Error, Metadata, Result, Sample, SampleType};

/// What to favour. Both profiles give random access.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Profile {
    /// Cells are read in place, in nanoseconds.
    #[default]
    Fast,
    /// A read decodes part of one leaf, in microseconds. The file is never larger than with `Fast`.
    Small,
}

/// How to encode.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EncodeOptions {
    /// Speed or size.
    pub profile: Profile,
    /// How many threads to use, or 0 (the default) for all cores. The bytes do not depend on it.
    pub threads: usize,
    /// Whether to replace repeated blocks with pointers where that saves bits; on by default.
    pub pointers: bool,
    /// The most cells that a raster may have; 2^36 by default.
    pub max_cells: u64,
}

impl Default for EncodeOptions {
    fn default() -> Self {
        Self {
            profile: Profile::default(),
            threads: 0,
            pointers: true,
            max_cells: DEFAULT_MAX_CELLS,
        }
    }
}

/// A tree chosen by someone else, down to single cells.
pub(crate) struct GivenTree {
    /// Each level's block side is 2^shift: the top first, in steps of 1 to 3, down to 0.
    pub shifts: Vec<u32>,
    /// For each level, from a block's top left cell to its source's. A uniform block stays uniform.
    pub pointers: Vec<FxHashMap<(u32, u32), (u32, u32)>>,
}

/// Encodes a raster from its rows, holding far less than a byte a cell.
///
/// ```
/// let mut encoder = bt2d::Encoder::new(3, 2, &bt2d::EncodeOptions::default())?;
/// encoder.push_row(&[0u8, 0, 1])?;
/// encoder.push_row(&[0u8, 1, 1])?;
/// let bytes = encoder.finish(&bt2d::Metadata::default())?;
/// assert_eq!(bt2d::Reader::from_bytes(bytes)?.get(1, 1)?, 1);
/// # Ok::<(), bt2d::Error>(())
/// ```
pub struct Encoder {
    width: u32,
    height: u32,
    options: EncodeOptions,
    rows: u32,
    /// That of the rows, or `I64` if they differ.
    row_type: Option<SampleType>,
    /// Gone once a row has failed half way.
    intake: Option<Intake>,
}

impl Encoder {
    /// Starts a raster of `width` columns and `height` rows.
    ///
    /// # Errors
    /// If either is 0, or the raster is over [`EncodeOptions::max_cells`].
    pub fn new(width: u32, height: u32, options: &EncodeOptions) -> Result<Self> {
        if width == 0 || height == 0 {
            return Err(Error::invalid_input(format!(
                "the raster is {width} x {height}; it needs at least one cell"
            )));
        }
        check_cell_limit(width, height, options.max_cells)?;
        Ok(Self {
            width,
            height,
            options: options.clone(),
            rows: 0,
            row_type: None,
            intake: Some(Intake::new()),
        })
    }

    /// The number of columns.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The number of rows that the raster will have.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// Adds the next row, from the top.
    ///
    /// # Errors
    /// If the row has the wrong length or is one too many, or brings the 65,537th distinct value.
    pub fn push_row<T: Sample>(&mut self, row: &[T]) -> Result<()> {
        if row.len() != self.width as usize || self.rows == self.height {
            let (number, length) = (u64::from(self.rows) + 1, row.len());
            return Err(self.wrong_shape(format!("row {number} has {length} cells")));
        }
        let intake = self.intake.as_mut().ok_or_else(spoilt)?;
        let pushed = accelerated!(Cpu::detect(), || intake.push_row(row));
        pushed.inspect_err(|_| self.intake = None)?;
        self.rows += 1;
        self.row_type = Some(if self.row_type.is_none_or(|other| other == T::TYPE) {
            T::TYPE
        } else {
            SampleType::I64
        });
        Ok(())
    }

    /// Builds the tree, and returns the file's bytes.
    ///
    /// # Errors
    /// If rows are missing, or the metadata does not fit the cells.
    pub fn finish(self, metadata: &Metadata) -> Result<Vec<u8>> {
        let options = self.options.clone();
        self.finish_with(metadata, |store, sample_type| {
            choose::write_cells(store, sample_type, &options)
        })
    }

    pub(crate) fn finish_marked(self, metadata: &Metadata, tree: &GivenTree) -> Result<Vec<u8>> {
        self.finish_with(metadata, |store, sample_type| {
            let sources = |depth: usize, corner| tree.pointers.get(depth)?.get(&corner).copied();
            write::write_tree(
                &tier::Pyramid::new(store, Vec::new()),
                sample_type,
                Coding::None,
                &tree.shifts,
                &sources,
            )
        })
    }

    fn finish_with(
        self,
        metadata: &Metadata,
        write_cells: impl FnOnce(&Store, SampleType) -> Result<Vec<(Tag, Vec<u8>)>> + Send,
    ) -> Result<Vec<u8>> {
        if self.rows != self.height && self.intake.is_some() {
            return Err(self.wrong_shape(format!("only {} rows were given", self.rows)));
        }
        let optional = crate::format::metadata::write(metadata)?;
        let store = self.intake.ok_or_else(spoilt)?.finish(self.width, self.height)?;
        let sample_type = metadata.sample_type.or(self.row_type).unwrap_or(SampleType::I64);
        if let Some(value) = store.values.iter().find(|value| !sample_type.holds(**value)) {
            let name = sample_type.name();
            return Err(Error::invalid_input(format!(
                "the sample type {name} cannot hold the value {value}; choose a wider one"
            )));
        }
        let pool = Pool::new(self.options.threads)?;
        let mut sections = pool.install(|| write_cells(&store, sample_type))?;
        sections.extend(optional);
        Ok(container::write(&sections))
    }

    fn wrong_shape(&self, cause: String) -> Error {
        Error::invalid_input(format!("{cause}; give {} rows of {} cells", self.height, self.width))
    }
}

fn spoilt() -> Error {
    Error::invalid_input("an earlier row was refused; start again with a new encoder")
}

impl std::fmt::Debug for Encoder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Encoder")
            .field("width", &self.width)
            .field("height", &self.height)
            .field("rows", &self.rows)
            .finish_non_exhaustive()
    }
}

/// Encodes `cells`, given row by row, and returns the file's bytes.
///
/// ```
/// let cells = [0u8, 0, 1, 0, 1, 1];
/// let bytes = bt2d::encode(&cells, 3, 2, &Default::default(), &Default::default())?;
/// assert_eq!(bt2d::Reader::from_bytes(bytes)?.get(2, 0)?, 1);
/// # Ok::<(), bt2d::Error>(())
/// ```
///
/// # Errors
/// If `cells` is not `width` times `height` long, and as [`Encoder`]'s methods.
pub fn encode<T: Sample>(
    cells: &[T],
    width: u32,
    height: u32,
    metadata: &Metadata,
    options: &EncodeOptions,
) -> Result<Vec<u8>> {
    let mut encoder = Encoder::new(width, height, options)?;
    if cells.len() as u64 != u64::from(width) * u64::from(height) {
        return Err(encoder.wrong_shape(format!("there are {} cells", cells.len())));
    }
    cells.chunks_exact(width as usize).try_for_each(|row| encoder.push_row(row))?;
    encoder.finish(metadata)
}
