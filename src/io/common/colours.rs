//! Makes a palette from true colour, and reads the palettes of other formats.

use rustc_hash::FxHashMap;

use super::input::Limits;
use super::rows::Row;
use crate::metadata::Channels;
use crate::nodata::whole_number;
use crate::raster::MAX_SYMBOLS;
use crate::{Error, Metadata, Result, SampleType};

/// For cells without data. Not transparent black, which a TIFF would give as a nodata of 0 in
/// every band.
pub(crate) const NO_COLOUR: [u8; 4] = [255, 255, 255, 0];

/// How the samples of a true-colour image make colours.
#[derive(Clone, Copy)]
pub(crate) struct TrueColour {
    pub(crate) channels: Channels,
    /// The RGB samples of the colour that is transparent.
    pub(crate) key: Option<[u16; 3]>,
    /// Whether the colour samples have been multiplied by alpha.
    pub(crate) premultiplied: bool,
}

impl From<Channels> for TrueColour {
    fn from(channels: Channels) -> Self {
        Self { channels, key: None, premultiplied: false }
    }
}

/// Moves a sample from the scale 0..=`from` to the nearest on 0..=`to`.
pub(crate) fn rescale(sample: u32, from: u32, to: u32) -> u32 {
    ((u64::from(sample) * u64::from(to) + u64::from(from / 2)) / u64::from(from)) as u32
}

/// The colour whose samples were multiplied by `alpha`.
pub(crate) fn without_alpha(stored: [u8; 3], alpha: u8) -> [u8; 4] {
    let divide = |sample: u8| rescale(sample.into(), alpha.into(), 255).min(255) as u8;
    let [red, green, blue] = if alpha == 0 { stored } else { stored.map(divide) };
    [red, green, blue, alpha]
}

/// The palette as a source with premultiplied alpha stored it, unless it has been changed since.
pub(crate) fn premultiplied_palette(metadata: &Metadata) -> Option<Vec<[u8; 4]>> {
    let (palette, stored) = (metadata.palette.as_ref()?, &metadata.premultiplied);
    let entry = |(colour, &[red, green, blue]): (&[u8; 4], &[u8; 3])| {
        let is_unchanged = without_alpha([red, green, blue], colour[3]) == *colour;
        is_unchanged.then_some([red, green, blue, colour[3]])
    };
    (palette.len() == stored.len()).then(|| palette.iter().zip(stored).map(entry).collect())?
}

/// Numbers colours in the order in which they first appear.
pub(crate) struct PaletteMaker {
    source: TrueColour,
    max_sample: u32,
    /// From the samples of a cell, 16 bits each, to its value.
    values: FxHashMap<u64, u16>,
    /// As the source stores them, so perhaps multiplied by alpha.
    palette: Vec<[u8; 4]>,
    nodata: Option<u16>,
    wide: Vec<u16>,
    narrow: Vec<u8>,
}

impl PaletteMaker {
    /// `hides` tells that some cells will be hidden, and so need a nodata.
    pub(crate) fn new(
        source: TrueColour,
        max_sample: u32,
        nodata: Option<f64>,
        hides: bool,
        width: u32,
        limits: Limits,
    ) -> Result<Self> {
        let (wide, narrow) = (limits.buffer(width.into())?, limits.buffer(width.into())?);
        let (values, palette) = Default::default();
        let mut maker = Self { source, max_sample, values, palette, nodata: None, wide, narrow };
        // The source's nodata is a sample of every channel; ours must be a value.
        let sample = nodata.and_then(whole_number).and_then(|n| u16::try_from(n).ok());
        let channels = source.channels as usize;
        maker.nodata = sample.and_then(|sample| maker.add(&[sample; 4][..channels]).ok());
        if hides && maker.nodata.is_none() {
            maker.palette.push(NO_COLOUR);
            maker.nodata = Some(0);
        }
        Ok(maker)
    }

