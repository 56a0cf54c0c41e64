//! What a row below the header holds.

use super::layout::Layout;
use super::row::{BLANKS, RowSpans, quoted};
use super::wkt::{self, Shape};
use super::{Axis, words};

pub(super) enum Record {
    Point((f64, f64)),
    /// The column, from 0, that has no coordinate.
    Missing(usize),
    /// A comment or a blank row.
    Remark,
}

impl Layout {
    /// The record in a row, or what is wrong with the row.
    #[inline]
    pub(super) fn record(&self, row: &RowSpans, text: &[u8]) -> Result<Record, String> {
        let (found, wanted) = (row.field_count(), self.field_count);
        // An unquoted delimiter shifts the fields after it. So does a gap between blanks, and so
        // may a row without a name.
        let shifted = (wanted..found).any(|index| !row.field(text, index).is_empty())
            || (found < wanted && (self.dialect.delimiter == BLANKS || self.has_row_names));
        let record = match (shifted, self.is_wkt) {
            (true, _) => Err(self.wrong_count(found)),
            (false, true) => self.geometry(row.field(text, self.columns[0])),
            (false, false) => self.coordinates(self.columns.map(|column| row.field(text, column))),
        };
        if matches!(record, Ok(Record::Point(_))) {
            return record;
        }
        // "#N/A,#N/A" from a spreadsheet is a row, not a comment.
        let is_comment = text.starts_with(b"# ") || (text.starts_with(b"#") && found != wanted);
        if is_comment || row.is_blank(text) { Ok(Record::Remark) } else { record }
    }

    #[inline(always)]
    fn coordinates(&self, fields: [&[u8]; 2]) -> Result<Record, String> {
        let x = self.numbers.coordinate(fields[0], Axis::X);
        let y = self.numbers.coordinate(fields[1], Axis::Y);
        match (x, y) {
            (Ok(x), Ok(y)) => Ok(Record::Point((x, y))),
            _ => self.without_point(fields, [x.err(), y.err()]),
        }
    }

    /// A missing coordinate does not excuse an unreadable one beside it.
    #[cold]
    fn without_point(
        &self,
        fields: [&[u8]; 2],
        faults: [Option<&str>; 2],
    ) -> Result<Record, String> {
        for ((field, fault), column) in fields.into_iter().zip(faults).zip(self.columns) {
            if let Some(cause) = fault.filter(|_| !words::is_missing(field)) {
                return Err(in_column(field, column, cause));
            }
        }
        Ok(Record::Missing(self.columns[usize::from(faults[0].is_none())]))
    }

    fn geometry(&self, field: &[u8]) -> Result<Record, String> {
        let column = self.columns[0];
        match wkt::parse(field).map(|geometry| geometry.shape) {
            Some(Shape::Point(numbers)) => self.coordinates(numbers),
            Some(Shape::Empty) => Ok(Record::Missing(column)),
            None if words::is_missing(field) => Ok(Record::Missing(column)),
            _ => Err(in_column(field, column, "is not one WKT point; write it as POINT (x y)")),
        }
    }

    #[cold]
    fn wrong_count(&self, found: usize) -> String {
        let (wanted, line) = (self.field_count, self.first_line);
        let remedy = if found < wanted {
            "write NA in any field that is empty"
        } else if self.has_header && !self.has_row_names && found == wanted + 1 {
            "put quotes round any field that holds the delimiter, or add --row-names if each row \
             starts with a name that the header leaves out"
        } else {
            "put quotes round any field that holds the delimiter"
        };
        let names = if self.has_row_names { " with the row names" } else { "" };
        format!("the row has {found} fields but line {line} has {wanted}{names}; {remedy}")
    }
}

fn in_column(field: &[u8], column: usize, cause: &str) -> String {
    format!("{} in column {} {cause}", quoted(field), column + 1)
}
