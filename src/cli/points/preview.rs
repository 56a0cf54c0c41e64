//! A table's first rows, as each delimiter would split them.

use super::code_page::Grouping;
use super::number::{Readings, split_hemisphere};
use super::row::{BLANKS, Dialect, Quoting, RowSpans, Split};
use super::words::{self, Unit};
use super::{Axis, Options, Quotes, sexagesimal, wkt};

/// The most rows with content that are looked at.
const SAMPLE_ROWS: usize = 200;

/// The first rows with content.
pub(super) struct Preview<'a> {
    pub(super) dialect: Dialect,
    pub(super) rows: Vec<PreviewRow<'a>>,
}

pub(super) struct PreviewRow<'a> {
    pub(super) line: u64,
    pub(super) fields: Vec<&'a [u8]>,
    /// The fields that are numbers, by index.
    pub(super) numbers: Vec<usize>,
    pub(super) commented: bool,
    /// Whether the first field is in quotes while a number after it is not, as R writes a row.
    pub(super) has_quoted_name: bool,
    pub(super) quoting: Quoting,
}

impl<'a> Preview<'a> {
    pub(super) fn take(text: &'a [u8], delimiter: u8, ended: bool, options: &Options) -> Self {
        let grouping = options.encoding.map_or(Grouping::Ascii, Grouping::of);
        let quoting =
            if options.quotes == Some(Quotes::Text) { Quoting::Text } else { Quoting::Csv };
        let take = |grouping| {
            Self::take_as(text, Dialect { delimiter, grouping, quoting }, ended, options)
        };
        let mut best = take(grouping);
        if options.encoding.is_none() {
            for rival in Grouping::rivals(text, delimiter).iter().map(|&grouping| take(grouping)) {
                if rival.regularity() > best.regularity() {
                    best = rival;
                }
            }
        }
        best
    }

    fn take_as(mut text: &'a [u8], usual: Dialect, ended: bool, options: &Options) -> Self {
        let (mut rows, mut row, mut line) = (Vec::new(), RowSpans::default(), 1);
        while rows.len() < SAMPLE_ROWS && !text.is_empty() {
            let mut dialect = usual;
            let mut split = row.split(text, dialect, ended);
            let runs_on = row.has_quotes && (split != Split::Whole || row.lines > 1);
            if runs_on && options.quotes.is_none() && opens_stray_quote(&row, split, text, dialect)
            {
                dialect = dialect.by_line();
                split = row.split(text, dialect, ended);
            }
            if split != Split::Whole {
                break;
            }
            if !row.is_blank(text) {
                rows.push(PreviewRow::new(&row, text, dialect, line));
            }
            line += row.lines;
            text = &text[row.end..];
        }
        Self { dialect: usual, rows }
    }

    /// How many rows have the commonest number of fields.
    fn regularity(&self) -> usize {
        let mut counts: Vec<usize> = self.rows.iter().map(|row| row.fields.len()).collect();
        counts.sort_unstable();
        counts.chunk_by(|a, b| a == b).map(<[usize]>::len).max().unwrap_or(0)
    }

    /// The rows after one, but for comments.
    pub(super) fn below(&self, index: usize) -> impl Iterator<Item = &PreviewRow<'a>> + Clone {
        self.rows[index + 1..].iter().filter(|row| !row.commented)
    }
}

/// Whether a row that runs past its line would hide others. No columns are known yet, so this is
/// rougher than the judgement of the rows as they are read.
fn opens_stray_quote(row: &RowSpans, split: Split, text: &[u8], dialect: Dialect) -> bool {
    if split == Split::OpenQuote || row.has_loose_quote || text.starts_with(b"# ") {
        return true;
    }
    let (is_whole, dialect) = (split == Split::Whole, dialect.by_line());
    let lines = dialect.lines(if is_whole { &text[..row.end] } else { text }, is_whole);
    let lines = lines.take(SAMPLE_ROWS).zip(1..);
    let lines: Vec<_> =
        lines.map(|((row, text), line)| PreviewRow::new(&row, text, dialect, line)).collect();
    let [first, inner @ .., last] = &lines[..] else { return false };
    // The last line of a quoted name is followed by the row's own coordinates, so it needs a peer.
    let is_peer = |line: &PreviewRow| line.fields.len() == last.fields.len();
    let has_peer = inner.iter().any(is_peer)
        || (is_peer(first) && (first.has_place() || row.field_count() == first.fields.len()));
    inner.iter().any(PreviewRow::has_place) || (last.has_place() && has_peer)
}

