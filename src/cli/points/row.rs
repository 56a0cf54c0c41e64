//! Splits text into rows and fields, keeping every byte so that a row prints as it came.

use std::ops::Range;

/// As a delimiter, a space stands for any run of spaces and tabs.
pub(super) const BLANKS: u8 = b' ';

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
}

#[derive(PartialEq)]
pub(super) enum Split {
    Whole,
    /// The text stops before the row is known to end.
    NeedsMore,
    /// The input ends inside quotes.
    OpenQuote,
}

impl RowSpans {
    /// Splits off the first row of `text`. `ended` says that no more text follows.
    pub(super) fn split(&mut self, text: &[u8], delimiter: u8, ended: bool) -> Split {
        self.fields.clear();
        self.lines = 1;
        let separates = |byte| byte == delimiter || (delimiter == BLANKS && byte == b'\t');
        let mut start = 0;
        let mut at = 0;
        loop {
            while text.get(at) == Some(&b' ') {
                at += 1;
            }
            // A doubled quote closes the field and opens it again. Quotes elsewhere are text.
            while text.get(at) == Some(&b'"') {
                let Some(length) = text[at + 1..].iter().position(|&byte| byte == b'"') else {
                    return if ended { Split::OpenQuote } else { Split::NeedsMore };
                };
                self.lines += text[at..=at + length].iter().filter(|&&b| b == b'\n').count() as u64;
                at += length + 2;
            }
            let stop = text[at..].iter().position(|&b| separates(b) || b == b'\n' || b == b'\r');
            at = stop.map_or(text.len(), |length| at + length);
            if delimiter != BLANKS || !text[start..at].trim_ascii().is_empty() {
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
