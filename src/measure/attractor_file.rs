//! Attractors as text: one position a line, as people type them and spreadsheets save them.

use super::Position;
use crate::io::common::text::is_failed_formula;
use crate::{Error, Result};

/// The names of the columns for x, y and z.
const AXIS_NAMES: [&[&str]; 3] = [&["x", "col", "column"], &["y", "row"], &["z", "layer"]];

/// The text that [`read_attractor`] reads.
#[cfg(feature = "cli")]
pub(crate) fn write_attractor(positions: &[Position], with_z: bool) -> String {
    let line = |&Position { x, y, z }: &Position| match with_z {
        true => format!("{x},{y},{z}\n"),
        false => format!("{x},{y}\n"),
    };
    let header = if with_z { "x,y,z\n" } else { "x,y\n" };
    std::iter::once(header.to_owned()).chain(positions.iter().map(line)).collect()
}

/// Reads the positions in an attractor file.
///
/// A line is x and y, unless a header names the columns. Blank lines, `#` comments and titles
/// above the first position are skipped.
pub fn read_attractor(bytes: &[u8]) -> Result<Vec<Position>> {
    let text = decode(bytes).replace("\r\n", "\n");
    let mut header: Option<Header> = None;
    let mut title = None;
    let mut positions = Vec::new();
    for (number, line) in (1_u64..).zip(text.split(['\n', '\r'])) {
        let (data, comment) = split_comment(line);
        let row = fields(data);
        // NumPy writes its header as a comment.
        let names = if row.is_empty() { &fields(comment) } else { &row };
        let named = Header::of(names).filter(|found| !row.is_empty() || found.is_bare());
        if let Some(named) = named {
            header = Some(named);
        } else if !row.is_empty() {
            let refuse = |cause| {
                let shown: String = line.trim().chars().take(60).collect();
                Error::invalid_input(format!(
                    "line {number} ({shown:?}) {cause}; write one position a line as x,y, \
                     or name the columns x and y in a header"
                ))
            };
            match position(&row, header.as_ref()) {
                Ok(position) => positions.push(position),
                Err(cause) if positions.is_empty() && header.is_none() && is_title(&row) => {
                    title.get_or_insert_with(|| refuse(cause));
                }
                Err(cause) => return Err(refuse(cause)),
            }
        }
    }
    if positions.is_empty() {
        let empty = || Error::invalid_input("there are no positions; write one a line as x,y");
        return Err(title.unwrap_or_else(empty));
    }
    Ok(positions)
}

/// Only ASCII carries meaning, so any 8-bit code page reads as UTF-8 does.
fn decode(bytes: &[u8]) -> String {
    let unit: fn([u8; 2]) -> u16 = match bytes {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => u16::from_be_bytes,
        _ => return String::from_utf8_lossy(bytes).into_owned(),
    };
    // An odd last byte becomes a character that no number has.
    let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(0xfffd, unit));
    String::from_utf16_lossy(&units.collect::<Vec<u16>>())
}

/// A line's data and its comment. A Markdown fence counts as blank.
fn split_comment(line: &str) -> (&str, &str) {
    // A spreadsheet's failed formula is a lost position, not a comment.
    match line.split_once('#') {
        _ if line.starts_with("```") => ("", ""),
        Some(parts) if !is_failed_formula(parts.1) => parts,
        _ => (line, ""),
    }
}

/// Splits at the first kind of separator present, and drops empty fields at the end.
fn fields(line: &str) -> Vec<&str> {
    let padding = |c: char| c.is_whitespace() || "\"'()[]\u{feff}\u{1a}".contains(c);
    let separator = [';', '\t', '|', ','].into_iter().find(|&c| line.trim().contains(c));
    let mut fields: Vec<&str> = match separator {
        Some(separator) => line.split(separator).collect(),
        None => line.split_whitespace().collect(),
    };
    fields.iter_mut().for_each(|field| *field = field.trim_matches(padding));
    while fields.last().is_some_and(|field| field.is_empty()) {
        fields.pop();
    }
    fields
}

/// Whether a line is prose and not a mistyped position.
fn is_title(row: &[&str]) -> bool {
    let is_word = |field: &str| field.chars().filter(|c| c.is_alphabetic()).count() > 1;
    row.iter().any(|field| is_word(field)) && !row[0].starts_with(|c: char| c.is_ascii_digit())
}

