//! The bytes of an input file, and the checks on what its header claims.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use super::locked;
use crate::raster::check_cell_limit;
use crate::{Error, Result};

/// The most bytes that one byte of Deflate data can stand for.
pub(crate) const DEFLATE_RATIO: u64 = 1032;

/// No LZW code stands for more than 4,096 bytes, and the long ones take more than a byte.
pub(crate) const LZW_RATIO: u64 = 4096;

/// Each buffer may take one byte for this many cells of the cell limit: 256 MiB by default.
const CELLS_PER_BUFFER_BYTE: u64 = 256;
const LEAST_BUFFER_LIMIT: u64 = 16 << 20;

pub(crate) trait ReadSeek: Read + Seek + Send {}
impl<T: Read + Seek + Send> ReadSeek for T {}

/// A position of one's own in a file that others read too.
struct SharedFile {
    file: Arc<Mutex<dyn ReadSeek>>,
    position: u64,
}

impl Read for SharedFile {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let mut file = locked(&self.file);
        file.seek(SeekFrom::Start(self.position))?;
        file.read(bytes).inspect(|&count| self.position += count as u64)
    }
}

impl Seek for SharedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => {
                self.position.checked_add_signed(step).ok_or(io::ErrorKind::InvalidInput)?
            }
            SeekFrom::End(_) => locked(&self.file).seek(to)?,
        };
        Ok(self.position)
    }
}

/// A buffered file of known length.
pub(crate) struct Input {
    reader: BufReader<SharedFile>,
    pub(crate) limits: Limits,
}

impl Input {
    pub(crate) fn new(mut file: impl ReadSeek + 'static, max_cells: u64) -> Result<Self> {
        let limits = Limits { file_bytes: file.seek(SeekFrom::End(0))?, max_cells };
        Ok(Self::at_start(Arc::new(Mutex::new(file)), limits))
    }

    /// The same bytes from their start, to be read beside this on any thread.
    pub(crate) fn reopen(&self) -> Self {
        Self::at_start(self.reader.get_ref().file.clone(), self.limits)
    }

    fn at_start(file: Arc<Mutex<dyn ReadSeek>>, limits: Limits) -> Self {
        Self {
            reader: BufReader::with_capacity(32 << 10, SharedFile { file, position: 0 }),
            limits,
        }
    }

    /// Moves to `offset`, keeping the buffer if that lies within it.
    pub(crate) fn seek_to(&mut self, offset: u64) -> Result<()> {
        if offset > self.limits.file_bytes {
            return Err(cut_short());
        }
        let here = self.reader.stream_position()?;
        Ok(self.reader.seek_relative(offset.wrapping_sub(here) as i64)?)
    }

    /// The number of bytes from here to the end.
    pub(crate) fn remaining(&mut self) -> Result<u64> {
        Ok(self.limits.file_bytes.saturating_sub(self.reader.stream_position()?))
    }

    pub(crate) fn fill(&mut self, bytes: &mut [u8]) -> Result<()> {
        self.reader.read_exact(bytes).map_err(read_error)
    }

    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.fill(&mut bytes)?;
        Ok(bytes)
    }

    /// Reads `length` bytes at `offset`, and allocates only if the file has them.
    pub(crate) fn bytes_at(&mut self, offset: u64, length: u64) -> Result<Vec<u8>> {
        if offset.checked_add(length).is_none_or(|end| end > self.limits.file_bytes) {
            return Err(cut_short());
        }
        self.seek_to(offset)?;
        let mut bytes = allocate(length)?;
        self.fill(&mut bytes)?;
        Ok(bytes)
    }

    /// Fills `bytes` from `offset`, without the buffer, so on any thread.
    pub(crate) fn fill_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let file = self.reader.get_ref().file.clone();
        SharedFile { file, position: offset }.read_exact(bytes).map_err(read_error)
    }

    /// Up to `length` bytes from the start, leaving the position at the start.
    pub(crate) fn head(&mut self, length: u64) -> Result<Vec<u8>> {
        let head = self.bytes_at(0, length.min(self.limits.file_bytes))?;
        self.seek_to(0)?;
        Ok(head)
    }
}

impl Read for Input {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.reader.read(bytes)
    }
}

impl BufRead for Input {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.reader.fill_buf()
    }

    #[inline]
    fn consume(&mut self, count: usize) {
        self.reader.consume(count);
    }
}

impl Seek for Input {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.reader.seek(to)
    }
}

/// What a file of this length may ask for.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) file_bytes: u64,
    pub(crate) max_cells: u64,
}

