//! Class names in GDAL's raster attribute tables, as XML.

use std::collections::BTreeMap;

use roxmltree::Node;

use super::text::{cell_value, finite_number};
use super::xml::{self, child_text, children};

pub(crate) const ELEMENT: &str = "GDALRasterAttributeTable";

// GDAL's numbers for the types and uses of columns.
const INTEGER: &str = "0";
const REAL: &str = "1";
const STRING: &str = "2";
const NAME: &str = "2";
const LEAST: &str = "3";
const GREATEST: &str = "4";
const VALUE: &str = "5";

/// Rows may name whole ranges, but only of this many values in all.
const MAX_VALUES_IN_RANGES: i64 = 1 << 16;

/// How well a column's heading says that it holds names: 0 is best.
pub(crate) fn name_rank(heading: &str) -> Option<usize> {
    let heading = heading.to_lowercase();
    let words = ["name", "label", "class", "categor", "legend", "cover", "desc"];
    let exact = ["name", "class_name", "class name", "classname", "class_names", "label"];
    let within = || words.iter().position(|word| heading.contains(word)).map(|rank| rank + 1);
    exact.contains(&heading.as_str()).then_some(0).or_else(within)
}

/// The name of each value. What is guessed or left out is added to `warnings`.
pub(crate) fn read(table: Node<'_, '_>, warnings: &mut Vec<String>) -> BTreeMap<i64, String> {
    let columns: Vec<_> = children(table, "FieldDefn").collect();
    let fact = |column: usize, name| child_text(columns[column], name);
    let find = |name, wanted: &str| {
        (0..columns.len()).find(|&column| fact(column, name).eq_ignore_ascii_case(wanted))
    };
    let value = find("Usage", VALUE).or_else(|| find("Name", "value"));
    let least = value.or_else(|| find("Usage", LEAST));
    let greatest = value.or_else(|| find("Usage", GREATEST)).or(least);
    let is_text = |&column: &usize| fact(column, "Type") == STRING && Some(column) != least;
    let texts: Vec<usize> = (0..columns.len()).filter(is_text).collect();
    let rank = |&column: &usize| {
        (fact(column, "Usage") != NAME, name_rank(fact(column, "Name")).unwrap_or(usize::MAX))
    };
    let mut names = BTreeMap::new();
    let Some(name) = texts.iter().copied().min_by_key(rank) else {
        warnings.push("its attribute table has no column of names, and is not used".into());
        return names;
    };
    if texts.len() > 1 {
        warnings.push(format!(
            "the class names are the attribute table's column {:.40?}, and its other text is not \
             kept; --names TABLE (the names option) gives others",
            fact(name, "Name")
        ));
    }

    let attribute =
        |name, default| table.attribute(name).and_then(finite_number).unwrap_or(default);
    let (first, step) = (attribute("Row0Min", 0.0), attribute("BinSize", 1.0));
    let (mut room, mut unplaced) = (MAX_VALUES_IN_RANGES, 0);
    for (index, row) in children(table, "Row").enumerate() {
        let fields: Vec<&str> = children(row, "F").map(xml::text).collect();
        let Some(name) = fields.get(name).filter(|name| !name.is_empty()) else { continue };
        let bound = |column: usize, round: fn(f64) -> f64| {
            let field = fields.get(column)?;
            cell_value(field).or_else(|| Some(round(finite_number(field)?) as i64))
        };
        let range = match least.zip(greatest) {
            Some((least, greatest)) => bound(least, f64::ceil).zip(bound(greatest, f64::floor)),
            None => {
                let index = row.attribute("index").and_then(finite_number).unwrap_or(index as f64);
                let start = |index: f64| (first + index * step).ceil();
                Some((start(index) as i64, (start(index + 1.0) - 1.0) as i64))
            }
        };
        match range.filter(|&(low, high)| (0..=room).contains(&high.saturating_sub(low))) {
            Some((low, high)) => {
                room -= high - low;
                for value in low..=high {
                    names.entry(value).or_insert_with(|| name.to_string());
                }
            }
            None => unplaced += 1,
        }
    }
    if unplaced > 0 {
        warnings.push(format!(
            "{unplaced} of the attribute table's rows name no whole value, or too wide a range, \
             and are not used"
        ));
    }
    names
}

/// A table of values and names, indented for its place in a band.
pub(crate) fn write(names: &BTreeMap<i64, String>) -> String {
    // GDAL's integers have 32 bits.
    let value_type = match names.keys().map(|value| value.unsigned_abs()).max().unwrap_or(0) {
        ..0x8000_0000 => INTEGER,
        size if size <= 1 << 53 => REAL,
        _ => STRING,
    };
    let mut text = format!("    <{ELEMENT} tableType=\"thematic\">\n");
    let columns = [("Value", value_type, VALUE), ("Class_Name", STRING, NAME)];
    for (index, (name, kind, usage)) in columns.into_iter().enumerate() {
        text += &format!(
            "      <FieldDefn index=\"{index}\"><Name>{name}</Name><Type>{kind}</Type>\
             <Usage>{usage}</Usage></FieldDefn>\n"
        );
    }
    for (index, (value, name)) in names.iter().enumerate() {
        let name = xml::escaped(name);
        text += &format!("      <Row index=\"{index}\"><F>{value}</F><F>{name}</F></Row>\n");
    }
    text + &format!("    </{ELEMENT}>\n")
}
