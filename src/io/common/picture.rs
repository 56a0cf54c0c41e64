//! A window of a raster on its way to an image format: its values, colours and packed rows.

use std::collections::BTreeMap;

use super::colours::rescale;
use super::input::allocate;
use super::pack::Packing;
use super::rows::Row;
use super::stacked::{PackedBand, altered_number, bands_of, each_value, packing_as};
use super::unpack::{Layout, Number};
use crate::encode::area::CellType;
use crate::metadata::Channels;
use crate::nodata::whole_number;
use crate::observer::{advance, go_on};
use crate::raster::check_cell_limit;
use crate::{
    Error, FLOAT_NODATA, Metadata, Observer, Reader, ResolutionUnit, Result, Sample, SampleType,
    Warning, Window,
};

pub(crate) struct Picture<'a> {
    pub(crate) reader: &'a Reader,
    pub(crate) window: Window,
    /// Of several bands, what they share.
    pub(crate) metadata: &'a Metadata,
    pub(crate) sample_type: SampleType,
    /// No value is outside these. After [`Self::look_at_values`], the window has both.
    extremes: [i64; 2],
    /// After [`Self::look_at_values`], the window's values whose colour is not opaque.
    translucent: BTreeMap<i64, [u8; 4]>,
    rows_done: u64,
    observer: Option<&'a mut dyn Observer>,
    /// For when the file has been written.
    pub(crate) warnings: Vec<Warning>,
}

impl<'a> Picture<'a> {
    /// Reads no cell, and leaves the limit on cells to the format.
    pub(crate) fn new(
        reader: &'a Reader,
        window: Window,
        observer: Option<&'a mut dyn Observer>,
    ) -> Result<Self> {
        if window.area() == 0 {
            return Err(Error::invalid_input("the window is empty; give it a width and a height"));
        }
        reader.check_inside(window)?;
        Ok(Self {
            reader,
            window,
            metadata: reader.metadata()?,
            sample_type: reader.sample_type(),
            extremes: reader.extremes(),
            translucent: BTreeMap::new(),
            rows_done: 0,
            observer,
            warnings: Vec::new(),
        })
    }

    /// Makes ready for a format that holds one band, as greys or colours, and writes every cell.
    pub(crate) fn prepare_image(&mut self) -> Result<()> {
        if self.reader.band_count() > 1 {
            return Err(Error::unsupported(format!(
                "this format holds one band, but the file has {}; choose one with --band \
                 (in code, the band method), or write them all to .tif or .npy",
                self.reader.band_count()
            )));
        }
        self.require_within_limit()?;
        self.look_at_values()
    }

    /// Refuses to write every cell of the window if they are more than the limit.
    pub(crate) fn require_within_limit(&self) -> Result<()> {
        let (Window { width, height, .. }, limit) = (self.window, self.reader.max_cells());
        let bands = self.reader.band_count();
        check_cell_limit(width, height, limit)?;
        if self.window.area().saturating_mul(bands.into()) > limit {
            return Err(Error::limit(format!(
                "{bands} bands of {width} x {height} are over the limit of {limit} cells at once; \
                 work on a window or a band, or raise the limit with --max-cells (the max_cells option)"
            )));
        }
        Ok(())
    }

    /// Finds the extremes and the translucent colours of the window, in a picture of one band.
    pub(crate) fn look_at_values(&mut self) -> Result<()> {
        let (reader, window) = (self.reader, self.window);
        let palette = self.metadata.palette.as_deref().unwrap_or_default();
        let is_all = window == reader.bounds() && reader.index().grid.bands == 1;
        if is_all && !reader.is_one_tree() && palette.iter().all(|colour| colour[3] == 255) {
            return Ok(());
        }
        let (mut extremes, mut translucent) = ([i64::MAX, i64::MIN], BTreeMap::new());
        let take = &mut |value: i64| {
            extremes = [extremes[0].min(value), extremes[1].max(value)];
            let colour = usize::try_from(value).ok().and_then(|index| palette.get(index));
            translucent.extend(colour.filter(|colour| colour[3] != 255).map(|&c| (value, c)));
        };
        each_value(reader, window, &mut Some(reader.max_cells()), take, &mut || self.go_on())?;
        (self.extremes, self.translucent) = (extremes, translucent);
        Ok(())
    }

