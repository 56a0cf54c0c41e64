//! Splits text into rows and fields, keeping every byte so that a row prints as it came.

use std::ops::Range;

use super::code_page::Grouping;

/// As a delimiter, a space stands for any run of spaces and tabs.
pub(super) const BLANKS: u8 = b' ';

/// What a quote at the start of a field does. Quotes elsewhere are always text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quoting {
    /// It protects delimiters and line breaks, up to the next quote.
    Csv,
    /// It is text, unless another ends the field on the same line.
    WithinLine,
    Text,
}

/// All that decides where fields and rows end.
#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub(super) delimiter: u8,
    pub(super) grouping: Grouping,
    pub(super) quoting: Quoting,
}

impl Dialect {
    /// The same, but with every line a row.
    pub(super) fn by_line(self) -> Self {
        let quoting = if self.quoting == Quoting::Csv { Quoting::WithinLine } else { self.quoting };
        Self { quoting, ..self }
    }

    /// Each whole line of `text` as a row, with the text that it starts.
    pub(super) fn lines(
        self,
        mut text: &[u8],
        ended: bool,
    ) -> impl Iterator<Item = (RowSpans, &[u8])> {
        std::iter::from_fn(move || {
            let (mut row, start) = (RowSpans::default(), text);
            if text.is_empty() || row.split(text, self.by_line(), ended) != Split::Whole {
                return None;
            }
            text = &text[row.end..];
            Some((row, start))
        })
    }

    #[inline(always)]
    fn ends_field(self, byte: u8) -> bool {
        byte == self.delimiter || (self.delimiter == BLANKS && byte == b'\t') || is_break(byte)
    }
}

fn is_break(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// Where the parts of one row lie in the text that it starts.
#[derive(Clone, Default)]
pub(super) struct RowSpans {
    fields: Vec<Range<usize>>,
    /// The length without the line ending.
    pub(super) length: usize,
    /// The length with the line ending.
    pub(super) end: usize,
    /// More than one if a quoted field holds line breaks.
    pub(super) lines: u64,
    /// Whether a quote starts any field.
    pub(super) has_quotes: bool,
    /// Whether text follows a closing quote, which no writer of CSV allows.
    pub(super) has_loose_quote: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Split {
    Whole,
    /// The text stops before the row is known to end.
    NeedsMore,
    /// The input ends inside quotes.
    OpenQuote,
}

impl RowSpans {
    /// Splits off the first row of `text`. `ended` says that no more text follows.
    pub(super) fn split(&mut self, text: &[u8], dialect: Dialect, ended: bool) -> Split {
        self.fields.clear();
        (self.lines, self.has_quotes, self.has_loose_quote) = (1, false, false);
        let mut start = 0;
        let mut at = 0;
        loop {
            while text.get(at) == Some(&b' ') {
                at += 1;
            }
            if text.get(at) == Some(&b'"') && dialect.quoting != Quoting::Text {
                match self.quoted_length(&text[at..], dialect, ended) {
                    Ok(length) => at += length,
                    Err(split) => return split,
                }
            }
            let stop = dialect.grouping.position(&text[at..], |byte| dialect.ends_field(byte));
            at = stop.map_or(text.len(), |length| at + length);
            if dialect.delimiter != BLANKS || !text[start..at].trim_ascii().is_empty() {
                self.fields.push(start..at);
            }
            let ending = match text[at..] {
                [] | [b'\r'] if !ended => return Split::NeedsMore,
                [] => 0,
                [b'\r', b'\n', ..] => 2,
                [b'\r' | b'\n', ..] => 1,
                _ => {
                    at += 1;
                    start = at;
                    continue;
                }
            };
            (self.length, self.end) = (at, at + ending);
            return Split::Whole;
        }
    }

    /// How much of `text` its opening quote protects, with the quotes.
    fn quoted_length(
        &mut self,
        text: &[u8],
        dialect: Dialect,
        ended: bool,
    ) -> Result<usize, Split> {
        self.has_quotes = true;
        let within_line = dialect.quoting == Quoting::WithinLine;
        let (mut at, mut breaks) = (0, 0);
        // A doubled quote closes the field and opens it again.
        while text.get(at) == Some(&b'"') {
            loop {
                let next = dialect.grouping.position(&text[at + 1..], |b| b == b'"' || is_break(b));
                at = next.map_or(text.len(), |length| at + 1 + length);
                match text[at..] {
                    [b'"', ..] => break,
                    [] if !ended => return Err(Split::NeedsMore),
                    _ if within_line => return Ok(0),
                    [] => return Err(Split::OpenQuote),
                    [b'\r', b'\n', ..] => {}
                    _ => breaks += 1,
                }
            }
            at += 1;
        }
        let next = text[at..].iter().find(|&&byte| byte > b' ' || dialect.ends_field(byte));
        let is_loose = next.is_some_and(|&byte| !dialect.ends_field(byte));
        self.lines += breaks;
        self.has_loose_quote |= is_loose;
        Ok(if is_loose && within_line { 0 } else { at })
    }

    pub(super) fn is_quoted(&self, text: &[u8], index: usize) -> bool {
        self.fields.get(index).is_some_and(|range| trim(&text[range.clone()]).starts_with(b"\""))
    }

    /// Whether a field before the one at `index` holds a line break.
    pub(super) fn breaks_before(&self, text: &[u8], index: usize) -> bool {
        let mut fields = self.fields.iter().take(index);
        fields.any(|range| text[range.clone()].iter().copied().any(is_break))
    }

    pub(super) fn field_count(&self) -> usize {
        self.fields.len()
    }

    /// Where a field ends, with its quotes and padding.
    pub(super) fn field_end(&self, index: usize) -> usize {
        self.fields[index].end
    }

    /// A field without its quotes and padding; empty if the row is too short.
    pub(super) fn field<'a>(&self, text: &'a [u8], index: usize) -> &'a [u8] {
        let field = self.fields.get(index).map_or(&[][..], |range| trim(&text[range.clone()]));
        match field {
            [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] => trim(inner),
            _ => field,
        }
    }

    pub(super) fn fields<'a>(&self, text: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        (0..self.fields.len()).map(move |index| self.field(text, index))
    }

    /// Whether the row has no content, like the `,,` that a spreadsheet writes.
    pub(super) fn is_blank(&self, text: &[u8]) -> bool {
        self.fields(text).all(<[u8]>::is_empty)
    }
}

/// Drops white space, and the control characters that old tools end a file with.
fn trim(mut field: &[u8]) -> &[u8] {
    while let [0..=b' ', rest @ ..] | [rest @ .., 0..=b' '] = field {
        field = rest;
    }
    field
}

/// A field as it is safe and short enough to show in a message.
pub(super) fn quoted(field: &[u8]) -> String {
    const SHOWN: usize = 40;
    let more = if field.len() > SHOWN { "..." } else { "" };
    format!("{:?}{more}", String::from_utf8_lossy(&field[..field.len().min(SHOWN)]))
}
