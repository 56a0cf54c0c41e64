//! The header, the directory of sections and the trailer.

use std::ops::Range;

use byteorder::{ByteOrder, LE};

use super::fault::{Fault, Rule, needs_upgrade};
use super::pages::{self, Pages};
use crate::{Error, Result};

pub(crate) const MAGIC: [u8; 8] = *b"\x89BT2D\r\n\x1a";
pub(crate) const VERSION: u16 = 1;
/// Also lets a reader load whole words at the end of the body.
const END_MARK: [u8; 8] = *b"BT2D.END";
const HEADER_BYTES: usize = 28;
const ENTRY_BYTES: usize = 24;
const REQUIRED: u32 = 1;
/// Flags that change a section's meaning; the upper half may be ignored.
const UNKNOWN_FLAGS: u32 = 0xfffe;

pub(crate) type Tag = [u8; 4];
pub(crate) const HEAD: Tag = *b"HEAD";
pub(crate) const VALS: Tag = *b"VALS";
pub(crate) const LEAF: Tag = *b"LEAF";
pub(crate) const SRCS: Tag = *b"SRCS";
pub(crate) const NODE: Tag = *b"NODE";
pub(crate) const DATA: Tag = *b"DATA";
pub(crate) const SCAL: Tag = *b"SCAL";
const CORE_TAGS: [Tag; 7] = [HEAD, VALS, LEAF, SRCS, NODE, DATA, SCAL];

pub(crate) struct Section {
    pub tag: Tag,
    pub range: Range<usize>,
}

pub(crate) struct Container {
    pub sections: Vec<Section>,
    pub pages: Pages,
}

pub(crate) fn body_length(sections: &[(Tag, Vec<u8>)]) -> usize {
    HEADER_BYTES + sections.iter().map(|(_, bytes)| ENTRY_BYTES + bytes.len()).sum::<usize>()
}

/// Lays out a whole file.
pub(crate) fn write(sections: &[(Tag, Vec<u8>)]) -> Vec<u8> {
    let first = HEADER_BYTES + ENTRY_BYTES * sections.len();
    let body = body_length(sections);
    let mut file = Vec::with_capacity(body + (body >> 10) + 16);
    file.extend(MAGIC);
    file.extend(VERSION.to_le_bytes());
    file.extend([pages::WRITTEN_SHIFT as u8, 0]);
    file.extend((sections.len() as u16).to_le_bytes());
    file.extend([0, 0]);
    file.extend((body as u64).to_le_bytes());
    file.extend(crc32fast::hash(&file).to_le_bytes());
    let mut offset = first as u64;
    for (tag, bytes) in sections {
        file.extend(tag);
        file.extend(
            if CORE_TAGS.contains(tag) || *tag == super::metadata::REQUIRED_TAG {
                REQUIRED
            } else {
                0
            }
            .to_le_bytes(),
        );
        file.extend(offset.to_le_bytes());
        file.extend((bytes.len() as u64).to_le_bytes());
        offset += bytes.len() as u64;
    }
    sections.iter().for_each(|(_, bytes)| file.extend(bytes));
    pages::append_checksums(&mut file);
    file.extend(END_MARK);
    file
}

impl Container {
    /// Checks the header, the directory and the file's length; reads nothing else.
    pub fn parse(file: &[u8]) -> Result<Self> {
        let (pages, count) = parse_header(file)?;
        let mut container = Self { sections: Vec::new(), pages };
        let body = container.pages.body();
        let first = HEADER_BYTES + ENTRY_BYTES * count;
        if first > body {
            return Err(Rule::Directory.error("header, offset 12"));
        }
        if let Err(error) = container.pages.check(file, 0..first) {
            container.sections = unchecked_sections(&file[HEADER_BYTES..first], body);
            return Err(container.explain(file, error.into(), 0));
        }
        let mut seen = rustc_hash::FxHashSet::default();
        let mut next = first;
        for (index, entry) in file[HEADER_BYTES..first].chunks_exact(ENTRY_BYTES).enumerate() {
            let broken = |rule: Rule| {
                rule.error(format!("directory, offset {}", HEADER_BYTES + ENTRY_BYTES * index))
            };
            let tag = [entry[0], entry[1], entry[2], entry[3]];
            let flags = LE::read_u32(&entry[4..]);
            let length = LE::read_u64(&entry[16..]);
            if LE::read_u64(&entry[8..]) != next as u64 || length > (body - next) as u64 {
                return Err(broken(Rule::Directory));
            }
            if !seen.insert(tag) {
                return Err(broken(Rule::DuplicateSection));
            }
            let known = CORE_TAGS.contains(&tag) || super::metadata::TAGS.contains(&tag);
            if known && flags & UNKNOWN_FLAGS != 0 {
                return Err(needs_upgrade(format!("new flags on section {}", tag.escape_ascii())));
            }
            if !known && flags & REQUIRED != 0 {
                return Err(needs_upgrade(format!("the section {}", tag.escape_ascii())));
            }
            container.sections.push(Section { tag, range: next..next + length as usize });
            next += length as usize;
        }
        if next != body {
            return Err(Rule::Directory.error(format!("body, offset {next}")));
        }
        Ok(container)
    }

