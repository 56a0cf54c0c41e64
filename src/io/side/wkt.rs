//! A CRS in well-known text, turned into GeoTIFF keys.

use crate::Crs;

const USER_DEFINED: u16 = 32767;
const MAX_DEPTH: u32 = 32;

/// A keyword and what follows it in brackets.
#[derive(Default)]
struct Node<'a> {
    keyword: String,
    /// Its texts, without their quotes, and its numbers.
    words: Vec<&'a str>,
    children: Vec<Node<'a>>,
    /// The node as it is written.
    text: &'a str,
}

impl<'a> Node<'a> {
    /// The node at the start of `text`, and what follows it.
    fn parse(text: &'a str, depth: u32) -> Option<(Self, &'a str)> {
        let (keyword, mut rest) = text.split_once(['[', '(']).filter(|_| depth < MAX_DEPTH)?;
        let mut node = Self { keyword: keyword.trim().to_ascii_uppercase(), ..Self::default() };
        loop {
            rest = rest.trim_start_matches(|c: char| c == ',' || c.is_whitespace());
            if let Some(after) = rest.strip_prefix([']', ')']) {
                node.text = &text[..text.len() - after.len()];
                return Some((node, after));
            }
            if let Some(quoted) = rest.strip_prefix('"') {
                let (word, after) = quoted.split_once('"')?;
                node.words.push(word);
                rest = after;
                continue;
            }
            let (word, after) = rest.split_at(rest.find([',', '[', '(', ']', ')'])?);
            rest = if after.starts_with(['[', '(']) {
                let (child, after) = Self::parse(rest, depth + 1)?;
                node.children.push(child);
                after
            } else {
                node.words.push(word.trim());
                after
            };
        }
    }

    fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find(|child| keywords.contains(&child.keyword.as_str()))
    }

    fn descendant(&self, keywords: &[&str]) -> Option<&Self> {
        self.child(keywords).or_else(|| self.children.iter().find_map(|c| c.descendant(keywords)))
    }

    fn number(&self, index: usize) -> Option<f64> {
        self.words.get(index)?.parse().ok()
    }

    fn name(&self) -> &str {
        self.words.first().copied().unwrap_or_default()
    }

    /// The system by its own EPSG code, if GeoTIFF can hold that.
    fn by_code(&self) -> Option<Crs> {
        let authority = self.child(&["AUTHORITY", "ID"])?;
        let code = authority.words.get(1).filter(|_| authority.name().eq_ignore_ascii_case("EPSG"));
        Crs::parse(code?).ok()
    }
}

/// GeoTIFF keys under construction. They must be added in ascending order.
struct Keys(Crs);

impl Keys {
    fn new(model: u16, name: &str) -> Option<Self> {
        let mut keys = Self(Crs { keys: vec![1, 1, 0, 0], doubles: Vec::new(), ascii: Vec::new() });
        keys.number(1024, model);
        keys.number(1025, 1);
        keys.text(1026, name).map(|()| keys)
    }

    fn add(&mut self, entry: [u16; 4]) {
        self.0.keys.extend(entry);
        self.0.keys[3] += 1;
    }

    fn number(&mut self, key: u16, number: u16) {
        self.add([key, 0, 1, number]);
    }

    fn double(&mut self, key: u16, number: f64) {
        self.add([key, 34736, 1, self.0.doubles.len() as u16]);
        self.0.doubles.push(number);
    }

    fn text(&mut self, key: u16, text: &str) -> Option<()> {
        let (length, start) = (text.len() + 1, self.0.ascii.len());
        self.add([key, 34737, length.try_into().ok()?, start.try_into().ok()?]);
        self.0.ascii.extend(text.replace('|', "/").bytes().chain([b'|']));
        Some(())
    }
}