    /// `hidden` tells which cells are nodata whatever their colour. It may be empty.
    pub(crate) fn index(&mut self, samples: Row<'_>, hidden: &[bool]) -> Result<Row<'_>> {
        match (samples, self.source.channels) {
            (Row::U8(samples), Channels::Rgb) => self.index_cells::<_, 3>(samples, hidden)?,
            (Row::U8(samples), Channels::Rgba) => self.index_cells::<_, 4>(samples, hidden)?,
            (Row::U8(samples), Channels::GreyAlpha) => self.index_cells::<_, 2>(samples, hidden)?,
            (Row::U16(samples), Channels::Rgb) => self.index_cells::<_, 3>(samples, hidden)?,
            (Row::U16(samples), Channels::Rgba) => self.index_cells::<_, 4>(samples, hidden)?,
            (Row::U16(samples), Channels::GreyAlpha) => {
                self.index_cells::<_, 2>(samples, hidden)?
            }
            (Row::I64(_), _) => return Err(too_deep()),
        }
        if self.palette.len() > 256 {
            return Ok(Row::U16(&self.wide));
        }
        self.narrow.iter_mut().zip(&self.wide).for_each(|(to, &value)| *to = value as u8);
        Ok(Row::U8(&self.narrow))
    }

    fn index_cells<T: Copy + Eq + Into<u16>, const N: usize>(
        &mut self,
        row: &[T],
        hidden: &[bool],
    ) -> Result<()> {
        let (mut last, mut value) = (None, 0);
        for (column, cell) in row.as_chunks::<N>().0.iter().enumerate() {
            if hidden.get(column) == Some(&true) {
                (last, value) = (None, self.nodata.unwrap_or(0));
            } else if last != Some(cell) {
                value = self.value_of(cell.map(Into::into))?;
                last = Some(cell);
            }
            self.wide[column] = value;
        }
        Ok(())
    }

    #[inline]
    fn value_of<const N: usize>(&mut self, samples: [u16; N]) -> Result<u16> {
        match self.values.get(&joined(&samples)) {
            Some(&value) => Ok(value),
            None => self.add(&samples),
        }
    }

    #[cold]
    fn add(&mut self, samples: &[u16]) -> Result<u16> {
        if self.palette.len() == MAX_SYMBOLS {
            return Err(Error::limit(
                "the image has more than 65,536 colours, the limit, as a photograph would; keep \
                 it as PNG or JPEG XL, or reduce the colours yourself: \
                 convert INPUT +dither -colors 256 out.png; if the channels are bands of data, \
                 take one with --band N",
            ));
        }
        let mut bytes = [255; 4];
        for (byte, &sample) in bytes.iter_mut().zip(samples) {
            *byte = rescale(sample.into(), self.max_sample, 255) as u8;
            if rescale((*byte).into(), 255, self.max_sample) != u32::from(sample) {
                return Err(too_deep());
            }
        }
        let mut colour = match self.source.channels {
            Channels::GreyAlpha => [bytes[0], bytes[0], bytes[0], bytes[1]],
            _ => bytes,
        };
        if self.source.key.is_some_and(|key| key == samples) {
            colour[3] = 0;
        }
        let value = self.palette.len() as u16;
        self.values.insert(joined(samples), value);
        self.palette.push(colour);
        Ok(value)
    }

    /// Puts the palette in the source's metadata.
    pub(crate) fn describe(&self, metadata: &mut Metadata) {
        let narrow = self.palette.len() <= 256;
        metadata.sample_type = Some(if narrow { SampleType::U8 } else { SampleType::U16 });
        let mut palette = self.palette.clone();
        if self.source.premultiplied {
            for colour in &mut palette {
                let [red, green, blue, alpha] = *colour;
                metadata.premultiplied.push([red, green, blue]);
                *colour = without_alpha([red, green, blue], alpha);
            }
        }
        metadata.palette = (!palette.is_empty()).then_some(palette);
        metadata.true_colour = Some(self.source.channels);
        metadata.max_value = Some(self.max_sample).filter(|&max| max != 255);
        metadata.nodata = self.nodata.map(f64::from);
    }
}

fn joined(samples: &[u16]) -> u64 {
    samples.iter().fold(0, |key, &sample| key << 16 | u64::from(sample))
}

fn too_deep() -> Error {
    Error::unsupported(
        "the colours need more than 8 bits a channel (16-bit or deeper), which a palette cannot \
         hold; keep one channel with --band N (the band option), or reduce the depth \
         (convert INPUT -depth 8 out.png)",
    )
}

/// Metadata with a palette of RGB triples and the alphas of its first entries. As in GDAL, the
/// only fully transparent entry is the nodata value.
pub(crate) fn palette_metadata(triples: &[u8], alphas: &[u8]) -> Metadata {
    let alphas = alphas.iter().chain(std::iter::repeat(&255));
    let entries = triples.as_chunks().0.iter().zip(alphas);
    let palette: Vec<_> = entries.map(|(&[r, g, b], &alpha)| [r, g, b, alpha]).collect();
    let mut transparent = (0u32..).zip(&palette).filter(|(_, colour)| colour[3] == 0);
    let nodata = transparent.next().filter(|_| transparent.next().is_none());
    Metadata {
        nodata: nodata.map(|(value, _)| value.into()),
        palette: (!palette.is_empty()).then_some(palette),
        ..Metadata::default()
    }
}

/// The red, green and blue of each entry in turn.
pub(crate) fn triples(palette: &[[u8; 4]]) -> Vec<u8> {
    palette.iter().flat_map(|colour| &colour[..3]).copied().collect()
}
