//! NumPy's `.npy`.

use std::fs::File;
use std::io::{Seek, Write};
use std::path::Path;
use std::sync::Arc;

use crate::io::common::band::choose_band;
use crate::io::common::chunks::{ChunkGrid, ChunkRows, HANDY_SIDE, StoredChunks};
use crate::io::common::input::{Input, allocate, check_claim, damaged};
use crate::io::common::missing::Missing;
use crate::io::common::picture::Picture;
use crate::io::common::stored::{Pages, Request, StoredImage};
use crate::io::common::unpack::{Layout, Number, Unpacker};
use crate::raster::DEFAULT_MAX_CELLS;
use crate::{Error, Metadata, Result, SampleType, Window};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
const CHUNK_BYTES: u64 = 256 << 10;

struct Header {
    layout: Layout,
    is_bool: bool,
    column_major: bool,
    shape: Vec<u32>,
    data_offset: u64,
}

/// What follows `key` and its colon in the text of a Python dictionary.
fn field<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    let after = text.split_once(key)?.1.strip_prefix(['\'', '"'])?;
    Some(after.trim_start().strip_prefix(':')?.trim_start())
}

fn parse_type(text: &str) -> Option<(Layout, bool)> {
    let name = text.strip_prefix(['\'', '"'])?.split(['\'', '"']).next()?;
    let big_endian =
        name.starts_with('>') || (name.starts_with('=') && cfg!(target_endian = "big"));
    let name = name.trim_start_matches(['<', '>', '|', '=']);
    let (number, size) = match name.as_bytes() {
        b"b1" | b"?" => (Number::Unsigned, b'1'),
        &[b'u', size @ (b'1' | b'2' | b'4' | b'8')] => (Number::Unsigned, size),
        &[b'i', size @ (b'1' | b'2' | b'4' | b'8')] => (Number::Signed, size),
        &[b'f', size @ (b'2' | b'4' | b'8')] => (Number::Float, size),
        _ => return None,
    };
    Some((Layout { bits: (size - b'0') * 8, number, big_endian }, matches!(name, "b1" | "?")))
}

fn parse_shape(text: &str) -> Option<Vec<u32>> {
    let sides = text.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
    // Python 2 wrote an L after long integers.
    sides
        .filter(|side| !side.is_empty())
        .map(|side| side.trim_end_matches('L').parse().ok())
        .collect()
}

impl Header {
    fn read(input: &mut Input) -> Result<Self> {
        let [.., version, _] = input.array::<8>()?;
        let length = match version {
            1 => u16::from_le_bytes(input.array()?).into(),
            2 | 3 => u32::from_le_bytes(input.array()?).into(),
            _ => return Err(damaged(".npy", format!("its version {version} is not 1, 2 or 3"))),
        };
        let start = input.stream_position()?;
        let text = input.bytes_at(start, length)?;
        let text = String::from_utf8_lossy(&text);
        let unreadable = || damaged(".npy", "its header is unreadable, or a side is 2^32 or more");
        let Some((layout, is_bool)) = parse_type(field(&text, "descr").ok_or_else(unreadable)?)
        else {
            return Err(Error::unsupported(
                "the array's type is not boolean, integer or float; convert it first: \
                 numpy.save(path, array.astype('int32'))",
            ));
        };
        let column_major =
            field(&text, "fortran_order").ok_or_else(unreadable)?.starts_with("True");
        let shape = field(&text, "shape").and_then(parse_shape).ok_or_else(unreadable)?;
        let size = u64::from(layout.bits / 8);
        let bytes = shape.iter().fold(size, |bytes, &side| bytes.saturating_mul(side.into()));
        check_claim(1, bytes, input.remaining()?, 1)?;
        Ok(Self { layout, is_bool, column_major, shape, data_offset: start + length })
    }
}

/// The length of an axis, and the samples from one of its places to the next.
#[derive(Clone, Copy)]
struct Axis {
    length: u32,
    stride: u64,
}

impl Header {
    /// The axes, without those of length 1 as long as more than two are left. A stack
    /// keeps bands that are one row high.
    fn axes(&self, is_stacked: bool) -> Vec<Axis> {
        let mut axes: Vec<_> =
            self.shape.iter().map(|&length| Axis { length, stride: 0 }).collect();
        let place = |stride: u64, axis: &mut Axis| {
            axis.stride = stride;
            stride.saturating_mul(axis.length.into())
        };
        if self.column_major {
            axes.iter_mut().fold(1, place);
        } else {
            axes.iter_mut().rev().fold(1, place);
        }
        if is_stacked && matches!(self.shape[..], [bands, 1, width] if bands > 1 && width > 1) {
            return axes;
        }
        // The first go first, and then the last, so that (5, 1, 1) is a column.
        let spare = |axes: &[Axis]| axes.len().saturating_sub(2);
        axes.drain(..axes.iter().take(spare(&axes)).take_while(|axis| axis.length == 1).count());
        let mut to_drop = spare(&axes);
        axes.reverse();
        axes.retain(|axis| {
            let is_dropped = axis.length == 1 && to_drop > 0;
            to_drop -= usize::from(is_dropped);
            !is_dropped
        });
        axes.reverse();
        axes
    }
}

