//! One part of a large raster: its checksums, its list of sections, and the counts of its values.

use std::ops::Range;

use super::container::{CNTS, Container, DATA, NODE, PART_TAGS, Section, Tag};
use super::fault::{Fault, Rule, needs_upgrade};
use super::pages::{Pages, WRITTEN_SHIFT};
use super::varint::{self, Fields};
use crate::Result;

/// The list of sections fits in this many bytes, having at most 255 entries of 14.
const LONGEST_LIST: usize = 1 + 255 * 14;

/// A part may carry counts only with a byte for this many cells, which keeps the work of checking
/// them in proportion to the file.
pub(crate) const CELLS_A_COUNTED_BYTE: u64 = 4096;

pub(crate) fn write(sections: &[(Tag, Vec<u8>)]) -> Vec<u8> {
    // The bulk comes last, so that one request fetches all that every read needs.
    let mut sections: Vec<_> = sections.iter().collect();
    sections.sort_by_key(|(tag, _)| [NODE, DATA].iter().position(|bulk| bulk == tag));
    let mut list = vec![sections.len() as u8];
    for (tag, bytes) in &sections {
        list.extend(tag);
        varint::push(&mut list, (bytes.len() as u64) << 1 | u64::from(*tag != CNTS));
    }
    let checked = list.len() + sections.iter().map(|(_, bytes)| bytes.len()).sum::<usize>();
    // Each page holds its checksum's worth less, since the checksums count towards the pages.
    let pages = checked.div_ceil((1 << WRITTEN_SHIFT) - 4);
    let mut part = Vec::with_capacity(4 * pages + checked);
    part.resize(4 * pages, 0);
    part.extend(list);
    sections.iter().for_each(|(_, bytes)| part.extend(bytes));
    let layout = Pages::of_part(0..part.len());
    for page in 0..pages {
        let checksum = crc32fast::hash(&part[layout.range(page)]);
        part[4 * page..][..4].copy_from_slice(&checksum.to_le_bytes());
    }
    part
}

/// The end of the pages that hold the checksums and the list of sections of a part this long.
pub(crate) fn list_end(length: u64) -> u64 {
    (4 * length.div_ceil(1 << WRITTEN_SHIFT) + LONGEST_LIST as u64)
        .next_multiple_of(1 << WRITTEN_SHIFT)
}

impl Container {
    /// Checks the list of sections of the part at `place`, which is inside the file.
    pub fn parse_part(file: &[u8], place: Range<usize>) -> Result<Self> {
        let broken = |rule: Rule| rule.error(format!("list of sections, offset {}", place.start));
        if place.len() <= 4 {
            return Err(broken(Rule::Directory));
        }
        let mut container = Self { sections: Vec::new(), pages: Pages::of_part(place.clone()) };
        let first = container.pages.checked().start;
        let list = container.load(file, first..place.end.min(first + LONGEST_LIST))?;
        let mut fields = Fields(list);
        let count = fields.array().map_or(0, |[count]| count);
        let entry = |_| Some((fields.array::<4>()?, fields.number()?));
        let entries: Vec<_> =
            (0..count).map(entry).collect::<Option<_>>().ok_or_else(|| broken(Rule::Directory))?;
        let mut next = first + list.len() - fields.0.len();
        for (tag, number) in entries {
            if number >> 1 > (place.end - next) as u64 {
                return Err(broken(Rule::Directory));
            }
            if container.find(tag).is_some() {
                return Err(broken(Rule::DuplicateSection));
            }
            if number & 1 == 1 && !PART_TAGS.contains(&tag) {
                return Err(needs_upgrade(format!("the section {}", tag.escape_ascii())));
            }
            let range = next..next + (number >> 1) as usize;
            next = range.end;
            container.sections.push(Section { tag, range });
        }
        if next == place.end { Ok(container) } else { Err(broken(Rule::Directory)) }
    }
}

/// The CNTS section, from the cells of each symbol.
pub(crate) fn write_counts(counts: &[u64]) -> Vec<u8> {
    let mut bytes = Vec::new();
    counts.iter().for_each(|&count| varint::push(&mut bytes, count));
    bytes
}

/// The cells of each of `symbols` symbols, which must add up to `cells`.
pub(crate) fn parse_counts(bytes: &[u8], symbols: u32, cells: u64) -> Result<Vec<u64>, Fault> {
    let mut fields = Fields(bytes);
    let counts: Vec<u64> =
        (0..symbols).map(|_| fields.number()).collect::<Option<_>>().ok_or(Rule::Counts)?;
    let sum: u128 = counts.iter().map(|&count| u128::from(count)).sum();
    Rule::Counts.require(fields.is_empty() && sum == cells.into())?;
    Ok(counts)
}
