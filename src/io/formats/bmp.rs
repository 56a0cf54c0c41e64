//! BMP. The `image` crate gives indices only for uncompressed 8-bit files, and never by row.

use std::io::Write;

use byteorder::{ByteOrder, LittleEndian};

use crate::io::common::colours::{palette_metadata, rescale};
use crate::io::common::input::{Input, allocate, check_claim, cut_short, damaged};
use crate::io::common::pack::Packing;
use crate::io::common::picture::Picture;
use crate::io::common::stored::{Pages, Request, StoredImage, StoredRows};
use crate::io::common::unpack::Layout;
use crate::metadata::Channels;
use crate::{Error, Metadata, Resolution, ResolutionUnit, Result, Window};

const FILE_HEADER: u32 = 14;
const CORE_HEADER: u32 = 12;
const INFO_HEADER: u32 = 40;
const V4_HEADER: u32 = 108;
const V5_HEADER: u32 = 124;

const UNCOMPRESSED: u32 = 0;
const RLE8: u32 = 1;
const RLE4: u32 = 2;
const BIT_FIELDS: u32 = 3;
const ALPHA_BIT_FIELDS: u32 = 6;

const BYTE_MASKS: [u32; 4] = [0xff_0000, 0xff00, 0xff, 0xff00_0000];
const STRIP_BYTES: u64 = 4 << 20;

struct Header {
    width: u32,
    height: u32,
    bottom_up: bool,
    bits: u16,
    compression: u32,
    /// Red, green, blue and perhaps alpha; none for a palette.
    masks: Vec<u32>,
    data_offset: u64,
}

/// The bytes of a row, which is padded to a multiple of four.
fn stride(width: u32, bits: u64) -> u64 {
    (u64::from(width) * bits).div_ceil(32) * 4
}

impl Header {
    fn read(input: &mut Input) -> Result<(Self, Metadata)> {
        let start = input.array::<18>()?;
        let [data_offset, size] = [10, 14].map(|at| LittleEndian::read_u32(&start[at..]));
        if size != CORE_HEADER && !(16..=V5_HEADER).contains(&size) {
            return Err(damaged("BMP", format!("no version has a header of {size} bytes")));
        }
        // Later versions only add fields, whose default is 0.
        let mut info = input.bytes_at(FILE_HEADER.into(), size.into())?;
        info.resize(V5_HEADER as usize, 0);
        let short = |at: usize| LittleEndian::read_u16(&info[at..]);
        let long = |at: usize| LittleEndian::read_u32(&info[at..]);
        let (width, height, bits) = match size {
            CORE_HEADER => (short(4).into(), short(6).into(), short(10)),
            _ => (long(4) as i32, long(8) as i32, short(14)),
        };
        let compression = long(16);
        let masks = match (compression, bits) {
            (UNCOMPRESSED, 1 | 2 | 4 | 8) | (RLE8, 8) | (RLE4, 4) => Vec::new(),
            (UNCOMPRESSED, 16) => vec![0x7c00, 0x3e0, 0x1f],
            (UNCOMPRESSED, 32) if size >= V4_HEADER && long(52) == BYTE_MASKS[3] => {
                BYTE_MASKS.into()
            }
            (UNCOMPRESSED, 24 | 32) => BYTE_MASKS[..3].into(),
            (BIT_FIELDS | ALPHA_BIT_FIELDS, 16 | 32) => {
                read_masks(input, size >= 56 || compression == ALPHA_BIT_FIELDS)?
            }
            _ => return Err(unsupported(&format!("compression {compression} with {bits} bits"))),
        };

        let mut metadata = Metadata::default();
        if masks.is_empty() {
            let entry = if size == CORE_HEADER { 3 } else { 4 };
            let room = data_offset.saturating_sub(FILE_HEADER + size) / entry;
            let count = Some(long(32)).filter(|&used| used > 0).unwrap_or(1 << bits);
            let length = count.min(room).min(256) * entry;
            let entries = input.bytes_at((FILE_HEADER + size).into(), length.into())?;
            let triples = entries.chunks_exact(entry as usize).flat_map(|e| [e[2], e[1], e[0]]);
            metadata = palette_metadata(&triples.collect::<Vec<_>>(), &[]);
        }
        let [x, y] = [24, 28].map(|at| f64::from(long(at) as i32));
        metadata.resolution =
            Some(Resolution::new(x, y, ResolutionUnit::Metre)).filter(Resolution::is_valid);
        let header = Self {
            width: width.try_into().map_err(|_| damaged("BMP", "its width is negative"))?,
            height: height.unsigned_abs(),
            bottom_up: height > 0,
            bits,
            compression,
            masks,
            data_offset: data_offset.into(),
        };
        Ok((header, metadata))
    }
}

fn unsupported(what: &str) -> Error {
    Error::unsupported(format!(
        "BMP of {what} is not read; convert it first: convert INPUT out.png"
    ))
}

