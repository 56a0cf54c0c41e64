//! Decides what a TIFF page holds.

use std::sync::Arc;

use super::chunks::Chunks;
use super::cutting::Shape;
use super::description::GdalItems;
use super::directory::{Directory, invalid};
use super::rows::rows;
use super::{codec, geo, tags};
use crate::io::common::band::choose_band;
use crate::io::common::colours::TrueColour;
use crate::io::common::orientation;
use crate::io::common::stored::{Request, StoredImage};
use crate::io::common::unpack::{Layout, Number};
use crate::metadata::Channels;
use crate::{Error, Metadata, Resolution, ResolutionUnit, Result};

/// What a page says in tags that have an entry for each band, and so are read once for them all.
pub(super) struct BandFacts {
    layout: Layout,
    pub(super) count: usize,
    pub(super) alpha: Option<usize>,
    items: Option<GdalItems>,
}

impl BandFacts {
    pub(super) fn read(directory: &mut Directory) -> Result<Self> {
        // A lossy file is refused as that, whatever else is wrong with it.
        codec::check_lossless(directory.number(tags::COMPRESSION, 1)?)?;
        let layout = read_layout(directory)?;
        let count = usize::from(directory.number(tags::SAMPLES_PER_PIXEL, 1u16)?);
        if count == 0 {
            return Err(invalid("its cells have no samples"));
        }
        let items = GdalItems::parse(&directory.text(tags::GDAL_METADATA)?);
        let described = items.as_ref().and_then(|items| items.alpha_band);
        let alpha =
            read_alpha(directory, count)?.or(described.filter(|alpha| (1..count).contains(alpha)));
        Ok(Self { layout, count, alpha, items })
    }
}

/// The image whose strips lie `shift` bytes after those that `directory` lists.
pub(super) fn read_image(
    mut directory: Directory,
    facts: &BandFacts,
    request: Request,
    shift: u64,
) -> Result<StoredImage> {
    let (&BandFacts { layout, count: bands, alpha, .. }, items) = (facts, facts.items.as_ref());
    let compression: u16 = directory.number(tags::COMPRESSION, 1)?;
    let width = directory.number(tags::IMAGE_WIDTH, 0)?;
    let height = directory.number(tags::IMAGE_LENGTH, 0)?;
    if width == 0 || height == 0 {
        return Err(invalid("its width or height is missing"));
    }
    let default =
        if matches!(compression, 2..=4) { tags::MIN_IS_WHITE } else { tags::MIN_IS_BLACK };
    let photometric = directory.number(tags::PHOTOMETRIC, default)?;
    let band = request.band.map(|band| choose_band(band, bands)).transpose()?;

    let mut warnings =
        Vec::from_iter(directory.number(orientation::TAG, 1).ok().and_then(orientation::warning));
    let mut metadata = Metadata {
        sample_type: Some(layout.sample_type()),
        max_value: layout.max_value(),
        resolution: read_resolution(&mut directory)?,
        ..Metadata::default()
    };
    geo::read(&mut directory, &mut metadata, &mut warnings)?;
    let true_colour = match band {
        Some(_) => check_unsampled(&mut directory, photometric).map(|()| None)?,
        None => read_channels(&mut directory, photometric, layout, bands, alpha)?,
    };
    if band.unwrap_or(0) == 0 && (photometric != tags::RGB || bands == 1) {
        metadata.min_is_white = photometric == tags::MIN_IS_WHITE;
        read_palette(&mut directory, layout, &mut metadata)?;
    }
    let name = items.and_then(|items| items.description(band.unwrap_or(0))).unwrap_or_default();
    let own_items = items.filter(|_| band.is_some() || bands <= 2);
    own_items.inspect(|items| metadata.names = items.names(band.unwrap_or(0), &mut warnings));
    metadata.gdal_metadata = match own_items {
        Some(items) if bands > 1 || (request.is_stacked && !name.is_empty()) => {
            items.for_band(band.unwrap_or(0), !request.is_stacked)
        }
        _ => Some(directory.text(tags::GDAL_METADATA)?).filter(|xml| !xml.is_empty()),
    };

    let shape = Shape { width, height, layout, bands, band, shift };
    let (limits, nodata) = (directory.input.limits, request.nodata.or(metadata.exact_nodata()));
    let chunks = Arc::new(Chunks::new(directory, shape, nodata)?);
    let (layout, per_cell, rows) = (chunks.layout, chunks.per_cell(), rows(chunks.clone(), limits));
    let image = StoredImage::new([width, height], layout, true_colour, metadata, rows);
    let chunks = Some(chunks as _);
    Ok(StoredImage { chunks, name, bands, per_cell, alpha, is_picture: false, warnings, ..image })
}

pub(super) fn read_layout(directory: &mut Directory) -> Result<Layout> {
    let depths: Vec<u16> = directory.numbers(tags::BITS_PER_SAMPLE)?;
    let bits = depths.first().copied().unwrap_or(1);
    let format = directory.number(tags::SAMPLE_FORMAT, 1u16)?;
    let number = match (format, bits) {
        _ if depths.iter().any(|&other| other != bits) => None,
        (1 | 4, 1..=32 | 64) => Some(Number::Unsigned),
        (2, 1..=32 | 64) => Some(Number::Signed),
        (3, 16 | 32 | 64) => Some(Number::Float),
        _ => None,
    };
    let Some(number) = number else {
        return Err(Error::unsupported(format!(
            "samples of format {format} and {bits} bits (complex, or of an unusual or mixed \
             size) are not read; convert them first: gdal_translate -ot Int32 INPUT out.tif"
        )));
    };
    // GDAL stores 24-bit samples in the opposite byte order to the rest of the file.
    let big_endian = directory.big_endian != (bits == 24);
    Ok(Layout { bits: bits as u8, number, big_endian })
}

