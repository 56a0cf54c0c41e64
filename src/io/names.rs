//! Tables of class names, as people type them and spreadsheets save them.

use std::collections::BTreeMap;
use std::path::Path;

use crate::io::common::attribute_table::name_rank;
use crate::io::common::text::{Text, cell_value, finite_number, is_failed_formula};
use crate::{Error, Observer, Result, Warning};

const DELIMITERS: [char; 6] = ['\t', ';', ',', '|', '=', ':'];
const VALUE_HEADINGS: [&str; 8] =
    ["value", "values", "pixel value", "code", "gridcode", "id", "class", "index"];
const FORM: &str = "give a whole number and a name on each line, such as: 42,Evergreen forest";

/// Reads a table of values and class names, for [`Metadata::names`](crate::Metadata::names).
///
/// Each row has a value and a name, parted by a comma, semicolon, tab or space. A header is
/// optional, and picks those two among more columns.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("legend.csv");
/// std::fs::write(&path, "value,name\n11,Water\n42,\"Forest, evergreen\"\n")?;
/// let mut metadata = bt2d::Metadata::default();
/// metadata.names = bt2d::read_names(&path, &mut ())?;
/// assert_eq!(metadata.names[&42], "Forest, evergreen");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If a row has no whole value, a value has two names, or there are no names.
pub fn read_names(
    path: impl AsRef<Path>,
    observer: &mut dyn Observer,
) -> Result<BTreeMap<i64, String>> {
    let (path, mut warnings) = (path.as_ref(), Vec::new());
    let names = Text::read(path).and_then(|Text { text, guess }| {
        warnings.extend(guess);
        parse(&text, &mut warnings)
    });
    let names = names.map_err(|error| error.in_file(path))?;
    warnings.into_iter().for_each(|text| observer.warning(Warning::new(text).in_file(path)));
    Ok(names)
}

struct Record {
    line: usize,
    /// Trimmed, and without the empty ones at the end.
    fields: Vec<String>,
}

impl Record {
    fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", String::as_str)
    }

    fn is_data(&self) -> bool {
        self.fields.len() > 1 && self.fields.iter().any(|field| finite_number(field).is_some())
    }

    fn is_header(&self) -> bool {
        let is_known = |field: &String| VALUE_HEADINGS.contains(&field.to_lowercase().as_str());
        self.fields.len() > 1 && self.fields.iter().any(is_known)
    }

    fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::invalid_input(format!("line {}: {problem}", self.line))
    }
}

/// The field at the start of `text` if it is quoted as in CSV, and what follows it.
fn quoted(text: &str, is_end: impl Fn(char) -> bool) -> Option<(String, &str)> {
    let (mut field, mut rest) = (String::new(), text.strip_prefix('"')?);
    loop {
        let (part, after) = rest.split_once('"')?;
        field += part;
        let Some(more) = after.strip_prefix('"') else {
            let after = after.trim_start_matches(|c| c == ' ' && !is_end(c));
            return after.chars().next().is_none_or(is_end).then_some((field, after));
        };
        field.push('"');
        rest = more;
    }
}

/// Splits at `delimiter`. For a space, only the first one of a line counts.
fn records(mut text: &str, delimiter: char) -> Vec<Record> {
    let (mut records, mut line) = (Vec::new(), 1);
    while !text.is_empty() {
        let (start, mut fields) = (text, Vec::new());
        let is_remark = text.strip_prefix('#').is_some_and(|rest| !is_failed_formula(rest))
            || text.starts_with("```");
        loop {
            let splits = !is_remark && (delimiter != ' ' || fields.is_empty());
            let is_end = |c: char| c == '\n' || (splits && c == delimiter);
            text = text.trim_start_matches(' ');
            let (field, rest) = quoted(text, is_end).unwrap_or_else(|| {
                let (field, rest) = text.split_at(text.find(is_end).unwrap_or(text.len()));
                (field.to_owned(), rest)
            });
            fields.push(field.trim().to_owned());
            text = rest.get(1..).unwrap_or_default();
            if !rest.starts_with(delimiter) {
                break;
            }
        }
        while fields.pop_if(|field| field.is_empty()).is_some() {}
        if !fields.is_empty() && !is_remark {
            records.push(Record { line, fields });
        }
        line += start[..start.len() - text.len()].matches('\n').count();
    }
    records
}

