//! Decides what a TIFF page holds.

use super::chunks::{Rows, Shape};
use super::directory::{Directory, invalid};
use super::{codec, geo, tags};
use crate::io::common::colours::TrueColour;
use crate::io::common::input::Input;
use crate::io::common::stored::StoredImage;
use crate::io::common::unpack::{Layout, Number};
use crate::metadata::Channels;
use crate::{Error, Metadata, Resolution, ResolutionUnit, Result};

pub(crate) fn open(input: Input, page: Option<u32>) -> Result<StoredImage> {
    let mut directory = Directory::open(input, page)?;
    let compression = directory.number(tags::COMPRESSION, 1)?;
    // A lossy file is refused as that, whatever else is wrong with it.
    codec::check_lossless(compression)?;
    let width = directory.number(tags::IMAGE_WIDTH, 0)?;
    let height = directory.number(tags::IMAGE_LENGTH, 0)?;
    if width == 0 || height == 0 {
        return Err(invalid("its width or height is missing"));
    }
    let default =
        if matches!(compression, 2..=4) { tags::MIN_IS_WHITE } else { tags::MIN_IS_BLACK };
    let photometric = directory.number(tags::PHOTOMETRIC, default)?;
    let layout = read_layout(&mut directory)?;
    let true_colour = read_channels(&mut directory, photometric, layout)?;

    let min_is_white = photometric == tags::MIN_IS_WHITE;
    let mut metadata = Metadata { min_is_white, ..Metadata::default() };
    if true_colour.is_none() {
        read_palette(&mut directory, layout, &mut metadata)?;
    }
    metadata.resolution = read_resolution(&mut directory)?;
    geo::read(&mut directory, &mut metadata)?;

    let channels = true_colour.map_or(1, |colour| colour.channels as usize);
    let rows = Rows::new(directory, Shape { width, height, layout, channels }, metadata.nodata)?;
    Ok(StoredImage { width, height, layout, true_colour, metadata, rows: Box::new(rows) })
}

fn read_layout(directory: &mut Directory) -> Result<Layout> {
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

fn read_channels(
    directory: &mut Directory,
    photometric: u16,
    layout: Layout,
) -> Result<Option<TrueColour>> {
    const MASK: u16 = 4;
    let bands = directory.number(tags::SAMPLES_PER_PIXEL, 1u16)?;
    let extra = directory.number(tags::EXTRA_SAMPLES, 0)?;
    // Old writers give RGBA no ExtraSamples tag.
    let alpha = matches!(extra, tags::PREMULTIPLIED_ALPHA | tags::STRAIGHT_ALPHA)
        || (photometric == tags::RGB && !directory.has(tags::EXTRA_SAMPLES));
    let colours = layout.number == Number::Unsigned && layout.bits <= 16;
    let channels = match (photometric, bands) {
        (..=MASK, 1) => return Ok(None),
        (tags::MIN_IS_BLACK, 2) if colours && alpha => Channels::GreyAlpha,
        (tags::RGB, 3) if colours => Channels::Rgb,
        (tags::RGB, 4) if colours && alpha => Channels::Rgba,
        (..=MASK, _) => {
            return Err(Error::unsupported(format!(
                "this is multi-band data ({bands} bands), and a raster has one band; \
                 pick one first: gdal_translate -b 1 INPUT out.tif"
            )));
        }
        _ => {
            return Err(Error::unsupported(format!(
                "the colour space (photometric {photometric}, such as CMYK, YCbCr or Lab) is not \
                 read; convert it first: convert INPUT -colorspace sRGB out.png"
            )));
        }
    };
    Ok(Some(TrueColour { premultiplied: extra == tags::PREMULTIPLIED_ALPHA, ..channels.into() }))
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
