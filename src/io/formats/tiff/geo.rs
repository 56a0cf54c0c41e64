//! The GeoTIFF and GDAL tags.

use super::directory::{Directory, invalid};
use super::fields::Fields;
use super::tags;
use crate::io::common::text;
use crate::{Crs, Metadata, Nodata, Result, Window};

/// The step from a cell's corner to its centre, along the axis whose numbers start at `first`.
fn half_cell(transform: &[f64; 6], first: usize) -> f64 {
    transform[first + 1] * 0.5 + transform[first + 2] * 0.5
}

fn ties_centres(metadata: &Metadata) -> bool {
    metadata.crs.as_ref().is_some_and(Crs::pixel_is_point)
}

pub(super) fn read(
    directory: &mut Directory,
    metadata: &mut Metadata,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let keys = directory.numbers(tags::GEO_KEY_DIRECTORY)?;
    if keys.len() >= 4 {
        let doubles = directory.floats(tags::GEO_DOUBLE_PARAMS)?;
        metadata.crs = Some(Crs { keys, doubles, ascii: directory.text(tags::GEO_ASCII_PARAMS)? });
    }
    let scale = directory.floats(tags::MODEL_PIXEL_SCALE)?;
    let ties = directory.floats(tags::MODEL_TIEPOINT)?;
    let matrix = directory.floats(tags::MODEL_TRANSFORMATION)?;
    let mut transform = match (&scale[..], &ties[..], &matrix[..]) {
        (&[dx, dy, ..], &[column, row, _, x, y, _, ..], _) if dx != 0.0 && dy != 0.0 => {
            // Like GDAL, take a negative scale for the mistake that it usually is.
            if dy < 0.0 {
                warnings.push(format!(
                    "the pixel scale's ScaleY is negative ({dy}); as in GDAL, the first row is \
                     still taken to be the northernmost. If it is not, first run: gdal_translate \
                     --config GTIFF_HONOUR_NEGATIVE_SCALEY YES INPUT out.tif"
                ));
            }
            let dy = -dy.abs();
            Some([x - column * dx, dx, 0.0, y - row * dy, 0.0, dy])
        }
        (_, _, m) if m.len() == 16 => Some([m[3], m[0], m[1], m[7], m[4], m[5]]),
        _ => None,
    };
    match &mut transform {
        Some(transform) => {
            if ties_centres(metadata) {
                transform[0] -= half_cell(transform, 0);
                transform[3] -= half_cell(transform, 3);
            }
            if !transform.iter().all(|number| number.is_finite()) {
                return Err(invalid("its transform is not finite"));
            }
        }
        None => metadata.control_points = ties.as_chunks().0.to_vec(),
    }
    metadata.transform = transform;
    if let Some(nodata) =
        text::nodata(&String::from_utf8_lossy(&directory.text(tags::GDAL_NODATA)?))?
    {
        metadata.set_nodata(nodata);
    }
    Ok(())
}

/// Writes the georeferencing of `window`.
pub(super) fn write(metadata: &Metadata, window: Window, fields: &mut Fields) {
    let (column, row) = (f64::from(window.x), f64::from(window.y));
    if let Some(mut t) = metadata.transform {
        for first in [0, 3] {
            t[first] += column * t[first + 1] + row * t[first + 2];
            if ties_centres(metadata) {
                t[first] = centre(t[first], half_cell(&t, first));
            }
        }
        if t[1] != 0.0 && t[2] == 0.0 && t[4] == 0.0 && t[5] < 0.0 {
            fields.doubles(tags::MODEL_PIXEL_SCALE, &[t[1], -t[5], 0.0]);
            fields.doubles(tags::MODEL_TIEPOINT, &[0.0, 0.0, 0.0, t[0], t[3], 0.0]);
        } else {
            let (x, y) = ([t[1], t[2], 0.0, t[0]], [t[4], t[5], 0.0, t[3]]);
            let matrix = [x, y, [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
            fields.doubles(tags::MODEL_TRANSFORMATION, matrix.as_flattened());
        }
    } else if !metadata.control_points.is_empty() {
        let shift = |&[c, r, depth, x, y, z]: &[f64; 6]| [c - column, r - row, depth, x, y, z];
        let points: Vec<f64> = metadata.control_points.iter().flat_map(shift).collect();
        fields.doubles(tags::MODEL_TIEPOINT, &points);
    }
    if let Some(crs) = &metadata.crs {
        fields.shorts(tags::GEO_KEY_DIRECTORY, &crs.keys);
        if !crs.doubles.is_empty() {
            fields.doubles(tags::GEO_DOUBLE_PARAMS, &crs.doubles);
        }
        if !crs.ascii.is_empty() {
            fields.text(tags::GEO_ASCII_PARAMS, &crs.ascii);
        }
    }
}

/// The centre from which a reader gets `corner` back to the last bit, where there is one.
fn centre(corner: f64, half: f64) -> f64 {
    let nearest = corner + half;
    let candidates = [nearest, nearest.next_up(), nearest.next_down()];
    candidates.into_iter().find(|centre| centre - half == corner).unwrap_or(nearest)
}

/// The text of GDAL's nodata tag.
pub(super) fn nodata_text(nodata: Nodata) -> String {
    match nodata {
        Nodata::Float(number) if number.fract() == 0.0 && number.abs() < 1e20 => {
            format!("{number:.0}")
        }
        _ => nodata.to_string(),
    }
}

/// GDAL's XML without the statistics, which would be wrong for a window.
pub(super) fn without_statistics(xml: &[u8]) -> Vec<u8> {
    let is_statistic =
        |line: &[u8]| line.starts_with(b"<Item name=\"STATISTICS_") && line.ends_with(b"</Item>");
    let lines = xml.split_inclusive(|&byte| byte == b'\n');
    lines.filter(|line| !is_statistic(line.trim_ascii())).flatten().copied().collect()
}
