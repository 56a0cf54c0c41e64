//! Coordinates as people and spreadsheets write them.

use super::{Axis, Space, sexagesimal};

/// The character before a number's fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

/// Spellings with a plain equivalent, in UTF-8 and then in the Western code pages.
const RESPELLINGS: [(&[u8], &[u8]); 9] = [
    ("\u{2212}".as_bytes(), b"-"),
    ("\u{2013}".as_bytes(), b"-"),
    ("\u{a0}".as_bytes(), b" "),
    ("\u{202f}".as_bytes(), b" "),
    ("\u{2019}".as_bytes(), b" "),
    ("°".as_bytes(), b""),
    (b"'", b" "),
    (b"\xA0", b" "),
    (b"\xB0", b""),
];

/// A number read with each decimal mark in turn, the other mark grouping thousands.
#[derive(Clone, Copy)]
pub(super) struct Readings {
    with_point: Option<f64>,
    with_comma: Option<f64>,
}

impl Readings {
    pub(super) fn of(field: &[u8]) -> Self {
        let mut plain = Vec::with_capacity(field.len());
        let mut rest = field;
        while let Some(&first) = rest.first() {
            // Full-width signs and digits are ASCII's, moved up.
            if let [0xEF, 0xBC, last @ 0x8B..=0x99, after @ ..] = rest {
                plain.push(last - 0x60);
                rest = after;
                continue;
            }
            let special = !first.is_ascii() || first == b'\'';
            let respelling = special.then(|| RESPELLINGS.iter().find(|r| rest.starts_with(r.0)));
            let (from, to) = respelling.flatten().copied().unwrap_or((&rest[..1], &rest[..1]));
            rest = &rest[from.len()..];
            // A degree sign ends a number: 12°30 is not 1230.
            if to.is_empty() && !rest.trim_ascii().is_empty() {
                return Self { with_point: None, with_comma: None };
            }
            plain.extend_from_slice(to);
        }
        let plain = plain.trim_ascii();
        Self { with_point: read(plain, b'.', b','), with_comma: read(plain, b',', b'.') }
    }

    pub(super) fn is_number(self) -> bool {
        self.with_point.or(self.with_comma).is_some()
    }

    /// The mark that the number proves its table to use.
    pub(super) fn mark(self) -> Option<DecimalMark> {
        match (self.with_point, self.with_comma) {
            (Some(_), None) => Some(DecimalMark::Point),
            (None, Some(_)) => Some(DecimalMark::Comma),
            _ => None,
        }
    }
}

fn read_plain(text: &[u8]) -> Option<f64> {
    str::from_utf8(text).ok()?.parse().ok().filter(|number: &f64| number.is_finite())
}

fn read(text: &[u8], decimal: u8, grouping: u8) -> Option<f64> {
    let (sign, text) = text.split_at(usize::from(matches!(text.first(), Some(b'-' | b'+'))));
    let (whole, rest) =
        text.split_at(text.iter().position(|&b| b == decimal).unwrap_or(text.len()));
    if rest.contains(&grouping) {
        return None;
    }
    let mut plain = sign.to_vec();
    let separator = if whole.contains(&b' ') { b' ' } else { grouping };
    let grouped = whole.contains(&separator);
    for (index, group) in whole.split(|&byte| byte == separator).enumerate() {
        let sized = match index {
            0 => (1..=3).contains(&group.len()) && group[0] != b'0',
            _ => group.len() == 3,
        };
        if grouped && !(sized && group.iter().all(u8::is_ascii_digit)) {
            return None;
        }
        plain.extend_from_slice(group);
    }
    plain.extend(rest.iter().map(|&byte| if byte == decimal { b'.' } else { byte }));
    read_plain(&plain)
}

/// Reads the coordinates of one table.
pub(super) struct Numbers {
    pub(super) space: Space,
    /// What settles a number such as `1,234`, which can be read both ways.
    pub(super) mark: Option<DecimalMark>,
}

