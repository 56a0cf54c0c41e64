//! Writes a raster, or a window of it, in another format.

mod beside;
mod image_decoder;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

pub use image_decoder::{Bt2dDecoder, register_image_hooks};

use crate::io::atomic::{AtomicFile, refuse_same_file, temporary_folder};
use crate::io::common::picture::Picture;
use crate::io::formats::{bmp, gif, netpbm, npy, png, tiff};
use crate::{Error, ErrorKind, Observer, Reader, Result, SampleType, Warning, Window};
use beside::{SideFacts, SideFile, stale_files};

/// A format that [`Reader::export`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ImageFormat {
    /// PNG, for values from 0 to 65,535.
    Png,
    /// Netpbm's bitmap, for the values 0 and 1.
    Pbm,
    /// Netpbm's greys, for values from 0 to 65,535.
    Pgm,
    /// Netpbm's colours.
    Ppm,
    /// Whichever of the three Netpbm formats suits the raster.
    Pnm,
    /// NumPy's array, for any values. Several bands are (band, y, x).
    Npy,
    /// Tiled GeoTIFF, for any values, all the bands and all the metadata.
    Tiff,
    /// BMP.
    Bmp,
    /// GIF, for values from 0 to 255.
    Gif,
}

/// What [`Reader::export`] writes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The cells to write; all of them by default.
    pub window: Option<Window>,
    /// The format. By default it follows the extension of the path, and is PNG for a stream.
    pub format: Option<ImageFormat>,
    /// Whether to replace a file that exists.
    pub overwrite: bool,
}

impl ImageFormat {
    /// The format of a file name's extension, given without its dot, in any case.
    pub fn from_extension(extension: &str) -> Option<Self> {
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

impl Reader {
    /// Writes the raster, or a window of it, as an image or array that appears whole or not at all.
    ///
    /// TIFF and NumPy's format take all the bands; for the others, choose one with
    /// [`Reader::band`]. In a TIFF of a raster of parts, empty tiles are left out and do not count
    /// against the limit on cells.
    ///
    /// Class names go in an `.aux.xml` file beside it. The observer is warned of older side files,
    /// which GDAL would take for this raster's.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("again.tif");
    /// let raster = bt2d::Reader::open("corpus/valid/example.bt2d")?;
    /// let mut warnings: Vec<bt2d::Warning> = Vec::new();
    /// raster.export(&path, &bt2d::ExportOptions::default(), &mut warnings)?;
    /// assert!(path.exists() && warnings.is_empty());
    /// # Ok::<(), bt2d::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the format cannot hold the values, the window is outside or over the limit on cells, the
    /// raster is damaged, or `path` cannot be written.
    pub fn export(
        &self,
        path: impl AsRef<Path>,
        options: &ExportOptions,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        self.export_file(path.as_ref(), options, observer)
    }

    fn export_file(
        &self,
        path: &Path,
        options: &ExportOptions,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        let by_name = || ImageFormat::from_extension(path.extension()?.to_str()?);
        let format = options.format.or_else(by_name).ok_or_else(|| {
            let message = "the name gives no format; end it in .tif, .png, .npy, .pbm, .pgm, .ppm, .pnm, .bmp or .gif";
            Error::invalid_input(message).in_file(path)
        })?;
        if let Some(own) = self.path() {
            refuse_same_file(own, path)?;
        }
        let mut output = AtomicFile::create(path, options.overwrite)?;
        let (metadata, facts) = (self.metadata()?, SideFacts::of(self, format)?);
        let side_file = SideFile::start(path, format, &facts, options.overwrite)?;
        let folder = temporary_folder(path);
        let written = write(self, options.window, format, folder, output.file(), observer);
        let mut warnings = written.map_err(|error| match error.kind() {
            ErrorKind::Io => error.in_file(path),
            _ => self.named(error),
        })?;
        output.commit()?;
        let is_placed = format == ImageFormat::Tiff && metadata.transform.is_some();
        warnings.extend(stale_files(path, is_placed, side_file.is_some()));
        warnings.extend(facts.warnings(side_file.is_some()));
        warnings.extend(side_file.map_or(Ok(Vec::new()), SideFile::commit)?);
        warnings.extend(look_warning(self, format).map(Warning::new));
        warnings.into_iter().for_each(|warning| observer.warning(warning.in_file(path)));
        Ok(())
    }

    /// [`Reader::export`] to a stream, which need not seek. A raster that the format cannot hold
    /// is refused before the first byte.
    pub fn export_to(
        &self,
        out: &mut dyn Write,
        options: &ExportOptions,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        let format = options.format.unwrap_or(ImageFormat::Png);
        let facts = SideFacts::of(self, format)?;
        let written = write(self, options.window, format, None, out, observer);
        let mut warnings = written.map_err(|error| match error.kind() {
            ErrorKind::Io => error,
            _ => self.named(error),
        })?;
        warnings.extend(facts.warnings(false));
        warnings.extend(look_warning(self, format).map(Warning::new));
        warnings.into_iter().for_each(|warning| observer.warning(warning));
        Ok(())
    }
}

/// Returns the format's warnings.
fn write(
    reader: &Reader,
    window: Option<Window>,
    format: ImageFormat,
    temporary_folder: Option<PathBuf>,
    out: &mut dyn Write,
    observer: &mut dyn Observer,
) -> Result<Vec<Warning>> {
    let window = window.unwrap_or(reader.bounds());
    let picture = &mut Picture::new(reader, window, Some(observer))?;
    if !matches!(format, ImageFormat::Tiff | ImageFormat::Npy) {
        picture.prepare_image()?;
    }
    let out = &mut BufWriter::with_capacity(64 << 10, out);
    match format {
        ImageFormat::Png => png::write(picture, out),
        ImageFormat::Pbm => netpbm::write_pbm(picture, out),
        ImageFormat::Pgm => netpbm::write_pgm(picture, out),
        ImageFormat::Ppm => netpbm::write_ppm(picture, out),
        ImageFormat::Pnm => netpbm::write_any(picture, out),
        ImageFormat::Npy => npy::write(picture, out),
        ImageFormat::Tiff => tiff::write(picture, temporary_folder.as_ref(), out),
        ImageFormat::Bmp => bmp::write(picture, out),
        ImageFormat::Gif => gif::write(picture, out),
    }?;
    out.flush()?;
    Ok(std::mem::take(&mut picture.warnings))
}

/// A warning for when `format` keeps the values but will show them differently from the source.
fn look_warning(reader: &Reader, format: ImageFormat) -> Option<&'static str> {
    let metadata = reader.metadata().ok().filter(|_| reader.band_count() == 1)?;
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
        (ImageFormat::Pbm, Some(false)) | (ImageFormat::Pgm, Some(true)) => Some(
            "the values are kept, but this format shows them as a negative; \
             .pnm or .png keeps the look as well",
        ),
        (ImageFormat::Tiff | ImageFormat::Bmp | ImageFormat::Gif | ImageFormat::Ppm, _)
            if own_alpha =>
        {
            Some("this format has no place for the palette's partial transparency; .png has")
        }
        _ => None,
    }
}
