//! How values are written as text and as JSON.

use std::fmt;

use serde_json::Value;

use crate::{FLOAT_NODATA, Metadata, SampleType};

/// A float as GDAL would print it: `nan`, `-9999`, `-3.4028234663852886e38`.
pub(crate) fn float(number: f64) -> String {
    match number.abs() {
        1e19.. => format!("{number:e}"),
        _ if number.is_nan() => "nan".into(),
        _ => number.to_string(),
    }
}

/// A JSON number, or a string for NaN and the infinities, which JSON lacks.
pub(crate) fn float_json(number: f64) -> Value {
    match number {
        _ if !number.is_finite() => float(number).into(),
        _ if number.fract() == 0.0 && number.abs() < 1e15 => (number as i64).into(),
        _ => number.into(),
    }
}

/// Shows the values of one raster. A float raster's `FLOAT_NODATA` shows as its nodata.
#[derive(Clone, Copy)]
pub(crate) struct ValueText {
    float_nodata: Option<f64>,
}

impl ValueText {
    pub(crate) fn of(metadata: &Metadata) -> Self {
        let is_float = matches!(metadata.sample_type, Some(SampleType::F32 | SampleType::F64));
        Self { float_nodata: is_float.then(|| metadata.nodata.unwrap_or(f64::NAN)) }
    }

    fn as_nodata(self, value: i64) -> Option<f64> {
        self.float_nodata.filter(|_| value == FLOAT_NODATA)
    }

    pub(crate) fn show(self, value: i64) -> impl fmt::Display {
        Shown(value, self.as_nodata(value))
    }

    pub(crate) fn json(self, value: i64) -> Value {
        self.as_nodata(value).map_or(value.into(), float_json)
    }

    pub(crate) fn is_nodata(self, value: i64, nodata: Option<f64>) -> bool {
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
