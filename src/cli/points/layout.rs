//! Works out a table's delimiter, header and coordinate columns from its first rows.

use super::columns::{self, Columns, Naming};
use super::number::{DecimalMark, Readings, split_hemisphere};
use super::row::{BLANKS, RowSpans, Split, quoted};
use super::{Axis, Options, Space, on_line};
use crate::{Error, Result};

/// A comma comes late, because the others leave room for decimal commas.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', BLANKS];

/// The most rows with content that are looked at.
const SAMPLE_ROWS: usize = 200;

pub(super) struct Layout {
    pub(super) delimiter: u8,
    /// The line of the header, or else of the first point. Lines above it are titles.
    pub(super) first_line: u64,
    pub(super) has_header: bool,
    pub(super) field_count: usize,
    /// The columns of x and y, from 0.
    pub(super) columns: [usize; 2],
    pub(super) mark: Option<DecimalMark>,
    pub(super) warnings: Vec<String>,
}

struct PreviewRow<'a> {
    line: u64,
    fields: Vec<&'a [u8]>,
    /// The fields that are numbers, by index.
    numbers: Vec<usize>,
    commented: bool,
}

impl PreviewRow<'_> {
    fn filled(&self) -> usize {
        self.fields.iter().filter(|field| !field.is_empty()).count()
    }

    fn could_be_point(&self) -> bool {
        self.numbers.len() >= 2 && !self.commented
    }

    fn is_all_numbers(&self) -> bool {
        self.could_be_point() && self.numbers.len() == self.filled()
    }
}

/// The first rows with content, as one delimiter splits them.
struct Preview<'a> {
    delimiter: u8,
    rows: Vec<PreviewRow<'a>>,
}

/// How well a guess is borne out. The least is the best.
type Rank = (bool, u64);

impl Layout {
    /// `None` if `text` holds no whole row with content.
    pub(super) fn detect(text: &[u8], ended: bool, options: &Options) -> Result<Option<Self>> {
        let samples = DELIMITERS.map(|delimiter| Preview::take(text, delimiter, ended));
        let points = samples.iter().filter_map(|sample| Some((sample, sample.first_point()?)));
        // Nothing below a row of plain numbers is a header.
        let plain_rows = samples.iter().flat_map(|sample| &sample.rows);
        let last_line = plain_rows.filter(|row| row.is_all_numbers()).map(|row| row.line).min();
        let headers = samples.iter().filter_map(|sample| {
            Some((sample, sample.named_header(options, last_line.unwrap_or(u64::MAX))?))
        });
        if let Some((sample, (_, index, columns))) = headers.min_by_key(|(_, header)| header.0) {
            let columns = columns.map_err(|cause| on_line(sample.rows[index].line, cause))?;
            return sample.layout(index, true, columns, options).map(Some);
        }
        if let Some((sample, (_, index))) = points.min_by_key(|(_, point)| point.0) {
            return sample.without_named_header(index, options).map(Some);
        }
        let first_rows = samples.iter().filter_map(|sample| sample.rows.first());
        match first_rows.min_by_key(|row| std::cmp::Reverse(row.fields.len())) {
            Some(row) => Err(no_columns(row, options)),
            None => Ok(None),
        }
    }
}

impl<'a> Preview<'a> {
    fn take(mut text: &'a [u8], delimiter: u8, ended: bool) -> Self {
        let (mut rows, mut row, mut line) = (Vec::new(), RowSpans::default(), 1);
        while rows.len() < SAMPLE_ROWS
            && !text.is_empty()
            && row.split(text, delimiter, ended) == Split::Whole
        {
            if !row.is_blank(text) {
                let commented = text.starts_with(b"# ");
                let mut fields: Vec<_> = row.fields(text).collect();
                // NumPy writes its header as a comment: "# x y".
                if commented && delimiter == BLANKS {
                    fields.remove(0);
                }
                let is_number =
                    |&i: &usize| Readings::of(split_hemisphere(fields[i]).0).is_number();
                let numbers = (0..fields.len()).filter(is_number).collect();
                rows.push(PreviewRow { line, fields, numbers, commented });
            }
            line += row.lines;
            text = &text[row.end..];
        }
        Self { delimiter, rows }
    }

    /// The row that names both coordinates. A title may too, so one with numbers below it wins.
    fn named_header(
        &self,
        options: &Options,
        last_line: u64,
    ) -> Option<(Rank, usize, Result<Columns, String>)> {
        let by_number = |axis| options.column(axis).and_then(columns::numbered).is_some();
        if by_number(Axis::X) && by_number(Axis::Y) {
            return None;
        }
        let rows = self.rows.iter().enumerate().take_while(|(_, row)| row.line < last_line);
        let headers = rows.filter_map(|(index, row)| {
            let columns = columns::find(&row.fields, options)?;
            let next = self.rows[index + 1..].iter().find(|next| !next.commented);
            let borne_out = next.is_none_or(|next| match &columns {
                Ok(columns) => columns.indices.iter().all(|column| next.numbers.contains(column)),
                Err(_) => next.could_be_point(),
            });
            // Any sentence splits at its blanks.
            let is_sentence = self.delimiter == BLANKS
                && next.is_some_and(|next| !borne_out && next.fields.len() != row.fields.len());
            // Of several lines that fit, the header is the one nearest to the points.
            (!is_sentence).then_some(((!borne_out, u64::MAX - row.line), index, columns))
        });
        headers.min_by_key(|header| header.0)
    }

