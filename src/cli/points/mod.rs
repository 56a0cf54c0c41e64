//! Streams a table of points through a lookup, and writes it as it came with a column added.

mod columns;
mod layout;
mod number;
mod row;
#[cfg(test)]
mod tests;
mod text;

use std::io::{self, Read, Write};

use layout::Layout;
pub(crate) use number::DecimalMark;
use number::Numbers;
use row::{BLANKS, RowSpans, Split, quoted};
use text::{Text, UTF8_BOM};

use crate::{Error, Result};

/// The longest row, in bytes, unless an option raises it.
pub(crate) const DEFAULT_MAX_LINE_BYTES: usize = 1 << 20;

/// A batch ends once it holds this much text.
const BATCH_BYTES: usize = 256 << 10;

/// What the coordinates count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Space {
    /// Columns and rows.
    Cells,
    /// Longitude and latitude.
    Degrees,
    /// The units of a projected CRS.
    Projected,
    /// Map coordinates of a raster without a CRS.
    Unknown,
}

#[derive(Clone, Copy)]
enum Axis {
    X,
    Y,
}

pub(crate) struct Options {
    pub(crate) space: Space,
    /// A name, or a number from 1.
    pub(crate) x_column: Option<String>,
    pub(crate) y_column: Option<String>,
    pub(crate) value_column: String,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) max_line_bytes: usize,
}

impl Options {
    #[cfg(any(test, fuzzing))]
    fn new(space: Space) -> Self {
        Self {
            space,
            x_column: None,
            y_column: None,
            value_column: "value".into(),
            decimal: None,
            max_line_bytes: DEFAULT_MAX_LINE_BYTES,
        }
    }

    fn column(&self, axis: Axis) -> Option<&str> {
        match axis {
            Axis::X => self.x_column.as_deref(),
            Axis::Y => self.y_column.as_deref(),
        }
    }
}

/// Some rows of the output, with a gap for each point's value.
#[derive(Default)]
pub(crate) struct Batch {
    text: Vec<u8>,
    gaps: Vec<usize>,
    points: Vec<(f64, f64)>,
}

impl Batch {
    pub(crate) fn points(&self) -> &[(f64, f64)] {
        &self.points
    }

    /// Writes the rows. `write_value` is given the index of each point in turn.
    pub(crate) fn write<W: Write>(
        &self,
        out: &mut W,
        mut write_value: impl FnMut(&mut W, usize) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut written = 0;
        for (index, &gap) in self.gaps.iter().enumerate() {
            out.write_all(&self.text[written..gap])?;
            write_value(out, index)?;
            written = gap;
        }
        out.write_all(&self.text[written..])
    }
}

/// A table of points being read.
pub(crate) struct Table<'a> {
    text: Text<'a>,
    layout: Layout,
    numbers: Numbers,
    value_column: String,
    max_line_bytes: usize,
    row: RowSpans,
    /// The line on which the next row starts.
    line: u64,
    /// The line ending last seen, for a final row that lacks one.
    ending: &'static [u8],
    /// A UTF-8 mark is kept, since spreadsheets need it to read the output.
    pending_bom: bool,
    /// Held back until the rows before it have been handed over.
    failure: Option<Error>,
}

impl<'a> Table<'a> {
    pub(crate) fn open(input: impl Read + 'a, options: &Options) -> Result<Self> {
        let mut text = Text::open(input)?;
        let pending_bom = text.pending().starts_with(UTF8_BOM);
        while text.pending().starts_with(UTF8_BOM) {
            text.consume(UTF8_BOM.len());
        }
        let layout = loop {
            match Layout::detect(text.pending(), text.ended(), options)? {
                Some(layout) => break layout,
                None if text.ended() => {
                    return Err(Error::invalid_input(
                        "the table is empty or opens a quote that never closes; \
                         give one point a line, as x,y",
                    ));
                }
                None if text.pending().len() > options.max_line_bytes => {
                    return Err(overlong(1, options.max_line_bytes));
                }
                None => text.read_more()?,
            }
        };
        let mut value_column = options.value_column.clone();
        if value_column.bytes().any(|b| b == layout.delimiter || b"\"\r\n".contains(&b)) {
            value_column = format!("\"{}\"", value_column.replace('"', "\"\""));
        }
        Ok(Self {
            text,
            numbers: Numbers { space: options.space, mark: layout.mark },
            layout,
            value_column,
            max_line_bytes: options.max_line_bytes,
            row: RowSpans::default(),
            line: 1,
            ending: b"\n",
            pending_bom,
            failure: None,
        })
    }

    /// The guesses that the user should know of.
    pub(crate) fn warnings(&self) -> &[String] {
        &self.layout.warnings
    }

    /// Fills `batch` with the next rows, and says whether there were any.
    pub(crate) fn next_batch(&mut self, batch: &mut Batch) -> Result<bool> {
        batch.text.clear();
        batch.gaps.clear();
        batch.points.clear();
        if std::mem::take(&mut self.pending_bom) {
            batch.text.extend_from_slice(UTF8_BOM);
        }
        while self.failure.is_none() && batch.text.len() < BATCH_BYTES {
            match self.split_row() {
                Ok(true) => self.failure = self.take_row(batch).err(),
                Ok(false) => break,
                Err(error) => self.failure = Some(error),
            }
        }
        match self.failure.take_if(|_| batch.text.is_empty()) {
            Some(error) => Err(error),
            None => Ok(!batch.text.is_empty()),
        }
    }

