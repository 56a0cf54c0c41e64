//! What tables hold in a coordinate's place, other than a coordinate.

use super::Axis;

/// How spreadsheets, databases, R, pandas and SAS write that there is no value.
const MISSING: [&str; 16] = [
    "", "NA", "N/A", "NaN", "-NaN", "NULL", "#N/A", "#NA", "#NV", "<NA>", "(null)", "None", "\\N",
    ".", "-", "--",
];

const DEGREES: [&str; 8] = ["°", "deg", "degs", "degree", "degrees", "dd", "dddd", "dms"];
const LENGTHS: [&str; 12] = [
    "m", "meter", "meters", "metre", "metres", "ft", "foot", "feet", "px", "pixel", "pixels",
    "cells",
];
const QUALIFIERS: [&str; 5] = ["decimal", "dec", "us", "survey", "arc"];

pub(super) fn is_missing(field: &[u8]) -> bool {
    MISSING.iter().any(|word| field.eq_ignore_ascii_case(word.as_bytes()))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Degrees,
    Length,
}

/// The unit that a field such as `degrees_north`, `[°E]` or `m` names. One that would change the
/// numbers under it, such as `degrees_west`, `radians` or `km`, is not accepted.
pub(super) fn unit(field: &[u8], axis: Axis) -> Option<Unit> {
    let direction = match axis {
        Axis::X => ["east", "e"],
        Axis::Y => ["north", "n"],
    };
    let text = super::columns::decode(field).to_lowercase().replace(['°', 'º'], " ° ");
    let text = text.replace("wgs84", "").replace("wgs 84", "");
    let mut unit = None;
    for word in text.split(|c: char| !c.is_alphanumeric() && c != '°').filter(|w| !w.is_empty()) {
        let undirected = direction.iter().find_map(|end| word.strip_suffix(end));
        let is_in = |list: &[&str]| list.contains(&word);
        if is_in(&DEGREES) || undirected.is_some_and(|stem| DEGREES.contains(&stem)) {
            unit = Some(Unit::Degrees);
        } else if is_in(&LENGTHS) {
            unit = unit.or(Some(Unit::Length));
        } else if !is_in(&QUALIFIERS) && !is_in(&direction) {
            return None;
        }
    }
    unit
}