impl<'a> PreviewRow<'a> {
    fn new(row: &RowSpans, text: &'a [u8], dialect: Dialect, line: u64) -> Self {
        let commented = text.starts_with(b"# ");
        let mut fields: Vec<_> = row.fields(text).collect();
        // NumPy writes its header as a comment: "# x y".
        if commented && dialect.delimiter == BLANKS {
            fields.remove(0);
        }
        let is_number = |&index: &usize| {
            Readings::of(split_hemisphere(fields[index]).0).is_number()
                || sexagesimal::parse(fields[index]).is_some_and(|angle| angle.unmistakable)
        };
        let numbers: Vec<usize> = (0..fields.len()).filter(is_number).collect();
        let has_quoted_name =
            row.is_quoted(text, 0) && numbers.iter().any(|&index| !row.is_quoted(text, index));
        Self { line, fields, numbers, commented, has_quoted_name, quoting: dialect.quoting }
    }

    pub(super) fn field(&self, column: usize) -> &'a [u8] {
        self.fields.get(column).copied().unwrap_or_default()
    }

    pub(super) fn filled(&self) -> usize {
        self.fields.iter().filter(|field| !field.is_empty()).count()
    }

    pub(super) fn could_be_point(&self) -> bool {
        self.numbers.len() >= 2 && !self.commented
    }

    fn has_place(&self) -> bool {
        self.could_be_point() || self.geometries().next().is_some()
    }

    pub(super) fn is_all_numbers(&self) -> bool {
        self.could_be_point() && self.numbers.len() == self.filled()
    }

    pub(super) fn has_coordinate(&self, column: usize) -> bool {
        self.numbers.contains(&column) || sexagesimal::parse(self.field(column)).is_some()
    }

    /// Whether each of `columns` holds a coordinate, or lacks one in a way that is understood.
    pub(super) fn fits(&self, columns: [usize; 2]) -> bool {
        columns
            .iter()
            .all(|&column| self.has_coordinate(column) || words::is_missing(self.field(column)))
    }

    /// Whether a field says in words, such as `NA`, that it has no value.
    pub(super) fn says_missing(&self) -> bool {
        self.fields.iter().any(|field| !field.is_empty() && words::is_missing(field))
    }

    /// The columns that hold well-known text.
    pub(super) fn geometries(&self) -> impl Iterator<Item = usize> {
        // A semicolon after the SRID is no delimiter.
        let is_srid = |field: &[u8]| field.starts_with(b"SRID=") && !field.contains(&b';');
        let is_cut = move |index: usize| index > 0 && is_srid(self.fields[index - 1]);
        let is_geometry =
            move |&index: &usize| wkt::parse(self.fields[index]).is_some() && !is_cut(index);
        (0..self.fields.len()).filter(is_geometry).filter(|_| !self.commented)
    }

    /// The unit of the coordinates, if that is what this row gives.
    pub(super) fn unit_at(&self, [x, y]: [usize; 2]) -> Option<Unit> {
        words::unit(self.field(x), Axis::X)
            .filter(|_| words::unit(self.field(y), Axis::Y).is_some())
    }

    /// The same from any two fields, for where the columns are in doubt.
    pub(super) fn unit_anywhere(&self) -> Option<Unit> {
        if !self.numbers.is_empty() {
            return None;
        }
        let names = |index, axis| words::unit(self.field(index), axis).is_some();
        let x = (0..self.fields.len()).find(|&x| names(x, Axis::X))?;
        let y = (0..self.fields.len()).find(|&y| y != x && names(y, Axis::Y))?;
        self.unit_at([x, y])
    }
}
