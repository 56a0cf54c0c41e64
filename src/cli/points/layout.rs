//! Works out a table's delimiter, header and coordinate columns from its first rows.

use super::code_page::Grouping;
use super::columns::{Columns, Naming};
use super::header::{Guess, Start, no_columns};
use super::number::{DecimalMark, Numbers, Readings};
use super::preview::{Preview, PreviewRow};
use super::row::{BLANKS, Dialect, Quoting, quoted};
use super::words::Unit;
use super::{Options, Space, on_line};
use crate::Result;

/// A comma comes late, because the others leave room for decimal commas.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', BLANKS];

pub(super) const MULTI_BYTE: &str =
    "a byte that looks like the delimiter was taken as part of a multi-byte character";

pub(super) struct Layout {
    pub(super) dialect: Dialect,
    /// The line of the header, or else of the first point. Lines above it are titles.
    pub(super) first_line: u64,
    pub(super) has_header: bool,
    /// The lines above the points on which quotes were found to be sound.
    pub(super) quoted_headings: Vec<u64>,
    /// The line under the header that gives the units.
    pub(super) units_line: Option<u64>,
    /// Whether each row starts with a field that the header has no name for.
    pub(super) has_row_names: bool,
    pub(super) field_count: usize,
    /// The columns of x and y, from 0.
    pub(super) columns: [usize; 2],
    /// Whether those are one column, of well-known text.
    pub(super) is_wkt: bool,
    pub(super) numbers: Numbers,
    pub(super) warnings: Vec<String>,
}

impl Layout {
    /// `None` if `text` holds no whole row with content.
    pub(super) fn detect(text: &[u8], ended: bool, options: &Options) -> Result<Option<Self>> {
        let samples = DELIMITERS.map(|delimiter| Preview::take(text, delimiter, ended, options));
        // Nothing below a row of plain numbers is a header.
        let rows = samples.iter().flat_map(|sample| &sample.rows);
        let last_line = rows.filter(|row| row.is_all_numbers()).map(|row| row.line).min();
        let finish =
            |sample: &Preview, start: Result<Start>| sample.layout(start?, options).map(Some);

        let by_columns = options.wkt_column.is_none();
        let header =
            best(&samples, |sample| sample.named_header(options, last_line.unwrap_or(u64::MAX)));
        let header = header.filter(|_| by_columns);
        let is_doubtful = header.as_ref().is_none_or(|(_, guess)| guess.rank.0);
        if is_doubtful
            && options.x_column.is_none()
            && options.y_column.is_none()
            && let Some((sample, guess)) = best(&samples, |sample| sample.geometry_column(options))
        {
            return finish(sample, guess.start);
        }
        if let Some((sample, guess)) = header {
            return finish(sample, guess.start);
        }
        if by_columns
            && let Some((sample, guess)) = best(&samples, |sample| sample.first_point(options))
        {
            return finish(sample, guess.start);
        }
        let first_rows = samples.iter().filter_map(|sample| sample.rows.first());
        match first_rows.min_by_key(|row| std::cmp::Reverse(row.fields.len())) {
            Some(row) => Err(no_columns(row, options)),
            None => Ok(None),
        }
    }

    /// The last line above the points, or 0.
    pub(super) fn last_heading_line(&self) -> u64 {
        self.units_line.unwrap_or(self.first_line - u64::from(!self.has_header))
    }
}

fn best<'a, R: Ord + Copy>(
    samples: &'a [Preview<'a>],
    guess: impl Fn(&Preview) -> Option<Guess<R>>,
) -> Option<(&'a Preview<'a>, Guess<R>)> {
    let guesses = samples.iter().filter_map(|sample| Some((sample, guess(sample)?)));
    guesses.min_by_key(|(_, guess)| guess.rank)
}

