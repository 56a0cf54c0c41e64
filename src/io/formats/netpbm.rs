//! Netpbm: P1 to P6 in, P4 to P6 out.

use std::io::{BufRead, Seek, Write};

use crate::io::common::colours::rescale;
use crate::io::common::input::{Input, check_claim, cut_short, damaged};
use crate::io::common::pack::Packing;
use crate::io::common::picture::{Picture, transparency_refused};
use crate::io::common::stored::{Pages, Request, StoredImage, StoredRows};
use crate::io::common::unpack::Layout;
use crate::metadata::Channels;
use crate::{Metadata, Result};

#[derive(Clone, Copy)]
struct Header {
    /// The number after the P.
    kind: u8,
    width: u32,
    height: u32,
    max_value: u32,
    data_offset: u64,
}

impl Header {
    fn read(input: &mut Input) -> Result<Self> {
        let [b'P', digit @ b'1'..=b'6'] = input.array()? else {
            return Err(damaged("Netpbm", "there is more data than the header describes"));
        };
        let kind = digit - b'0';
        let (width, height) = (number(input)?, number(input)?);
        let max_value = if kind % 3 == 1 { 1 } else { number(input)? };
        if !(1..=65535).contains(&max_value) {
            return Err(damaged("Netpbm", format!("its maxval {max_value} is not 1 to 65535")));
        }
        if peek(input)? == Some(b'#') {
            skip_comment(input)?;
        }
        let [separator] = input.array()?;
        let mut header = Self { kind, width, height, max_value, data_offset: 0 };
        let least_row_bytes = if header.is_plain() { header.samples() } else { header.row_bytes() };
        let remaining = input.remaining()?;
        check_claim(height, least_row_bytes, remaining, 1)?;
        input.limits.check_size(width, height)?;
        // A program on Windows may have ended the header with CR LF: then one byte is over.
        let one_over = remaining - least_row_bytes * u64::from(height) == 1;
        if separator == b'\r' && one_over && peek(input)? == Some(b'\n') {
            input.consume(1);
        }
        header.data_offset = input.stream_position()?;
        Ok(header)
    }

    fn is_plain(&self) -> bool {
        self.kind <= 3
    }

    fn is_rgb(&self) -> bool {
        matches!(self.kind, 3 | 6)
    }

    fn samples(&self) -> u64 {
        u64::from(self.width) * if self.is_rgb() { 3 } else { 1 }
    }

    fn layout(&self) -> Layout {
        Layout::unsigned(match (self.kind, self.max_value) {
            (4, _) => 1,
            (_, ..=255) => 8,
            _ => 16,
        })
    }

    fn row_bytes(&self) -> u64 {
        self.layout().row_bytes(self.samples())
    }

    fn plain_sample(&self, input: &mut Input) -> Result<u32> {
        let sample = if self.kind == 1 {
            skip_blanks(input)?;
            u32::from(input.array::<1>()?[0].wrapping_sub(b'0'))
        } else {
            number(input)?
        };
        self.check_sample(sample).map(|()| sample)
    }

    fn check_sample(&self, sample: u32) -> Result<()> {
        if sample > self.max_value {
            return Err(damaged("Netpbm", format!("a sample is not 0 to {}", self.max_value)));
        }
        Ok(())
    }

    fn skip_data(&self, input: &mut Input) -> Result<()> {
        let rows = u64::from(self.height);
        if self.is_plain() {
            return (0..self.samples() * rows).try_for_each(|_| self.plain_sample(input).map(drop));
        }
        input.seek_to(self.data_offset + self.row_bytes() * rows)
    }
}

fn peek(input: &mut Input) -> Result<Option<u8>> {
    Ok(input.fill_buf()?.first().copied())
}

/// Stops before the line's end, which counts as white space.
fn skip_comment(input: &mut Input) -> Result<()> {
    while !matches!(peek(input)?, None | Some(b'\n' | b'\r')) {
        input.consume(1);
    }
    Ok(())
}

/// Skips white space and comments, and tells what follows.
fn skip_blanks(input: &mut Input) -> Result<Option<u8>> {
    loop {
        match peek(input)? {
            Some(b'#') => skip_comment(input)?,
            Some(b'\t'..=b'\r' | b' ') => input.consume(1),
            other => return Ok(other),
        }
    }
}

fn number(input: &mut Input) -> Result<u32> {
    skip_blanks(input)?.ok_or_else(cut_short)?;
    let mut number = 0u32;
    loop {
        let next = match peek(input)? {
            None | Some(b'\t'..=b'\r' | b' ' | b'#') => return Ok(number),
            Some(digit @ b'0'..=b'9') => {
                number.checked_mul(10).and_then(|tens| tens.checked_add((digit - b'0').into()))
            }
            Some(_) => None,
        };
        number = next.ok_or_else(|| damaged("Netpbm", "expected a whole number below 2^32"))?;
        input.consume(1);
    }
}