struct Array {
    input: Input,
    header: Header,
}

pub(crate) fn open(mut input: Input) -> Result<Box<dyn Pages>> {
    Ok(Box::new(Array { header: Header::read(&mut input)?, input }))
}

impl Array {
    /// The axes of the bands, the rows and the columns, and a warning if that is in doubt.
    fn axes(&self, request: Request) -> Result<([Axis; 3], Option<String>)> {
        /// A last axis is taken for an image's channels only up to this length.
        const MAX_CHANNELS: u32 = 16;
        let shape = &self.header.shape;
        match (&self.header.axes(request.is_stacked)[..], request.band) {
            (&[down, across], _) => Ok(([Axis { length: 1, stride: 0 }, down, across], None)),
            (&[first, middle, last], Some(_)) => Ok(match request.is_stacked {
                _ if last.length > MAX_CHANNELS
                    || last.length >= first.length.min(middle.length) =>
                {
                    ([first, middle, last], None)
                }
                true => {
                    let doubt = format!(
                        "the shape {shape:?} is taken to be (band, y, x); if the bands are its last \
                         axis, save numpy.moveaxis(array, -1, 0)"
                    );
                    ([first, middle, last], Some(doubt))
                }
                false => {
                    let guess =
                        format!("the bands of the shape {shape:?} are taken to be its last axis");
                    ([last, first, middle], Some(guess))
                }
            }),
            (axes, _) => {
                let remedy = match axes.len() {
                    3 => {
                        "choose one with --band N (the band option), or keep them all with `bt2d stack`"
                    }
                    4.. => "save a 2D array, such as: numpy.save(path, array[0, 0])",
                    _ => "save a 2D array, such as: numpy.save(path, array.reshape(1, -1))",
                };
                Err(Error::unsupported(format!(
                    "the array's shape is {shape:?}, but a raster has one band of two dimensions; \
                     {remedy}"
                )))
            }
        }
    }
}

impl Pages for Array {
    fn bands(&mut self, _: usize) -> Result<u32> {
        let request = Request { band: Some(0), is_stacked: true, ..Request::default() };
        Ok(self.axes(request)?.0[0].length)
    }

    fn image(&mut self, _: usize, request: Request) -> Result<StoredImage> {
        let ([bands, down, across], warning) = self.axes(request)?;
        let (size, limits) = ((across.length, down.length), self.input.limits);
        limits.check_size(size.0, size.1)?;
        let band = choose_band(request.band.unwrap_or(0), bands.length as usize)? as u64;
        let Header { layout, is_bool, column_major, data_offset, .. } = self.header;
        let (per_cell, first) = match bands.stride {
            1 => (bands.length.into(), 0),
            stride => (1, band * stride),
        };
        let (cell_bits, offset) =
            (per_cell * u64::from(layout.bits), data_offset + layout.row_bytes(first));
        // Long where the cells lie together, so that reads are few.
        let (along, lines) = if column_major { (size.1, size.0) } else { size };
        let cells = (CHUNK_BYTES * 8 / cell_bits).max(1) as u32;
        let long = along.min(cells).min(if column_major { HANDY_SIDE / 4 } else { HANDY_SIDE });
        let short = lines.min(cells / long).min(HANDY_SIDE / 4);
        let chunk = if column_major { (short, long) } else { (long, short) };
        let grid = ChunkGrid { size, chunk, cell_bits, blank: vec![0], present: None };
        let chunks =
            Arc::new(Chunks { input: self.input.reopen(), grid, offset, column_major, is_bool });

        let metadata =
            Metadata { sample_type: is_bool.then_some(SampleType::Bool), ..Metadata::default() };
        let rows = ChunkRows::boxed(chunks.clone(), limits);
        Ok(StoredImage {
            chunks: Some(chunks),
            bands: bands.length as usize,
            per_cell: per_cell as usize,
            warnings: Vec::from_iter(warning),
            ..StoredImage::new(size.into(), layout, None, metadata, rows)
        })
    }
}

/// One band, or all if they are interleaved, in rectangles of a size that is quick to read.
struct Chunks {
    input: Input,
    grid: ChunkGrid,
    /// Of the top left cell.
    offset: u64,
    column_major: bool,
    is_bool: bool,
}