    /// Each band, packed in the picture's sample type. Refuses to alter a number.
    pub(crate) fn packed_bands(&mut self) -> Result<Vec<PackedBand>> {
        let (bands, window, target) = (bands_of(self.reader)?, self.window, self.sample_type);
        let allowance = &mut Some(self.reader.max_cells());
        let pack = |(number, reader): (u32, Reader)| {
            if let Some(altered) =
                altered_number(&reader, window, target, allowance, &mut || self.go_on())?
            {
                return Err(Error::unsupported(format!(
                    "no one type holds all the bands: the others need {}, which would alter the \
                     {altered} of band {number}, counted from 1; write each with --band",
                    target.name()
                )));
            }
            Ok(PackedBand { packing: packing_as(target, reader.metadata()?), reader })
        };
        (1..).zip(bands).map(pack).collect()
    }

    pub(crate) fn warn(&mut self, message: impl Into<String>) {
        self.warnings.push(Warning::new(message));
    }

    /// Fails if the observer wants no more.
    pub(crate) fn go_on(&mut self) -> Result<()> {
        self.observer.as_mut().map_or(Ok(()), |observer| go_on(*observer))
    }

    pub(crate) fn advance(&mut self, done: u64, total: u64) -> Result<()> {
        self.observer.as_mut().map_or(Ok(()), |observer| advance(*observer, done, total))
    }

    /// Whether every value is from 0 to `limit`.
    pub(crate) fn fits(&self, limit: u32) -> bool {
        let range = 0..=i64::from(limit);
        self.extremes.iter().all(|end| range.contains(end))
    }

    /// Refuses values outside 0 to `limit`, naming a format that holds them.
    pub(crate) fn require_values(&self, format: &str, limit: u32) -> Result<()> {
        if self.fits(limit) {
            return Ok(());
        }
        let [low, high] = self.extremes;
        let found = match low {
            FLOAT_NODATA if self.is_float() => "include a float nodata".to_owned(),
            _ => format!("run from {low} to {high}"),
        };
        let others = if self.fits(65535) { ".png, .tif or .npy" } else { ".tif or .npy" };
        Err(Error::unsupported(format!(
            "{format} holds values from 0 to {limit}, but these {found}; write {others} instead"
        )))
    }

    pub(crate) fn require_sides(&self, format: &str, limit: u32) -> Result<()> {
        let Window { width, height, .. } = self.window;
        if width.max(height) > limit {
            return Err(Error::unsupported(format!(
                "{format} holds at most {limit} cells a side, but this is {width} x {height}; \
                 write .tif or .npy instead, or a window"
            )));
        }
        Ok(())
    }

    fn is_float(&self) -> bool {
        Layout::of(self.sample_type).number == Number::Float
    }

    /// The value of full intensity, for values that fit 16 bits: the source's where it is known.
    pub(crate) fn full_scale(&self) -> u32 {
        let stated = self.metadata.max_value.filter(|_| self.metadata.true_colour.is_none());
        match (stated, self.sample_type) {
            (Some(max @ ..=65535), _) if self.fits(max) => max,
            (_, SampleType::Bool) => 1,
            (_, SampleType::U16) if self.metadata.palette.is_none() => 65535,
            _ if self.fits(255) => 255,
            _ => 65535,
        }
    }

    /// The bits of a sample that reaches [`Self::full_scale`]: 1, 2, 4, 8 or 16.
    pub(crate) fn depth(&self) -> u8 {
        match self.full_scale() {
            1 => 1,
            3 => 2,
            15 => 4,
            ..=255 => 8,
            _ => 16,
        }
    }