/// The records under the delimiter that gives the most of them a number in a field of its own.
fn split(text: &str) -> Vec<Record> {
    let score = |records: &Vec<Record>| records.iter().filter(|record| record.is_data()).count();
    let by_mark = DELIMITERS.into_iter().rev().map(|mark| records(text, mark)).max_by_key(score);
    let by_space = records(text, ' ');
    by_mark.filter(|records| score(records) >= score(&by_space)).unwrap_or(by_space)
}

/// The columns of the values and of the names.
fn choose_columns(header: Option<&Record>, rows: &[Record], width: usize) -> (usize, usize) {
    let heading = |column| header.map_or("", |header| header.field(column)).to_lowercase();
    let filled = |column| rows.iter().map(move |row| row.field(column)).filter(|f| !f.is_empty());
    let is_numeric = |column: usize| {
        2 * filled(column).filter(|field| finite_number(field).is_some()).count()
            > filled(column).count()
    };
    let value_rank = |&column: &usize| {
        let rank = VALUE_HEADINGS.iter().position(|&known| heading(column) == known);
        // R and pandas number the rows in a column without a heading.
        (!is_numeric(column), rank.unwrap_or(VALUE_HEADINGS.len()), heading(column).is_empty())
    };
    let value = (0..width).min_by_key(value_rank).unwrap_or(0);
    let name_rank = |&column: &usize| {
        let is_colour = filled(column).all(|field| field.starts_with('#'));
        (is_numeric(column) || is_colour, name_rank(&heading(column)).unwrap_or(usize::MAX))
    };
    (value, (0..width).filter(|&column| column != value).min_by_key(name_rank).unwrap_or(1))
}

pub(super) fn parse(text: &str, warnings: &mut Vec<String>) -> Result<BTreeMap<i64, String>> {
    const MAX_COLUMNS: usize = 256;
    if text.contains('\0') {
        return Err(Error::unsupported(
            "this is not a text table, but perhaps a workbook or a dBASE file; save it as CSV",
        ));
    }
    let records = split(text);
    let no_names = || Error::invalid_input(format!("the table has no names; {FORM}"));
    let first_data = records.iter().position(Record::is_data).ok_or_else(no_names)?;
    // A bad row under a plain header must not pass for the header.
    let after_header = records[..first_data].iter().position(Record::is_header).map(|at| at + 1);
    let (above, rows) = records.split_at(after_header.unwrap_or(first_data));
    let header = above.last().filter(|header| header.fields.len() > 1);
    let starts_as_number = |r: &&Record| r.field(0).starts_with(char::is_numeric);
    if let Some(row) = header.filter(starts_as_number) {
        return Err(row.error(format!("{:.40?} is not a whole number; {FORM}", row.field(0))));
    }
    if above.len() > usize::from(header.is_some()) {
        let line = header.unwrap_or(&rows[0]).line;
        warnings.push(format!("the text above line {line} is taken for a title, and skipped"));
    }
    let shortest = rows.iter().filter(|row| row.is_data()).map(|row| row.fields.len()).min();
    let width = header.map(|header| header.fields.len()).max(shortest).unwrap_or(2);
    let (value_column, name_column) = choose_columns(header, rows, width.min(MAX_COLUMNS));
    if width > 2 {
        warnings.push(format!(
            "of its {width} columns, the values are taken from column {} and the names from column \
             {}; a header of value and name picks others",
            value_column + 1,
            name_column + 1
        ));
    }

    let mut names = BTreeMap::new();
    for row in rows.iter().filter(|row| header.is_none_or(|header| header.fields != row.fields)) {
        let (value, name) = (row.field(value_column), row.field(name_column));
        let value = cell_value(value)
            .ok_or_else(|| row.error(format!("{value:.40?} is not a whole number; {FORM}")))?;
        if row.fields.len() > width && name_column + 1 == width {
            return Err(row.error(format!(
                "there are {} columns, not {width}; put a name that holds the delimiter in quotes",
                row.fields.len()
            )));
        }
        if name.lines().skip(1).any(|line| line.starts_with(|c: char| c.is_ascii_digit())) {
            return Err(row.error("a quote opens here and takes in the rows below; close it"));
        }
        if name.is_empty() {
            continue;
        }
        if let Some(other) = names.insert(value, name.to_owned()).filter(|other| other != name) {
            return Err(row.error(format!(
                "the value {value} is named both {other:.40?} and {name:.40?}; keep one"
            )));
        }
    }
    if names.is_empty() { Err(no_names()) } else { Ok(names) }
}