/// Whether what follows a plain image is text: neither another image nor more samples.
fn is_remark(input: &mut Input) -> Result<bool> {
    skip_blanks(input)?;
    let (here, length) = (input.stream_position()?, input.remaining()?.min(256));
    let ahead = input.bytes_at(here, length)?;
    input.seek_to(here)?;
    Ok(match &ahead[..] {
        [b'P', b'1'..=b'6', rest @ ..] => {
            !matches!(rest.trim_ascii_start(), [] | [b'0'..=b'9' | b'#', ..])
        }
        _ => !ahead.iter().all(|byte| byte.is_ascii_digit() || byte.is_ascii_whitespace()),
    })
}

struct Images {
    input: Input,
    headers: Vec<Header>,
}

pub(crate) fn open(mut input: Input) -> Result<Box<dyn Pages>> {
    // A file is any number of images, one after another.
    let mut headers = Vec::new();
    // Old programs pad files with zeros or end them with Control-Z.
    while !matches!(skip_blanks(&mut input)?, None | Some(0 | 0x1a)) {
        let header = Header::read(&mut input)?;
        header.skip_data(&mut input)?;
        headers.push(header);
        if header.is_plain() && is_remark(&mut input)? {
            break;
        }
    }
    Ok(Box::new(Images { input, headers }))
}

impl Pages for Images {
    fn count(&self) -> usize {
        self.headers.len()
    }

    fn image(&mut self, page: usize, _: Request) -> Result<StoredImage> {
        read_image(self.input.reopen(), self.headers[page])
    }
}

fn read_image(mut input: Input, header: Header) -> Result<StoredImage> {
    input.seek_to(header.data_offset)?;
    let metadata = Metadata {
        max_value: Some(header.max_value).filter(|max| !matches!(max, 255 | 65535)),
        min_is_white: header.kind % 3 == 1,
        ..Metadata::default()
    };
    let (size, colour) =
        ([header.width, header.height], header.is_rgb().then(|| Channels::Rgb.into()));
    Ok(StoredImage::new(size, header.layout(), colour, metadata, Box::new(Rows { input, header })))
}

struct Rows {
    input: Input,
    header: Header,
}

impl StoredRows for Rows {
    fn read_row(&mut self, row: &mut [u8]) -> Result<()> {
        let Self { input, header } = self;
        let bits = header.layout().bits;
        if header.is_plain() {
            let size = usize::from(bits / 8);
            for sample in row.chunks_exact_mut(size) {
                sample.copy_from_slice(&header.plain_sample(input)?.to_be_bytes()[4 - size..]);
            }
            return Ok(());
        }
        input.fill(row)?;
        let largest = match bits {
            1 => None,
            8 => Some(row.iter().fold(0, |max, &sample| sample.max(max)).into()),
            _ => row.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).max(),
        };
        header.check_sample(largest.unwrap_or(0).into())
    }
}

fn write_raw(
    picture: &mut Picture<'_>,
    kind: u8,
    max_value: u32,
    packing: &Packing,
    out: &mut dyn Write,
) -> Result<()> {
    writeln!(out, "P{kind}\n{} {}", picture.window.width, picture.window.height)?;
    if kind != 4 {
        writeln!(out, "{max_value}")?;
    }
    picture.each_row(packing, &mut |row| Ok(out.write_all(row)?))
}

pub(crate) fn write_pbm(picture: &mut Picture<'_>, out: &mut dyn Write) -> Result<()> {
    picture.require_values("PBM", 1)?;
    write_raw(picture, 4, 1, &Packing::Samples(Layout::unsigned(1)), out)
}

pub(crate) fn write_pgm(picture: &mut Picture<'_>, out: &mut dyn Write) -> Result<()> {
    picture.require_values("PGM", 65535)?;
    let packing = Packing::Samples(Layout::unsigned(picture.depth().max(8)));
    write_raw(picture, 5, picture.full_scale(), &packing, out)
}

pub(crate) fn write_ppm(picture: &mut Picture<'_>, out: &mut dyn Write) -> Result<()> {
    picture.require_values("PPM", 65535)?;
    let (max_value, colours): (u32, Vec<[u32; 3]>) = if picture.metadata.palette.is_some() {
        let true_colour = picture.true_colour();
        if true_colour.is_some() && !picture.translucent().is_empty() {
            return Err(transparency_refused("PPM"));
        }
        let max = true_colour.and(picture.metadata.max_value).unwrap_or(255).min(65535);
        let scaled = |[r, g, b, _]: [u8; 4]| [r, g, b].map(|c| rescale(c.into(), 255, max));
        (max, picture.colours().into_iter().map(scaled).collect())
    } else {
        let max = picture.full_scale();
        (max, (0..=max).map(|value| [picture.grey(value, max); 3]).collect())
    };
    let size = if max_value > 255 { 2 } else { 1 };
    let samples = colours.as_flattened().iter();
    let table = samples.flat_map(|sample| sample.to_be_bytes().into_iter().skip(4 - size));
    write_raw(picture, 6, max_value, &Packing::Table(3 * size, table.collect()), out)
}

/// Writes the format that keeps the values, and the look too if one does.
pub(crate) fn write_any(picture: &mut Picture<'_>, out: &mut dyn Write) -> Result<()> {
    picture.require_values("Netpbm", 65535)?;
    if picture.true_colour().is_some() {
        write_ppm(picture, out)
    } else if picture.colours() == [[255; 4], [0, 0, 0, 255]] {
        write_pbm(picture, out)
    } else {
        write_pgm(picture, out)
    }
}
