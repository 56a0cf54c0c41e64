//! TIFF's compressions, each streamed so that a strip of any size needs one row of memory.

use std::io::BufRead;

use flate2::{Decompress, FlushDecompress, Status};
use weezl::{BitOrder, LzwStatus};
use zstd::stream::raw::Operation;

use super::directory::invalid;
use super::fax::{Fax, Scheme};
use super::tags;
use crate::io::common::input::{DEFLATE_RATIO, LZW_RATIO, damaged_by, lossy, read_error};
use crate::{Error, Result};

/// Decompresses one strip or tile after another.
pub(super) trait Codec: Send {
    /// Gets ready for the chunk in `data`.
    fn start(&mut self, data: &mut dyn BufRead) -> Result<()>;

    /// Fills `rows`, which is a whole number of rows.
    fn read(&mut self, data: &mut dyn BufRead, rows: &mut [u8]) -> Result<()>;

    /// Reads on to the chunk's checksum, if it has one, through about `padding` more bytes.
    fn finish(&mut self, _data: &mut dyn BufRead, _padding: u64) -> Result<()> {
        Ok(())
    }

    /// The most bytes that one byte of data can stand for.
    fn ratio(&self) -> u64;

    /// How many rows so far had the wrong length.
    fn repaired_rows(&self) -> u64 {
        0
    }

    /// Whether the Predictor tag applies.
    fn takes_predictor(&self) -> bool {
        false
    }
}

pub(super) fn check_lossless(compression: u16) -> Result<()> {
    match compression {
        6 | 7 | 34892 => Err(lossy("the JPEG compression of this TIFF", "tifftopnm INPUT")),
        _ => Ok(()),
    }
}

/// The codec for chunks that are `width` cells of `cell_bits` wide.
pub(super) fn choose(
    compression: u16,
    t4_options: u32,
    width: u32,
    cell_bits: u64,
) -> Result<Box<dyn Codec>> {
    let fax = |scheme| -> Result<Box<dyn Codec>> {
        if cell_bits != 1 {
            return Err(invalid("it is fax-coded but not bilevel"));
        }
        Ok(Box::new(Fax::new(scheme, width)))
    };
    Ok(match compression {
        1 => Box::new(Uncompressed),
        2 => fax(Scheme::RunLength { alignment: 8 })?,
        32771 => fax(Scheme::RunLength { alignment: 16 })?,
        3 => fax(Scheme::Group3 { two_dimensional: t4_options & 1 != 0 })?,
        4 => fax(Scheme::Group4)?,
        5 => Box::new(Streamed::new(Lzw { old_style: false, decoder: lzw_decoder(false) })),
        tags::DEFLATE | 32946 => Box::new(Streamed::new(Decompress::new(true))),
        32773 => Box::new(PackBits::default()),
        50000 => Box::new(Streamed::new(zstd::stream::raw::Decoder::new()?)),
        _ => return Err(unknown(compression)),
    })
}

fn unknown(compression: u16) -> Error {
    let name = match compression {
        34661 => " (JBIG)",
        34712 => " (JPEG 2000)",
        34887 => " (LERC)",
        34925 => " (LZMA)",
        50001 => " (WebP)",
        50002 | 52546 => " (JPEG XL)",
        _ => "",
    };
    Error::unsupported(format!(
        "TIFF compression {compression}{name} is not read; recompress the file first: \
         gdal_translate -co COMPRESS=DEFLATE INPUT out.tif, or encode it with the GDAL plugin: \
         gdal_translate -of BT2D INPUT out.bt2d"
    ))
}

struct Uncompressed;

impl Codec for Uncompressed {
    fn start(&mut self, _: &mut dyn BufRead) -> Result<()> {
        Ok(())
    }

    fn read(&mut self, data: &mut dyn BufRead, rows: &mut [u8]) -> Result<()> {
        data.read_exact(rows).map_err(read_error)
    }

    fn ratio(&self) -> u64 {
        1
    }
}

/// The rest of a run, which some writers carry over from one row to the next.
#[derive(Default)]
struct PackBits {
    left: usize,
    repeated: Option<u8>,
}

impl Codec for PackBits {
    fn start(&mut self, _: &mut dyn BufRead) -> Result<()> {
        self.left = 0;
        Ok(())
    }

    fn read(&mut self, data: &mut dyn BufRead, mut rows: &mut [u8]) -> Result<()> {
        let next = |data: &mut dyn BufRead| {
            let mut byte = [0];
            data.read_exact(&mut byte).map(|()| byte[0]).map_err(read_error)
        };
        while !rows.is_empty() {
            if self.left == 0 {
                (self.left, self.repeated) = match usize::from(next(data)?) {
                    count @ ..128 => (count + 1, None),
                    128 => continue,
                    count => (257 - count, Some(next(data)?)),
                };
            }
            let (run, rest) = rows.split_at_mut(self.left.min(rows.len()));
            match self.repeated {
                Some(byte) => run.fill(byte),
                None => data.read_exact(run).map_err(read_error)?,
            }
            self.left -= run.len();
            rows = rest;
        }
        Ok(())
    }

