//! GIF.

use std::io::Write;

use gif::{DecodeOptions, DisposalMethod, MemoryLimit};

use crate::io::common::animation::{Disposal, Screen};
use crate::io::common::colours::{palette_metadata, triples};
use crate::io::common::input::{
    Input, LZW_RATIO, Limits, check_claim, cut_short, damaged, damaged_by, read_error,
};
use crate::io::common::pack::Packing;
use crate::io::common::picture::{Picture, transparency_refused};
use crate::io::common::stored::{HeldRows, Pages, Request, StoredImage, StoredRows};
use crate::io::common::unpack::Layout;
use crate::metadata::Channels;
use crate::{Error, Metadata, Result, Window};

fn decoding_error(error: gif::DecodingError) -> Error {
    match error {
        gif::DecodingError::Io(error) => read_error(error),
        gif::DecodingError::UnexpectedEof => cut_short(),
        other => damaged_by("GIF", other),
    }
}

struct Frame {
    area: Window,
    interlaced: bool,
    transparent: Option<u8>,
    disposal: Disposal,
    triples: Vec<u8>,
}

struct Frames {
    decoder: gif::Decoder<Input>,
    limits: Limits,
}

impl Frames {
    fn count(input: &mut Input) -> Result<usize> {
        let mut options = Self::options();
        options.skip_frame_decoding(true);
        let mut decoder = options.read_info(input).map_err(decoding_error)?;
        let mut count = 0;
        while decoder.next_frame_info().map_err(decoding_error)?.is_some() {
            count += 1;
        }
        if count == 0 { Err(damaged("GIF", "it has no image")) } else { Ok(count) }
    }

    fn options() -> DecodeOptions {
        let mut options = DecodeOptions::new();
        // The crate then allocates only for bytes that the file holds.
        options.set_memory_limit(MemoryLimit::Unlimited);
        options
    }

    fn next(&mut self) -> Result<Frame> {
        let frame =
            self.decoder.next_frame_info().map_err(decoding_error)?.ok_or_else(cut_short)?;
        let [x, y, width, height] =
            [frame.left, frame.top, frame.width, frame.height].map(u32::from);
        check_claim(height, width.into(), self.limits.file_bytes, LZW_RATIO)?;
        self.limits.check_size(width, height)?;
        Ok(Frame {
            area: Window::new(x, y, width, height),
            interlaced: frame.interlaced,
            transparent: frame.transparent,
            disposal: match frame.dispose {
                DisposalMethod::Any | DisposalMethod::Keep => Disposal::Keep,
                DisposalMethod::Background => Disposal::Clear,
                DisposalMethod::Previous => Disposal::Restore,
            },
            triples: self.decoder.palette().map_err(decoding_error)?.to_vec(),
        })
    }

    fn indices(&mut self, frame: &Frame) -> Result<Vec<u8>> {
        let mut indices = self.limits.buffer(frame.area.area())?;
        self.decoder.read_into_buffer(&mut indices).map_err(decoding_error)?;
        Ok(indices)
    }
}

impl StoredRows for Frames {
    fn read_row(&mut self, row: &mut [u8]) -> Result<()> {
        let filled = self.decoder.fill_buffer(row).map_err(decoding_error)?;
        if filled { Ok(()) } else { Err(damaged("GIF", "it has too few rows")) }
    }
}

fn indexed(
    size: Window,
    triples: &[u8],
    transparent: Option<u8>,
    rows: Box<dyn StoredRows>,
) -> StoredImage {
    let alphas: Vec<u8> = (0..=255).map(|at| u8::from(Some(at) != transparent) * 255).collect();
    // The transparent index may lie past the end of the palette.
    let mut triples = triples.to_vec();
    triples.resize(triples.len().max(transparent.map_or(0, |at| 3 * usize::from(at) + 3)), 0);
    let metadata = palette_metadata(&triples, &alphas);
    let Window { width, height, .. } = size;
    StoredImage::new([width, height], Layout::BYTE, None, metadata, rows)
}

struct Animation {
    input: Input,
    count: usize,
    drawing: Option<Drawing>,
}

/// The frames so far, with the palette and the transparent index of the last.
struct Drawing {
    frames: Frames,
    screen: Screen,
    last: (Vec<u8>, Option<u8>),
}

pub(crate) fn open(mut input: Input) -> Result<Box<dyn Pages>> {
    Ok(Box::new(Animation { count: Frames::count(&mut input)?, input, drawing: None }))
}

impl Pages for Animation {
    fn count(&self) -> usize {
        self.count
    }

