//! Reads TIFF's directories. The `tiff` crate checks an image as it opens the file, and so would
//! refuse some that are read here.

use std::ops::Range;

use byteorder::{BigEndian, ByteOrder, LittleEndian};

use super::tags::{self, field};
use crate::io::common::input::{Input, damaged};
use crate::{Error, Result};

pub(super) fn invalid(detail: impl std::fmt::Display) -> Error {
    damaged("TIFF", detail)
}

struct Entry {
    tag: u16,
    field_type: u16,
    count: u64,
    /// The place of the entry's last field, which holds the items or their offset.
    place: u64,
}

/// The file, and the tags of one of its images.
pub(super) struct Directory {
    pub(super) input: Input,
    pub(super) big_endian: bool,
    /// The bytes of an offset: 4, or 8 in BigTIFF.
    word: u64,
    entries: Vec<Entry>,
}

/// The offsets of the directories of an image and of its mask.
#[derive(Clone, Copy)]
pub(super) struct Page {
    pub(super) image: u64,
    pub(super) mask: Option<u64>,
}

impl Directory {
    /// Lists the pages, of which there is at least one. Overviews and masks are not pages.
    pub(super) fn open(mut input: Input) -> Result<(Self, Vec<Page>)> {
        const REDUCED: u64 = 1;
        const MASK: u64 = 4;
        const OLD_REDUCED: u64 = 2;
        let start = input.array::<4>()?;
        let word = if start.contains(&43) { 8 } else { 4 };
        let mut this = Self { input, big_endian: start[0] == b'M', word, entries: Vec::new() };
        let first = this.unsigned_at(word, word)?;

        let (mut pages, mut offset, mut bytes_read) = (Vec::new(), first, 0);
        while offset != 0 {
            let end = this.load(offset)?;
            // Directories that do not overlap cannot add up to more than the file.
            bytes_read += end - offset;
            if bytes_read > this.input.limits.file_bytes {
                return Err(invalid("its directories form a loop"));
            }
            let is_reduced = this.number(tags::SUBFILE_TYPE, 1u64)? == OLD_REDUCED;
            match (this.number(tags::NEW_SUBFILE_TYPE, 0u64)? & (REDUCED | MASK), pages.last_mut())
            {
                (0, _) if !is_reduced => pages.push(Page { image: offset, mask: None }),
                (MASK, Some(Page { mask: mask @ None, .. })) => *mask = Some(offset),
                _ => {}
            }
            offset = this.unsigned_at(end, word)?;
        }
        if first == 0 {
            return Err(invalid("it has no directory, as when its writer did not finish"));
        }
        // A file of overviews or a mask alone is still an image.
        if pages.is_empty() {
            pages.push(Page { image: first, mask: None });
        }
        Ok((this, pages))
    }

    /// The directory at `offset`, with a place of its own in the file.
    pub(super) fn at(&self, offset: u64) -> Result<Self> {
        let mut other = Self { input: self.input.reopen(), entries: Vec::new(), ..*self };
        other.load(offset).map(|_| other)
    }

    /// Reads the entries at `offset`, and tells where they end.
    fn load(&mut self, offset: u64) -> Result<u64> {
        let (count_bytes, word) = (if self.word == 8 { 8 } else { 2 }, self.word as usize);
        let entry_bytes = 4 + 2 * self.word;
        let length = self.unsigned_at(offset, count_bytes)?.saturating_mul(entry_bytes);
        let start = offset + count_bytes;
        let bytes = self.input.bytes_at(start, length)?;
        let entry = |(index, bytes): (u64, &[u8])| Entry {
            tag: self.unsigned(&bytes[..2]) as u16,
            field_type: self.unsigned(&bytes[2..4]) as u16,
            count: self.unsigned(&bytes[4..4 + word]),
            place: start + index * entry_bytes + 4 + self.word,
        };
        self.entries = (0..).zip(bytes.chunks_exact(entry_bytes as usize)).map(entry).collect();
        Ok(start + length)
    }

    fn unsigned(&self, bytes: &[u8]) -> u64 {
        let read = if self.big_endian { BigEndian::read_uint } else { LittleEndian::read_uint };
        read(bytes, bytes.len())
    }

    fn unsigned_at(&mut self, offset: u64, length: u64) -> Result<u64> {
        let bytes = self.input.bytes_at(offset, length)?;
        Ok(self.unsigned(&bytes))
    }

    pub(super) fn has(&self, tag: u16) -> bool {
        self.entries.iter().any(|entry| entry.tag == tag)
    }

    /// How many items a tag has.
    pub(super) fn count(&self, tag: u16) -> u64 {
        self.entries.iter().find(|entry| entry.tag == tag).map_or(0, |entry| entry.count)
    }

    /// The type and bytes of those of the `wanted` items that there are. An absent tag has none.
    fn items(&mut self, tag: u16, wanted: Range<u64>) -> Result<(u16, Vec<u8>)> {
        let Some(entry) = self.entries.iter().find(|entry| entry.tag == tag) else {
            return Ok((field::SHORT, Vec::new()));
        };
        let Entry { field_type, count, mut place, .. } = *entry;
        let size = field::size(field_type);
        if size == 0 {
            return Err(invalid(format!("tag {tag} has the unknown type {field_type}")));
        }
        if count.saturating_mul(size) > self.word {
            place = self.unsigned_at(place, self.word)?;
        }
        let [start, end] = [wanted.start, wanted.end].map(|at| at.min(count).saturating_mul(size));
        Ok((field_type, self.input.bytes_at(place.saturating_add(start), end - start)?))
    }

    pub(super) fn some_numbers<T: TryFrom<u64>>(
        &mut self,
        tag: u16,
        wanted: Range<u64>,
    ) -> Result<Vec<T>> {
        let (field_type, bytes) = self.items(tag, wanted)?;
        let items = bytes.chunks_exact(field::size(field_type) as usize);
        let numbers = items.map(|item| T::try_from(self.unsigned(item)).ok());
        numbers.collect::<Option<_>>().ok_or_else(|| invalid(format!("tag {tag} is out of range")))
    }

    pub(super) fn numbers<T: TryFrom<u64>>(&mut self, tag: u16) -> Result<Vec<T>> {
        self.some_numbers(tag, 0..u64::MAX)
    }

    pub(super) fn number<T: TryFrom<u64>>(&mut self, tag: u16, default: T) -> Result<T> {
        Ok(self.some_numbers(tag, 0..1)?.pop().unwrap_or(default))
    }

    pub(super) fn floats(&mut self, tag: u16) -> Result<Vec<f64>> {
        let (field_type, bytes) = self.items(tag, 0..u64::MAX)?;
        let float = |item: &[u8]| match field_type {
            field::DOUBLE => f64::from_bits(self.unsigned(item)),
            field::FLOAT => f32::from_bits(self.unsigned(item) as u32).into(),
            field::RATIONAL => self.unsigned(&item[..4]) as f64 / self.unsigned(&item[4..]) as f64,
            _ => self.unsigned(item) as f64,
        };
        Ok(bytes.chunks_exact(field::size(field_type) as usize).map(float).collect())
    }

    pub(super) fn bytes(&mut self, tag: u16) -> Result<Vec<u8>> {
        Ok(self.items(tag, 0..u64::MAX)?.1)
    }

    /// The text without its closing zero byte.
    pub(super) fn text(&mut self, tag: u16) -> Result<Vec<u8>> {
        let mut bytes = self.bytes(tag)?;
        bytes.pop_if(|last| *last == 0);
        Ok(bytes)
    }
}