    /// The first row with two numbers. A delimiter that leaves only numbers wins.
    fn first_point(&self) -> Option<(Rank, usize)> {
        let index = self.rows.iter().position(PreviewRow::could_be_point)?;
        let row = &self.rows[index];
        // "2,35;48,85;Paris" and "Route 66 2024" have numbers between the wrong delimiters too.
        let regular = self.rows.get(index + 1).is_none_or(PreviewRow::could_be_point);
        Some(((!regular, 2 * row.line + u64::from(!row.is_all_numbers())), index))
    }

    fn without_named_header(&self, first_point: usize, options: &Options) -> Result<Layout> {
        let point = &self.rows[first_point];
        // A broken row at the top must be reported, not passed as a title.
        let is_broken_point = |row: &&PreviewRow| {
            let alike = row.fields.len() == point.fields.len() && self.delimiter != BLANKS;
            !row.commented && (row.numbers.first() == Some(&0) || alike && !row.numbers.is_empty())
        };
        let first =
            first_point - self.rows[..first_point].iter().rev().take_while(is_broken_point).count();
        let above = first.checked_sub(1).map(|index| &self.rows[index]);
        let header = above.filter(|row| row.filled() >= 2 && !row.commented);
        let header =
            header.filter(|row| self.delimiter != BLANKS || row.filled() == point.filled());

        let chosen = [Axis::X, Axis::Y].map(|axis| options.column(axis).map(columns::numbered));
        let indices = match (chosen, header) {
            ([Some(Some(x)), Some(Some(y))], _) => [x, y],
            ([None, None], None) => [point.numbers[0], point.numbers[1]],
            _ => return Err(no_columns(header.unwrap_or(point), options)),
        };
        let columns = Columns { indices, naming: None };
        let has_header = header.is_some();
        let mut layout =
            self.layout(first - usize::from(has_header), has_header, columns, options)?;
        let has_more_numbers = self.rows[first..].iter().any(|row| row.numbers.len() > 2);
        if chosen == [None, None] && has_more_numbers {
            layout.warnings.push(format!(
                "the table has no header, so x is taken from column {} and y from column {}; \
                 choose with --x-column and --y-column",
                indices[0] + 1,
                indices[1] + 1
            ));
        }
        Ok(layout)
    }

    fn layout(
        &self,
        first: usize,
        has_header: bool,
        columns: Columns,
        options: &Options,
    ) -> Result<Layout> {
        let row = &self.rows[first];
        let mut warnings = Vec::new();
        match (columns.naming, options.space) {
            (Some(Naming::Degrees | Naming::Projected), Space::Cells) => {
                let [x, y] = columns.indices.map(|column| quoted(row.fields[column]));
                return Err(on_line(
                    row.line,
                    format!(
                        "{x} and {y} name map coordinates; add --geo, or pick them with \
                         --x-column and --y-column if they do hold columns and rows"
                    ),
                ));
            }
            (Some(Naming::Degrees), Space::Projected) => warnings.push(
                "the table names longitude and latitude, but the raster's CRS is projected \
                 and there is no reprojection; convert the points with gdaltransform"
                    .into(),
            ),
            _ => {}
        }
        let points = first + usize::from(has_header);
        let name = options.value_column.as_bytes();
        if has_header && row.fields.contains(&name) {
            let name = quoted(name);
            warnings.push(format!("{name} now names two columns; rename with --value-column"));
        }
        Ok(Layout {
            delimiter: self.delimiter,
            first_line: row.line,
            has_header,
            field_count: row.fields.len(),
            columns: columns.indices,
            mark: options.decimal.or_else(|| self.decimal_mark(points, columns.indices, options)),
            warnings,
        })
    }

    /// The mark that the first coordinates prove, or else the one that goes with the delimiter.
    fn decimal_mark(
        &self,
        first: usize,
        columns: [usize; 2],
        options: &Options,
    ) -> Option<DecimalMark> {
        let rows = self.rows[first..].iter();
        let fields: Vec<&[u8]> = rows
            .flat_map(|row| columns.iter().filter_map(|&i| row.fields.get(i).copied()))
            .collect();
        let proved = fields.iter().find_map(|field| Readings::of(field).mark());
        let any_with = |mark: u8| fields.iter().any(|field| field.contains(&mark));
        proved.or(match self.delimiter {
            // Columns and rows have no decimals to show, so "1,000" may well be a thousand.
            b';' if options.space != Space::Cells && !any_with(b'.') => Some(DecimalMark::Comma),
            b';' => None,
            _ if any_with(b',') => None,
            _ => Some(DecimalMark::Point),
        })
    }
}

fn no_columns(row: &PreviewRow, options: &Options) -> Error {
    const SHOWN: usize = 12;
    let mut names: Vec<String> = row.fields.iter().take(SHOWN).map(|name| quoted(name)).collect();
    if row.fields.len() > SHOWN {
        names.push("...".into());
    }
    let wanted =
        |axis, usual: &str| options.column(axis).map_or(usual.into(), |c| format!("{c:?}"));
    let cause = format!(
        "found no columns {} and {} among {}; \
         give both by name or by number from 1, with --x-column and --y-column",
        wanted(Axis::X, "x (or lon)"),
        wanted(Axis::Y, "y (or lat)"),
        names.join(", ")
    );
    on_line(row.line, cause)
}
