//! A table's bytes in an encoding that extends ASCII, through a buffer of bounded size.
//!
//! UTF-16 becomes UTF-8. Everything else passes through untouched: digits and delimiters are the
//! same in UTF-8 and in every legacy code page.

use std::io::{Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::{Error, Result};

pub(super) const UTF8_BOM: &[u8] = b"\xEF\xBB\xBF";

/// The least that is read at once, and so the part in which the header must lie.
const READ_BYTES: usize = 64 << 10;

pub(super) struct Text<'a> {
    input: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    start: usize,
    ended: bool,
}

impl<'a> Text<'a> {
    pub(super) fn open(mut input: impl Read + 'a) -> Result<Self> {
        let mut head = Vec::new();
        input.by_ref().take(256).read_to_end(&mut head)?;
        let zeros = |parity| head.iter().skip(parity).step_by(2).filter(|&&b| b == 0).count();
        let utf16 = match head[..] {
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
                return Err(Error::unsupported("the table is in UTF-32; save it as UTF-8"));
            }
            [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
                return Err(Error::unsupported(
                    "this is a workbook or a ZIP archive, not a text table; save it as CSV",
                ));
            }
            [0x1F, 0x8B, ..] => {
                return Err(Error::unsupported(
                    "the table is compressed; pipe it through `gzip -dc` into `--points -`",
                ));
            }
            [0xFF, 0xFE, ..] => Some(UTF_16LE),
            [0xFE, 0xFF, ..] => Some(UTF_16BE),
            // Without a mark, the zero halves of digits and delimiters give UTF-16 away.
            _ if zeros(1) > 2 + 4 * zeros(0) => Some(UTF_16LE),
            _ if zeros(0) > 2 + 4 * zeros(1) => Some(UTF_16BE),
            _ => None,
        };
        let mut input: Box<dyn Read + 'a> = Box::new(Cursor::new(head).chain(input));
        if utf16.is_some() {
            input = Box::new(DecodeReaderBytesBuilder::new().encoding(utf16).build(input));
        }
        let mut text = Self { input, buffer: Vec::new(), start: 0, ended: false };
        text.read_more()?;
        Ok(text)
    }

    /// The bytes read and not yet consumed.
    pub(super) fn pending(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// Whether nothing follows the pending bytes.
    pub(super) fn ended(&self) -> bool {
        self.ended
    }

    pub(super) fn consume(&mut self, bytes: usize) {
        self.start += bytes;
    }

    /// Doubles the pending bytes at least, so that rescanning a long row stays linear.
    pub(super) fn read_more(&mut self) -> Result<()> {
        self.buffer.drain(..self.start);
        self.start = 0;
        let wanted = READ_BYTES.max(self.buffer.len());
        self.ended =
            self.input.by_ref().take(wanted as u64).read_to_end(&mut self.buffer)? < wanted;
        Ok(())
    }
}
