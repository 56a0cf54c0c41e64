//! Second thoughts about a row that is not one line with the table's number of fields.
//!
//! A stray quote joins fields or rows, and half of a character can part a field in two.

use super::code_page::Grouping;
use super::layout::Layout;
use super::record::Record;
use super::row::{Dialect, Quoting, RowSpans, Split};
use super::{Options, Tally};

/// The guesses that were made.
#[derive(Default)]
pub(super) struct Doubts {
    stray_quotes: Tally,
    joined_lines: Tally,
    code_page: Tally,
}

/// A row as it was first split, and the text that it starts.
pub(super) struct Suspect<'a> {
    pub(super) row: &'a RowSpans,
    /// [`Split::NeedsMore`] for a row that runs past the limit.
    pub(super) split: Split,
    pub(super) line: u64,
    pub(super) text: &'a [u8],
    pub(super) ended: bool,
    pub(super) layout: &'a Layout,
}

impl Doubts {
    /// A better way to split the row, if there is one that the options allow.
    pub(super) fn reconsider(&mut self, suspect: &Suspect, options: &Options) -> Option<RowSpans> {
        if options.encoding.is_none()
            && let Some(row) = suspect.in_another_code_page()
        {
            self.code_page.add(suspect.line);
            return Some(row);
        }
        if options.quotes.is_some() || !suspect.row.has_quotes {
            return None;
        }
        let row = if suspect.split == Split::Whole && suspect.row.lines == 1 {
            suspect.with_fields_parted()
        } else {
            self.with_lines_parted(suspect)
        };
        row.inspect(|_| self.stray_quotes.add(suspect.line))
    }

    /// The first line alone, if the quote that carries the row past it is a stray one.
    fn with_lines_parted(&mut self, suspect: &Suspect) -> Option<RowSpans> {
        let Suspect { row, text, layout, .. } = *suspect;
        let by_line = layout.dialect.by_line();
        let first = suspect.unquoted_if_short(suspect.split_as(by_line)?, text);
        let is_full = |line: &RowSpans| line.field_count() == layout.field_count;
        let stands_alone = |line: &RowSpans, text| match layout.record(line, text) {
            Ok(Record::Point(_)) => is_full(line) || is_full(&first),
            Ok(Record::Missing(_)) => is_full(line),
            _ => false,
        };
        let record = layout.record(&first, text);
        // A row may start with a name such as "#12".
        let is_sound = suspect.split == Split::Whole && is_full(row) && stands_alone(row, text);
        let is_comment = matches!(record, Ok(Record::Remark)) && !is_sound;
        let is_point = matches!(record, Ok(Record::Point(_)));
        let is_row = is_point || stands_alone(&first, text);
        let end = if suspect.split == Split::Whole { row.end } else { text.len() };
        let mut later = by_line.lines(&text[first.end..end], end < text.len() || suspect.ended);
        let swallowed = later
            .position(|(line, text)| stands_alone(&suspect.unquoted_if_short(line, text), text));

        let hides_point =
            is_row && row.breaks_before(text, layout.columns[0].max(layout.columns[1]));
        let is_stray = match (suspect.split, swallowed) {
            _ if is_comment => true,
            (Split::OpenQuote, _) => is_row,
            (Split::NeedsMore, _) => is_row && swallowed == Some(0),
            (Split::Whole, _) if hides_point && is_point && is_full(&first) => true,
            (Split::Whole, None) => is_row && row.has_loose_quote,
            (Split::Whole, Some(_)) if row.has_loose_quote => true,
            // The last line of a quoted name is followed by the row's own coordinates.
            (Split::Whole, Some(index)) if !is_row && index as u64 + 2 == row.lines => false,
            (Split::Whole, Some(_)) => {
                // Tab-separated files are seldom quoted. Others get the benefit of the doubt.
                let is_stray = layout.dialect.delimiter == b'\t' || !is_full(row) || hides_point;
                if !is_stray {
                    self.joined_lines.add(suspect.line);
                }
                is_stray
            }
        };
        is_stray.then_some(first)
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = String> {
        [
            self.stray_quotes.report(
                "a stray quote was taken as text, so that no rows or fields are joined",
                "settle it with --quotes text or --quotes csv",
            ),
            self.joined_lines.report(
                "a quoted field holds lines that look like points, and they get no values",
                "if they are rows, add --quotes text, and otherwise --quotes csv",
            ),
            self.code_page.report(super::layout::MULTI_BYTE, "name the code page with --encoding"),
        ]
        .into_iter()
        .flatten()
    }
}

impl Suspect<'_> {
    fn split_as(&self, dialect: Dialect) -> Option<RowSpans> {
        let mut row = RowSpans::default();
        (row.split(self.text, dialect, self.ended) == Split::Whole).then_some(row)
    }

    fn one_full_line(&self, dialect: Dialect) -> Option<RowSpans> {
        let row = self.split_as(dialect)?;
        (row.lines == 1 && row.field_count() == self.layout.field_count).then_some(row)
    }

    /// Between tabs, two quotes on a line are text too if that gives the line all its fields.
    fn unquoted_if_short(&self, line: RowSpans, text: &[u8]) -> RowSpans {
        let dialect = Dialect { quoting: Quoting::Text, ..self.layout.dialect };
        let may_be_joined =
            dialect.delimiter == b'\t' && line.field_count() < self.layout.field_count;
        let unquoted = may_be_joined.then(|| Suspect { text, ..*self }.one_full_line(dialect));
        unquoted.flatten().unwrap_or(line)
    }

    fn in_another_code_page(&self) -> Option<RowSpans> {
        let dialect = self.layout.dialect;
        let line = self.text.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')).next()?;
        let mut rivals = Grouping::rivals(line, dialect.delimiter).iter();
        rivals.find_map(|&grouping| self.one_full_line(Dialect { grouping, ..dialect }))
    }

    /// The row with the fields that two stray quotes on one line had joined.
    fn with_fields_parted(&self) -> Option<RowSpans> {
        let dialect = self.layout.dialect;
        let is_short = self.row.field_count() < self.layout.field_count;
        if !is_short || (dialect.delimiter != b'\t' && !self.row.has_loose_quote) {
            return None;
        }
        let mut rows = [Quoting::WithinLine, Quoting::Text]
            .into_iter()
            .filter_map(|quoting| self.one_full_line(Dialect { quoting, ..dialect }));
        rows.find(|row| matches!(self.layout.record(row, self.text), Ok(Record::Point(_))))
    }
}