    pub fn find(&self, tag: Tag) -> Option<Range<usize>> {
        self.sections.iter().find(|section| section.tag == tag).map(|section| section.range.clone())
    }

    /// A section that is left out is empty.
    pub fn range(&self, tag: Tag) -> Range<usize> {
        self.find(tag).unwrap_or(0..0)
    }

    /// Bytes of the body, once their pages have passed.
    pub fn load<'a>(&self, file: &'a [u8], range: Range<usize>) -> Result<&'a [u8]> {
        let explain = |fault| self.explain(file, fault, range.start as u64);
        self.pages.check(file, range.clone()).map_err(|error| explain(error.into()))?;
        file.get(range.clone()).ok_or_else(|| explain(Rule::Length.into()))
    }

    /// Names the part of the file that holds `offset`.
    fn part_at(&self, offset: u64) -> String {
        let holds = |section: &&Section| {
            (section.range.start as u64..section.range.end as u64).contains(&offset)
        };
        match self.sections.iter().find(holds) {
            Some(section) => format!("section {}", section.tag.escape_ascii()),
            None if offset >= self.pages.body() as u64 => "trailer".into(),
            None => "directory".into(),
        }
    }

    /// The error for a fault found at `offset`; a damaged page knows its own place.
    #[cold]
    pub fn explain(&self, file: &[u8], fault: Fault, offset: u64) -> Error {
        match fault {
            Fault::Broken(rule) => rule.error(format!("{}, offset {offset}", self.part_at(offset))),
            Fault::DamagedPage(page) => {
                if let Some(offset) = self.pages.flipped_byte(file, page as usize) {
                    let part = self.part_at(offset as u64);
                    return Rule::PageChecksum
                        .error(format!("{part}, offset {offset}, where one bit seems flipped"));
                }
                let Range { start, end } = self.pages.range(page as usize);
                let overlaps =
                    |section: &&Section| section.range.start < end && start < section.range.end;
                let tags = self.sections.iter().filter(overlaps).take(16);
                let mut parts: Vec<_> =
                    tags.map(|s| format!("section {}", s.tag.escape_ascii())).collect();
                if page == 0 || parts.is_empty() {
                    parts.insert(0, "directory".into());
                }
                Rule::PageChecksum.error(format!(
                    "offset {start} to {end}, in {}, or its checksum at offset {}",
                    parts.join(", "),
                    self.pages.checksum_offset(page as usize)
                ))
            }
        }
    }
}

/// The sections as far as they follow one another in a directory whose page has failed. They
/// serve only to say where the damage is.
fn unchecked_sections(directory: &[u8], body: usize) -> Vec<Section> {
    let mut next = HEADER_BYTES + directory.len();
    let section = |entry: &[u8]| {
        let length = usize::try_from(LE::read_u64(&entry[16..])).ok()?;
        let range = next..next.checked_add(length).filter(|&end| end <= body)?;
        next = range.end;
        Some(Section { tag: *entry.first_chunk()?, range })
    };
    directory.chunks_exact(ENTRY_BYTES).map_while(section).collect()
}

/// Returns the pages and the number of sections.
fn parse_header(file: &[u8]) -> Result<(Pages, usize)> {
    if !file.starts_with(&MAGIC[..file.len().min(MAGIC.len())]) {
        return Err(Error::corrupt(
            "not a bt2d file, or damaged at its start (header, offset 0; rule magic); \
             `bt2d encode` makes one from an image",
        ));
    }
    let Some(header) = file.get(..HEADER_BYTES) else {
        let state = if file.is_empty() { "empty" } else { "cut short" };
        return Err(Rule::Length.error(format!("header, {state} at offset {}", file.len())));
    };
    if !pages::checksum_holds(&header[..24], LE::read_u32(&header[24..])) {
        return Err(Rule::HeaderChecksum.error("header, offset 0 to 28"));
    }
    let version = LE::read_u16(&header[8..]);
    if version > VERSION {
        return Err(needs_upgrade(format!("format version {version}")));
    }
    if header[11] != 0 {
        return Err(needs_upgrade("a new header flag"));
    }
    let shift = u32::from(header[10]);
    let body = LE::read_u64(&header[16..]);
    if version == 0 || !pages::SHIFTS.contains(&shift) || body > 1 << 44 {
        return Err(Rule::Header.error("header, offset 8 to 24"));
    }
    let stated = body + 4 * body.div_ceil(1 << shift) + END_MARK.len() as u64;
    if stated != file.len() as u64 {
        let state = if stated > file.len() as u64 { "cut short" } else { "too long" };
        let place = format!("{state}: the trailer ends at offset {}, not {stated}", file.len());
        return Err(Rule::Length.error(place));
    }
    if !file.ends_with(&END_MARK) {
        return Err(Rule::EndMark.error(format!("trailer, offset {}", file.len() - END_MARK.len())));
    }
    Ok((Pages::new(body as usize, shift), LE::read_u16(&header[12..]).into()))
}
