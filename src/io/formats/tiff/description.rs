//! What programs say of a TIFF in its text tags: stacks of images, and the roles of bands.

use std::collections::BTreeMap;

use roxmltree::Document;

use super::directory::Directory;
use super::tags;
use crate::io::common::{attribute_table, xml};

/// How many images of `samples` each the ImageDescription claims. ImageJ, and tifffile if asked,
/// write one directory for them all.
pub(super) fn images_in_stack(description: &[u8], samples: u64) -> Option<u64> {
    let text = String::from_utf8_lossy(description);
    if text.starts_with("ImageJ=") {
        return text.lines().find_map(|line| line.strip_prefix("images="))?.trim().parse().ok();
    }
    let json: serde_json::Value = serde_json::from_str(&text).ok()?;
    let mut sides = json["shape"].as_array().filter(|_| json["truncated"] == true)?.iter();
    sides.try_fold(1u64, |product, side| product.checked_mul(side.as_u64()?))?.checked_div(samples)
}

/// The label of each slice, from ImageJ's own tags. Damaged ones say nothing of the cells.
pub(super) fn slice_labels(directory: &mut Directory) -> Option<Vec<String>> {
    let lengths: Vec<usize> = directory.numbers(tags::IMAGEJ_BYTE_COUNTS).ok()?;
    let (bytes, big_endian) = (directory.bytes(tags::IMAGEJ_METADATA).ok()?, directory.big_endian);
    let mut rest = &bytes[..];
    let mut entries = lengths.into_iter().map_while(|length| rest.split_off(..length));
    let word = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
    let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
    // After a mark, the first entry gives the kinds of the others, each with their number.
    let header: Vec<u32> = entries.next()?.as_chunks().0.iter().map(|&bytes| word(bytes)).collect();
    let kinds = header.get(1..)?.as_chunks().0;
    let place = kinds.iter().position(|&[kind, _]| kind == u32::from_be_bytes(*b"labl"))?;
    let before =
        kinds[..place].iter().fold(0usize, |sum, kind| sum.saturating_add(kind[1] as usize));
    let label = |entry: &[u8]| {
        let units: Vec<u16> = entry.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        // Further lines hold such things as a scanner's header.
        String::from_utf16_lossy(&units).lines().next().unwrap_or_default().trim().to_owned()
    };
    Some(entries.skip(before).take(kinds[place][1] as usize).map(label).collect())
}

/// One line of GDAL's metadata tag.
struct Item {
    /// Its place among all the items.
    order: usize,
    /// As it would be in a file of that band alone.
    line: String,
    /// The text, if it is a band's description.
    description: Option<String>,
    /// The names in an attribute table, which newer releases of GDAL keep here, and any warnings.
    table: Option<(BTreeMap<i64, String>, Vec<String>)>,
}

/// GDAL's metadata tag, whose items describe the file or one of its bands.
#[derive(Default)]
pub(super) struct GdalItems {
    /// Those of the file are under `None`.
    by_band: BTreeMap<Option<usize>, Vec<Item>>,
    pub(super) alpha_band: Option<usize>,
}

impl GdalItems {
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        let (document, mut items) =
            (Document::parse(str::from_utf8(bytes).ok()?).ok()?, Self::default());
        for (order, node) in xml::children(document.root_element(), "Item").enumerate() {
            let band: Option<usize> = node.attribute("sample").and_then(|band| band.parse().ok());
            let role = node.attribute("role");
            if role == Some("colorinterp") {
                items.alpha_band = items.alpha_band.or(band.filter(|_| xml::text(node) == "Alpha"));
                continue;
            }
            let own = format!("sample=\"{}\"", band.unwrap_or(0));
            let text = document.input_text()[node.range()].replacen(&own, "sample=\"0\"", 1);
            let table = xml::child(node, attribute_table::ELEMENT).map(|table| {
                let mut warnings = Vec::new();
                (attribute_table::read(table, &mut warnings), warnings)
            });
            let description = (role == Some("description")).then(|| unescaped(xml::text(node)));
            let item = Item { order, line: format!("  {text}\n"), description, table };
            items.by_band.entry(band).or_default().push(item);
        }
        Some(items)
    }

    fn of(&self, band: Option<usize>) -> impl Iterator<Item = &Item> {
        self.by_band.get(&band).into_iter().flatten()
    }

    pub(super) fn description(&self, band: usize) -> Option<String> {
        self.of(Some(band)).find_map(|item| item.description.clone())
    }

    pub(super) fn names(&self, band: usize, warnings: &mut Vec<String>) -> BTreeMap<i64, String> {
        let (names, found) =
            self.of(Some(band)).find_map(|item| item.table.clone()).unwrap_or_default();
        warnings.extend(found);
        names
    }

    /// The tag for a file that has only this band.
    pub(super) fn for_band(&self, band: usize, with_description: bool) -> Option<Vec<u8>> {
        let own = self.of(Some(band)).filter(|item| with_description || item.description.is_none());
        let mut items: Vec<_> = self.of(None).chain(own).collect();
        items.sort_by_key(|item| item.order);
        let lines: String = items.iter().map(|item| item.line.as_str()).collect();
        (!lines.is_empty())
            .then(|| format!("<GDALMetadata>\n{lines}</GDALMetadata>\n").into_bytes())
    }
}

/// GDAL escapes the text of an item twice.
fn unescaped(text: &str) -> String {
    let element = format!("<a>{}</a>", text.replace('<', "&lt;"));
    Document::parse(&element).map_or(text.into(), |parsed| xml::text(parsed.root_element()).into())
}
