//! Opens any supported input, by its content, as a source of rows.

mod image;
mod meaning;
mod native;
mod survey;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use crate::format::container::MAGIC;
use crate::io::common::SPOOL_BYTES;
use crate::io::common::input::{Input, Limits, ReadSeek, lossy};
use crate::io::common::rows::{Row, RowSource};
use crate::io::common::stored::Request;
use crate::io::formats::{bmp, gif, netpbm, npy, png, tiff, webp};
use crate::io::side::{Folder, Precedence, SideFiles};
use crate::observer::advance;
use crate::raster::DEFAULT_MAX_CELLS;
use crate::{
    EncodeOptions, Encoder, Error, Metadata, Nodata, Observer, OpenOptions, Reader, Result, Warning,
};
use image::{Open, Opener};
use native::NativeSource;

/// How [`import`] reads an image.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The page or frame to read, from 1. Without it, a file that has several is refused.
    pub page: Option<u32>,
    /// The band or channel to read as it is stored, from 0 (`--band 1` is 0). Without it, colours
    /// become a palette, and other files of several bands are refused.
    pub band: Option<u32>,
    /// The nodata, in place of the source's. It is known before the cells are judged, so it may
    /// be a number that could not be stored otherwise, such as -3.4e38.
    pub nodata: Option<Nodata>,
    /// The most cells that an image may have. The default is 2^36.
    pub max_cells: u64,
    /// Whether an input that is a `.bt2d` file is mapped.
    pub(crate) map: bool,
}

impl Default for ImportOptions {
    fn default() -> Self {
        Self { page: None, band: None, nodata: None, max_cells: DEFAULT_MAX_CELLS, map: true }
    }
}

/// Names the file in the errors of another source.
struct Named(Box<dyn RowSource>, PathBuf);

impl RowSource for Named {
    fn width(&self) -> u32 {
        self.0.width()
    }

    fn height(&self) -> u32 {
        self.0.height()
    }

    fn next_row(&mut self) -> Result<Row<'_>> {
        self.0.next_row().map_err(|error| error.in_file(&self.1))
    }

    fn metadata(&self) -> Metadata {
        self.0.metadata()
    }

    fn warnings(&self) -> Vec<Warning> {
        self.0.warnings().into_iter().map(|warning| warning.in_file(&self.1)).collect()
    }
}

fn named(source: Result<Box<dyn RowSource>>, path: &Path) -> Result<Box<dyn RowSource>> {
    Ok(Box::new(Named(source.map_err(|error| error.in_file(path))?, path.to_owned())))
}

/// The observer gets the progress of any pass over the cells that opening takes.
pub(crate) fn open_source(
    path: &Path,
    options: &ImportOptions,
    observer: &mut dyn Observer,
) -> Result<Box<dyn RowSource>> {
    let mut open = || {
        let file = File::open(path)?;
        if file.metadata()?.is_file() {
            sniff(file, Some(path), options, observer)
        } else {
            from_pipe(file, options, observer)
        }
    };
    named(open(), path)
}

#[cfg(any(test, fuzzing))]
pub(crate) fn source_from_bytes(
    bytes: Vec<u8>,
    options: &ImportOptions,
) -> Result<Box<dyn RowSource>> {
    sniff(Cursor::new(bytes), None, options, &mut ())
}

#[cfg(feature = "cli")]
pub(crate) fn source_from_stdin(
    options: &ImportOptions,
    observer: &mut dyn Observer,
) -> Result<Box<dyn RowSource>> {
    named(from_pipe(io::stdin().lock(), options, observer), Path::new("standard input"))
}

/// Most formats need to seek, so a pipe is copied first.
fn from_pipe(
    mut pipe: impl Read,
    options: &ImportOptions,
    observer: &mut dyn Observer,
) -> Result<Box<dyn RowSource>> {
    let mut head = Vec::new();
    pipe.by_ref().take(SPOOL_BYTES as u64).read_to_end(&mut head)?;
    if head.len() < SPOOL_BYTES {
        return sniff(Cursor::new(head), None, options, observer);
    }
    // An endless stream that is no image must not fill the disk.
    Format::of(&head)?;
    let mut spool = tempfile::tempfile()?;
    io::copy(&mut Cursor::new(head).chain(pipe), &mut spool)?;
    sniff(spool, None, options, observer)
}

