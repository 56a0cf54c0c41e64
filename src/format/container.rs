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
pub(crate) const CNTS: Tag = *b"CNTS";
pub(crate) const LAYR: Tag = *b"LAYR";
pub(crate) const BMET: Tag = *b"BMET";
pub(crate) const BNAM: Tag = *b"BNAM";
pub(crate) const OVRS: Tag = *b"OVRS";
pub(crate) const OVRD: Tag = *b"OVRD";
pub(crate) const GRID: Tag = *b"GRID";
/// What a file of one tree knows, what the front of a file of parts knows, and what a part knows.
const TREE_TAGS: &[Tag] = &[HEAD, VALS, LEAF, SRCS, NODE, DATA, SCAL];
const FRONT_TAGS: &[Tag] = &[GRID, BMET];
pub(super) const PART_TAGS: &[Tag] = &[HEAD, VALS, LEAF, SRCS, NODE, DATA, SCAL, CNTS, LAYR];

/// The header flag of a file whose parts follow the trailer.
const IN_PARTS: u8 = 2;
/// Ends a file of parts. Its length lets a reader load whole words at the end of the last part.
pub(crate) const PARTS_END_MARK: [u8; 16] = *b"BT2D.END.OF.GRID";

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

/// Lays out a file of one tree, or with a GRID section the front of a file of parts.
pub(crate) fn write(sections: &[(Tag, Vec<u8>)]) -> Vec<u8> {
    let in_parts = sections.iter().any(|(tag, _)| *tag == GRID);
    let first = HEADER_BYTES + ENTRY_BYTES * sections.len();
    let body = body_length(sections);
    let mut file = Vec::with_capacity(body + (body >> 10) + 16);
    file.extend(MAGIC);
    file.extend(VERSION.to_le_bytes());
    file.extend([pages::WRITTEN_SHIFT as u8, if in_parts { IN_PARTS } else { 0 }]);
    file.extend((sections.len() as u16).to_le_bytes());
    file.extend([0, 0]);
    file.extend((body as u64).to_le_bytes());
    file.extend(crc32fast::hash(&file).to_le_bytes());
    let mut offset = first as u64;
    for (tag, bytes) in sections {
        file.extend(tag);
        let is_required =
            core_tags(in_parts).contains(tag) || *tag == super::metadata::REQUIRED_TAG;
        file.extend(if is_required { REQUIRED } else { 0 }.to_le_bytes());
        file.extend(offset.to_le_bytes());
        file.extend((bytes.len() as u64).to_le_bytes());
        offset += bytes.len() as u64;
    }
    sections.iter().for_each(|(_, bytes)| file.extend(bytes));
    pages::append_checksums(&mut file);
    file.extend(END_MARK);
    file
}

fn core_tags(in_parts: bool) -> &'static [Tag] {
    if in_parts { FRONT_TAGS } else { TREE_TAGS }
}

fn is_known(tag: Tag, in_parts: bool) -> bool {
    let optional: &[Tag] = if in_parts { &[BNAM, OVRS] } else { &[BNAM, OVRS, OVRD] };
    [core_tags(in_parts), optional, super::metadata::TAGS].iter().any(|tags| tags.contains(&tag))
}

/// Whether a file whose header has been parsed is a file of parts.
pub(crate) fn is_in_parts(file: &[u8]) -> bool {
    file[11] == IN_PARTS
}

fn wrong_length(stated: u64, length: u64) -> Error {
    let state = if stated > length { "cut short" } else { "too long" };
    Rule::Length.error(format!("{state}: the trailer ends at offset {length}, not {stated}"))
}

/// `bytes` end at offset `end` of the file.
fn require_mark(bytes: &[u8], end: u64, mark: &[u8]) -> Result<()> {
    if bytes.ends_with(mark) {
        return Ok(());
    }
    Err(Rule::EndMark.error(format!("trailer, offset {}", end - mark.len() as u64)))
}

/// `bytes` are the last of a file of parts that is `length` long.
pub(crate) fn require_parts_end(bytes: &[u8], length: u64) -> Result<()> {
    require_mark(bytes, length, &PARTS_END_MARK)
}