    fn ratio(&self) -> u64 {
        64
    }
}

struct Step {
    read: usize,
    written: usize,
    ended: bool,
}

/// A decompressor from another crate.
trait Stream: Send {
    const RATIO: u64;
    const HAS_CHECKSUM: bool;
    fn restart(&mut self, first_bytes: &[u8]) -> Result<()>;
    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step>;
}

struct Streamed<S> {
    stream: S,
    ended: bool,
}

impl<S: Stream> Streamed<S> {
    fn new(stream: S) -> Self {
        Self { stream, ended: false }
    }

    /// Decompresses into `output`, and tells how many bytes that gave.
    fn advance(&mut self, data: &mut dyn BufRead, output: &mut [u8]) -> Result<usize> {
        let Step { read, written, ended } = self.stream.step(data.fill_buf()?, output)?;
        data.consume(read);
        self.ended = ended;
        if read == 0 && written == 0 && !ended {
            return Err(invalid("a strip or tile is cut short"));
        }
        Ok(written)
    }
}

impl<S: Stream> Codec for Streamed<S> {
    fn start(&mut self, data: &mut dyn BufRead) -> Result<()> {
        self.ended = false;
        self.stream.restart(data.fill_buf()?)
    }

    fn read(&mut self, data: &mut dyn BufRead, rows: &mut [u8]) -> Result<()> {
        let mut filled = 0;
        while filled < rows.len() {
            if self.ended {
                return Err(invalid("a strip or tile has too few cells"));
            }
            filled += self.advance(data, &mut rows[filled..])?;
        }
        Ok(())
    }

    fn finish(&mut self, data: &mut dyn BufRead, padding: u64) -> Result<()> {
        // Damage can lengthen the data, and is only seen at the checksum.
        const SLACK: u64 = 1 << 20;
        let mut skipped = 0;
        while S::HAS_CHECKSUM && !self.ended {
            if skipped > padding.saturating_add(SLACK) {
                return Err(invalid("a strip or tile has far too many cells"));
            }
            skipped += self.advance(data, &mut [0; 4096])? as u64;
        }
        Ok(())
    }

    fn ratio(&self) -> u64 {
        S::RATIO
    }

    fn takes_predictor(&self) -> bool {
        true
    }
}

impl Stream for Decompress {
    const RATIO: u64 = DEFLATE_RATIO;
    const HAS_CHECKSUM: bool = true;

    fn restart(&mut self, _: &[u8]) -> Result<()> {
        self.reset(true);
        Ok(())
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step> {
        let before = (self.total_in(), self.total_out());
        let status = self
            .decompress(input, output, FlushDecompress::None)
            .map_err(|error| damaged_by("TIFF", error))?;
        Ok(Step {
            read: (self.total_in() - before.0) as usize,
            written: (self.total_out() - before.1) as usize,
            ended: status == Status::StreamEnd,
        })
    }
}

impl Stream for zstd::stream::raw::Decoder<'static> {
    /// A block of one repeated byte takes 4 bytes and holds up to 128 KiB.
    const RATIO: u64 = 32768;
    const HAS_CHECKSUM: bool = true;

    fn restart(&mut self, _: &[u8]) -> Result<()> {
        Ok(self.reinit()?)
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step> {
        let status =
            self.run_on_buffers(input, output).map_err(|error| damaged_by("TIFF", error))?;
        let ended = status.remaining == 0;
        Ok(Step { read: status.bytes_read, written: status.bytes_written, ended })
    }
}

struct Lzw {
    old_style: bool,
    decoder: weezl::decode::Decoder,
}

fn lzw_decoder(old_style: bool) -> weezl::decode::Decoder {
    use weezl::decode::Configuration;
    let configuration = if old_style {
        Configuration::new(BitOrder::Lsb, 8)
    } else {
        Configuration::with_tiff_size_switch(BitOrder::Msb, 8)
    };
    // Some writers leave out the end code, so nothing past the last cell may be read.
    configuration.with_yield_on_full_buffer(true).build()
}

impl Stream for Lzw {
    const RATIO: u64 = LZW_RATIO;
    const HAS_CHECKSUM: bool = false;

    fn restart(&mut self, first_bytes: &[u8]) -> Result<()> {
        // Before TIFF 6, codes were packed from the low bit. The opening clear code shows which.
        let old_style = matches!(first_bytes, [0, second, ..] if second & 1 == 1);
        if old_style == self.old_style {
            self.decoder.reset();
        } else {
            *self = Self { old_style, decoder: lzw_decoder(old_style) };
        }
        Ok(())
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step> {
        loop {
            let result = self.decoder.decode_bytes(input, output);
            let (read, written) = (result.consumed_in, result.consumed_out);
            match result.status.map_err(|error| damaged_by("TIFF", error))? {
                // It took in a code that it had buffered, such as a clear code.
                LzwStatus::Ok if read == 0 && written == 0 => {}
                status => {
                    return Ok(Step { read, written, ended: matches!(status, LzwStatus::Done) });
                }
            }
        }
    }
}