impl Chunks {
    /// Reads a window as if the cells lay in rows of `width`, into lines of `stride` bytes.
    fn read_lines(&self, window: Window, width: u32, stride: usize, out: &mut [u8]) -> Result<()> {
        let length = self.grid.bytes(window.width) as usize;
        let start = |y: u32| {
            self.offset + u64::from(y) * self.grid.bytes(width) + self.grid.bytes(window.x)
        };
        if window.width == width {
            return self.input.fill_at(start(window.y), out);
        }
        let mut lines = out.chunks_exact_mut(stride).zip(window.y..);
        lines.try_for_each(|(line, y)| self.input.fill_at(start(y), &mut line[..length]))
    }
}

impl StoredChunks for Chunks {
    fn grid(&self) -> &ChunkGrid {
        &self.grid
    }

    fn decode(&self, index: u64, out: &mut [u8]) -> Result<()> {
        let (grid, area) = (&self.grid, self.grid.area(index));
        if self.column_major {
            let (cell, column_bytes) = (grid.bytes(1) as usize, grid.bytes(area.height) as usize);
            let mut columns = allocate(area.area() * cell as u64)?;
            let turned = Window::new(area.y, area.x, area.height, area.width);
            self.read_lines(turned, grid.size.1, column_bytes, &mut columns)?;
            for (y, row) in out.chunks_exact_mut(grid.row_bytes()).enumerate() {
                for (to, column) in
                    row.chunks_exact_mut(cell).zip(columns.chunks_exact(column_bytes))
                {
                    to.copy_from_slice(&column[y * cell..][..cell]);
                }
            }
        } else {
            self.read_lines(area, grid.size.0, grid.row_bytes(), out)?;
        }
        if self.is_bool {
            make_boolean(out);
        }
        Ok(())
    }
}

/// NumPy takes any byte but 0 as true.
fn make_boolean(bytes: &mut [u8]) {
    bytes.iter_mut().for_each(|byte| *byte = u8::from(*byte != 0));
}

/// The shape and values of a 3D `.npy` file, last axis fastest, or `None` for any other file.
/// `check_shape` may refuse the array before it is read.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) fn read_volume(
    path: &Path,
    check_shape: impl Fn([u32; 3]) -> Result<()>,
) -> Result<Option<([u32; 3], Vec<i64>)>> {
    let read = || {
        // Looking into a pipe would use up its start.
        if !std::fs::metadata(path)?.is_file() {
            return Ok(None);
        }
        let mut input = Input::new(File::open(path)?, DEFAULT_MAX_CELLS)?;
        if input.head(MAGIC.len() as u64)? != MAGIC {
            return Ok(None);
        }
        let header = Header::read(&mut input)?;
        let Ok(shape) = <[u32; 3]>::try_from(&header.shape[..]) else { return Ok(None) };
        if shape.contains(&0) {
            return Err(Error::unsupported("the array is empty; it needs at least one cell"));
        }
        check_shape(shape)?;
        let cells = shape.iter().map(|&side| u64::from(side)).product();
        let mut bytes = input.bytes_at(header.data_offset, header.layout.row_bytes(cells))?;
        if header.is_bool {
            make_boolean(&mut bytes);
        }
        let mut values = Vec::new();
        let mut unpacker = Unpacker::new(header.layout, cells, Missing::default(), input.limits)?;
        unpacker.unpack(&bytes)?.widen_into(&mut values);
        if header.column_major {
            let [depth, height, width] = shape.map(|side| side as usize);
            let stored =
                |at| (at % width * height + at / width % height) * depth + at / width / height;
            values = (0..values.len()).map(|at: usize| values[stored(at)]).collect();
        }
        Ok(Some((shape, values)))
    };
    read().map_err(|error: Error| error.in_file(path))
}

pub(crate) fn write(picture: &mut Picture<'_>, out: &mut dyn Write) -> Result<()> {
    picture.require_within_limit()?;
    let (layout, bands) = (Layout::of(picture.sample_type), picture.packed_bands()?);
    let letter = match layout.number {
        _ if picture.sample_type == SampleType::Bool => 'b',
        Number::Unsigned => 'u',
        Number::Signed => 'i',
        Number::Float => 'f',
    };
    let (order, size) = (if layout.bits == 8 { '|' } else { '<' }, layout.bits / 8);
    let Window { width, height, .. } = picture.window;
    let depth = if bands.len() > 1 { format!("{}, ", bands.len()) } else { String::new() };
    let dictionary = format!(
        "{{'descr': '{order}{letter}{size}', 'fortran_order': False, 'shape': ({depth}{height}, {width}), }}"
    );
    // Ten bytes come before the text and a line feed after it, and the data starts at byte 128.
    out.write_all(MAGIC)?;
    out.write_all(&[1, 0, 118, 0])?;
    writeln!(out, "{dictionary:117}")?;
    let (window, write) = (picture.window, &mut |row: &[u8]| Ok(out.write_all(row)?));
    bands
        .iter()
        .try_for_each(|band| picture.each_row_of(&band.reader, window, &band.packing, write))
}
