//! What the tiles of a mosaic must agree on, and the metadata that they make together.

use std::collections::BTreeMap;
use std::path::Path;

use roxmltree::Document;

use super::colours::{SharedColours, stated_nodata};
use crate::address::shown;
use crate::io::common::placement::{Pair, or_none};
use crate::io::common::xml;
use crate::metadata::Channels;
use crate::{Error, Metadata, Nodata, Observer, Result, SampleType, Warning};

pub(super) struct Agreement<'a> {
    /// The tile that the others are held to, and the one whose palette is longest.
    first: &'a Path,
    palette_from: &'a Path,
    metadata: Metadata,
    /// Each class name, and the tile that gave it.
    names: BTreeMap<i64, (String, &'a Path)>,
    pub(super) colours: Option<SharedColours>,
    /// The first of each kind of loss.
    name_clash: Option<Warning>,
    item_loss: Option<Warning>,
}

fn is_colour(metadata: &Metadata) -> bool {
    metadata.true_colour.is_some() && metadata.palette.is_some()
}

fn kind_of_palette(metadata: &Metadata) -> String {
    match &metadata.palette {
        Some(_) if is_colour(metadata) => "made from true colour".into(),
        Some(palette) => format!("one of {} colours", palette.len()),
        None if metadata.min_is_white => "none, with 0 as white".into(),
        None => "none".into(),
    }
}

impl<'a> Agreement<'a> {
    pub(super) fn new(first: &'a Path, metadata: &Metadata) -> Self {
        Self {
            first,
            palette_from: first,
            metadata: metadata.clone(),
            names: BTreeMap::new(),
            colours: is_colour(metadata).then(SharedColours::default),
            name_clash: None,
            item_loss: None,
        }
    }

    /// Checks a tile, the first too, and gives its transform. For true colour it also gives the
    /// mosaic's value for each of the tile's.
    pub(super) fn add(
        &mut self,
        path: &'a Path,
        size: (u32, u32),
        tile: &Metadata,
    ) -> Result<([f64; 6], Option<Vec<u16>>)> {
        let pair = Pair(self.first, path);
        let is_sound = |t: &[f64; 6]| (t[1] * t[5] - t[2] * t[4]).is_normal();
        let (grid, transform) =
            self.metadata.transform.zip(tile.transform.filter(is_sound)).ok_or_else(|| {
                pair.error(
                "it is not georeferenced by a transform, so it has no place in a mosaic; give it a \
                 world file, or first run: bt2d encode INPUT --bounds W,S,E,N",
            )
            })?;
        pair.check_crs([self.metadata.crs.as_ref(), tile.crs.as_ref()])?;
        pair.check_cells([&grid, &transform], size)?;
        let values = match &mut self.colours {
            Some(colours) if is_colour(tile) => {
                check_colour_nodata(pair, [&self.metadata, tile])?;
                if self.metadata.true_colour != tile.true_colour {
                    self.metadata.true_colour = Some(Channels::Rgba);
                }
                Some(colours.add(tile).map_err(|error| error.in_file(path))?)
            }
            _ => self.check_values(pair, tile).map(|()| None)?,
        };
        self.add_names(path, tile, values.as_deref());
        self.keep_what_is_shared(pair, tile);
        Ok((transform, values))
    }

    fn check_values(&mut self, pair: Pair<'a>, tile: &Metadata) -> Result<()> {
        let both = [&self.metadata, tile];
        if is_colour(&self.metadata) != is_colour(tile) {
            return Err(self.other_palette(pair.1, tile));
        }
        if self.metadata.sample_type != tile.sample_type {
            let names = both.map(|metadata| or_none(metadata.sample_type.map(SampleType::name)));
            let remedy = "convert one first, such as: gdal_translate -ot UInt16 INPUT out.tif";
            return Err(pair.differ("sample type", names, remedy));
        }
        let nodata = both.map(Metadata::exact_nodata);
        let is_nan = |nodata: &Option<Nodata>| nodata.is_some_and(|n| n.to_f64().is_nan());
        if nodata[0] != nodata[1] && !nodata.iter().all(is_nan) {
            let remedy = "if one value marks the missing cells of both, name it with --nodata V (the \
                          nodata option); or else renumber them first: gdalwarp -dstnodata V INPUT out.tif";
            return Err(pair.differ("nodata", nodata.map(or_none), remedy));
        }
        // Formats pad or trim the end of a palette, and only some make the nodata transparent.
        let agree = |(value, (one, other)): (i64, (&[u8; 4], &[u8; 4]))| {
            one == other || (one[..3] == other[..3] && tile.nodata_value() == Some(value))
        };
        match both.map(|metadata| metadata.palette.as_ref()) {
            [None, None] if self.metadata.min_is_white == tile.min_is_white => {}
            [Some(known), Some(own)] if (0..).zip(known.iter().zip(own)).all(agree) => {
                if own.len() > known.len() {
                    (self.metadata.palette, self.palette_from) = (Some(own.clone()), pair.1);
                }
            }
            _ => return Err(self.other_palette(pair.1, tile)),
        }
        Ok(())
    }