    /// The palette, if it has a colour for every value.
    pub(crate) fn whole_palette(&self) -> Option<&'a [[u8; 4]]> {
        self.metadata.palette.as_deref().filter(|palette| self.fits(palette.len() as u32 - 1))
    }

    /// The source's channels, if the values only number its colours.
    pub(crate) fn true_colour(&self) -> Option<Channels> {
        self.whole_palette().and(self.metadata.true_colour)
    }

    /// The values whose colour is not opaque, with that colour.
    pub(crate) fn translucent(&self) -> Vec<(i64, [u8; 4])> {
        self.translucent.iter().map(|(&value, &colour)| (value, colour)).collect()
    }

    /// The value that a format with transparency but no nodata makes transparent, as GDAL does.
    pub(crate) fn transparent_value(&self) -> Option<u16> {
        let Some(nodata) = self.metadata.nodata else { return self.metadata.colour_key };
        u16::try_from(whole_number(nodata)?).ok()
    }

    /// The grey of a value on the scale 0..=`white`, for a raster without a palette.
    pub(crate) fn grey(&self, value: u32, white: u32) -> u32 {
        let full = self.full_scale();
        let grey = rescale(value.min(full), full, white);
        if self.metadata.min_is_white { white - grey } else { grey }
    }

    /// A colour for every value, which must fit 16 bits: the palette padded with black, or greys.
    pub(crate) fn colours(&self) -> Vec<[u8; 4]> {
        let Some(palette) = &self.metadata.palette else {
            let greys = (0..=self.full_scale()).map(|value| self.grey(value, 255) as u8);
            return greys.map(|grey| [grey, grey, grey, 255]).collect();
        };
        let needed = self.extremes[1].clamp(0, 65535) as usize + 1;
        let mut colours = palette.clone();
        colours.resize(needed.max(palette.len()), [0, 0, 0, 255]);
        colours
    }

    /// The first 256 of [`Self::colours`], with [`Self::transparent_value`] transparent.
    pub(crate) fn byte_palette(&self) -> Vec<[u8; 4]> {
        let mut colours = self.colours();
        colours.truncate(256);
        let transparent = self.transparent_value().filter(|_| self.true_colour().is_none());
        if let Some(colour) = transparent.and_then(|value| colours.get_mut(usize::from(value))) {
            colour[3] = 0;
        }
        colours
    }

    /// Writes each cell as these channels of its colour, a byte each.
    pub(crate) fn colour_packing(&self, channels: &[usize]) -> Packing {
        table_of(&self.colours(), channels)
    }

    /// The factor from a byte of the palette to a sample of the true-colour source, and the
    /// packing of such samples. A widened byte is that byte twice, so byte order plays no part.
    pub(crate) fn true_colour_packing(
        &self,
        colours: &[[u8; 4]],
        channels: Channels,
    ) -> (u16, Packing) {
        if self.metadata.max_value != Some(65535) {
            return (1, table_of(colours, channels.places()));
        }
        let twice: Vec<usize> = channels.places().iter().flat_map(|&place| [place; 2]).collect();
        (257, table_of(colours, &twice))
    }

    /// Columns and rows per metre, if the resolution has a unit.
    pub(crate) fn cells_per_metre(&self) -> Option<[u32; 2]> {
        let resolution = self.metadata.resolution?;
        let metres = match resolution.unit {
            ResolutionUnit::None => return None,
            ResolutionUnit::Inch => 0.0254,
            ResolutionUnit::Centimetre => 0.01,
            ResolutionUnit::Metre => 1.0,
        };
        Some([resolution.x, resolution.y].map(|density| whole_density(density / metres)))
    }

    /// Gives `write` each row of the window in turn.
    pub(crate) fn each_row(
        &mut self,
        packing: &Packing,
        write: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.each_row_in(self.window, packing, write)
    }

    /// The same for a part of the window.
    pub(crate) fn each_row_in(
        &mut self,
        part: Window,
        packing: &Packing,
        write: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.each_row_of(self.reader, part, packing, write)
    }

    /// The same for one of several bands.
    pub(crate) fn each_row_of(
        &mut self,
        reader: &Reader,
        part: Window,
        packing: &Packing,
        write: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut bytes = allocate(packing.row_bytes(part.width))?;
        let total = u64::from(self.window.height) * u64::from(self.reader.band_count());
        let mut take = |row: Row<'_>| {
            packing.pack(row, &mut bytes);
            self.rows_done += 1;
            self.advance(self.rows_done, total)?;
            write(&bytes)
        };
        match CellType::holding(reader.extremes()) {
            CellType::U8 => drain(reader, part, |row| take(Row::U8(row))),
            CellType::U16 => drain(reader, part, |row| take(Row::U16(row))),
            CellType::I64 => drain(reader, part, |row| take(Row::I64(row))),
        }
    }
}

fn table_of(colours: &[[u8; 4]], channels: &[usize]) -> Packing {
    let table = colours.iter().flat_map(|colour| channels.iter().map(|&at| colour[at]));
    Packing::Table(channels.len(), table.collect())
}

fn drain<T: Sample>(
    reader: &Reader,
    window: Window,
    mut take: impl FnMut(&[T]) -> Result<()>,
) -> Result<()> {
    let mut rows = reader.rows(window)?;
    while let Some(row) = rows.next_row()? {
        take(row)?;
    }
    Ok(())
}

/// The nearest density that PNG and BMP can store.
pub(crate) fn whole_density(density: f64) -> u32 {
    (density.round() as i32).max(1) as u32
}

impl Channels {
    /// The places of these channels in a palette entry.
    pub(crate) fn places(self) -> &'static [usize] {
        match self {
            Self::GreyAlpha => &[0, 3],
            Self::Rgb => &[0, 1, 2],
            Self::Rgba => &[0, 1, 2, 3],
        }
    }
}

pub(crate) fn transparency_refused(format: &str) -> Error {
    Error::unsupported(format!(
        "{format} cannot hold the transparency of these colours; write .png or .tif instead"
    ))
}