impl Numbers {
    /// The coordinate in a field, or what is wrong with the field.
    #[inline]
    pub(super) fn coordinate(&self, field: &[u8], axis: Axis) -> Result<f64, &'static str> {
        let point_is_decimal =
            self.space == Space::Degrees || self.mark == Some(DecimalMark::Point);
        let number = match read_plain(field) {
            Some(number) if point_is_decimal => number,
            _ => self.spelt_otherwise(field, axis)?,
        };
        if self.space == Space::Cells && number.fract() != 0.0 {
            return Err("is not a whole column or row; for map coordinates, add --geo");
        }
        Ok(number)
    }

    fn spelt_otherwise(&self, field: &[u8], axis: Axis) -> Result<f64, &'static str> {
        const IN_DEGREES: &str = "is in degrees, and the raster's coordinates are not; \
                                  convert the points with gdaltransform";
        if self.space == Space::Degrees {
            return degrees(field, axis);
        }
        let readings = Readings::of(field);
        match self.space {
            // Both spellings of the degree sign end in this byte.
            Space::OtherAngles if field.contains(&0xB0) => Err(IN_DEGREES),
            Space::OtherAngles if Readings::of(split_hemisphere(field).0).is_number() => {
                degrees(field, axis)
            }
            _ if readings.is_number() || sexagesimal::parse(field).is_none() => {
                self.settle(readings)
            }
            Space::Unknown => degrees(field, axis),
            Space::Cells => Err("is in degrees; for map coordinates, add --geo"),
            _ => Err(IN_DEGREES),
        }
    }

    fn settle(&self, readings: Readings) -> Result<f64, &'static str> {
        match (readings.with_point, readings.with_comma, self.mark) {
            (None, None, _) => Err(NOT_A_NUMBER),
            (Some(number), None, _) | (Some(number), _, Some(DecimalMark::Point)) => Ok(number),
            (None, Some(number), _) | (_, Some(number), Some(DecimalMark::Comma)) => Ok(number),
            (Some(one), Some(other), None) if one == other => Ok(one),
            _ => Err("may have decimals or thousands; add --decimal point or --decimal comma"),
        }
    }
}

const NOT_A_NUMBER: &str = "is not a decimal number; mend or remove the row";
const NOT_DEGREES: &str =
    "is not a decimal number, or degrees such as 49°54'30\"N; mend or remove the row";

/// Splits a hemisphere's letter off the end of a field.
pub(super) fn split_hemisphere(field: &[u8]) -> (&[u8], Option<u8>) {
    match field {
        [number @ .., letter @ (b'N' | b'S' | b'E' | b'W')] => (number, Some(*letter)),
        _ => (field, None),
    }
}

/// Degrees never run to thousands, so either mark is the decimal one.
fn degrees(field: &[u8], axis: Axis) -> Result<f64, &'static str> {
    let (number, hemisphere) = split_hemisphere(field);
    let readings = Readings::of(number);
    let number = if number.contains(&b',') { readings.with_comma } else { readings.with_point };
    // A spreadsheet in the wrong locale turns 48.856600 into 48.856.600.
    let number = number.filter(|number| number.abs() < 1000.0 || !field.contains(&b'.'));
    // Before a hemisphere, four digits or more have run together with the minutes.
    let digits = field.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let (number, hemisphere) = match number.filter(|_| hemisphere.is_none() || digits < 4) {
        Some(number) => (number, hemisphere),
        None => {
            let angle = sexagesimal::parse(field).ok_or(NOT_DEGREES)?;
            (angle.degrees()?, angle.hemisphere)
        }
    };
    match (number, hemisphere, axis) {
        (number, None, _) => Ok(number),
        (..0.0, Some(_), _) => Err("has both a sign and a hemisphere; keep one"),
        (number, Some(b'E'), Axis::X) | (number, Some(b'N'), Axis::Y) => Ok(number),
        (number, Some(b'W'), Axis::X) | (number, Some(b'S'), Axis::Y) => Ok(-number),
        _ => Err("belongs to the other axis; name the columns with --x-column and --y-column"),
    }
}
