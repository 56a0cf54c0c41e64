//! Small text files, and the numbers in them, as people and programs save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::{Error, Nodata, Result};

const MAX_BYTES: u64 = 256 << 20;

/// What Windows-1252 has at 0x80 to 0x9F. The rest of it is the start of Unicode.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

pub(crate) struct Text {
    pub(crate) text: String,
    /// A warning, if the encoding had to be guessed.
    pub(crate) guess: Option<String>,
}

impl Text {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        Ok(Self::decode(&Self::bytes_of(File::open(path)?)?))
    }

    pub(crate) fn bytes_of(file: impl Read) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if file.take(MAX_BYTES).read_to_end(&mut bytes)? as u64 == MAX_BYTES {
            return Err(Error::limit("it is over 256 MiB, too long for such a file; shorten it"));
        }
        Ok(bytes)
    }

    /// Reads UTF-8 or UTF-16, and takes anything else for Windows-1252. Lines end in line feeds.
    pub(crate) fn decode(bytes: &[u8]) -> Self {
        let utf16 = |unit: fn([u8; 2]) -> u16| {
            let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
            (String::from_utf16_lossy(&units), None)
        };
        let (text, guess) = match (bytes, str::from_utf8(bytes)) {
            ([0xFF, 0xFE, ..] | [1..=255, 0, ..], _) => utf16(u16::from_le_bytes),
            ([0xFE, 0xFF, ..] | [0, 1..=255, ..], _) => utf16(u16::from_be_bytes),
            (_, Ok(text)) => (text.to_owned(), None),
            (_, Err(error)) => {
                let line = bytes[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
                let letter = |&byte: &u8| {
                    let place = usize::from(byte.wrapping_sub(0x80));
                    WINDOWS_1252.chars().nth(place).unwrap_or(byte.into())
                };
                let guess = format!(
                    "line {line} is not UTF-8, so such bytes are taken to be in the Windows-1252 \
                     encoding; if the names look wrong, save the file as UTF-8"
                );
                let chunks = bytes.utf8_chunks();
                let letters =
                    chunks.flat_map(|c| c.valid().chars().chain(c.invalid().iter().map(letter)));
                (letters.collect(), Some(guess))
            }
        };
        let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\x1a']);
        Self { text: text.replace("\r\n", "\n").replace('\r', "\n"), guess }
    }
}

/// A finite number, with a decimal point or comma.
pub(crate) fn finite_number(text: &str) -> Option<f64> {
    let text = text.trim().replace(',', ".").replace('−', "-").replace(['d', 'D'], "e");
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// A cell's value, which spreadsheets and attribute tables may write as `42.0`.
pub(crate) fn cell_value(text: &str) -> Option<i64> {
    let text = text.trim().replace('−', "-");
    let exact = |number: f64| number.fract() == 0.0 && number.abs() <= (1u64 << 53) as f64;
    // In 1,000 and 1.000 the mark may as well part the thousands.
    let is_ambiguous = text.split_once([',', '.']).is_some_and(|(_, rest)| rest.len() == 3);
    let float = || finite_number(&text).filter(|&number| exact(number) && !is_ambiguous);
    text.parse().ok().or_else(|| float().map(|number| number as i64))
}

/// Nodata as GDAL writes it, in a tag or in XML.
pub(crate) fn nodata(text: &str) -> Result<Option<Nodata>> {
    let text = text.trim_matches(|c: char| c == '\0' || c.is_whitespace());
    // Some C libraries print a decimal comma, or their own spellings of NaN and infinity.
    match text.replace(',', ".").to_ascii_lowercase().as_str() {
        "" | "none" => Ok(None),
        "1.#qnan" | "-1.#qnan" | "-1.#ind" | "-nan(ind)" => Ok(Some(Nodata::Float(f64::NAN))),
        number => number.replace("1.#inf", "inf").parse().map(Some).map_err(|_| {
            Error::corrupt(format!(
                "the nodata value {text:.40?} is not a number; \
                 remove it first: gdal_translate -a_nodata none INPUT out.tif"
            ))
        }),
    }
}

/// Whether what follows a `#` is a spreadsheet's word for an error, and so no comment.
pub(crate) fn is_failed_formula(text: &str) -> bool {
    let errors = ["N/A", "NAME?", "NULL!", "NUM!", "REF!", "VALUE!", "DIV/0!"];
    errors.iter().any(|error| text.starts_with(error))
}
