//! GDAL's `.aux.xml`, which holds what a raster's own format cannot.

use std::collections::{BTreeMap, BTreeSet};

use roxmltree::{Document, Node};

use super::wkt;
use crate::io::common::attribute_table;
use crate::io::common::stored::Request;
use crate::io::common::text::{self, Text, finite_number};
use crate::io::common::xml::{self, child, child_text, children, is_named};
use crate::raster::MAX_SYMBOLS;
use crate::{Crs, Nodata};

/// What the file says of one band of one page.
#[derive(Default)]
pub(super) struct Aux {
    pub(super) transform: Option<[f64; 6]>,
    pub(super) control_points: Vec<[f64; 6]>,
    pub(super) crs: Option<Crs>,
    pub(super) nodata: Option<Nodata>,
    pub(super) palette: Option<Vec<[u8; 4]>>,
    pub(super) names: BTreeMap<i64, String>,
    pub(super) band_name: Option<String>,
    pub(super) warnings: Vec<String>,
}

impl Aux {
    /// The facts, or why there are none.
    pub(super) fn parse(text: &Text, request: Request) -> Result<Self, String> {
        let document = Document::parse(text.text.trim_start())
            .map_err(|error| format!("it is not well-formed XML ({error}); mend or remove it"))?;
        let root = document.root_element();
        if !is_named(root, "PAMDataset") {
            return Err("it is not GDAL's, which starts with <PAMDataset>".into());
        }
        let numbered = |node: &Node<'_, '_>, attribute, wanted: u64| {
            node.attribute(attribute).and_then(|n| n.trim().parse().ok()) == Some(wanted)
        };
        let dataset = match request.page {
            None | Some(1) => root,
            Some(page) => children(root, "Subdataset")
                .find(|node| numbered(node, "name", page.into()))
                .and_then(|node| child(node, "PAMDataset"))
                .ok_or("it describes the first page")?,
        };
        let band_number = u64::from(request.band.unwrap_or(0)) + 1;
        let band = children(dataset, "PAMRasterBand").find(|n| numbered(n, "band", band_number));
        let mut aux = Self::default();
        aux.read_place(dataset);
        band.inspect(|&band| aux.read_band(band));
        if !aux.names.is_empty() {
            aux.warnings.extend(text.guess.clone());
        }
        let elements = [dataset].into_iter().chain(band).flat_map(|node| node.children());
        let is_name = |node: &Node<'_, '_>| node.parent() == band && is_named(*node, "Description");
        let elements = elements.filter(|node| !(request.is_stacked && is_name(node)));
        let lost: BTreeSet<&str> = elements.filter_map(lost_fact).collect();
        if !lost.is_empty() {
            aux.warnings.push(format!("not kept: its {}", Vec::from_iter(lost).join(", ")));
        }
        Ok(aux)
    }

    fn read_place(&mut self, dataset: Node<'_, '_>) {
        if let Some(element) = child(dataset, "GeoTransform") {
            let numbers: Option<Vec<f64>> =
                xml::text(element).split(',').map(finite_number).collect();
            self.transform = numbers.and_then(|numbers| numbers.try_into().ok());
            if self.transform.is_none() {
                self.warnings.push("its GeoTransform is not six numbers, and is not used".into());
            }
        }
        let list = child(dataset, "GCPList").filter(|_| self.transform.is_none());
        let point = |point: Node<'_, '_>| {
            let number = |name| point.attribute(name).and_then(finite_number);
            let [column, row, x, y] = ["Pixel", "Line", "X", "Y"].map(number);
            Some([column?, row?, 0.0, x?, y?, number("Z").unwrap_or(0.0)])
        };
        let points = list.into_iter().flat_map(|list| children(list, "GCP"));
        self.control_points = points.filter_map(point).collect();

        let from_arcgis = children(dataset, "Metadata").flat_map(|node| node.descendants());
        let systems = [
            list.and_then(|list| list.attribute("Projection")),
            child(dataset, "SRS").map(xml::text),
            from_arcgis.filter(|node| is_named(*node, "WKT")).map(xml::text).next(),
        ];
        let system = systems.into_iter().flatten().find(|text| !text.is_empty());
        self.crs = system.and_then(|text| wkt::crs(text, &mut self.warnings));
    }