/// The index of the band that the tags call alpha.
fn read_alpha(directory: &mut Directory, bands: usize) -> Result<Option<usize>> {
    let extras: Vec<u16> = directory.numbers(tags::EXTRA_SAMPLES)?;
    // Old writers give RGBA no ExtraSamples tag.
    if extras.is_empty() {
        let photometric = directory.number(tags::PHOTOMETRIC, tags::MIN_IS_BLACK)?;
        return Ok((photometric == tags::RGB && bands == 4).then_some(3));
    }
    let is_alpha = |&extra: &u16| matches!(extra, tags::PREMULTIPLIED_ALPHA | tags::STRAIGHT_ALPHA);
    let first = bands.saturating_sub(extras.len()).max(1);
    let tagged = extras.iter().position(is_alpha).map(|extra| first + extra);
    Ok(tagged.filter(|&alpha| alpha < bands))
}

/// Refuses bands that have fewer samples than there are cells.
fn check_unsampled(directory: &mut Directory, photometric: u16) -> Result<()> {
    if photometric == tags::YCBCR && directory.numbers::<u16>(tags::YCBCR_SUBSAMPLING)? != [1, 1] {
        return Err(unread_colour_space(photometric));
    }
    Ok(())
}

fn unread_colour_space(photometric: u16) -> Error {
    Error::unsupported(format!(
        "the colour space (photometric {photometric}, such as CMYK, YCbCr or Lab) is not \
         read; convert it first: convert INPUT -colorspace sRGB out.png"
    ))
}

/// How the bands make colours. `None` is for values, alone or beside alpha.
fn read_channels(
    directory: &mut Directory,
    photometric: u16,
    layout: Layout,
    bands: usize,
    alpha: Option<usize>,
) -> Result<Option<TrueColour>> {
    const MASK: u16 = 4;
    let colours = layout.number == Number::Unsigned && layout.bits <= 16;
    let channels = match (photometric, bands, alpha) {
        (tags::MIN_IS_BLACK, 2, Some(1)) if colours && !directory.has(tags::COLOUR_MAP) => {
            Channels::GreyAlpha
        }
        (..=MASK, 1, _) | (..=MASK, 2, Some(1)) => return Ok(None),
        (tags::RGB, 3, _) if colours => Channels::Rgb,
        (tags::RGB, 4, Some(3)) if colours => Channels::Rgba,
        (..=MASK, ..) => {
            return Err(Error::unsupported(format!(
                "this is multi-band data ({bands} bands), and a raster has one band; choose it \
                 with --band N (the band option), or first run: gdal_translate -b 1 INPUT \
                 out.tif; or keep them all with `bt2d stack`"
            )));
        }
        _ => return Err(unread_colour_space(photometric)),
    };
    let premultiplied = directory.number(tags::EXTRA_SAMPLES, 0)? == tags::PREMULTIPLIED_ALPHA;
    Ok(Some(TrueColour { premultiplied: premultiplied && alpha.is_some(), ..channels.into() }))
}

/// Like GDAL, this takes a ColorMap whatever the photometric tag says.
fn read_palette(directory: &mut Directory, layout: Layout, metadata: &mut Metadata) -> Result<()> {
    let map: Vec<u16> = directory.numbers(tags::COLOUR_MAP)?;
    if map.is_empty() || layout.bits > 16 {
        return Ok(());
    }
    if !map.len().is_multiple_of(3) {
        return Err(invalid("its ColorMap does not hold three equal lists"));
    }
    // Entries should be 16 bits, but writers widen a byte by 257, by 256 or not at all.
    let all = |test: fn(u16) -> bool| map.iter().copied().all(test);
    let divisor = match () {
        () if all(|sample| sample < 256) => 1,
        () if all(|sample| sample % 256 == 0) => 256,
        () => 257,
    };
    let entries = map.len() / 3;
    let colour = |entry: usize| {
        let [r, g, b] = [0, 1, 2].map(|list| (map[list * entries + entry] / divisor) as u8);
        [r, g, b, 255]
    };
    metadata.palette = Some((0..entries.min(1 << layout.bits)).map(colour).collect());
    metadata.colour_map_by_256 = divisor == 256;
    Ok(())
}

fn read_resolution(directory: &mut Directory) -> Result<Option<Resolution>> {
    let x = directory.floats(tags::X_RESOLUTION)?.first().copied();
    let y = directory.floats(tags::Y_RESOLUTION)?.first().copied();
    let unit = match directory.number(tags::RESOLUTION_UNIT, 2u64)? {
        2 => ResolutionUnit::Inch,
        3 => ResolutionUnit::Centimetre,
        _ => ResolutionUnit::None,
    };
    Ok(x.zip(y).map(|(x, y)| Resolution::new(x, y, unit)).filter(Resolution::is_valid))
}
