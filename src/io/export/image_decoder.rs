//! Lets the `image` crate open `.bt2d` files.

use std::io::Read;
use std::sync::Once;

use image::error::{
    DecodingError, ImageFormatHint, LimitError, LimitErrorKind, UnsupportedError,
    UnsupportedErrorKind,
};
use image::{ColorType, ImageDecoder, ImageError, ImageResult, hooks};

use crate::format::container::MAGIC;
use crate::io::common::pack::Packing;
use crate::io::common::picture::Picture;
use crate::metadata::Channels;
use crate::{Error, ErrorKind, Reader, Result};

const EXTENSION: &str = "bt2d";

/// Makes `image::open` and `image::load_from_memory` read `.bt2d` files, through [`Bt2dDecoder`].
/// Calling it again does nothing.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("map.bt2d");
/// # let file = bt2d::encode(&[1u8, 2, 3, 4], 2, 2, &Default::default(), &Default::default())?;
/// # std::fs::write(&path, file)?;
/// bt2d::register_image_hooks();
/// let picture = image::open(&path)?.into_luma8();
/// assert_eq!(picture.get_pixel(1, 0).0, [2]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn register_image_hooks() {
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| {
        hooks::register_decoding_hook(
            EXTENSION.into(),
            Box::new(|mut file| {
                let mut bytes = Vec::new();
                file.read_to_end(&mut bytes)?;
                let decoder = Reader::from_bytes(bytes).and_then(Bt2dDecoder::new);
                Ok(Box::new(decoder.map_err(image_error)?))
            }),
        );
        hooks::register_format_detection_hook(EXTENSION.into(), &MAGIC, None);
    });
}

/// A raster as a picture for the `image` crate.
///
/// A palette is expanded to its colours. Other values become greys of 8 or 16 bits, stretched as
/// the `image` crate would stretch the source's: the 1 of a 1-bit mask is 255. To read values
/// rather than colours, use the [`Reader`].
pub struct Bt2dDecoder {
    reader: Reader,
    colour_type: ColorType,
    packing: Packing,
}

impl Bt2dDecoder {
    /// Fails if a value is negative or above 65,535, or if there are several bands: choose one
    /// with [`Reader::band`].
    pub fn new(reader: Reader) -> Result<Self> {
        let mut picture = Picture::new(&reader, reader.bounds(), None)?;
        let held =
            picture.prepare_image().and_then(|()| picture.require_values("a picture", 65535));
        held.map_err(|error| reader.named(error))?;
        let (colour_type, packing) = match &picture.metadata.palette {
            Some(palette) => {
                let opaque = palette.iter().all(|colour| colour[3] == 255);
                let (colour_type, channels) = match picture.true_colour() {
                    Some(Channels::GreyAlpha) => (ColorType::La8, Channels::GreyAlpha),
                    Some(Channels::Rgb) | None if opaque => (ColorType::Rgb8, Channels::Rgb),
                    _ => (ColorType::Rgba8, Channels::Rgba),
                };
                (colour_type, picture.colour_packing(channels.places()))
            }
            None => grey_packing(&picture),
        };
        Ok(Self { reader, colour_type, packing })
    }
}

fn grey_packing(picture: &Picture<'_>) -> (ColorType, Packing) {
    let key = picture.metadata.colour_key.map(u32::from);
    let (colour_type, white) = match (picture.depth(), key) {
        (16, None) => (ColorType::L16, 65535),
        (16, Some(_)) => (ColorType::La16, 65535),
        (_, None) => (ColorType::L8, 255),
        (_, Some(_)) => (ColorType::La8, 255),
    };
    let mut table = Vec::new();
    for value in 0..=picture.full_scale() {
        let alpha = key.map(|key| if key == value { 0 } else { white });
        for sample in [picture.grey(value, white)].into_iter().chain(alpha) {
            match white {
                255 => table.push(sample as u8),
                _ => table.extend((sample as u16).to_ne_bytes()),
            }
        }
    }
    (colour_type, Packing::Table(colour_type.bytes_per_pixel().into(), table))
}

impl ImageDecoder for Bt2dDecoder {
    fn dimensions(&self) -> (u32, u32) {
        (self.reader.width(), self.reader.height())
    }

    fn color_type(&self) -> ColorType {
        self.colour_type
    }

    fn read_image(self, mut buffer: &mut [u8]) -> ImageResult<()> {
        if buffer.len() as u64 != self.total_bytes() {
            return Err(image_error(Error::invalid_input("the buffer must have total_bytes()")));
        }
        let picture = Picture::new(&self.reader, self.reader.bounds(), None);
        let mut copy = |row: &[u8]| Ok(std::io::Write::write_all(&mut buffer, row)?);
        picture.and_then(|mut rows| rows.each_row(&self.packing, &mut copy)).map_err(image_error)
    }

    fn read_image_boxed(self: Box<Self>, buffer: &mut [u8]) -> ImageResult<()> {
        (*self).read_image(buffer)
    }
}

fn image_error(error: Error) -> ImageError {
    let format = ImageFormatHint::Name(EXTENSION.to_owned());
    match error.kind() {
        ErrorKind::LimitExceeded => {
            ImageError::Limits(LimitError::from_kind(LimitErrorKind::DimensionError))
        }
        ErrorKind::Unsupported => ImageError::Unsupported(UnsupportedError::from_format_and_kind(
            format,
            UnsupportedErrorKind::GenericFeature(error.to_string()),
        )),
        _ => ImageError::Decoding(DecodingError::new(format, error)),
    }
}
