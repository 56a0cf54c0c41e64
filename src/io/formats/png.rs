//! PNG and animated PNG.

use std::io::Write;

use flate2::write::ZlibEncoder;
use png::{BitDepth, BlendOp, ColorType, DisposeOp, Info, PixelDimensions, Unit};

use crate::io::common::animation::{Disposal, Screen, needs_flattening};
use crate::io::common::colours::{TrueColour, palette_metadata, triples};
use crate::io::common::input::{
    DEFLATE_RATIO, Input, Limits, check_claim, damaged, damaged_by, read_error,
};
use crate::io::common::missing::Missing;
use crate::io::common::orientation::exif_warning;
use crate::io::common::pack::Packing;
use crate::io::common::picture::{Picture, whole_density};
use crate::io::common::rows::Row;
use crate::io::common::stored::{HeldRows, Pages, Request, StoredImage, StoredRows};
use crate::io::common::unpack::{Layout, Unpacker};
use crate::metadata::Channels;
use crate::{Error, Metadata, Resolution, ResolutionUnit, Result, Window};

type Decoder = png::Reader<Input>;

fn decoding_error(error: png::DecodingError) -> Error {
    match error {
        png::DecodingError::IoError(error) => read_error(error),
        other => damaged_by("PNG", other),
    }
}

fn read_header(input: Input) -> Result<Decoder> {
    let limits = input.limits;
    // The claim is checked below, and chunks take memory only as their bytes arrive.
    let mut decoder = png::Decoder::new_with_limits(input, png::Limits { bytes: usize::MAX });
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let info = decoder.read_header_info().map_err(decoding_error)?;
    let (width, height) = info.size();
    let layout = Layout::unsigned(info.bit_depth as u8);
    let row_bytes = layout.row_bytes(u64::from(width) * info.color_type.samples() as u64);
    check_claim(height, row_bytes, limits.file_bytes, DEFLATE_RATIO)?;
    limits.check_size(width, height)?;

    let decoder = decoder.read_info().map_err(decoding_error)?;
    let whole = Window::new(0, 0, width, height);
    if decoder.info().frame_control.is_some_and(|frame| frame_area(&frame) != whole) {
        return Err(damaged("PNG", "its first frame is not the whole picture"));
    }
    Ok(decoder)
}

struct Frames {
    input: Input,
    count: usize,
    /// 1 if the first page is a still image that is no part of the animation, or else 0.
    still: usize,
    /// The frames so far.
    drawing: Option<(Decoder, Screen)>,
}

pub(crate) fn open(input: Input) -> Result<Box<dyn Pages>> {
    let decoder = read_header(input.reopen())?;
    let info = decoder.info();
    let still = usize::from(info.frame_control.is_none());
    let frames = info.animation_control.map_or(0, |control| control.num_frames as usize);
    Ok(Box::new(Frames { input, count: frames.saturating_add(still).max(1), still, drawing: None }))
}

impl Pages for Frames {
    fn count(&self) -> usize {
        self.count
    }

    fn noun(&self) -> &'static str {
        "frames"
    }

    fn image(&mut self, page: usize, _: Request) -> Result<StoredImage> {
        let (limits, count) = (self.input.limits, page + 1 - self.still);
        let drawing = self.drawing.take().filter(|(_, screen)| page > 0 && screen.drawn <= count);
        let (mut decoder, screen) = match drawing {
            Some((decoder, screen)) => (decoder, Some(screen)),
            None => (read_header(self.input.reopen())?, None),
        };
        let info = decoder.info();
        let ((width, height), mut layout) = (info.size(), Layout::unsigned(info.bit_depth as u8));
        let (mut metadata, true_colour) = describe(info)?;
        let warnings = Vec::from_iter(info.exif_metadata.as_deref().and_then(exif_warning));

        let rows = if page > 0 {
            let mut screen = screen.map_or_else(|| Screen::new(width, height, limits), Ok)?;
            if self.still == 1 && screen.drawn == 0 {
                decoder.next_frame_info().map_err(decoding_error)?;
            }
            let cells = draw_frames(
                (&mut decoder, &mut screen),
                count,
                self.still == 0,
                &metadata,
                limits,
            )?;
            self.drawing = Some((decoder, screen));
            metadata.max_value = layout.max_value();
            layout.bits = layout.bits.max(8);
            HeldRows::boxed(cells)
        } else if info.interlaced {
            let row_bytes = layout.row_bytes(u64::from(width) * info.color_type.samples() as u64);
            let mut bytes = limits.buffer(row_bytes * u64::from(height))?;
            decoder.next_frame(&mut bytes).map_err(decoding_error)?;
            HeldRows::boxed(bytes)
        } else {
            Box::new(decoder)
        };
        let image = StoredImage::new([width, height], layout, true_colour, metadata, rows);
        Ok(StoredImage { warnings, ..image })
    }
}

