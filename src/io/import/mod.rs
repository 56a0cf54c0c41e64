//! Opens any supported input, by its content, as a source of rows.

mod native;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use crate::format::container::MAGIC;
use crate::io::common::SPOOL_BYTES;
use crate::io::common::input::{Input, ReadSeek, choose_page, lossy};
use crate::io::common::rows::{Row, RowSource};
use crate::io::formats::{bmp, gif, netpbm, npy, png, tiff, webp};
use crate::observer::advance;
use crate::raster::DEFAULT_MAX_CELLS;
use crate::{EncodeOptions, Encoder, Error, Metadata, Observer, OpenOptions, Reader, Result};
use native::NativeSource;

/// How [`import`] reads an image.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The page or frame to read, from 1. Without it, a file that has several is refused.
    pub page: Option<u32>,
    /// The most cells that an image may have. The default is 2^36.
    pub max_cells: u64,
    /// Whether an input that is a `.bt2d` file is mapped.
    pub(crate) map: bool,
}

impl Default for ImportOptions {
    fn default() -> Self {
        Self { page: None, max_cells: DEFAULT_MAX_CELLS, map: true }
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
}

fn named(source: Result<Box<dyn RowSource>>, path: &Path) -> Result<Box<dyn RowSource>> {
    Ok(Box::new(Named(source.map_err(|error| error.in_file(path))?, path.to_owned())))
}

pub(crate) fn open_source(path: &Path, options: &ImportOptions) -> Result<Box<dyn RowSource>> {
    let open = || {
        let file = File::open(path)?;
        if file.metadata()?.is_file() {
            sniff(file, Some(path), options)
        } else {
            from_pipe(file, options)
        }
    };
    named(open(), path)
}

pub(crate) fn source_from_bytes(
    bytes: Vec<u8>,
    options: &ImportOptions,
) -> Result<Box<dyn RowSource>> {
    sniff(Cursor::new(bytes), None, options)
}

#[cfg(feature = "cli")]
pub(crate) fn source_from_stdin(options: &ImportOptions) -> Result<Box<dyn RowSource>> {
    named(from_pipe(io::stdin().lock(), options), Path::new("standard input"))
}

/// Most formats need to seek, so a pipe is copied first.
fn from_pipe(mut pipe: impl Read, options: &ImportOptions) -> Result<Box<dyn RowSource>> {
    let mut head = Vec::new();
    pipe.by_ref().take(SPOOL_BYTES as u64).read_to_end(&mut head)?;
    if head.len() < SPOOL_BYTES {
        return source_from_bytes(head, options);
    }
    // An endless stream that is no image must not fill the disk.
    Format::of(&head)?;
    let mut spool = tempfile::tempfile()?;
    io::copy(&mut Cursor::new(head).chain(pipe), &mut spool)?;
    sniff(spool, None, options)
}

enum Format {
    Native,
    Image(fn(Input, Option<u32>) -> Result<crate::io::common::stored::StoredImage>),
}

impl Format {
    fn of(head: &[u8]) -> Result<Self> {
        Ok(Self::Image(match head {
            _ if head.starts_with(&MAGIC[..4]) => return Ok(Self::Native),
            [0x89, b'P', b'N', b'G', ..] => png::open,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => tiff::open,
            [b'P', b'1'..=b'6', b'\t'..=b'\r' | b' ' | b'#', ..] => netpbm::open,
            [b'G', b'I', b'F', b'8', ..] => gif::open,
            [b'B', b'M', ..] => bmp::open,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => webp::open,
            _ if head.starts_with(npy::MAGIC) => npy::open,
            _ => return Err(refusal(head)),
        }))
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

/// `path` lets a `.bt2d` file be mapped instead of read.
fn sniff(
    file: impl ReadSeek + 'static,
    path: Option<&Path>,
    options: &ImportOptions,
) -> Result<Box<dyn RowSource>> {
    let mut input = Input::new(file, options.max_cells)?;
    let limits = input.limits;
    match Format::of(&input.head(32)?)? {
        Format::Image(open) => Ok(Box::new(open(input, options.page)?.into_source(limits)?)),
        Format::Native => {
            choose_page(options.page, 1, "pages")?;
            let open = OpenOptions { max_cells: options.max_cells, map: options.map };
            let reader = match path {
                Some(path) => Reader::open_with(path, &open)?,
                None => Reader::from_bytes_with(input.bytes_at(0, limits.file_bytes)?, &open)?,
            };
            Ok(Box::new(NativeSource::new(reader, limits)?))
        }
    }
}

/// Pushes every row of `source` into a new encoder.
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
    Ok(encoder)
}

/// Streams an image file into a new encoder, and returns that with the image's metadata.
///
/// The content decides the format: PNG, TIFF, Netpbm, GIF, BMP, lossless WebP, `.npy` or `.bt2d`.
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
    let mut source = open_source(path, options)?;
    let encoder = feed(&mut *source, encode_options, observer);
    Ok((encoder.map_err(|error| error.in_file(path))?, source.metadata()))
}

/// For fuzzing: reads every row of the first two pages of whatever image `bytes` hold.
#[cfg(fuzzing)]
pub fn fuzz_input(bytes: &[u8]) {
    for page in [1, 2] {
        let options = ImportOptions { page: Some(page), max_cells: 1 << 20, map: true };
        let Ok(mut source) = source_from_bytes(bytes.to_vec(), &options) else { return };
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
