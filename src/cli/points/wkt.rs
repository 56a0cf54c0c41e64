//! Points in well-known text, as GDAL, PostGIS and GeoPandas write them.

/// Longer names come first, so that none is taken for its own beginning.
const SHAPES: [&str; 7] = [
    "GEOMETRYCOLLECTION",
    "MULTILINESTRING",
    "MULTIPOLYGON",
    "MULTIPOINT",
    "LINESTRING",
    "POLYGON",
    "POINT",
];

pub(super) struct Geometry<'a> {
    /// The EPSG code before PostGIS's extended text.
    pub(super) srid: Option<u32>,
    pub(super) shape: Shape<'a>,
}

pub(super) enum Shape<'a> {
    /// The text of x and y.
    Point([&'a [u8]; 2]),
    Empty,
    Other,
}

/// The rest of `text` after `word` in any letter case, and after any blanks.
pub(super) fn after_word<'a>(text: &'a [u8], word: &str) -> Option<&'a [u8]> {
    let (start, rest) = text.split_at_checked(word.len())?;
    start.eq_ignore_ascii_case(word.as_bytes()).then(|| rest.trim_ascii_start())
}

pub(super) fn parse(mut text: &[u8]) -> Option<Geometry<'_>> {
    let mut srid = None;
    if let Some(rest) = after_word(text, "SRID=") {
        let end = rest.iter().position(|&byte| byte == b';')?;
        srid = Some(str::from_utf8(&rest[..end]).ok()?.parse().ok()?);
        text = rest[end + 1..].trim_ascii_start();
    }
    let (name, rest) = SHAPES.iter().find_map(|name| Some((name, after_word(text, name)?)))?;
    let rest = ["ZM", "Z", "M"].iter().find_map(|axes| after_word(rest, axes)).unwrap_or(rest);
    let shape = match inside_brackets(rest) {
        _ if rest.eq_ignore_ascii_case(b"EMPTY") => Shape::Empty,
        Some(inside) if name.ends_with("POINT") => point(inside_brackets(inside).unwrap_or(inside)),
        Some(_) => Shape::Other,
        None => return None,
    };
    Some(Geometry { srid, shape })
}

fn inside_brackets(text: &[u8]) -> Option<&[u8]> {
    Some(text.strip_prefix(b"(")?.strip_suffix(b")")?.trim_ascii())
}

fn point(text: &[u8]) -> Shape<'_> {
    let mut numbers = text.split(u8::is_ascii_whitespace).filter(|number| !number.is_empty());
    match (numbers.next(), numbers.next(), numbers.count()) {
        (Some(x), Some(y), ..=2) if !text.contains(&b',') => Shape::Point([x, y]),
        _ => Shape::Other,
    }
}