/// The samples of the transparent colour, for grey or RGB.
fn colour_key(info: &Info<'_>) -> Option<Vec<u16>> {
    // Below 16 bits, the `png` crate has already cut each sample to one byte.
    let size = if info.bit_depth == BitDepth::Sixteen { 2 } else { 1 };
    let sample = |bytes: &[u8]| bytes.iter().fold(0, |high, &low| high << 8 | u16::from(low));
    Some(info.trns.as_ref()?.chunks_exact(size).map(sample).collect())
}

fn describe(info: &Info<'_>) -> Result<(Metadata, Option<TrueColour>)> {
    let mut metadata = Metadata::default();
    let true_colour = match info.color_type {
        ColorType::Grayscale => {
            metadata.colour_key = colour_key(info).and_then(|key| key.first().copied());
            metadata.nodata = metadata.colour_key.map(f64::from);
            None
        }
        ColorType::Indexed => {
            let palette = info.palette.as_ref().ok_or_else(|| damaged("PNG", "no palette"))?;
            metadata = palette_metadata(palette, info.trns.as_deref().unwrap_or_default());
            None
        }
        ColorType::Rgb => {
            let key = colour_key(info).and_then(|key| key.first_chunk().copied());
            Some(TrueColour { key, ..Channels::Rgb.into() })
        }
        ColorType::GrayscaleAlpha => Some(Channels::GreyAlpha.into()),
        ColorType::Rgba => Some(Channels::Rgba.into()),
    };
    metadata.resolution = info
        .pixel_dims
        .map(|PixelDimensions { xppu, yppu, unit }| {
            let unit =
                if unit == Unit::Meter { ResolutionUnit::Metre } else { ResolutionUnit::None };
            Resolution::new(xppu.into(), yppu.into(), unit)
        })
        .filter(Resolution::is_valid);
    Ok((metadata, true_colour))
}

impl StoredRows for Decoder {
    fn read_row(&mut self, row: &mut [u8]) -> Result<()> {
        let read = Decoder::read_row(self, row).map_err(decoding_error)?;
        read.map(drop).ok_or_else(|| damaged("PNG", "it has too few rows"))
    }

    fn finish(&mut self) -> Result<()> {
        // Asking for one more row makes the decoder check the last chunk of image data.
        self.next_row().map(drop).map_err(decoding_error)
    }
}

fn frame_area(frame: &png::FrameControl) -> Window {
    Window::new(frame.x_offset, frame.y_offset, frame.width, frame.height)
}

/// The picture after `count` frames, with at least a byte for each sample.
fn draw_frames(
    (decoder, screen): (&mut Decoder, &mut Screen),
    count: usize,
    first_is_still: bool,
    metadata: &Metadata,
    limits: Limits,
) -> Result<Vec<u8>> {
    let info = decoder.info();
    let (colour_type, bits, size) = (info.color_type, info.bit_depth as u8, info.bytes_per_pixel());
    if size > 4 {
        return Err(needs_flattening());
    }
    let key =
        info.trns.as_deref().filter(|key| colour_type != ColorType::Indexed && key.len() >= size);
    let key = key.map(|key| key[..size].to_vec());
    let palette = metadata.palette.as_deref().unwrap_or_default();
    let has_alpha = matches!(colour_type, ColorType::GrayscaleAlpha | ColorType::Rgba);
    let alpha = |cell: &[u8]| match palette.get(usize::from(cell[0])) {
        Some(colour) => colour[3],
        None if has_alpha => cell[size - 1],
        None => u8::from(key.as_deref() != Some(cell)) * 255,
    };

    let mut bytes = limits.buffer(decoder.output_buffer_size().map_or(u64::MAX, |n| n as u64))?;
    for drawn in screen.drawn..count {
        let output = decoder.next_frame(&mut bytes).map_err(decoding_error)?;
        let frame = decoder.info().frame_control.ok_or_else(|| damaged("PNG", "no frame"))?;
        let samples = u64::from(frame.width) * size as u64;
        let mut unpacker =
            Unpacker::new(Layout::unsigned(bits.min(8)), samples, Missing::default(), limits)?;
        // An interlaced frame is laid out with the stride of the whole picture.
        let info = decoder.info();
        let stride = if info.interlaced { info.raw_row_length() - 1 } else { output.line_size };
        let mut cells = Vec::new();
        for row in bytes.chunks(stride).take(frame.height as usize) {
            if let Row::U8(row) = unpacker.unpack(&row[..output.line_size])? {
                cells.extend_from_slice(row);
            }
        }
        let disposal = match frame.dispose_op {
            DisposeOp::None => Disposal::Keep,
            DisposeOp::Background => Disposal::Clear,
            DisposeOp::Previous => Disposal::Restore,
        };
        let blend = frame.blend_op == BlendOp::Over && !(drawn == 0 && first_is_still);
        let padded = |cell: &[u8]| std::array::from_fn(|at| cell.get(at).copied().unwrap_or(0));
        let cells = cells.chunks_exact(size).map(|cell| (padded(cell), alpha(cell)));
        screen.draw(frame_area(&frame), blend, disposal, cells)?;
    }

    let clear_entry = palette.iter().position(|colour| colour[3] == 0).map(|at| vec![at as u8]);
    let blank = key.or(clear_entry).or(has_alpha.then(|| vec![0; size]));
    let mut stored = Vec::new();
    for cell in screen.cells() {
        let cell = cell.as_ref().map(|cell| &cell[..size]).or(blank.as_deref());
        stored.extend_from_slice(cell.ok_or_else(needs_flattening)?);
    }
    Ok(stored)
}

