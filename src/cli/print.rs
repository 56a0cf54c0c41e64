//! How numbers, values and text from files are shown.

use std::fmt;
use std::io::Write;

use serde_json::{Value, json};

use super::output::to_stdout;
use crate::{FLOAT_NODATA, Reader, Result, SampleType, Window};

/// Prints a line on standard error. Unlike `eprintln!`, this does not panic on a closed pipe.
pub(super) fn message(text: fmt::Arguments<'_>) {
    let _ = writeln!(std::io::stderr(), "{}", escaped(&text.to_string()));
}

/// Text that cannot steer a terminal.
pub(super) fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || reorders { safe.extend(c.escape_default()) } else { safe.push(c) }
    }
    safe
}

/// Prints one JSON document on standard output.
pub(super) fn json(document: &Value) -> Result<()> {
    // JSON allows DEL and the C1 controls in strings, but terminals act on them.
    let mut text = String::new();
    for c in format!("{document:#}").chars() {
        match c {
            '\u{7f}'..='\u{9f}' => text += &format!("\\u{:04x}", u32::from(c)),
            _ => text.push(c),
        }
    }
    to_stdout(|out| Ok(writeln!(out, "{text}")?))
}

pub(super) fn window_json(window: Window) -> Value {
    json!({ "x": window.x, "y": window.y, "width": window.width, "height": window.height })
}

/// A count with commas between its thousands.
pub(super) fn thousands(count: u64) -> String {
    let mut text = count.to_string();
    for at in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(at, ',');
    }
    text
}

pub(super) fn percent(part: u64, whole: u64) -> String {
    format!("{:.2}%", 100.0 * part as f64 / whole.max(1) as f64)
}

pub(super) fn bits_per_cell(bytes: u64, area: Window) -> f64 {
    8.0 * bytes as f64 / area.area() as f64
}

/// A number to three significant digits.
pub(super) fn rounded(number: f64) -> String {
    match number {
        0.0 => "0".into(),
        ..1e-6 => format!("{number:.2e}"),
        _ => format!("{number:.*}", (2.0 - number.log10().floor()).max(0.0) as usize),
    }
}

pub(super) fn colour([red, green, blue, alpha]: [u8; 4]) -> String {
    let alpha = if alpha == u8::MAX { String::new() } else { format!("{alpha:02x}") };
    format!("#{red:02x}{green:02x}{blue:02x}{alpha}")
}

/// A float as GDAL would print it: `nan`, `-9999`, `-3.4028234663852886e38`.
pub(super) fn float(number: f64) -> String {
    match number.abs() {
        1e19.. => format!("{number:e}"),
        _ if number.is_nan() => "nan".into(),
        _ => number.to_string(),
    }
}

/// A JSON number, or a string for NaN and the infinities, which JSON lacks.
pub(super) fn float_json(number: f64) -> Value {
    match number {
        _ if !number.is_finite() => float(number).into(),
        _ if number.fract() == 0.0 && number.abs() < 1e15 => (number as i64).into(),
        _ => number.into(),
    }
}

/// Shows the values of one raster. A float raster's `FLOAT_NODATA` shows as its nodata.
#[derive(Clone, Copy)]
pub(super) struct Values {
    float_nodata: Option<f64>,
}

impl Values {
    pub(super) fn of(reader: &Reader) -> Result<Self> {
        let float_nodata = match reader.sample_type() {
            SampleType::F32 | SampleType::F64 => {
                Some(reader.metadata()?.nodata.unwrap_or(f64::NAN))
            }
            _ => None,
        };
        Ok(Self { float_nodata })
    }

    fn as_nodata(self, value: i64) -> Option<f64> {
        self.float_nodata.filter(|_| value == FLOAT_NODATA)
    }

    pub(super) fn show(self, value: i64) -> impl fmt::Display {
        Shown(value, self.as_nodata(value))
    }

    pub(super) fn json(self, value: i64) -> Value {
        self.as_nodata(value).map_or(value.into(), float_json)
    }

    pub(super) fn is_nodata(self, value: i64, nodata: Option<f64>) -> bool {
        self.as_nodata(value).is_some() || nodata == Some(value as f64)
    }
}

struct Shown(i64, Option<f64>);

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.1 {
            Some(nodata) => f.pad(&float(nodata)),
            None => self.0.fmt(f),
        }
    }
}

/// Writes rows in columns. `left` lists the columns that hold text; the rest align right.
pub(super) fn table(out: &mut dyn Write, rows: &[Vec<String>], left: &[usize]) -> Result<()> {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let width = |i: usize| rows.iter().filter_map(|row| Some(row.get(i)?.chars().count())).max();
    let widths: Vec<usize> = (0..columns).filter_map(width).collect();
    for row in rows {
        let cells = row.iter().zip(&widths).enumerate().map(|(index, (cell, &width))| {
            if left.contains(&index) {
                format!("{cell:<width$}")
            } else {
                format!("{cell:>width$}")
            }
        });
        writeln!(out, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}

#[test]
fn numbers_are_shown_briefly() {
    assert_eq!([0, 999, 1000, 933_120_000].map(thousands), ["0", "999", "1,000", "933,120,000"]);
    assert_eq!([0.005_512, 1.0, 12.34, 1234.5].map(rounded), ["0.00551", "1.00", "12.3", "1234"]);
    assert_eq!([f64::NAN, -9999.0, -3.4e38].map(float), ["nan", "-9999", "-3.4e38"]);
}