    fn noun(&self) -> &'static str {
        "frames"
    }

    fn image(&mut self, page: usize, _: Request) -> Result<StoredImage> {
        let mut drawing = match self.drawing.take() {
            Some(drawing) if drawing.screen.drawn <= page + 1 => drawing,
            _ => {
                let decoder = Frames::options().read_info(self.input.reopen());
                let frames =
                    Frames { decoder: decoder.map_err(decoding_error)?, limits: self.input.limits };
                if self.count == 1 {
                    return only_frame(frames);
                }
                let (width, height) =
                    (frames.decoder.width().into(), frames.decoder.height().into());
                let screen = Screen::new(width, height, frames.limits)?;
                Drawing { frames, screen, last: Default::default() }
            }
        };
        while drawing.screen.drawn <= page {
            drawing.draw_next()?;
        }
        Ok(picture(self.drawing.insert(drawing)))
    }
}

fn only_frame(mut frames: Frames) -> Result<StoredImage> {
    let frame = frames.next()?;
    let rows =
        if frame.interlaced { HeldRows::boxed(frames.indices(&frame)?) } else { Box::new(frames) };
    Ok(indexed(frame.area, &frame.triples, frame.transparent, rows))
}

impl Drawing {
    fn draw_next(&mut self) -> Result<()> {
        let frame = self.frames.next()?;
        let colours = frame.triples.as_chunks().0;
        let cell = |index: u8| {
            let [r, g, b] = colours.get(usize::from(index)).copied().unwrap_or_default();
            ([r, g, b, index], u8::from(Some(index) != frame.transparent) * 255)
        };
        let cells = self.frames.indices(&frame)?.into_iter().map(cell);
        self.screen.draw(frame.area, true, frame.disposal, cells)?;
        self.last = (frame.triples, frame.transparent);
        Ok(())
    }
}

/// The picture so far. It keeps its indices unless it mixes palettes.
fn picture(Drawing { screen, last: (last_triples, transparent), .. }: &Drawing) -> StoredImage {
    let (cells, [width, height]) = (screen.cells(), screen.size());
    let transparent = transparent.filter(|&index| cells.iter().flatten().all(|c| c[3] != index));
    let colours = last_triples.as_chunks().0;
    let indices = cells.iter().map(|&cell| match cell {
        Some([r, g, b, index]) => {
            (colours.get(usize::from(index)) == Some(&[r, g, b])).then_some(index)
        }
        None => transparent,
    });
    if let Some(indices) = indices.collect() {
        let size = Window::new(0, 0, width, height);
        return indexed(size, last_triples, transparent, HeldRows::boxed(indices));
    }
    let rgba = cells.iter().flat_map(|cell| cell.map_or([0; 4], |[r, g, b, _]| [r, g, b, 255]));
    let (true_colour, rows) = (Some(Channels::Rgba.into()), HeldRows::boxed(rgba.collect()));
    let metadata = Metadata::default();
    StoredImage::new([width, height], Layout::BYTE, true_colour, metadata, rows)
}

fn encoding_error(error: gif::EncodingError) -> Error {
    match error {
        gif::EncodingError::Io(error) => error.into(),
        other => Error::unsupported(format!("cannot write GIF: {other}; write .png instead")),
    }
}

pub(crate) fn write(picture: &mut Picture<'_>, out: &mut dyn Write) -> Result<()> {
    picture.require_values("GIF", 255)?;
    picture.require_sides("GIF", u16::MAX.into())?;
    let translucent = picture.translucent();
    if picture.true_colour().is_some() && !matches!(translucent[..], [] | [(_, [.., 0])]) {
        return Err(transparency_refused("GIF"));
    }
    let palette = picture.byte_palette();
    let clear_in_use = translucent.iter().find(|(_, colour)| colour[3] == 0);
    let clear = clear_in_use.map(|&(value, _)| value as usize);
    let transparent = clear.or_else(|| palette.iter().position(|colour| colour[3] == 0));

    let code_size = palette.len().next_power_of_two().ilog2().max(2) as u8;
    let mut lzw = weezl::encode::Encoder::new(weezl::BitOrder::Lsb, code_size);
    let mut data = vec![code_size];
    let failed = |error| Error::unsupported(format!("cannot write GIF: {error}; write .png"));
    let mut codes = [0; 4096];
    picture.each_row(&Packing::Samples(Layout::BYTE), &mut |mut row| {
        // The crate's own loop for a part of the data never returns.
        while !row.is_empty() {
            let step = lzw.encode_bytes(row, &mut codes);
            step.status.map_err(failed)?;
            data.extend(&codes[..step.consumed_out]);
            row = &row[step.consumed_in..];
        }
        Ok(())
    })?;
    lzw.into_vec(&mut data).encode_all(&[]).status.map_err(failed)?;

    let (width, height) = (picture.window.width as u16, picture.window.height as u16);
    let transparent = transparent.map(|index| index as u8);
    let frame =
        gif::Frame { width, height, transparent, buffer: data.into(), ..Default::default() };
    let mut encoder =
        gif::Encoder::new(out, width, height, &triples(&palette)).map_err(encoding_error)?;
    encoder.write_lzw_pre_encoded_frame(&frame).map_err(encoding_error)?;
    encoder.into_inner().map(drop).map_err(encoding_error)
}
