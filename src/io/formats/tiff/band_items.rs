//! Writes GDAL's metadata tag for bands that have names, or items of their own.

use roxmltree::{Document, Node};
use rustc_hash::FxHashMap;

use crate::Result;
use crate::io::common::picture::Picture;
use crate::io::common::stacked::{MOST_XML_BYTES, PackedBand};
use crate::io::common::xml;

/// One `<Item>`, without its band.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Item {
    attributes: String,
    /// All that follows the attributes.
    content: String,
    /// Whether it was said of its band, and not of the file that the band came from.
    is_of_band: bool,
    is_description: bool,
}

impl Item {
    fn read(node: Node<'_, '_>) -> Self {
        let attributes = node.attributes().filter(|attribute| attribute.name() != "sample");
        let attributes =
            attributes.map(|a| format!(" {}=\"{}\"", a.name(), xml::escaped(a.value())));
        let source = node.document().input_text();
        let content = node.children().map(|child| match child.text().filter(|_| child.is_text()) {
            Some(text) => xml::escaped(text),
            None => source[child.range()].to_owned(),
        });
        Self {
            attributes: attributes.collect(),
            content: content.collect(),
            is_of_band: node.has_attribute("sample"),
            is_description: node.attribute("role") == Some("description"),
        }
    }

    fn description(name: &str) -> Self {
        // GDAL takes the entities out twice.
        let once = name.replace('&', "&amp;");
        Self {
            attributes: " name=\"DESCRIPTION\" role=\"description\"".into(),
            content: xml::escaped(&once),
            is_of_band: true,
            is_description: true,
        }
    }

    fn line(&self, band: Option<usize>) -> String {
        let sample = band.map(|band| format!(" sample=\"{band}\"")).unwrap_or_default();
        format!("  <Item{}{sample}>{}</Item>\n", self.attributes, self.content)
    }
}

fn parse(tag: &[u8]) -> Option<Vec<Item>> {
    let text = String::from_utf8_lossy(tag);
    let document = Document::parse(&text).ok()?;
    Some(xml::children(document.root_element(), "Item").map(Item::read).collect())
}

/// The tag. What all the bands say of their files is said of this one, and the rest of each band.
pub(super) fn tag(picture: &mut Picture<'_>, bands: &[PackedBand]) -> Result<Option<Vec<u8>>> {
    let names = picture.reader.band_names()?;
    if bands.len() == 1 && names.iter().all(String::is_empty) {
        return Ok(picture.metadata.gdal_metadata.clone());
    }
    let (mut lists, mut bytes, mut is_lost) = (Vec::new(), 0, false);
    for (number, band) in bands.iter().enumerate() {
        let own = band.reader.metadata()?.gdal_metadata.as_deref();
        bytes += own.map_or(0, <[u8]>::len);
        let parsed = own.filter(|_| bytes <= MOST_XML_BYTES).and_then(parse);
        is_lost |= own.is_some() && parsed.is_none();
        let mut items = parsed.unwrap_or_default();
        if let Some(name) = names.get(number).filter(|name| !name.is_empty()) {
            items.retain(|item| !item.is_description);
            items.push(Item::description(name));
        }
        lists.push(items);
    }
    if is_lost {
        picture.warn("some bands' GDAL metadata is not XML, or is too long, and is not written");
    }
    if !names.iter().flat_map(|name| name.chars()).all(xml::can_hold) {
        picture.warn("XML cannot hold the band names' control characters; each is U+FFFD");
    }
    let mut uses = FxHashMap::<&Item, usize>::default();
    lists.iter().flatten().for_each(|item| *uses.entry(item).or_default() += 1);
    let is_shared = |item: &Item| !item.is_of_band && uses[item] >= bands.len();
    let shared = lists[0].iter().filter(|item| is_shared(item));
    let mut lines: String = shared.map(|item| item.line(None)).collect();
    for (band, items) in lists.iter().enumerate() {
        lines.extend(items.iter().filter(|item| !is_shared(item)).map(|i| i.line(Some(band))));
    }
    Ok((!lines.is_empty()).then(|| format!("<GDALMetadata>\n{lines}</GDALMetadata>\n").into()))
}