/// The CRS that `text` names or spells out. What is lost of it is added to `warnings`.
pub(super) fn crs(text: &str, warnings: &mut Vec<String>) -> Option<Crs> {
    let spelt = || from_node(&Node::parse(text, 0)?.0, warnings);
    let crs = Crs::parse(text).ok().or_else(spelt);
    if crs.is_none() {
        warnings.push(format!(
            "its CRS {text:.40?} is neither an EPSG code nor WKT that GeoTIFF can hold, and is \
             not used; name it with --crs, or first run: gdal_translate INPUT out.tif"
        ));
    }
    crs
}

fn from_node(node: &Node<'_>, warnings: &mut Vec<String>) -> Option<Crs> {
    let (part, lost) = match node.keyword.as_str() {
        "COMPD_CS" | "COMPOUNDCRS" => (node.children.first(), "vertical system"),
        "BOUNDCRS" => (node.child(&["SOURCECRS"])?.children.first(), "shift to another datum"),
        "GEOGCS" | "GEOGCRS" | "GEODCRS" | "GEOGRAPHICCRS" | "GEODETICCRS" => {
            return node.by_code().or_else(|| geographic(node, warnings));
        }
        "PROJCS" | "PROJCRS" | "PROJECTEDCRS" | "LOCAL_CS" | "ENGCRS" => {
            return node.by_code().or_else(|| in_citation(node));
        }
        _ => return None,
    };
    node.by_code().or_else(|| {
        warnings.push(format!("the {lost} of its CRS is not kept"));
        from_node(part?, warnings)
    })
}

/// The whole text in a citation, where GDAL and ArcGIS put what keys cannot say.
fn in_citation(node: &Node<'_>) -> Option<Crs> {
    let mut keys = Keys::new(USER_DEFINED, node.name())?;
    keys.text(3073, &format!("ESRI PE String = {}", node.text))?;
    Some(keys.0)
}

/// By its datum, ellipsoid, meridian and unit, so that it is known to be geographic.
fn geographic(node: &Node<'_>, warnings: &mut Vec<String>) -> Option<Crs> {
    const DEGREE: u16 = 9102;
    let ellipsoid = node.descendant(&["SPHEROID", "ELLIPSOID"])?;
    let meridian = node.child(&["PRIMEM"]).and_then(|meridian| meridian.number(1)).unwrap_or(0.0);
    let unit = node.descendant(&["UNIT", "ANGLEUNIT"]).and_then(|unit| unit.number(1));
    let in_degrees = unit.is_none_or(|radians| (radians.to_degrees() - 1.0).abs() < 1e-9);
    let in_metres = ellipsoid.child(&["LENGTHUNIT"]).is_none_or(|unit| unit.number(1) == Some(1.0));
    if !in_degrees || !in_metres || node.child(&["DERIVINGCONVERSION", "EXTENSION"]).is_some() {
        return in_citation(node);
    }
    let datum = node.child(&["DATUM", "ENSEMBLE"])?;
    // ArcGIS never writes a code.
    if matches!(datum.name(), "D_WGS_1984" | "WGS_1984") && meridian == 0.0 {
        return Crs::parse("EPSG:4326").ok();
    }
    let code = datum.child(&["AUTHORITY", "ID"]).filter(|id| id.name() == "EPSG");
    let code = code.and_then(|id| id.words.get(1)?.parse().ok());
    if datum.child(&["TOWGS84"]).is_some() {
        warnings.push("the shift of its CRS to WGS 84 is not kept".into());
    }
    let mut keys = Keys::new(2, node.name())?;
    keys.number(2048, USER_DEFINED);
    keys.text(2049, node.name())?;
    keys.number(2050, code.unwrap_or(USER_DEFINED));
    keys.number(2054, DEGREE);
    keys.number(2056, USER_DEFINED);
    keys.double(2057, ellipsoid.number(1)?);
    match ellipsoid.number(2)? {
        0.0 => keys.double(2058, ellipsoid.number(1)?),
        inverse_flattening => keys.double(2059, inverse_flattening),
    }
    keys.double(2061, meridian);
    if code.is_none() {
        warnings.push(format!(
            "the datum {:.40?} has no EPSG code here, so only its ellipsoid is kept; \
             --crs names the system",
            datum.name()
        ));
    }
    Some(keys.0)
}