struct Header {
    /// The columns of x and y.
    plane: [usize; 2],
    z: Option<usize>,
    columns: usize,
}

impl Header {
    fn of(names: &[&str]) -> Option<Self> {
        let [x, y, z] = AXIS_NAMES.map(|known| {
            let column =
                |axis: &&str| names.iter().position(|name| name.eq_ignore_ascii_case(axis));
            known.iter().find_map(column)
        });
        Some(Self { plane: [x?, y?], z, columns: names.len() })
    }

    /// Whether it names the axes and nothing else.
    fn is_bare(&self) -> bool {
        self.columns == 2 + usize::from(self.z.is_some())
    }
}

fn position(row: &[&str], header: Option<&Header>) -> Result<Position, &'static str> {
    let Header { plane: [x, y], z, columns } =
        *header.unwrap_or(&Header { plane: [0, 1], z: None, columns: 2 });
    let field = |column: usize| row.get(column).ok_or("has too few numbers").and_then(whole_number);
    let position = Position::new_3d(field(x)?, field(y)?, z.map_or(Ok(0), field)?);
    if row.len() > columns { Err("has too many fields") } else { Ok(position) }
}

/// Takes 12, 12.0, 12,0 and 1.2e+01 alike.
fn whole_number(field: &&str) -> Result<u32, &'static str> {
    let digits_after_mark = field.rsplit_once(['.', ',']).map(|(_, digits)| digits.len());
    if digits_after_mark == Some(3) && !field.starts_with('0') {
        return Err("has a number that may hold a thousands separator or decimals");
    }
    let number = field.replace(',', ".").parse::<f64>().ok();
    let whole = number.filter(|&number| f64::from(number as u32) == number);
    whole.map(|number| number as u32).ok_or("has a field that is not a whole number from 0 up")
}

#[cfg(all(test, feature = "cli"))]
mod tests {
    use super::*;

    const POSITIONS: [Position; 2] = [Position::new(3, 10), Position::new(0, 7)];

    #[test]
    fn reads_the_ways_that_people_write_positions() {
        for text in [
            &write_attractor(&POSITIONS, false),
            &write_attractor(&POSITIONS, true),
            "3 10\n0   7",
            "\u{feff}3\t10\r\n\r\n0\t7\r\n",
            "3,10\r0,7\r",
            "```csv\n3,10\n0,7\n```\n",
            "Attractor of map 2, by size\n\"Row\";\"Column\"\n10,0;3,0\n7;0;\n;;\n",
            "# x and y of each point\n(3, 10)  # the corner\n[0, 7],\n",
            "# y x\n1.000000e+01 3.000000e+00\n7.0 0.0\n",
            ",x,y,note\n0,3,10,a\n1,0,7,\n",
        ] {
            assert_eq!(read_attractor(text.as_bytes()).unwrap(), POSITIONS, "{text:?}");
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                let wide: Vec<u8> = text.encode_utf16().flat_map(unit).collect();
                assert_eq!(read_attractor(&wide).unwrap(), POSITIONS, "{text:?}");
            }
        }
        assert_eq!(read_attractor(b"Caf\xe9\n3,10\n0,7\n").unwrap(), POSITIONS);
    }

    #[test]
    fn refuses_what_it_would_have_to_guess() {
        for (text, words) in [
            ("", "no positions"),
            ("x,y\n", "no positions"),
            ("1,2\n3\n", "line 2 (\"3\") has too few"),
            ("1,2,3\n", "line 1 (\"1,2,3\") has too many"),
            ("1,2\n-1,2\n", "whole number"),
            ("x,y\n#N/A,2\n3,4\n", "line 2"),
            ("1.5,2\n", "whole number"),
            ("l,2\n3,4\n", "line 1"),
            ("1,,2\n", "whole number"),
            ("4294967296,2\n", "whole number"),
            ("1,2\nnan,2\n", "whole number"),
            ("1.000;2\n", "thousands"),
            ("just words\n", "line 1"),
        ] {
            let message = read_attractor(text.as_bytes()).unwrap_err().to_string();
            assert!(message.contains(words), "{text:?}: {message}");
        }
    }
}