    fn read_band(&mut self, band: Node<'_, '_>) {
        self.band_name = Some(child_text(band, "Description").to_owned()).filter(|n| !n.is_empty());

        // The text has 15 digits, so GDAL adds the float's bytes where it needs more.
        let bytes = child(band, "NoDataValue").and_then(|node| node.attribute("le_hex_equiv"));
        let bits =
            bytes.filter(|hex| hex.len() == 16).and_then(|h| u64::from_str_radix(h, 16).ok());
        match (bits, text::nodata(child_text(band, "NoDataValue"))) {
            (Some(bits), _) => self.nodata = Some(Nodata::Float(f64::from_bits(bits.swap_bytes()))),
            (_, Ok(nodata)) => self.nodata = nodata,
            (_, Err(_)) => self.warnings.push("its nodata is not a number, and is not used".into()),
        }

        let colour = |entry: Node<'_, '_>| {
            let channel = |name| entry.attribute(name).and_then(|number| number.parse().ok());
            [("c1", 0), ("c2", 0), ("c3", 0), ("c4", 255)].map(|(c, or)| channel(c).unwrap_or(or))
        };
        let entries = children(band, "ColorTable").flat_map(|table| children(table, "Entry"));
        let palette: Vec<_> = entries.take(MAX_SYMBOLS).map(colour).collect();
        self.palette = (!palette.is_empty()).then_some(palette);

        if let Some(table) = child(band, attribute_table::ELEMENT) {
            self.names = attribute_table::read(table, &mut self.warnings);
        }
        let categories =
            children(band, "CategoryNames").flat_map(|list| children(list, "Category"));
        let named = (0..).zip(categories.map(xml::text)).filter(|(_, name)| !name.is_empty());
        self.names.extend(named.map(|(value, name)| (value, name.to_owned())));
    }
}

/// What an element says that is neither kept nor made again by GDAL, as statistics are.
fn lost_fact(element: Node<'_, '_>) -> Option<&'static str> {
    let is_authored = |item: Node<'_, '_>| {
        let key = item.attribute("key").unwrap_or_default();
        !key.starts_with("STATISTICS_") && key != "AREA_OR_POINT"
    };
    match element.tag_name().name() {
        "Scale" | "Offset" => Some("scale and offset"),
        "UnitType" => Some("unit"),
        "Description" => Some("description"),
        "Metadata" if element.attribute("domain").is_none_or(str::is_empty) => {
            children(element, "MDI").any(is_authored).then_some("metadata items")
        }
        _ => None,
    }
}

/// A file of these elements from [`band_element`].
pub(crate) fn with_bands(elements: &str) -> String {
    format!("<PAMDataset>\n{elements}</PAMDataset>\n")
}

/// What is said of a band, counted from 1. Names go in a table, and in categories where a list can
/// reach.
pub(crate) fn band_element(
    band: u32,
    names: &BTreeMap<i64, String>,
    nodata: Option<Nodata>,
    palette: Option<&[[u8; 4]]>,
) -> String {
    let mut text = format!("  <PAMRasterBand band=\"{band}\">\n");
    if let Some(nodata) = nodata {
        text += &format!("    <NoDataValue>{nodata}</NoDataValue>\n");
    }
    if let Some(palette) = palette {
        text += "    <ColorTable>\n";
        for [r, g, b, a] in palette {
            text += &format!("      <Entry c1=\"{r}\" c2=\"{g}\" c3=\"{b}\" c4=\"{a}\"/>\n");
        }
        text += "    </ColorTable>\n";
    }
    if let Some((&last, _)) = names.range(0..MAX_SYMBOLS as i64).next_back() {
        text += "    <CategoryNames>\n";
        for value in 0..=last {
            let name = xml::escaped(names.get(&value).map_or("", String::as_str));
            text += &format!("      <Category>{name}</Category>\n");
        }
        text += "    </CategoryNames>\n";
    }
    if !names.is_empty() {
        text += &attribute_table::write(names);
    }
    text + "  </PAMRasterBand>\n"
}
