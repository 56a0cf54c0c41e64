//! What programs say of a TIFF in its text tags: stacks of images, and the roles of bands.

use std::collections::BTreeMap;

use roxmltree::{Document, Node};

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

/// GDAL's metadata tag, whose items describe the file or one of its bands.
pub(super) struct GdalItems<'a>(Document<'a>);

fn band_of(item: Node<'_, '_>) -> Option<usize> {
    item.attribute("sample")?.parse().ok()
}

impl<'a> GdalItems<'a> {
    pub(super) fn parse(bytes: &'a [u8]) -> Option<Self> {
        Document::parse(str::from_utf8(bytes).ok()?).ok().map(Self)
    }

    fn items(&self) -> impl Iterator<Item = Node<'_, 'a>> {
        xml::children(self.0.root_element(), "Item")
    }

    pub(super) fn alpha_band(&self) -> Option<usize> {
        let is_alpha = |item: &Node<'_, '_>| {
            item.attribute("role") == Some("colorinterp") && xml::text(*item) == "Alpha"
        };
        self.items().find(is_alpha).and_then(band_of)
    }

    /// The names in the band's attribute table, which newer releases of GDAL keep here.
    pub(super) fn names(&self, band: usize, warnings: &mut Vec<String>) -> BTreeMap<i64, String> {
        let mut items = self.items().filter(|&item| band_of(item) == Some(band));
        let table = items.find_map(|item| xml::child(item, attribute_table::ELEMENT));
        table.map(|table| attribute_table::read(table, warnings)).unwrap_or_default()
    }

    /// The tag for a file that has only this band.
    pub(super) fn for_band(&self, band: usize) -> Option<Vec<u8>> {
        let is_kept = |item: &Node<'_, '_>| {
            band_of(*item).is_none_or(|own| own == band)
                && item.attribute("role") != Some("colorinterp")
        };
        let line = |item: Node<'_, '_>| {
            let text = &self.0.input_text()[item.range()];
            format!("  {}\n", text.replacen(&format!("sample=\"{band}\""), "sample=\"0\"", 1))
        };
        let lines: String = self.items().filter(is_kept).map(line).collect();
        (!lines.is_empty())
            .then(|| format!("<GDALMetadata>\n{lines}</GDALMetadata>\n").into_bytes())
    }
}
