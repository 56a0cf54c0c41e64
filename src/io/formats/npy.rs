//! NumPy's `.npy`.

use std::fs::File;
use std::io::{Seek, Write};
use std::path::Path;

use crate::io::common::band::choose_band;
use crate::io::common::input::{Input, check_claim, choose_page, damaged};
use crate::io::common::missing::Missing;
use crate::io::common::picture::Picture;
use crate::io::common::stored::{Request, StoredImage, StoredRows};
use crate::io::common::unpack::{Layout, Number, Unpacker};
use crate::raster::DEFAULT_MAX_CELLS;
use crate::{Error, Metadata, Result, SampleType, Window};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
const STRIP_BYTES: u64 = 32 << 20;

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
    /// The axes, without those of length 1 as long as more than two are left.
    fn axes(&self) -> Vec<Axis> {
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

pub(crate) fn open(mut input: Input, request: Request) -> Result<StoredImage> {
    /// A last axis is taken for an image's channels only up to this length.
    const MAX_CHANNELS: u32 = 16;
    let header = Header::read(&mut input)?;
    let mut warnings = Vec::new();
    let [bands, down, across] = match (&header.axes()[..], request.band) {
        (&[down, across], _) => [Axis { length: 1, stride: 0 }, down, across],
        (&[down, across, last], Some(_))
            if last.length <= MAX_CHANNELS && last.length < down.length.min(across.length) =>
        {
            let shape = &header.shape;
            warnings
                .push(format!("the bands of the shape {shape:?} are taken to be its last axis"));
            [last, down, across]
        }
        (&[bands, down, across], Some(_)) => [bands, down, across],
        (axes, _) => {
            let remedy = match axes.len() {
                3 => "choose one with --band N (the band option)",
                4.. => "save a 2D array, such as: numpy.save(path, array[0, 0])",
                _ => "save a 2D array, such as: numpy.save(path, array.reshape(1, -1))",
            };
            return Err(Error::unsupported(format!(
                "the array's shape is {:?}, but a raster has one band of two dimensions; {remedy}",
                header.shape
            )));
        }
    };
    input.limits.check_size(across.length, down.length)?;
    choose_page(request.page, 1, "pages")?;
    let band = choose_band(request.band.unwrap_or(0), bands.length as usize)?;
    let sample_type = header.is_bool.then_some(SampleType::Bool);
    let (layout, metadata) = (header.layout, Metadata { sample_type, ..Metadata::default() });
    let first = band as u64 * bands.stride;
    let rows = Rows {
        input,
        header,
        first,
        down,
        across,
        y: 0,
        strip: Vec::new(),
        strip_rows: 0..0,
        line: Vec::new(),
    };
    let image =
        StoredImage::new([across.length, down.length], layout, None, metadata, Box::new(rows));
    Ok(StoredImage { bands: bands.length as usize, warnings, ..image })
}

struct Rows {
    input: Input,
    header: Header,
    /// The place of the top left cell among all the samples.
    first: u64,
    down: Axis,
    across: Axis,
    y: u64,
    /// For a column-major array, the part of each column that lies in `strip_rows`.
    strip: Vec<u8>,
    strip_rows: std::ops::Range<u64>,
    /// A row or column with the samples of other bands between its own.
    line: Vec<u8>,
}

impl Rows {
    /// Fills `out` with every `stride`th sample from the cell in `column` of the current row.
    fn read_line(&mut self, column: u64, stride: u64, out: &mut [u8]) -> Result<()> {
        let size = usize::from(self.header.layout.bits / 8);
        let start = self.first + self.y * self.down.stride + column * self.across.stride;
        self.input.seek_to(self.header.data_offset + start * size as u64)?;
        if stride == 1 {
            return self.input.fill(out);
        }
        self.line.resize((out.len() - size) * stride as usize + size, 0);
        self.input.fill(&mut self.line)?;
        for (sample, cell) in
            out.chunks_exact_mut(size).zip(self.line.chunks(size * stride as usize))
        {
            sample.copy_from_slice(&cell[..size]);
        }
        Ok(())
    }

    fn gather_row(&mut self, row: &mut [u8]) -> Result<()> {
        let (size, height) = (u64::from(self.header.layout.bits / 8), self.down.length.into());
        let refill = !self.strip_rows.contains(&self.y);
        if refill {
            self.strip_rows =
                self.y..(self.y + (STRIP_BYTES / row.len() as u64).max(1)).min(height);
        }
        let rows = (self.strip_rows.end - self.strip_rows.start) as usize;
        let part_bytes = rows * size as usize;
        if refill {
            let mut strip = std::mem::take(&mut self.strip);
            strip.resize(rows * row.len(), 0);
            for (column, part) in (0..).zip(strip.chunks_exact_mut(part_bytes)) {
                self.read_line(column, self.down.stride, part)?;
            }
            self.strip = strip;
        }
        let start = ((self.y - self.strip_rows.start) * size) as usize;
        let parts = self.strip.chunks_exact(part_bytes);
        for (sample, part) in row.chunks_exact_mut(size as usize).zip(parts) {
            sample.copy_from_slice(&part[start..][..sample.len()]);
        }
        Ok(())
    }
}

impl StoredRows for Rows {
    fn read_row(&mut self, row: &mut [u8]) -> Result<()> {
        if self.header.column_major {
            self.gather_row(row)?;
        } else {
            self.read_line(0, self.across.stride, row)?;
        }
        self.y += 1;
        if self.header.is_bool {
            make_boolean(row);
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
