//! What the command line and the raster say about a table.

use encoding_rs::Encoding;

use super::{DecimalMark, columns};

/// The longest row, in bytes, unless an option raises it.
pub(crate) const DEFAULT_MAX_LINE_BYTES: usize = 1 << 20;

/// What the coordinates count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Space {
    /// Columns and rows.
    Cells,
    /// Longitude and latitude.
    Degrees,
    /// The same in another unit, such as grads.
    OtherAngles,
    /// The units of a projected CRS.
    Projected,
    /// Map coordinates of a raster without a CRS.
    Unknown,
}

#[derive(Clone, Copy)]
pub(super) enum Axis {
    X,
    Y,
}

/// What a quote at the start of a field means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Quotes {
    /// It protects delimiters and line breaks, up to the next quote
    Csv,
    /// Nothing: every line is a row
    Text,
}

#[derive(Clone)]
pub(crate) struct Options {
    pub(crate) space: Space,
    /// The code of the raster's CRS.
    pub(crate) epsg: Option<u32>,
    /// A name, or a number from 1.
    pub(crate) x_column: Option<String>,
    pub(crate) y_column: Option<String>,
    pub(crate) wkt_column: Option<String>,
    /// One for each band.
    pub(crate) value_columns: Vec<String>,
    /// Whether their names come from the file, and so must be kept from being more than text.
    pub(crate) are_band_names: bool,
    /// Whether a column of class names follows each of the values.
    pub(crate) has_names: bool,
    pub(crate) quotes: Option<Quotes>,
    pub(crate) encoding: Option<&'static Encoding>,
    pub(crate) row_names: bool,
    /// Whether a missing coordinate is an error.
    pub(crate) strict: bool,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) max_line_bytes: usize,
}

impl Options {
    #[cfg(any(test, fuzzing))]
    pub(super) fn new(space: Space) -> Self {
        Self {
            space,
            epsg: None,
            x_column: None,
            y_column: None,
            wkt_column: None,
            value_columns: vec!["value".into()],
            are_band_names: false,
            has_names: false,
            quotes: None,
            encoding: None,
            row_names: false,
            strict: false,
            decimal: None,
            max_line_bytes: DEFAULT_MAX_LINE_BYTES,
        }
    }

    pub(super) fn added_columns(&self) -> usize {
        self.value_columns.len() * (1 + usize::from(self.has_names))
    }

    pub(super) fn is_numbered(&self, axis: Axis) -> bool {
        self.column(axis).and_then(columns::numbered).is_some()
    }

    pub(super) fn column(&self, axis: Axis) -> Option<&str> {
        match axis {
            Axis::X => self.x_column.as_deref(),
            Axis::Y => self.y_column.as_deref(),
        }
    }
}