const IDAT_BYTES: usize = 256 << 10;

fn encoding_error(error: png::EncodingError) -> Error {
    match error {
        png::EncodingError::IoError(error) => error.into(),
        other => Error::unsupported(format!("cannot write PNG: {other}; write .tif instead"))
            .caused_by(other),
    }
}

/// Chooses the colour type and depth, and fills in the palette and transparency.
fn plan(picture: &Picture<'_>, info: &mut Info<'_>) -> Packing {
    if let Some(mut channels) = picture.true_colour() {
        let palette = picture.whole_palette().unwrap_or_default();
        let mut colour_key = None;
        match (channels, &picture.translucent()[..]) {
            (Channels::Rgb, []) => {}
            (Channels::Rgb, [(_, key @ [r, g, b, 0])])
                if palette.iter().filter(|colour| colour[..3] == key[..3]).count() == 1 =>
            {
                colour_key = Some([*r, *g, *b].map(u16::from));
            }
            (Channels::Rgb, _) => channels = Channels::Rgba,
            _ => {}
        }
        info.color_type = match channels {
            Channels::GreyAlpha => ColorType::GrayscaleAlpha,
            Channels::Rgb => ColorType::Rgb,
            Channels::Rgba => ColorType::Rgba,
        };
        let (factor, packing) = picture.true_colour_packing(palette, channels);
        info.bit_depth = if factor == 1 { BitDepth::Eight } else { BitDepth::Sixteen };
        let widened = |sample: u16| (sample * factor).to_be_bytes();
        info.trns = colour_key.map(|key| key.into_iter().flat_map(widened).collect());
        return packing;
    }
    let mut bits = picture.depth();
    // A palette lets min-is-white keep both its values and its look.
    if bits <= 8 && (picture.metadata.palette.is_some() || picture.metadata.min_is_white) {
        let palette = picture.byte_palette();
        while palette.len() > 1 << bits {
            bits *= 2;
        }
        let alphas = palette.iter().rposition(|colour| colour[3] != 255);
        info.trns = alphas.map(|last| palette[..=last].iter().map(|colour| colour[3]).collect());
        info.palette = Some(triples(&palette).into());
        info.color_type = ColorType::Indexed;
    } else {
        let key = picture.transparent_value().filter(|&key| u32::from(key) >> bits == 0);
        info.trns = key.map(|key| key.to_be_bytes().to_vec().into());
    }
    info.bit_depth = BitDepth::from_u8(bits).unwrap_or(BitDepth::Sixteen);
    Packing::Samples(Layout::unsigned(bits))
}

fn pixel_dimensions(picture: &Picture<'_>) -> Option<PixelDimensions> {
    if let Some([xppu, yppu]) = picture.cells_per_metre() {
        return Some(PixelDimensions { xppu, yppu, unit: Unit::Meter });
    }
    let Resolution { x, y, .. } = picture.metadata.resolution?;
    let scale = if x.fract() == 0.0 && y.fract() == 0.0 { 1.0 } else { 1e6 / x.max(y) };
    let [xppu, yppu] = [x * scale, y * scale].map(whole_density);
    Some(PixelDimensions { xppu, yppu, unit: Unit::Unspecified })
}

pub(crate) fn write(picture: &mut Picture<'_>, out: &mut dyn Write) -> Result<()> {
    picture.require_values("PNG", 65535)?;
    picture.require_sides("PNG", i32::MAX as u32)?;
    let mut info = Info::with_size(picture.window.width, picture.window.height);
    info.pixel_dims = pixel_dimensions(picture);
    let packing = plan(picture, &mut info);
    let encoder = png::Encoder::with_info(out, info).map_err(encoding_error)?;
    let mut writer = encoder.write_header().map_err(encoding_error)?;

    // The crate's own stream writer drops some write errors, so the rows are compressed here.
    // The Up filter turns what a row shares with the one above into zeros, at any width.
    const FILTER_UP: u8 = 2;
    let mut zlib = ZlibEncoder::new(Vec::new(), flate2::Compression::new(4));
    let mut above = Vec::new();
    picture.each_row(&packing, &mut |row| {
        above.resize(row.len(), 0);
        above.iter_mut().zip(row).for_each(|(above, byte)| *above = byte.wrapping_sub(*above));
        zlib.write_all(&[FILTER_UP])?;
        zlib.write_all(&above)?;
        above.copy_from_slice(row);
        if zlib.get_ref().len() >= IDAT_BYTES {
            for data in std::mem::take(zlib.get_mut()).chunks(2 * IDAT_BYTES) {
                writer.write_chunk(png::chunk::IDAT, data).map_err(encoding_error)?;
            }
        }
        Ok(())
    })?;
    writer.write_chunk(png::chunk::IDAT, &zlib.finish()?).map_err(encoding_error)?;
    writer.finish().map_err(encoding_error)
}
