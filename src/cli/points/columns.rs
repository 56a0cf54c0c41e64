//! Finds the coordinate columns in a header.

use super::row::quoted;
use super::{Axis, Options, Space};

/// What a pair of column names says about the coordinates under it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Naming {
    Neutral,
    Degrees,
    Projected,
    Cells,
}

impl Naming {
    fn words(self, axis: Axis) -> &'static [&'static str] {
        match (self, axis) {
            (Self::Neutral, Axis::X) => &["x", "xcoord", "coordx", "xcoordinate", "pointx"],
            (Self::Neutral, Axis::Y) => &["y", "ycoord", "coordy", "ycoordinate", "pointy"],
            (Self::Degrees, Axis::X) => &["lon", "long", "lng", "longitude", "decimallongitude"],
            (Self::Degrees, Axis::Y) => &["lat", "latitude", "decimallatitude"],
            (Self::Projected, Axis::X) => &["easting", "east"],
            (Self::Projected, Axis::Y) => &["northing", "north"],
            (Self::Cells, Axis::X) => &["col", "column", "pixel"],
            (Self::Cells, Axis::Y) => &["row", "line"],
        }
    }

    /// The namings to look for, the most fitting first.
    fn preferred(space: Space) -> &'static [Self] {
        match space {
            Space::Cells => &[Self::Cells, Self::Neutral, Self::Degrees, Self::Projected],
            Space::Degrees | Space::OtherAngles => &[Self::Degrees, Self::Neutral, Self::Projected],
            Space::Projected | Space::Unknown => &[Self::Projected, Self::Neutral, Self::Degrees],
        }
    }
}

/// The coordinate columns of a header, from 0.
pub(super) struct Columns {
    pub(super) indices: [usize; 2],
    /// `None` if the user chose a column.
    pub(super) naming: Option<Naming>,
    /// Whether both are the same column, of well-known text.
    pub(super) is_wkt: bool,
}

impl Columns {
    /// The columns in rows that start with a name. A number that the user gave counts the name.
    pub(super) fn after_row_names(&self, options: &Options) -> [usize; 2] {
        [Axis::X, Axis::Y]
            .map(|axis| self.indices[axis as usize] + usize::from(!options.is_numbered(axis)))
    }
}

/// A column given by its number from 1, as an index from 0.
pub(super) fn numbered(choice: &str) -> Option<usize> {
    choice.parse::<usize>().ok()?.checked_sub(1)
}

/// The columns if `names` is a header, or an error if it is one that names an axis twice.
pub(super) fn find(names: &[&[u8]], options: &Options) -> Option<Result<Columns, String>> {
    let words: Vec<Vec<String>> = names.iter().map(|name| words_of(name)).collect();
    // A whole name, such as "Lon (deg)", wins over a word in a name, such as "site_lon".
    let whole = |words: &[String], usual: &[&str]| usual.contains(&words.concat().as_str());
    let part = |words: &[String], usual: &[&str]| {
        words.len() <= 3 && words.iter().any(|word| usual.contains(&word.as_str()))
    };
    for matches in [whole, part] {
        for &naming in Naming::preferred(options.space) {
            let [xs, ys] = [Axis::X, Axis::Y].map(|axis| match options.column(axis) {
                Some(choice) => chosen(names, choice, options),
                None => {
                    (0..names.len()).filter(|&i| matches(&words[i], naming.words(axis))).collect()
                }
            });
            match (&xs[..], &ys[..]) {
                ([], _) | (_, []) => {}
                (&[x], &[y]) if x == y => {}
                (&[x], &[y]) => {
                    let guessed = options.x_column.is_none() && options.y_column.is_none();
                    return Some(Ok(Columns {
                        indices: [x, y],
                        naming: guessed.then_some(naming),
                        is_wkt: false,
                    }));
                }
                (&[one, other, ..], _) | (_, &[one, other, ..]) => {
                    return Some(Err(format!(
                        "column {} ({}) and column {} ({}) could hold the same coordinate; \
                         choose with --x-column and --y-column",
                        one + 1,
                        quoted(names[one]),
                        other + 1,
                        quoted(names[other])
                    )));
                }
            }
        }
    }
    None
}

/// The columns that a flag's name or number picks.
pub(super) fn chosen(names: &[&[u8]], choice: &str, options: &Options) -> Vec<usize> {
    if let Some(index) = numbered(choice) {
        return if index < names.len() { vec![index] } else { Vec::new() };
    }
    let those = |same: &dyn Fn(&[u8]) -> bool| -> Vec<usize> {
        (0..names.len()).filter(|&index| same(names[index])).collect()
    };
    let exact = those(&|name| name == choice.as_bytes());
    let choice = choice.trim().to_lowercase();
    let is_choice = |name: &[u8]| {
        let name = options.encoding.map_or_else(|| decode(name), |given| given.decode(name).0);
        name.to_lowercase() == choice
    };
    if exact.is_empty() { those(&is_choice) } else { exact }
}

pub(super) fn decode(name: &[u8]) -> std::borrow::Cow<'_, str> {
    str::from_utf8(name).map_or_else(|_| encoding_rs::WINDOWS_1252.decode(name).0, Into::into)
}

/// The words of a name in lower case, without a unit in brackets.
fn words_of(name: &[u8]) -> Vec<String> {
    let name = decode(name).to_lowercase();
    let name = name.split(['(', '[']).find(|part| !part.is_empty()).unwrap_or_default();
    name.split(|c: char| !c.is_alphanumeric()).filter(|w| !w.is_empty()).map(Into::into).collect()
}