fn read_masks(input: &mut Input, with_alpha: bool) -> Result<Vec<u32>> {
    let bytes =
        input.bytes_at((FILE_HEADER + INFO_HEADER).into(), if with_alpha { 16 } else { 12 })?;
    let mut masks: Vec<u32> = bytes.chunks_exact(4).map(LittleEndian::read_u32).collect();
    if masks.get(3) == Some(&0) {
        masks.pop();
    }
    if masks.iter().any(|&mask| mask == 0 || mask >> mask.trailing_zeros() > 255) {
        return Err(unsupported("channels that are not 1 to 8 bits"));
    }
    Ok(masks)
}

struct Bitmap(Input);

pub(crate) fn open(input: Input) -> Result<Box<dyn Pages>> {
    Ok(Box::new(Bitmap(input)))
}

impl Pages for Bitmap {
    fn image(&mut self, _: usize, _: Request) -> Result<StoredImage> {
        read_image(self.0.reopen())
    }
}

fn read_image(mut input: Input) -> Result<StoredImage> {
    let (header, mut metadata) = Header::read(&mut input)?;
    let Header { width, height, bits, .. } = header;
    let true_colour = match header.masks.len() {
        0 => None,
        3 => Some(Channels::Rgb.into()),
        _ => Some(Channels::Rgba.into()),
    };
    let mut layout = Layout::unsigned(bits.min(8) as u8);
    metadata.max_value = layout.max_value();
    input.seek_to(header.data_offset)?;
    let available = input.remaining()?;
    let rows: Box<dyn StoredRows> = if matches!(header.compression, RLE4 | RLE8) {
        layout = Layout::BYTE;
        let data = input.bytes_at(header.data_offset, available)?;
        Box::new(RunRows::new(data, header)?)
    } else {
        check_claim(height, stride(width, bits.into()), available, 1)?;
        Box::new(PlainRows { input, rows_left: height, header, strip: Vec::new(), unread: 0..0 })
    };
    Ok(StoredImage::new([width, height], layout, true_colour, metadata, rows))
}

struct PlainRows {
    input: Input,
    header: Header,
    rows_left: u32,
    /// Rows as the file has them, and which of those are still to come.
    strip: Vec<u8>,
    unread: std::ops::Range<usize>,
}

impl StoredRows for PlainRows {
    fn read_row(&mut self, row: &mut [u8]) -> Result<()> {
        let header = &self.header;
        let stride = stride(header.width, header.bits.into());
        if self.unread.is_empty() {
            let rows = ((STRIP_BYTES / stride) as u32).clamp(1, self.rows_left);
            let first = if header.bottom_up {
                self.rows_left - rows
            } else {
                header.height - self.rows_left
            };
            let offset = header.data_offset + u64::from(first) * stride;
            self.strip = self.input.bytes_at(offset, u64::from(rows) * stride)?;
            self.unread = 0..rows as usize;
            self.rows_left -= rows;
        }
        let next = if header.bottom_up { self.unread.next_back() } else { self.unread.next() };
        let stored = &self.strip[next.unwrap_or(0) * stride as usize..];
        if header.masks.is_empty() {
            row.copy_from_slice(&stored[..row.len()]);
            return Ok(());
        }
        let cells = stored.chunks_exact(usize::from(header.bits / 8));
        for (samples, cell) in row.chunks_exact_mut(header.masks.len()).zip(cells) {
            let cell = cell.iter().rev().fold(0, |high, &low| high << 8 | u32::from(low));
            for (sample, mask) in samples.iter_mut().zip(&header.masks) {
                let shift = mask.trailing_zeros();
                let (field, max) = ((cell & mask) >> shift, mask >> shift);
                *sample = if max == 255 { field } else { rescale(field, max, 255) } as u8;
            }
        }
        Ok(())
    }
}

/// Where the runs of a row start: its number in the file's order, a byte and a column.
#[derive(Clone, Copy)]
struct RowStart {
    row: u64,
    at: usize,
    x: usize,
}

/// Run-length rows. They are stored from the bottom, so a first pass finds where each starts.
struct RunRows {
    data: Vec<u8>,
    header: Header,
    starts: Vec<RowStart>,
    y: u32,
}

impl RunRows {
    fn new(data: Vec<u8>, header: Header) -> Result<Self> {
        let mut rows = Self { data, header, starts: Vec::new(), y: 0 };
        let mut next = Some(RowStart { row: 0, at: 0, x: 0 });
        while let Some(start) = next.filter(|start| start.row < rows.header.height.into()) {
            rows.starts.push(start);
            next = rows.expand(start, &mut [])?;
        }
        Ok(rows)
    }