enum Format {
    Native,
    Image(Open, Precedence),
}

impl Format {
    fn of(head: &[u8]) -> Result<Self> {
        let key_first = |open| Self::Image(open, Precedence::WorldAndKey);
        let others = |open| Self::Image(open, Precedence::World);
        Ok(match head {
            _ if head.starts_with(&MAGIC[..4]) => Self::Native,
            _ if tiff::is_tiff(head) => Self::Image(tiff::open, Precedence::Aux),
            [0x89, b'P', b'N', b'G', ..] => {
                key_first(|input, wanted| png::open(input, wanted.page))
            }
            [b'P', b'1'..=b'6', b'\t'..=b'\r' | b' ' | b'#', ..] => {
                others(|input, wanted| netpbm::open(input, wanted.page))
            }
            [b'G', b'I', b'F', b'8', ..] => {
                key_first(|input, wanted| gif::open(input, wanted.page))
            }
            [b'B', b'M', ..] => others(|input, wanted| bmp::open(input, wanted.page)),
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => {
                Self::Image(|input, wanted| webp::open(input, wanted.page), Precedence::Aux)
            }
            _ if head.starts_with(npy::MAGIC) => others(npy::open),
            _ => return Err(refusal(head)),
        })
    }
}

/// Says what a file of no supported format is, where that is plain, and how to prepare it.
fn refusal(head: &[u8]) -> Error {
    const GDAL: &str = "gdal_translate INPUT out.tif";
    const KNOWN: [(&[u8], &str, &str); 15] = [
        (b"\x1f\x8b", "gzip data", "gunzip INPUT"),
        (b"PK\x03\x04", "a zip or .npz archive", "unzip INPUT"),
        (b"%PDF", "a PDF document", "pdftoppm -mono -r 300 INPUT page"),
        (b"P7\n", "a PAM image", "pamtopng INPUT > out.png"),
        (b"\xff\x0a", "a JPEG XL image", "djxl INPUT out.png"),
        (b"\0\0\0\x0cJXL ", "a JPEG XL image", "djxl INPUT out.png"),
        (b"\0\0\0\x0cjP  ", "a JPEG 2000 image", GDAL),
        (b"\x89HDF", "an HDF5 or NetCDF file", GDAL),
        (b"CDF", "a NetCDF file", GDAL),
        (b"EHFA_HEADER", "an ERDAS Imagine file", GDAL),
        (b"ncols", "an ASCII grid", GDAL),
        (b"<VRTDataset", "a GDAL virtual raster", GDAL),
        (b"SQLite format", "a GeoPackage or other SQLite file", GDAL),
        (b"version https://git-lfs", "a Git LFS pointer", "git lfs pull"),
        (b"<!DOCTYPE", "a web page, as a failed download would be", "download the image itself"),
    ];
    if head.is_empty() {
        return Error::corrupt("the file is empty; check the step that should have written it");
    }
    if head.starts_with(b"\xff\xd8\xff") {
        return lossy("a JPEG image", "jpegtopnm INPUT");
    }
    Error::unsupported(match KNOWN.iter().find(|(magic, ..)| head.starts_with(magic)) {
        Some((_, what, command)) => format!("this is {what}, which is not read; first: {command}"),
        None => format!(
            "the content is not PNG, TIFF, Netpbm, GIF, BMP, WebP, .npy or .bt2d; \
             convert it first, for example: {GDAL}"
        ),
    })
}

/// `path` lets side files be found, and a `.bt2d` file be mapped instead of read.
fn sniff(
    file: impl ReadSeek + 'static,
    path: Option<&Path>,
    options: &ImportOptions,
    observer: &mut dyn Observer,
) -> Result<Box<dyn RowSource>> {
    let mut input = Input::new(file, options.max_cells)?;
    let limits = input.limits;
    match Format::of(&input.head(32)?)? {
        Format::Image(open, precedence) => {
            let request = Request { page: options.page, band: options.band, nodata: None };
            let side = path
                .map(|path| SideFiles::read(path, &Folder::of(path), request))
                .unwrap_or_default();
            let request = Request { nodata: side.nodata(), ..request };
            let opener = Opener { input, open, request, mask: None };
            Ok(Box::new(meaning::settle(opener, side, precedence, options, observer)?))
        }
        Format::Native => {
            let open = OpenOptions {
                max_cells: options.max_cells,
                map: options.map,
                ..OpenOptions::default()
            };
            let reader = match path {
                Some(path) => Reader::open_with(path, &open)?,
                None => Reader::from_bytes_with(input.bytes_at(0, limits.file_bytes)?, &open)?,
            };
            Ok(Box::new(NativeSource::new(reader, options, limits)?))
        }
    }
}

