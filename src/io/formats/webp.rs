//! Lossless WebP.

use std::io::Cursor;

use byteorder::{ByteOrder, LittleEndian};
use image_webp::WebPDecoder;

use crate::io::common::animation::{Disposal, Screen};
use crate::io::common::input::{Input, Limits, cut_short, damaged, damaged_by, lossy};
use crate::io::common::orientation::exif_warning;
use crate::io::common::stored::{HeldRows, Pages, Request, StoredImage};
use crate::io::common::unpack::Layout;
use crate::metadata::Channels;
use crate::{Metadata, Result, Window};

type Chunk<'a> = (&'a [u8], &'a [u8]);

/// The name and data of each RIFF chunk.
fn chunks(mut bytes: &[u8]) -> Result<Vec<Chunk<'_>>> {
    let mut chunks = Vec::new();
    while let Some((head, rest)) = bytes.split_at_checked(8) {
        let length = LittleEndian::read_u32(&head[4..]) as usize;
        let (data, rest) = rest.split_at_checked(length).ok_or_else(cut_short)?;
        chunks.push((&head[..4], data));
        bytes = rest.get(length % 2..).unwrap_or_default();
    }
    Ok(chunks)
}

fn find<'a>(chunks: &[Chunk<'a>], wanted: &[u8]) -> Option<&'a [u8]> {
    chunks.iter().find(|(name, _)| *name == wanted).map(|&(_, data)| data)
}

struct Decoded {
    width: u32,
    height: u32,
    channels: Channels,
    samples: Vec<u8>,
}

/// Decodes the one image among `chunks`.
fn decode(chunks: &[Chunk<'_>], limits: Limits) -> Result<Decoded> {
    if find(chunks, b"VP8 ").is_some() {
        return Err(lossy("this WebP image", "dwebp INPUT -ppm -o -"));
    }
    let data = find(chunks, b"VP8L").ok_or_else(|| damaged("WebP", "it has no image"))?;
    // The decoder gets the image as a file of its own, since its blending of frames is not exact.
    let (length, padding) = (data.len() as u32, vec![0; data.len() % 2]);
    let riff_length = length.saturating_add(12 + length % 2).to_le_bytes();
    let file = [b"RIFF", &riff_length[..], b"WEBPVP8L", &length.to_le_bytes(), data, &padding];
    let failed = |error| damaged_by("WebP", error);
    let mut decoder = WebPDecoder::new(Cursor::new(file.concat())).map_err(failed)?;
    let (width, height) = decoder.dimensions();
    limits.check_size(width, height)?;
    let channels = if decoder.has_alpha() { Channels::Rgba } else { Channels::Rgb };
    let mut samples = limits.buffer(u64::from(width) * u64::from(height) * channels as u64)?;
    decoder.read_image(&mut samples).map_err(failed)?;
    Ok(Decoded { width, height, channels, samples })
}

/// `frame` is an ANMF chunk.
fn draw_frame(screen: &mut Screen, frame: &[u8], limits: Limits) -> Result<()> {
    const CLEAR_AFTER: u8 = 1;
    const NO_BLEND: u8 = 2;
    let (head, body) = frame.split_at_checked(16).ok_or_else(cut_short)?;
    let image = decode(&chunks(body)?, limits)?;
    let [x, y] = [0, 3].map(|at| LittleEndian::read_u24(&head[at..]) * 2);
    let cells = image.samples.chunks_exact(image.channels as usize).map(|cell| {
        let alpha = cell.get(3).copied().unwrap_or(255);
        ([cell[0], cell[1], cell[2], alpha], alpha)
    });
    let disposal = if head[15] & CLEAR_AFTER == 0 { Disposal::Keep } else { Disposal::Clear };
    let area = Window::new(x, y, image.width, image.height);
    screen.draw(area, head[15] & NO_BLEND == 0, disposal, cells)
}

struct Frames {
    /// The chunks of a still image; empty for an animation.
    still: Vec<u8>,
    /// The VP8X chunk, and each ANMF chunk.
    header: Vec<u8>,
    frames: Vec<Vec<u8>>,
    screen: Option<Screen>,
    warning: Option<String>,
    limits: Limits,
}

pub(crate) fn open(mut input: Input) -> Result<Box<dyn Pages>> {
    let length = LittleEndian::read_u32(&input.array::<8>()?[4..]);
    let bytes = input.bytes_at(12, u64::from(length).saturating_sub(4))?;
    let chunks = chunks(&bytes)?;
    let frames: Vec<_> = chunks.iter().filter(|c| c.0 == b"ANMF").map(|c| c.1.to_vec()).collect();
    let header = find(&chunks, b"VP8X").unwrap_or_default().to_vec();
    let warning = find(&chunks, b"EXIF").and_then(exif_warning);
    let still = if frames.is_empty() { bytes } else { Vec::new() };
    Ok(Box::new(Frames { still, header, frames, screen: None, warning, limits: input.limits }))
}

impl Frames {
    /// The picture after the frame of this index.
    fn draw_to(&mut self, last: usize) -> Result<Decoded> {
        let header = self.header.get(..10).ok_or_else(cut_short)?;
        let [width, height] = [4, 7].map(|at| LittleEndian::read_u24(&header[at..]) + 1);
        let screen = self.screen.take().filter(|screen| screen.drawn <= last + 1);
        let mut screen = screen.map_or_else(|| Screen::new(width, height, self.limits), Ok)?;
        for frame in &self.frames[screen.drawn..last + 1] {
            draw_frame(&mut screen, frame, self.limits)?;
        }
        let cells = self.screen.insert(screen).cells().iter();
        let samples = cells.flat_map(|cell| cell.unwrap_or_default()).collect();
        Ok(Decoded { width, height, channels: Channels::Rgba, samples })
    }
}

impl Pages for Frames {
    fn count(&self) -> usize {
        self.frames.len().max(1)
    }

    fn noun(&self) -> &'static str {
        "frames"
    }

    fn image(&mut self, page: usize, _: Request) -> Result<StoredImage> {
        let Decoded { width, height, channels, samples } = match self.frames.is_empty() {
            true => decode(&chunks(&self.still)?, self.limits)?,
            false => self.draw_to(page)?,
        };
        let (colour, rows) = (Some(channels.into()), HeldRows::boxed(samples));
        let image =
            StoredImage::new([width, height], Layout::BYTE, colour, Metadata::default(), rows);
        Ok(StoredImage { warnings: Vec::from_iter(self.warning.clone()), ..image })
    }
}
