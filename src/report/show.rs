//! How values are written as text and as JSON.

use std::fmt;

use serde_json::Value;

use crate::{Metadata, Nodata};

/// A float as GDAL would print it: `nan`, `-9999`, `-3.4028234663852886e38`.
pub(crate) fn float(number: f64) -> String {
    Nodata::Float(number).to_string()
}

/// A JSON number, or a string for NaN and the infinities, which JSON lacks.
pub(crate) fn float_json(number: f64) -> Value {
    match number {
        _ if !number.is_finite() => float(number).into(),
        _ if number.fract() == 0.0 && number.abs() < 1e15 => (number as i64).into(),
        _ => number.into(),
    }
}

/// The nodata as a JSON number, with every digit of an integer.
pub(crate) fn nodata_json(nodata: Nodata) -> Value {
    let exact = match nodata {
        Nodata::Integer(number) => serde_json::Number::from_i128(number),
        Nodata::Float(_) => None,
    };
    exact.map_or_else(|| float_json(nodata.to_f64()), Value::Number)
}

/// A band's name, or null.
pub(crate) fn band_name_json(name: &str) -> Value {
    Some(name).filter(|name| !name.is_empty()).into()
}

/// An object with the key `bands` added last. Each band takes one line and is dropped once it is
/// text, so that thousands of them stay small.
pub(crate) fn with_bands(object: &Value, bands: impl Iterator<Item = Value>) -> String {
    let mut text = format!("{object:#}");
    text.truncate(text.len() - "\n}".len());
    text += ",\n  \"bands\": [";
    for (nth, band) in bands.enumerate() {
        text += &format!("{}\n    {band}", if nth > 0 { "," } else { "" });
    }
    text + "\n  ]\n}"
}

/// Shows the values of one raster. A value that stands for another number shows as that.
#[derive(Clone, Copy)]
pub(crate) struct ValueText {
    stand_in: Option<(i64, Nodata)>,
    nodata: Option<i64>,
}

impl ValueText {
    pub(crate) fn of(metadata: &Metadata) -> Self {
        Self { stand_in: metadata.stand_in(), nodata: metadata.nodata_value() }
    }

    fn stands_for(self, value: i64) -> Option<Nodata> {
        self.stand_in.filter(|&(stand_in, _)| stand_in == value).map(|(_, number)| number)
    }

    pub(crate) fn show(self, value: i64) -> impl fmt::Display {
        Shown(value, self.stands_for(value))
    }

    pub(crate) fn json(self, value: i64) -> Value {
        self.stands_for(value).map_or(value.into(), nodata_json)
    }

    /// NaN counts as nodata, whatever the raster's own is.
    pub(crate) fn is_nodata(self, value: i64) -> bool {
        self.stands_for(value).is_some() || self.nodata == Some(value)
    }

    /// An object from each value to its class name.
    pub(crate) fn names_json(self, metadata: &Metadata) -> Value {
        let names = metadata.names.iter();
        names.map(|(&value, name)| (self.show(value).to_string(), name.as_str())).collect()
    }
}

struct Shown(i64, Option<Nodata>);

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.1 {
            Some(number) => number.fmt(f),
            None => self.0.fmt(f),
        }
    }
}
