//! One palette for tiles of true colour, each of which numbers its colours in its own way.

use rustc_hash::FxHashMap;

use crate::io::common::colours::NO_COLOUR;
use crate::raster::MAX_SYMBOLS;
use crate::{Error, Metadata, Result, SampleType};

/// A colour, and its samples as they were stored if that was multiplied by alpha.
type Entry = ([u8; 4], Option<[u8; 3]>);

#[derive(Default)]
pub(super) struct SharedColours {
    entries: Vec<Entry>,
    values: FxHashMap<Entry, u16>,
    nodata: Option<u16>,
}

/// The colour of a tile's nodata, unless that is transparent and so only marks hidden cells.
pub(super) fn stated_nodata(tile: &Metadata) -> Option<[u8; 4]> {
    let colour = tile.palette.as_ref()?.get(usize::try_from(tile.nodata_value()?).ok()?);
    colour.copied().filter(|colour| colour[3] != 0)
}

impl SharedColours {
    fn push(&mut self, entry: Entry) -> Result<u16> {
        if self.entries.len() == MAX_SYMBOLS {
            return Err(Error::limit(
                "together the tiles have more than 65,536 colours, the limit; reduce them to one \
                 palette first: convert INPUT +dither -remap palette.png out.png; if the channels \
                 are bands of data, take one with --band N",
            ));
        }
        self.entries.push(entry);
        Ok((self.entries.len() - 1) as u16)
    }

    fn nodata(&mut self, entry: Entry) -> Result<u16> {
        let value = self.nodata.map_or_else(|| self.push(entry), Ok)?;
        Ok(*self.nodata.insert(value))
    }

    /// The mosaic's value for each of a tile's.
    pub(super) fn add(&mut self, tile: &Metadata) -> Result<Vec<u16>> {
        let value = |(own, &colour): (usize, &[u8; 4])| {
            let entry = (colour, tile.premultiplied.get(own).copied());
            if tile.nodata_value() == Some(own as i64) {
                return self.nodata(entry);
            }
            let value = self.values.get(&entry).copied().map_or_else(|| self.push(entry), Ok)?;
            Ok(*self.values.entry(entry).or_insert(value))
        };
        tile.palette.iter().flatten().enumerate().map(value).collect()
    }

    /// Adds a transparent colour, unless there is a nodata already.
    pub(super) fn add_nodata(&mut self) -> Result<u16> {
        self.nodata((NO_COLOUR, self.entries[0].1.map(|_| [255; 3])))
    }

    pub(super) fn describe(&self, metadata: &mut Metadata) {
        let is_narrow = self.entries.len() <= 256;
        metadata.sample_type = Some(if is_narrow { SampleType::U8 } else { SampleType::U16 });
        metadata.palette = Some(self.entries.iter().map(|entry| entry.0).collect());
        let stored: Option<_> = self.entries.iter().map(|entry| entry.1).collect();
        metadata.premultiplied = stored.unwrap_or_default();
        metadata.nodata = self.nodata.map(f64::from);
    }
}