    /// Draws one row's runs, and tells where the next row with runs starts. Runs past the end of
    /// `cells` are clipped, since some writers code the row's padding too.
    fn expand(&self, start: RowStart, cells: &mut [u8]) -> Result<Option<RowStart>> {
        let RowStart { row, mut at, mut x } = start;
        let mut take = |count: usize| {
            let bytes = self.data.get(at..).and_then(|rest| rest.get(..count));
            at += count;
            bytes.map(|bytes| (bytes, at)).ok_or_else(cut_short)
        };
        let nibbles = self.header.compression == RLE4;
        loop {
            let (code, at) = take(2)?;
            let (count, bytes) = match (usize::from(code[0]), usize::from(code[1])) {
                (0, 0) => return Ok(Some(RowStart { row: row + 1, at, x: 0 })),
                (0, 1) => return Ok(None),
                (0, 2) => {
                    let (jump, at) = take(2)?;
                    x = x.saturating_add(jump[0].into());
                    if jump[1] > 0 {
                        return Ok(Some(RowStart { row: row + u64::from(jump[1]), at, x }));
                    }
                    continue;
                }
                (0, count) => {
                    let length = if nibbles { count.div_ceil(2) } else { count };
                    (count, take(length.next_multiple_of(2))?.0)
                }
                (count, _) => (count, &code[1..]),
            };
            for (step, cell) in cells.iter_mut().skip(x).take(count).enumerate() {
                *cell = match (nibbles, step % 2) {
                    (false, _) => bytes[step % bytes.len()],
                    (true, 0) => bytes[step / 2 % bytes.len()] >> 4,
                    (true, _) => bytes[step / 2 % bytes.len()] & 15,
                };
            }
            x = x.saturating_add(count);
        }
    }
}

impl StoredRows for RunRows {
    fn read_row(&mut self, cells: &mut [u8]) -> Result<()> {
        let row = if self.header.bottom_up { self.header.height - 1 - self.y } else { self.y };
        self.y += 1;
        // Cells that the runs skip have the first colour.
        cells.fill(0);
        if let Ok(found) = self.starts.binary_search_by_key(&row.into(), |start| start.row) {
            self.expand(self.starts[found], cells)?;
        }
        Ok(())
    }
}

fn plan(picture: &Picture<'_>) -> Result<(Packing, Vec<[u8; 4]>)> {
    if let Some(channels) = picture.true_colour() {
        let opaque = channels == Channels::Rgb && picture.translucent().is_empty();
        let order: &[usize] = if opaque { &[2, 1, 0] } else { &[2, 1, 0, 3] };
        return Ok((picture.colour_packing(order), Vec::new()));
    }
    picture.require_values("BMP", 255)?;
    let mut palette = picture.byte_palette();
    if picture.metadata.palette.is_none() && picture.depth() == 16 {
        palette = (0..=255).map(|grey| [grey; 4]).collect();
    }
    let bits = match palette.len() {
        ..=2 => 1,
        3..=16 => 4,
        _ => 8,
    };
    Ok((Packing::Samples(Layout::unsigned(bits)), palette))
}

pub(crate) fn write(picture: &mut Picture<'_>, out: &mut dyn Write) -> Result<()> {
    picture.require_sides("BMP", i32::MAX as u32)?;
    let (packing, palette) = plan(picture)?;
    let Window { x, y, width, height } = picture.window;
    let bits = packing.cell_bits() as u32;
    let stride = stride(width, bits.into());
    let (size, compression) =
        if bits == 32 { (V4_HEADER, BIT_FIELDS) } else { (INFO_HEADER, UNCOMPRESSED) };
    let data_offset = FILE_HEADER + size + 4 * palette.len() as u32;
    let Ok(file_bytes) = u32::try_from(stride * u64::from(height) + u64::from(data_offset)) else {
        return Err(Error::unsupported("BMP holds at most 4 GiB; write .png or .tif instead"));
    };

    const ONE_PLANE: u32 = 1;
    let [x_density, y_density] = picture.cells_per_metre().unwrap_or_default();
    let mut fields = vec![file_bytes, 0, data_offset, size, width, height, bits << 16 | ONE_PLANE];
    fields.extend([compression, file_bytes - data_offset, x_density, y_density]);
    fields.extend([palette.len() as u32, 0]);
    if size == V4_HEADER {
        fields.extend(BYTE_MASKS);
        fields.push(u32::from_be_bytes(*b"sRGB"));
        fields.extend([0; 12]);
    }
    fields.extend(palette.iter().map(|&[r, g, b, _]| u32::from_le_bytes([b, g, r, 0])));
    out.write_all(b"BM")?;
    fields.iter().try_for_each(|field| out.write_all(&field.to_le_bytes()))?;

    // Every reader takes rows from the bottom up, so strips are read in that order.
    let strip_rows = ((STRIP_BYTES / stride) as u32).clamp(1, height);
    let mut strip = allocate(stride * u64::from(strip_rows))?;
    for top in (0..height).step_by(strip_rows as usize).rev() {
        let part = Window::new(x, y + top, width, strip_rows.min(height - top));
        let strip = &mut strip[..part.height as usize * stride as usize];
        let mut places = strip.chunks_exact_mut(stride as usize);
        picture.each_row_in(part, &packing, &mut |row| {
            if let Some(place) = places.next_back() {
                place[..row.len()].copy_from_slice(row);
            }
            Ok(())
        })?;
        out.write_all(strip)?;
    }
    Ok(())
}