    fn other_palette(&self, path: &Path, tile: &Metadata) -> Error {
        Pair(self.palette_from, path).differ(
            "palette",
            [&self.metadata, tile].map(kind_of_palette),
            "if the values mean the same, give the tiles one palette first; if only the colours \
             count, make them true colour: gdal_translate -expand rgba INPUT out.tif",
        )
    }

    fn add_names(&mut self, path: &'a Path, tile: &Metadata, values: Option<&[u16]>) {
        for (&own, name) in &tile.names {
            let renumbered = values.and_then(|values| values.get(usize::try_from(own).ok()?));
            let value = renumbered.map_or(own, |&value| value.into());
            let (known, from) = self.names.entry(value).or_insert_with(|| (name.clone(), path));
            if known != name && self.name_clash.is_none() {
                let message = format!(
                    "it calls the value {value} {name:.60?}, and {} calls it {known:.60?}; the first \
                     name of each value is kept, and --names TABLE gives others",
                    shown(from).display()
                );
                self.name_clash = Some(Warning::new(message).in_file(path));
            }
        }
    }

    fn keep_what_is_shared(&mut self, pair: Pair<'_>, tile: &Metadata) {
        let all = &mut self.metadata;
        all.resolution.take_if(|resolution| Some(*resolution) != tile.resolution);
        all.colour_key.take_if(|key| Some(*key) != tile.colour_key);
        all.max_value = all.max_value.zip(tile.max_value).map(|(one, other)| one.max(other));
        if all.gdal_metadata == tile.gdal_metadata {
            return;
        }
        let (mut kept, own) = (gdal_items(all), gdal_items(tile));
        let mut either = kept.iter().chain(&own);
        // GDAL can work out statistics again.
        let lost = either.find(|item| {
            !(item.0.starts_with("STATISTICS_") || kept.contains(item) && own.contains(item))
        });
        if let Some((name, _)) = lost.filter(|_| self.item_loss.is_none()) {
            let message = format!(
                "its GDAL metadata differs from that of {}, as in {name:.60?}; only the items that \
                 all tiles share are kept",
                shown(pair.0).display()
            );
            self.item_loss = Some(Warning::new(message).in_file(pair.1));
        }
        kept.retain(|item| own.contains(item));
        let lines: String = kept.iter().map(|item| format!("  {}\n", item.1)).collect();
        all.gdal_metadata =
            (!lines.is_empty()).then(|| format!("<GDALMetadata>\n{lines}</GDALMetadata>\n").into());
    }

    /// The metadata of them all, but for the transform, and the palette of true colour.
    pub(super) fn finish(self, observer: &mut dyn Observer) -> (Metadata, Option<SharedColours>) {
        self.name_clash
            .into_iter()
            .chain(self.item_loss)
            .for_each(|warning| observer.warning(warning));
        let names = self.names.into_iter().map(|(value, (name, _))| (value, name)).collect();
        (Metadata { names, ..self.metadata }, self.colours)
    }
}

fn check_colour_nodata(pair: Pair<'_>, tiles: [&Metadata; 2]) -> Result<()> {
    let colours = tiles.map(stated_nodata);
    if colours[0] == colours[1] {
        return Ok(());
    }
    let shown =
        colours.map(|colour| or_none(colour.map(|[r, g, b, _]| format!("the colour {r},{g},{b}"))));
    Err(pair.differ(
        "nodata",
        shown,
        "give both the same first: gdalwarp -dstnodata V INPUT out.tif",
    ))
}

/// The name and the whole element of each item in GDAL's metadata.
fn gdal_items(metadata: &Metadata) -> Vec<(String, String)> {
    let text = String::from_utf8_lossy(metadata.gdal_metadata.as_deref().unwrap_or_default());
    let Ok(document) = Document::parse(&text) else { return Vec::new() };
    let items = xml::children(document.root_element(), "Item");
    items
        .map(|item| (item.attribute("name").unwrap_or_default().into(), text[item.range()].into()))
        .collect()
}