impl Container {
    /// Checks the header, the directory and the file's length; reads nothing else.
    pub fn parse(file: &[u8]) -> Result<Self> {
        let (pages, count) = parse_header(file)?;
        let mut container = Self { sections: Vec::new(), pages };
        let body = container.pages.checked().end;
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
            let known = is_known(tag, is_in_parts(file));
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

    /// A section that only parts have. In a file of one tree it is unknown, and so skipped.
    pub fn find_known(&self, tag: Tag) -> Option<Range<usize>> {
        self.find(tag).filter(|_| self.is_part())
    }

    pub fn is_part(&self) -> bool {
        self.pages.checked().start > 0
    }

    /// A section that must be there.
    pub fn require(&self, tag: Tag) -> Result<Range<usize>> {
        self.find(tag).ok_or_else(|| {
            let offset = self.pages.checked().start + if self.is_part() { 0 } else { HEADER_BYTES };
            let tag = tag.escape_ascii();
            Rule::MissingSection
                .error(format!("section {tag}, not in the directory at offset {offset}"))
        })
    }

    /// Checks that `length` bytes of parts follow the front, and returns where they start. `file`
    /// may be only the front of one that is `file_length` long; its end is then not looked at.
    pub fn start_of_parts(&self, file: &[u8], file_length: u64, length: u64) -> Result<u64> {
        let start = self.pages.checksum_offset(self.pages.count()) + END_MARK.len();
        let stated = start as u64 + length + PARTS_END_MARK.len() as u64;
        if stated != file_length {
            return Err(wrong_length(stated, file_length));
        }
        if file.len() as u64 == file_length {
            require_parts_end(file, file_length)?;
        }
        Ok(start as u64)
    }

    /// What [`Container::parse`] reads of a file whose sound header is at the start of `first`,
    /// and `tail` more bytes from the end of its body.
    pub fn opening_ranges(first: &[u8], tail: u64) -> [Range<u64>; 2] {
        let (page, body) = (1 << first[10], LE::read_u64(&first[16..]));
        let directory = HEADER_BYTES + ENTRY_BYTES * usize::from(LE::read_u16(&first[12..]));
        [
            0..(directory as u64).next_multiple_of(page),
            body.saturating_sub(tail) / page * page..u64::MAX,
        ]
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

    /// Names what in the file holds `offset`.
    fn name_at(&self, offset: u64) -> String {
        let holds = |section: &&Section| {
            (section.range.start as u64..section.range.end as u64).contains(&offset)
        };
        match self.sections.iter().find(holds) {
            Some(section) => format!("section {}", section.tag.escape_ascii()),
            None if offset >= self.pages.checked().end as u64 => "trailer".into(),
            None if offset < self.pages.checked().start as u64 => "checksums".into(),
            None => "directory".into(),
        }
    }

    /// The error for a fault found at `offset`; a damaged page knows its own place.
    #[cold]
    pub fn explain(&self, file: &[u8], fault: Fault, offset: u64) -> Error {
        match fault {
            Fault::Broken(rule) => rule.error(format!("{}, offset {offset}", self.name_at(offset))),
            Fault::DamagedPage(page) => {
                if let Some(offset) = self.pages.flipped_byte(file, page as usize) {
                    let name = self.name_at(offset as u64);
                    return Rule::PageChecksum
                        .error(format!("{name}, offset {offset}, where one bit seems flipped"));
                }
                let Range { start, end } = self.pages.range(page as usize);
                let overlaps =
                    |section: &&Section| section.range.start < end && start < section.range.end;
                let tags = self.sections.iter().filter(overlaps).take(16);
                let mut names: Vec<_> =
                    tags.map(|s| format!("section {}", s.tag.escape_ascii())).collect();
                if page == 0 || names.is_empty() {
                    names.insert(0, "directory".into());
                }
                Rule::PageChecksum.error(format!(
                    "offset {start} to {end}, in {}, or its checksum at offset {}",
                    names.join(", "),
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
    let end = front_length(file, file.len() as u64)?;
    require_mark(&file[..end as usize], end, &END_MARK)?;
    let pages = Pages::of_body(LE::read_u64(&file[16..]) as usize, file[10].into());
    Ok((pages, LE::read_u16(&file[12..]).into()))
}

/// Checks the header at the start of `file`, which in full is `length` long, and returns the length
/// of its container.
pub(crate) fn front_length(file: &[u8], length: u64) -> Result<u64> {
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
    if header[11] & !IN_PARTS != 0 {
        return Err(needs_upgrade("a new header flag"));
    }
    let shift = u32::from(header[10]);
    let body = LE::read_u64(&header[16..]);
    if version == 0 || !pages::SHIFTS.contains(&shift) || body > 1 << 44 {
        return Err(Rule::Header.error("header, offset 8 to 24"));
    }
    let stated = body + 4 * body.div_ceil(1 << shift) + END_MARK.len() as u64;
    if stated > length || (stated < length && !is_in_parts(file)) {
        return Err(wrong_length(stated, length));
    }
    Ok(stated)
}
