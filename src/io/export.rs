//! Writes a raster, or a window of it, in another format.

use std::io::{BufWriter, Write};

use super::picture::Picture;
use super::{bmp, gif, netpbm, npy, png, tiff};
use crate::{Reader, Result, SampleType, Window};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OutputFormat {
    Png,
    Pbm,
    Pgm,
    Ppm,
    /// Whichever of the three Netpbm formats suits the raster.
    Pnm,
    Npy,
    Tiff,
    Bmp,
    Gif,
}

impl OutputFormat {
    /// The format of a file name's extension, given without its dot, in any case.
    pub(crate) fn from_extension(extension: &str) -> Option<Self> {
        Some(match extension.to_ascii_lowercase().as_str() {
            "png" => Self::Png,
            "pbm" => Self::Pbm,
            "pgm" => Self::Pgm,
            "ppm" => Self::Ppm,
            "pnm" => Self::Pnm,
            "npy" => Self::Npy,
            "tif" | "tiff" => Self::Tiff,
            "bmp" => Self::Bmp,
            "gif" => Self::Gif,
            _ => return None,
        })
    }
}

/// Writes `window` to `out`, which may be a pipe. A raster that the format cannot hold is refused
/// before the first byte. `progress` gets the number of rows done.
pub(crate) fn export(
    reader: &Reader,
    window: Window,
    format: OutputFormat,
    out: &mut dyn Write,
    progress: &mut dyn FnMut(u32),
) -> Result<()> {
    let picture = &mut Picture::new(reader, window, Some(progress))?;
    let out = &mut BufWriter::with_capacity(64 << 10, out);
    match format {
        OutputFormat::Png => png::write(picture, out),
        OutputFormat::Pbm => netpbm::write_pbm(picture, out),
        OutputFormat::Pgm => netpbm::write_pgm(picture, out),
        OutputFormat::Ppm => netpbm::write_ppm(picture, out),
        OutputFormat::Pnm => netpbm::write_any(picture, out),
        OutputFormat::Npy => npy::write(picture, out),
        OutputFormat::Tiff => tiff::write(picture, window != reader.bounds(), out),
        OutputFormat::Bmp => bmp::write(picture, out),
        OutputFormat::Gif => gif::write(picture, out),
    }?;
    Ok(out.flush()?)
}

/// A warning for when `format` keeps the values but will show them differently from the source.
pub(crate) fn export_warning(reader: &Reader, format: OutputFormat) -> Option<&'static str> {
    let metadata = reader.metadata().ok()?;
    let brightness = |colour: &[u8; 4]| colour[..3].iter().map(|&c| u32::from(c)).sum::<u32>();
    let zero_is_white = match metadata.palette.as_deref() {
        Some([zero, one]) => Some(brightness(zero) > brightness(one)),
        Some(_) => None,
        None if metadata.min_is_white => Some(true),
        // An array of booleans has no look to keep.
        None => (reader.sample_type() != SampleType::Bool).then_some(false),
    };
    let has_alpha = |palette: &Vec<[u8; 4]>| palette.iter().any(|c| (1..255).contains(&c[3]));
    let own_alpha = metadata.true_colour.is_none() && metadata.palette.iter().any(has_alpha);
    match (format, zero_is_white) {
        (OutputFormat::Pbm, Some(false)) | (OutputFormat::Pgm, Some(true)) => Some(
            "the values are kept, but this format shows them as a negative; \
             .pnm or .png keeps the look as well",
        ),
        (OutputFormat::Tiff | OutputFormat::Bmp | OutputFormat::Gif | OutputFormat::Ppm, _)
            if own_alpha =>
        {
            Some("this format has no place for the palette's partial transparency; .png has")
        }
        _ => None,
    }
}