    /// Splits the next row into `self.row`, if there is one.
    fn split_row(&mut self) -> Result<bool> {
        loop {
            let (text, ended) = (self.text.pending(), self.text.ended());
            if text.is_empty() && ended {
                return Ok(false);
            }
            match self.row.split(text, self.layout.delimiter, ended) {
                Split::Whole if self.row.length <= self.max_line_bytes => return Ok(true),
                Split::NeedsMore if text.len().saturating_sub(1) <= self.max_line_bytes => {
                    self.text.read_more()?;
                }
                Split::OpenQuote => return Err(on_line(self.line, "a quote is never closed")),
                _ => return Err(overlong(self.line, self.max_line_bytes)),
            }
        }
    }

    fn take_row(&mut self, batch: &mut Batch) -> Result<()> {
        let text = &self.text.pending()[..self.row.end];
        if self.layout.has_header && self.line == self.layout.first_line {
            batch.text.extend_from_slice(&text[..self.row.length]);
            batch.text.push(self.layout.delimiter);
            batch.text.extend_from_slice(self.value_column.as_bytes());
        } else if let Some(point) = self.point(text)? {
            // Missing and surplus empty fields are evened out, so that values share one column.
            let (found, wanted) = (self.row.field_count(), self.layout.field_count);
            let kept =
                if found > wanted { self.row.field_end(wanted - 1) } else { self.row.length };
            batch.text.extend_from_slice(&text[..kept]);
            let delimiters = 1 + wanted.saturating_sub(found);
            batch.text.extend(std::iter::repeat_n(self.layout.delimiter, delimiters));
            batch.gaps.push(batch.text.len());
            batch.points.push(point);
        } else {
            batch.text.extend_from_slice(&text[..self.row.length]);
        }
        self.ending = match &text[self.row.length..] {
            b"\n" => b"\n",
            b"\r\n" => b"\r\n",
            b"\r" => b"\r",
            _ => self.ending,
        };
        batch.text.extend_from_slice(self.ending);
        self.line += self.row.lines;
        self.text.consume(self.row.end);
        Ok(())
    }

    /// The current row's point, or `None` for a title, a comment or a blank row.
    fn point(&self, text: &[u8]) -> Result<Option<(f64, f64)>> {
        let (found, wanted) = (self.row.field_count(), self.layout.field_count);
        if self.line < self.layout.first_line || self.row.is_blank(text) {
            return Ok(None);
        }
        let coordinate = |axis: Axis| {
            let column = self.layout.columns[axis as usize];
            let field = self.row.field(text, column);
            self.numbers.coordinate(field, axis).map_err(|cause| match field {
                [] => format!("column {} has no coordinate; mend or remove the row", column + 1),
                _ => format!("{} in column {} {cause}", quoted(field), column + 1),
            })
        };
        // An unquoted delimiter shifts the fields after it, and so does a gap between blanks.
        let shifted = (wanted..found).any(|index| !self.row.field(text, index).is_empty())
            || (self.layout.delimiter == BLANKS && found < wanted);
        let point = if shifted {
            Err(format!(
                "the row has {found} fields but line {} has {wanted}; \
                 put quotes round any field that holds the delimiter",
                self.layout.first_line
            ))
        } else {
            coordinate(Axis::X).and_then(|x| Ok((x, coordinate(Axis::Y)?)))
        };
        // "#N/A,#N/A" from a spreadsheet is a broken row, not a comment.
        let is_comment = text.starts_with(b"# ") || (text.starts_with(b"#") && found != wanted);
        match point {
            Ok(point) => Ok(Some(point)),
            Err(_) if is_comment => Ok(None),
            Err(cause) => Err(on_line(self.line, cause)),
        }
    }
}

fn on_line(line: u64, cause: impl std::fmt::Display) -> Error {
    Error::invalid_input(format!("line {line}: {cause}"))
}

fn overlong(line: u64, limit: usize) -> Error {
    Error::limit(format!(
        "line {line}: the row is longer than the limit of {limit} bytes; \
         look for a quote that is never closed, or raise the limit with --max-line-bytes"
    ))
}

/// Reads `bytes` as a table of points in each kind of coordinates.
#[cfg(fuzzing)]
pub fn fuzz_points(bytes: &[u8]) {
    for space in [Space::Cells, Space::Degrees, Space::Projected] {
        let Ok(mut table) = Table::open(bytes, &Options::new(space)) else { continue };
        let mut batch = Batch::default();
        while let Ok(true) = table.next_batch(&mut batch) {
            assert!(batch.points().iter().all(|(x, y)| x.is_finite() && y.is_finite()));
            assert!(batch.write(&mut io::sink(), |_, _| Ok(())).is_ok());
        }
    }
}