impl Limits {
    pub(crate) fn check_size(&self, width: u32, height: u32) -> Result<()> {
        if width == 0 || height == 0 {
            return Err(Error::unsupported(format!(
                "the image is empty ({width} x {height}); a raster needs at least one cell"
            )));
        }
        check_cell_limit(width, height, self.max_cells)
    }

    /// A buffer whose length comes from a header. Some codings describe any area in a few bytes,
    /// so a buffer out of proportion to the file must be within a fixed allowance.
    pub(crate) fn buffer<T: Clone + Default>(&self, length: u64) -> Result<Vec<T>> {
        let bytes = length.saturating_mul(size_of::<T>() as u64);
        let allowance = (self.max_cells / CELLS_PER_BUFFER_BYTE).max(LEAST_BUFFER_LIMIT);
        if bytes > allowance.max(self.file_bytes.saturating_mul(DEFLATE_RATIO)) {
            return Err(Error::limit(format!(
                "the header of this {}-byte file claims an image that takes {bytes} bytes of \
                 memory to read, over the limit of {allowance}; if the file is sound, raise the \
                 limit with --max-cells {} (the max_cells option)",
                self.file_bytes,
                bytes.saturating_mul(CELLS_PER_BUFFER_BYTE)
            )));
        }
        allocate(length)
    }
}

/// A buffer of default items, or an error where `vec!` would abort.
pub(crate) fn allocate<T: Clone + Default>(length: u64) -> Result<Vec<T>> {
    let mut items = Vec::new();
    match usize::try_from(length) {
        Ok(length) if items.try_reserve_exact(length).is_ok() => items.resize(length, T::default()),
        _ => {
            return Err(Error::limit(format!(
                "not enough memory for a buffer of {} bytes; work on a smaller part of the raster",
                length.saturating_mul(size_of::<T>() as u64)
            )));
        }
    }
    Ok(items)
}

/// Refuses a header whose `rows` of `row_bytes` cannot come from `available` bytes of data, each of
/// which stands for at most `ratio`.
pub(crate) fn check_claim(rows: u32, row_bytes: u64, available: u64, ratio: u64) -> Result<()> {
    let claimed = u128::from(rows) * u128::from(row_bytes);
    if claimed > u128::from(available) * u128::from(ratio) {
        return Err(Error::corrupt(format!(
            "the file is cut short or its header is damaged: it claims {claimed} bytes of cells, \
             more than its {available} bytes of data can hold; {GET_IT_AGAIN}"
        )));
    }
    Ok(())
}

/// The index of the wanted page among `count`, which are called `pages` in this format.
pub(crate) fn choose_page(wanted: Option<u32>, count: usize, pages: &str) -> Result<usize> {
    match wanted.map(|page| page as usize) {
        None if count == 1 => Ok(0),
        None => Err(Error::invalid_input(format!(
            "the file has {count} {pages}; choose one with --page N (the page option), \
             from 1 to {count}, or keep them all as bands with `bt2d stack`"
        ))),
        Some(page) if (1..=count).contains(&page) => Ok(page - 1),
        Some(page) => Err(Error::invalid_input(format!(
            "there is no page {page}: the file has {count}; give --page a number from 1 to {count}"
        ))),
    }
}

const GET_IT_AGAIN: &str = "download, copy or export it again";

pub(crate) fn cut_short() -> Error {
    Error::corrupt(format!("the file is cut short; {GET_IT_AGAIN}"))
}

pub(crate) fn damaged(format: &str, detail: impl Display) -> Error {
    let detail = detail.to_string();
    let detail = detail.trim_end_matches('.');
    Error::corrupt(format!("the {format} file is damaged: {detail}; {GET_IT_AGAIN}"))
}

/// [`damaged`], for what a decoder of another crate has found.
pub(crate) fn damaged_by(
    format: &str,
    cause: impl std::error::Error + Send + Sync + 'static,
) -> Error {
    damaged(format, &cause).caused_by(cause)
}

pub(crate) fn read_error(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => cut_short().caused_by(error),
        _ => error.into(),
    }
}

/// Refuses a lossy source. `convert` is a command that writes INPUT as Netpbm.
pub(crate) fn lossy(what: &str, convert: &str) -> Error {
    Error::unsupported(format!(
        "{what} is lossy, so it no longer holds exact classes or colours; use the lossless \
         original, or reduce the colours yourself: {convert} | pnmquant 16 > out.ppm"
    ))
}
