//! Decides what a TIFF page holds.

use std::sync::Arc;

use super::chunks::Chunks;
use super::cutting::Shape;
use super::description::{GdalItems, images_in_stack, slice_labels};
use super::directory::{Directory, Page, invalid};
use super::rows::rows;
use super::{codec, geo, tags};
use crate::io::common::band::choose_band;
use crate::io::common::colours::TrueColour;
use crate::io::common::input::Input;
use crate::io::common::orientation;
use crate::io::common::stored::{Pages, Request, StoredImage};
use crate::io::common::unpack::{Layout, Number};
use crate::metadata::Channels;
use crate::{Error, Metadata, Resolution, ResolutionUnit, Result};

pub(crate) fn is_tiff(head: &[u8]) -> bool {
    matches!(head, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

struct Tiff {
    file: Directory,
    pages: Vec<Page>,
    stack: Option<Stack>,
    /// ImageJ's, read once they are wanted.
    labels: Option<Vec<String>>,
    /// GDAL's items for the page last opened, since they describe all its bands.
    items: Option<(u64, Option<GdalItems>)>,
    warnings: Vec<String>,
}

pub(crate) fn open(input: Input) -> Result<Box<dyn Pages>> {
    let (file, pages) = Directory::open(input)?;
    let mut warnings = Vec::new();
    let stack = match pages[..] {
        [only] => read_stack(&mut file.at(only.image)?, &mut warnings)?,
        _ => None,
    };
    Ok(Box::new(Tiff { file, pages, stack, labels: None, items: None, warnings }))
}

impl Tiff {
    /// A page's directories, and how far its strips lie after those that they list.
    fn locate(&self, page: usize) -> (Page, u64) {
        match self.stack {
            Some(stack) => (self.pages[0], page as u64 * stack.image_bytes),
            None => (self.pages[page], 0),
        }
    }

    fn described(&mut self, page: Page) -> Result<(Directory, Option<&GdalItems>)> {
        let mut directory = self.file.at(page.image)?;
        let items = match self.items.take() {
            Some((held, items)) if held == page.image => items,
            _ => GdalItems::parse(&directory.text(tags::GDAL_METADATA)?),
        };
        Ok((directory, self.items.insert((page.image, items)).1.as_ref()))
    }

    fn label(&mut self, page: usize) -> Result<String> {
        if self.labels.is_none() {
            self.labels =
                slice_labels(&mut self.file.at(self.pages[0].image)?).or(Some(Vec::new()));
        }
        if let Some(label) = self.labels.as_ref().and_then(|labels| labels.get(page)) {
            return Ok(label.clone());
        }
        let name = self.file.at(self.locate(page).0.image)?.text(tags::PAGE_NAME);
        Ok(String::from_utf8_lossy(&name.unwrap_or_default()).trim().to_owned())
    }
}

impl Pages for Tiff {
    fn count(&self) -> usize {
        self.stack.map_or(self.pages.len(), |stack| stack.images)
    }

    fn bands(&mut self, page: usize) -> Result<u32> {
        let (mut directory, items) = self.described(self.locate(page).0)?;
        let bands: u16 = directory.number(tags::SAMPLES_PER_PIXEL, 1)?;
        // The alpha beside one band of values only hides some of them.
        let has_alpha =
            bands == 2 && read_alpha(&mut directory, items, tags::MIN_IS_BLACK, 2)?.is_some();
        Ok(if has_alpha { 1 } else { bands.into() })
    }

    fn image(&mut self, index: usize, request: Request) -> Result<StoredImage> {
        let (page, shift) = self.locate(index);
        let (directory, items) = self.described(page)?;
        let mut image = read_image(directory, items, request, shift)?;
        image.warnings.extend(self.warnings.iter().cloned());
        if request.is_stacked && image.name.is_empty() && image.bands == 1 {
            image.name = self.label(index)?;
        }
        if let Some(offset) = page.mask {
            let first_band = Request { band: Some(0), ..Request::default() };
            let mask = read_image(self.file.at(offset)?, None, first_band, 0)?;
            if (mask.width, mask.height) == (image.width, image.height) {
                image.mask = Some(Box::new(mask));
            } else {
                image.warnings.push("its mask is of another size, and is not used".into());
            }
        }
        Ok(image)
    }
}

/// Images that follow the first without directories of their own.
#[derive(Clone, Copy)]
struct Stack {
    images: usize,
    image_bytes: u64,
}

fn read_stack(directory: &mut Directory, warnings: &mut Vec<String>) -> Result<Option<Stack>> {
    let width: u32 = directory.number(tags::IMAGE_WIDTH, 0)?;
    let height: u32 = directory.number(tags::IMAGE_LENGTH, 0)?;
    let per_row = u64::from(width) * u64::from(directory.number(tags::SAMPLES_PER_PIXEL, 1u16)?);
    // A damaged description says nothing of the cells.
    let description = directory.text(tags::IMAGE_DESCRIPTION).unwrap_or_default();
    let Some(images @ 2..) = images_in_stack(&description, per_row.saturating_mul(height.into()))
    else {
        return Ok(None);
    };
    let image_bytes = read_layout(directory)?.row_bytes(per_row).saturating_mul(height.into());
    let start = directory.number(tags::STRIP_OFFSETS, u64::MAX)?;
    let end = start.saturating_add(images.saturating_mul(image_bytes));
    if directory.number(tags::COMPRESSION, 1u16)? == 1 && end <= directory.input.limits.file_bytes {
        return Ok(Some(Stack { images: images as usize, image_bytes }));
    }
    warnings.push(format!(
        "its description tells of a stack of {images} images, which the file does not hold; only \
         the first is read. If it is no single slice, it may be cut short"
    ));
    Ok(None)
}

/// The image whose strips lie `shift` bytes after those that `directory` lists.
fn read_image(
    mut directory: Directory,
    items: Option<&GdalItems>,
    request: Request,
    shift: u64,
) -> Result<StoredImage> {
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
    let bands = usize::from(directory.number(tags::SAMPLES_PER_PIXEL, 1u16)?);
    if bands == 0 {
        return Err(invalid("its cells have no samples"));
    }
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
    let alpha = read_alpha(&mut directory, items, photometric, bands)?;
    let true_colour = match band {
        Some(_) => check_unsampled(&mut directory, photometric).map(|()| None)?,
        None => read_channels(&mut directory, photometric, layout, bands, alpha)?,
    };
    if band.unwrap_or(0) == 0 && (photometric != tags::RGB || bands == 1) {
        metadata.min_is_white = photometric == tags::MIN_IS_WHITE;
        read_palette(&mut directory, layout, &mut metadata)?;
    }
    let name = items.and_then(|items| items.description(band.unwrap_or(0))).unwrap_or_default();
    if let Some(items) = items.filter(|_| band.is_some() || bands <= 2) {
        metadata.names = items.names(band.unwrap_or(0), &mut warnings);
        if bands > 1 || (request.is_stacked && !name.is_empty()) {
            metadata.gdal_metadata = items.for_band(band.unwrap_or(0), !request.is_stacked);
        }
    }

    let shape = Shape { width, height, layout, bands, band, shift };
    let (limits, nodata) = (directory.input.limits, request.nodata.or(metadata.exact_nodata()));
    let chunks = Arc::new(Chunks::new(directory, shape, nodata)?);
    let (layout, per_cell, rows) = (chunks.layout, chunks.per_cell(), rows(chunks.clone(), limits));
    let image = StoredImage::new([width, height], layout, true_colour, metadata, rows);
    let chunks = Some(chunks as _);
    Ok(StoredImage { chunks, name, bands, per_cell, alpha, is_picture: false, warnings, ..image })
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

/// The index of the band that the tags call alpha.
fn read_alpha(
    directory: &mut Directory,
    items: Option<&GdalItems>,
    photometric: u16,
    bands: usize,
) -> Result<Option<usize>> {
    let described =
        items.and_then(|items| items.alpha_band).filter(|alpha| (1..bands).contains(alpha));
    let extras: Vec<u16> = directory.numbers(tags::EXTRA_SAMPLES)?;
    // Old writers give RGBA no ExtraSamples tag.
    if extras.is_empty() {
        return Ok((photometric == tags::RGB && bands == 4).then_some(3).or(described));
    }
    let is_alpha = |&extra: &u16| matches!(extra, tags::PREMULTIPLIED_ALPHA | tags::STRAIGHT_ALPHA);
    let first = bands.saturating_sub(extras.len()).max(1);
    let tagged = extras.iter().position(is_alpha).map(|extra| first + extra);
    Ok(tagged.filter(|&alpha| alpha < bands).or(described))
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
