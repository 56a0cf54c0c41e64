//! Degrees with minutes and seconds, or with a hemisphere, in their usual spellings.

use super::wkt::after_word;

/// The signs of degrees, minutes and seconds. Of two that begin alike, the longer is first.
const SIGNS: [&[&str]; 3] = [
    &["°", "º", "˚", "度", "deg", "d", "D"],
    &["'", "′", "’", "‘", "´", "`", "ʹ", "分", "min", "m", "M"],
    &["''", "\"\"", "\"", "″", "”", "“", "ʺ", "′′", "’’", "´´", "秒", "sec"],
];

/// The same in Shift JIS, GBK, EUC-JP and EUC-KR, then in the Windows, DOS and Mac code pages.
const LEGACY_SIGNS: [&[&[u8]]; 3] = [
    &[b"\x81\x8B", b"\xA1\xE3", b"\xA1\xEB", b"\xA1\xC6", b"\xB0", b"\xBA", b"\xF8", b"\xA1"],
    &[b"\x81\x8C", b"\xA1\xE4", b"\xA1\xEC", b"\xA1\xC7", b"\x92", b"\xB4", b"\xD5"],
    &[b"\x81\x8D", b"\xA1\xE5", b"\xA1\xED", b"\xA1\xC8", b"\x92\x92", b"\x94", b"\xD3"],
];

const MINUS_SIGNS: [&str; 3] = ["-", "\u{2212}", "\u{2013}"];
const HEMISPHERES: [&str; 8] = ["North", "South", "East", "West", "N", "S", "E", "W"];

pub(super) struct Angle {
    /// Degrees, minutes and seconds.
    parts: [f64; 3],
    negative: bool,
    /// A capital letter.
    pub(super) hemisphere: Option<u8>,
    /// Whether it could not be a time, a date or a name instead.
    pub(super) unmistakable: bool,
}

impl Angle {
    /// The degrees with their sign, but not that of the hemisphere.
    pub(super) fn degrees(&self) -> Result<f64, &'static str> {
        let [degrees, minutes, seconds] = self.parts;
        if minutes >= 60.0 || seconds >= 60.0 {
            return Err("has 60 or more minutes or seconds; mend or remove the row");
        }
        // One division, so that 15°06′ is the very number that 15.1 is.
        let size = if minutes + seconds == 0.0 {
            degrees
        } else {
            (degrees * 3600.0 + minutes * 60.0 + seconds) / 3600.0
        };
        Ok(if self.negative { -size } else { size })
    }
}

/// What is left of a field.
struct Rest<'a>(&'a [u8]);

impl<'a> Rest<'a> {
    /// Moves past the first of `options` that is next, and past any blanks.
    fn take<T: AsRef<[u8]>>(&mut self, options: &'static [T]) -> Option<&'static [u8]> {
        let found = options.iter().map(T::as_ref).find(|option| self.0.starts_with(option))?;
        self.0 = &self.0[found.len()..];
        self.skip_blanks();
        Some(found)
    }

    fn skip_blanks(&mut self) {
        while let [b' ' | 0xA0, rest @ ..] | [0xC2, 0xA0, rest @ ..] = self.0 {
            self.0 = rest;
        }
    }

    fn hemisphere(&mut self) -> Option<u8> {
        let found = HEMISPHERES.iter().find_map(|name| Some((name, after_word(self.0, name)?)))?;
        self.0 = found.1;
        Some(found.0.as_bytes()[0])
    }

    /// The next number, and the digits of its whole part.
    fn number(&mut self) -> Option<(f64, usize)> {
        let length = self.0.iter().take_while(|b| matches!(b, b'0'..=b'9' | b'.' | b',')).count();
        let (text, rest) = self.0.split_at(length);
        let number = str::from_utf8(text).ok()?.replace(',', ".").parse().ok()?;
        self.0 = rest;
        self.skip_blanks();
        Some((number, text.iter().take_while(|byte| byte.is_ascii_digit()).count()))
    }

    /// The sign after the degrees, minutes or seconds, given the sign before.
    fn sign(&mut self, part: usize, previous: Option<&[u8]>) -> Option<&'static [u8]> {
        // After "m", an "s" means seconds. Anywhere else it means south.
        let letter: &[&str] = match previous {
            Some(b"m") if part == 2 => &["s"],
            Some(b"M") if part == 2 && self.0.len() > 1 => &["S"],
            _ => &[],
        };
        let parts_follow = part < 2 && self.0.get(1).is_some_and(u8::is_ascii_digit);
        let separators: &[&str] = if parts_follow { &[":", "-"] } else { &[] };
        let sign = [SIGNS[part], letter, separators].into_iter().find_map(|signs| self.take(signs));
        sign.or_else(|| self.take(LEGACY_SIGNS[part]))
    }
}

pub(super) fn parse(field: &[u8]) -> Option<Angle> {
    let mut rest = Rest(field);
    let leading = rest.hemisphere();
    let negative = rest.take(&["+"]).is_none() && rest.take(&MINUS_SIGNS).is_some();
    let (degrees, digits) = rest.number()?;
    let (mut parts, mut signs, mut last) = ([degrees, 0.0, 0.0], [rest.sign(0, None); 3], 0);
    while last < 2
        && parts[last].fract() == 0.0
        && let Some((number, _)) = rest.number()
    {
        last += 1;
        (parts[last], signs[last]) = (number, rest.sign(last, signs[last - 1]));
    }
    // In "49D54M10S", nothing tells seconds from south.
    if last == 2 && signs[1] == Some(b"M") && signs[2].is_none() && rest.0 == b"S" {
        return None;
    }
    let hemisphere = leading.or_else(|| rest.hemisphere());
    if let (0, None, Some(letter), 4..) = (last, signs[0], hemisphere, digits) {
        parts = run_together(degrees, digits, letter)?;
    }
    let is_clear = hemisphere.is_some()
        || match (last, signs[0]) {
            (_, Some(b"-")) => false,
            (2, _) | (_, Some(b":")) => true,
            // "12°30" may be a slip for 12.30.
            _ => signs[last].is_some() || (last == 1 && parts[1].fract() != 0.0),
        };
    let unmistakable = signs[0].is_some_and(|sign| !sign.is_ascii())
        || (hemisphere.is_some() && (last == 2 || parts[last].fract() != 0.0));
    (rest.0.is_empty() && is_clear && parts[0] <= 360.0).then_some(Angle {
        parts,
        negative,
        hemisphere,
        unmistakable,
    })
}

/// The parts of a number such as 495400 or 01506.5, as pilots and GPS receivers write them.
fn run_together(number: f64, digits: usize, hemisphere: u8) -> Option<[f64; 3]> {
    let split = |number: f64| ((number / 100.0).floor(), number % 100.0);
    let (leading, last) = split(number);
    match digits - if matches!(hemisphere, b'N' | b'S') { 2 } else { 3 } {
        2 => Some([leading, last, 0.0]),
        4 => Some([split(leading).0, split(leading).1, last]),
        _ => None,
    }
}
