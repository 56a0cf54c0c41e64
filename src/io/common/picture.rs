//! A window of a raster on its way to an image format: its values, colours and packed rows.

use super::colours::rescale;
use super::input::allocate;
use super::pack::Packing;
use super::rows::Row;
use super::rows::RowType;
use super::unpack::{Layout, Number};
use crate::metadata::Channels;
use crate::nodata::{float_nodata, whole_number};
use crate::observer::advance;
use crate::{
    Error, FLOAT_NODATA, Metadata, Observer, Reader, ResolutionUnit, Result, Sample, SampleType,
    Window,
};

pub(crate) struct Picture<'a> {
    reader: &'a Reader,
    pub(crate) window: Window,
    pub(crate) metadata: &'a Metadata,
    pub(crate) sample_type: SampleType,
    /// The values in the window, ascending. Never empty.
    values: Vec<i64>,
    rows_done: u32,
    observer: Option<&'a mut dyn Observer>,
}

impl<'a> Picture<'a> {
    pub(crate) fn new(
        reader: &'a Reader,
        window: Window,
        observer: Option<&'a mut dyn Observer>,
    ) -> Result<Self> {
        if window.area() == 0 {
            return Err(Error::invalid_input("the window is empty; give it a width and a height"));
        }
        // Refuses a window that is outside or over the limit before anything is written.
        reader.rows::<i64>(window)?;
        let values = if window == reader.bounds() {
            reader.values()?
        } else {
            reader.counts(window)?.into_iter().map(|(value, _)| value).collect()
        };
        let (metadata, sample_type) = (reader.metadata()?, reader.sample_type());
        Ok(Self { reader, window, metadata, sample_type, values, rows_done: 0, observer })
    }

    /// Whether every value is from 0 to `limit`.
    pub(crate) fn fits(&self, limit: u32) -> bool {
        let range = 0..=i64::from(limit);
        self.values.first().into_iter().chain(self.values.last()).all(|end| range.contains(end))
    }

    /// Refuses values outside 0 to `limit`, naming a format that holds them.
    pub(crate) fn require_values(&self, format: &str, limit: u32) -> Result<()> {
        if self.fits(limit) {
            return Ok(());
        }
        let (low, high) = (self.values[0], self.values[self.values.len() - 1]);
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
        let palette = self.metadata.palette.as_deref().unwrap_or_default();
        let colour = |value| Some((value, *palette.get(usize::try_from(value).ok()?)?));
        self.values.iter().copied().filter_map(colour).filter(|entry| entry.1[3] != 255).collect()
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
        let needed = self.values.last().map_or(0, |&high| high.clamp(0, 65535) as usize + 1);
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

    /// Writes each cell in the raster's own sample type, little-endian.
    pub(crate) fn own_packing(&self) -> Packing {
        let layout = Layout::of(self.sample_type);
        if self.is_float() {
            Packing::Floats(layout.bits, float_nodata(self.metadata.nodata))
        } else if let Some(nodata) = self.metadata.uint64_nodata() {
            Packing::Uint64(nodata)
        } else {
            Packing::Samples(layout)
        }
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
        let mut bytes = allocate(packing.row_bytes(part.width))?;
        let reader = self.reader;
        let mut take = |row: Row<'_>| {
            packing.pack(row, &mut bytes);
            self.rows_done += 1;
            if let Some(observer) = &mut self.observer {
                advance(*observer, self.rows_done.into(), self.window.height.into())?;
            }
            write(&bytes)
        };
        match RowType::of(reader) {
            RowType::U8 => drain(reader, part, |row| take(Row::U8(row))),
            RowType::U16 => drain(reader, part, |row| take(Row::U16(row))),
            RowType::I64 => drain(reader, part, |row| take(Row::I64(row))),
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