impl Preview<'_> {
    fn layout(&self, start: Start, options: &Options) -> Result<Layout> {
        let Start { row: first, has_header, columns, warning } = start;
        let row = &self.rows[first];
        let mut warnings = Vec::from_iter(warning);
        if let Some(column) = columns
            .indices
            .iter()
            .find(|&&column| self.rows[first..].iter().all(|row| column >= row.fields.len()))
        {
            let cause =
                format!("there is no column {}; check --x-column and --y-column", column + 1);
            return Err(on_line(row.line, cause));
        }
        let under_header = self.rows.get(first + 1).filter(|_| has_header);
        let units =
            under_header.and_then(|row| Some((row.line, self.unit_in(row, columns.indices)?)));
        warnings.extend(check_naming(row, &columns, units.map(|(_, unit)| unit), options)?);

        let mut added = options.value_columns.iter().map(String::as_bytes);
        if let Some(name) = added.find(|name| has_header && row.fields.contains(name)) {
            let name = quoted(name);
            warnings.push(format!("{name} now names two columns; rename with --value-column"));
        }
        if options.encoding.is_none() && self.dialect.grouping != Grouping::Ascii {
            warnings.push(format!("{MULTI_BYTE}; name the code page with --encoding"));
        }
        let has_row_names =
            has_header && (options.row_names || self.shows_row_names(first, &columns, options));
        if has_row_names && !options.row_names && !self.below(first).any(|row| row.has_quoted_name)
        {
            warnings.push(
                "the rows have one field more than the header, so the first is taken as the row's \
                 name; confirm that with --row-names, or add the name that the header lacks"
                    .into(),
            );
        }
        let indices =
            if has_row_names { columns.after_row_names(options) } else { columns.indices };
        let mark = match columns.is_wkt {
            true => Some(DecimalMark::Point),
            false => options.decimal.or_else(|| {
                self.decimal_mark(
                    first + usize::from(has_header) + units.iter().len(),
                    indices,
                    options,
                )
            }),
        };
        Ok(Layout {
            dialect: self.dialect,
            first_line: row.line,
            has_header,
            quoted_headings: self
                .rows
                .iter()
                .take(first + 2)
                .filter(|row| row.quoting == Quoting::Csv)
                .map(|row| row.line)
                .collect(),
            units_line: units.map(|(line, _)| line),
            has_row_names,
            field_count: row.fields.len() + usize::from(has_row_names),
            columns: indices,
            is_wkt: columns.is_wkt,
            numbers: Numbers { space: options.space, mark },
            warnings,
        })
    }

    /// Whether the header is one field short because the rows start with names, as R writes them,
    /// and not because they end with an unnamed column.
    fn shows_row_names(&self, header: usize, columns: &Columns, options: &Options) -> bool {
        let width = self.rows[header].fields.len() + 1;
        let shifted = columns.after_row_names(options);
        let rows: Vec<&PreviewRow> = self.below(header).collect();
        let mut names = std::collections::HashSet::new();
        let all_named = rows.iter().all(|row| {
            let name = row.field(0);
            let is_name = !row.numbers.contains(&0) || name.iter().all(u8::is_ascii_digit);
            row.fields.len() == width && row.fits(shifted) && is_name && names.insert(name)
        });
        if !all_named || rows.iter().all(|row| row.field(width - 1).is_empty()) {
            return false;
        }
        let counts_from = |first: usize| {
            rows.iter()
                .zip(first..)
                .all(|(row, number)| row.field(0) == number.to_string().as_bytes())
        };
        let has_decimals = shifted.iter().all(|&column| rows[0].field(column).contains(&b'.'));
        rows.iter().any(|row| row.has_quoted_name || !row.fits(columns.indices))
            || ((counts_from(0) || counts_from(1)) && (rows.len() > 1 || has_decimals))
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
        proved.or(match self.dialect.delimiter {
            // Columns and rows have no decimals to show, so "1,000" may well be a thousand.
            b';' if options.space != Space::Cells && !any_with(b'.') => Some(DecimalMark::Comma),
            b';' => None,
            _ if any_with(b',') => None,
            _ => Some(DecimalMark::Point),
        })
    }
}

/// An error or a warning, if the header speaks of other coordinates than the raster takes.
fn check_naming(
    header: &PreviewRow,
    columns: &Columns,
    unit: Option<Unit>,
    options: &Options,
) -> Result<Option<String>> {
    let naming = columns
        .naming
        .map(|named| if unit == Some(Unit::Degrees) { Naming::Degrees } else { named });
    match (naming, options.space) {
        (Some(Naming::Degrees | Naming::Projected), Space::Cells) => {
            let [x, y] = columns.indices.map(|column| quoted(header.fields[column]));
            let cause = format!(
                "{x} and {y} name map coordinates; add --geo, or pick them with \
                 --x-column and --y-column if they do hold columns and rows"
            );
            Err(on_line(header.line, cause))
        }
        (Some(Naming::Degrees), Space::Projected) => Ok(Some(
            "the table names longitude and latitude, but the raster's CRS is projected \
             and there is no reprojection; convert the points with gdaltransform"
                .into(),
        )),
        (Some(Naming::Degrees), Space::OtherAngles) => Ok(Some(
            "the raster's CRS is not in degrees, so longitude and latitude are taken in its own \
             unit; convert points in degrees with gdaltransform"
                .into(),
        )),
        _ => Ok(None),
    }
}