/// Pushes every row of `source` into a new encoder, and passes on its warnings.
pub(crate) fn feed(
    source: &mut dyn RowSource,
    options: &EncodeOptions,
    observer: &mut dyn Observer,
) -> Result<Encoder> {
    let mut encoder = Encoder::new(source.width(), source.height(), options)?;
    for done in 1..=source.height() {
        match source.next_row()? {
            Row::U8(row) => encoder.push_row(row)?,
            Row::U16(row) => encoder.push_row(row)?,
            Row::I64(row) => encoder.push_row(row)?,
        }
        advance(observer, done.into(), source.height().into())?;
    }
    source.warnings().into_iter().for_each(|warning| observer.warning(warning));
    Ok(encoder)
}

/// Streams an image file into a new encoder, and returns that with the image's metadata.
///
/// The content decides the format: PNG, TIFF, Netpbm, GIF, BMP, lossless WebP, `.npy` or `.bt2d`.
/// World files, `.aux.xml` and `.msk` beside it are read as GDAL reads them.
/// Change the metadata as you like, then pass it to [`Encoder::finish`].
///
/// ```
/// use bt2d::{EncodeOptions, ImportOptions, Reader};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("classes.pgm");
/// std::fs::write(&path, "P2 3 1 9  4 4 7")?;
/// let (encoder, mut metadata) =
///     bt2d::import(&path, &ImportOptions::default(), &EncodeOptions::default())?;
/// metadata.nodata = Some(7.0);
/// let raster = Reader::from_bytes(encoder.finish(&metadata)?)?;
/// assert_eq!(raster.get(2, 0)?, 7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn import(
    path: impl AsRef<Path>,
    options: &ImportOptions,
    encode_options: &EncodeOptions,
) -> Result<(Encoder, Metadata)> {
    import_with(path, options, encode_options, &mut ())
}

/// [`import`], with an observer that gets the progress and the warnings.
pub fn import_with(
    path: impl AsRef<Path>,
    options: &ImportOptions,
    encode_options: &EncodeOptions,
    observer: &mut dyn Observer,
) -> Result<(Encoder, Metadata)> {
    let path = path.as_ref();
    let mut source = open_source(path, options, observer)?;
    let encoder = feed(&mut *source, encode_options, observer);
    Ok((encoder.map_err(|error| error.in_file(path))?, source.metadata()))
}

/// [`import_with`] for a raster that is open, to encode it again.
pub fn import_reader(
    reader: &Reader,
    options: &ImportOptions,
    encode_options: &EncodeOptions,
    observer: &mut dyn Observer,
) -> Result<(Encoder, Metadata)> {
    let mut import = || {
        // The reader has checked what its header claims.
        let limits = Limits { file_bytes: u64::MAX, max_cells: options.max_cells };
        let mut source = NativeSource::new(reader, options, limits)?;
        Ok((feed(&mut source, encode_options, observer)?, source.metadata()))
    };
    import().map_err(|error| reader.named(error))
}

/// For fuzzing: reads `bytes` as a side file, as a table of names, and as an image, by its first
/// two pages and its second band.
#[cfg(fuzzing)]
pub fn fuzz_input(bytes: &[u8]) {
    if Format::of(bytes).is_err() {
        super::side::fuzz(bytes);
        let _ =
            super::names::parse(&super::common::text::Text::decode(bytes).text, &mut Vec::new());
    }
    for (page, band) in [(1, None), (2, None), (1, Some(1))] {
        let options =
            ImportOptions { page: Some(page), band, max_cells: 1 << 20, ..Default::default() };
        let Ok(mut source) = source_from_bytes(bytes.to_vec(), &options) else { continue };
        let mut values = Vec::new();
        for _ in 0..source.height() {
            let Ok(row) = source.next_row() else { return };
            values.clear();
            row.widen_into(&mut values);
            assert_eq!(values.len(), source.width() as usize);
        }
        crate::format::metadata::write(&source.metadata()).expect("parsed metadata can be stored");
    }
}
