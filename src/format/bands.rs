//! The BMET and BNAM sections: what each band of a file carries, and its name.

use std::ops::Range;

use super::container::Tag;
use super::fault::{Rule, needs_upgrade};
use super::varint::{self, Fields};
use crate::{Result, SampleType};

/// The sample type and the sections of metadata that some bands have, and others do not.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Traits<Section> {
    pub sample_type: SampleType,
    pub sections: Vec<(Tag, Section)>,
}

/// `bands` has each band's place in `traits`.
pub(crate) fn write_traits(traits: &[Traits<Vec<u8>>], bands: &[u32]) -> Vec<u8> {
    let mut bytes = Vec::new();
    varint::push(&mut bytes, traits.len() as u64);
    for Traits { sample_type, sections } in traits {
        bytes.extend([*sample_type as u8, sections.len() as u8]);
        for (tag, section) in sections {
            bytes.extend(tag);
            varint::push(&mut bytes, section.len() as u64);
            bytes.extend(section);
        }
    }
    for run in bands.chunk_by(u32::eq) {
        varint::push(&mut bytes, run.len() as u64);
        varint::push(&mut bytes, run[0].into());
    }
    bytes
}

/// A parsed BMET section, whose sections are given by their places in the file.
pub(crate) struct BandTraits {
    pub traits: Vec<Traits<Range<usize>>>,
    /// For each run of bands, the band after its last, and their place in `traits`.
    runs: Vec<(u32, usize)>,
}

impl BandTraits {
    /// `offset` is the section's place in the file.
    pub fn parse(bytes: &[u8], offset: usize, bands: u32) -> Result<Self> {
        let mut unknown_type = None;
        let mut parse = || {
            let (fields, mut traits) = (&mut Fields(bytes), Vec::new());
            for _ in 0..fields.number()? {
                let ([number, count], mut sections) = (fields.array()?, Vec::new());
                let sample_type = SampleType::ALL.get(usize::from(number)).copied();
                unknown_type = sample_type.is_none().then_some(number);
                let sample_type = sample_type?;
                for _ in 0..count {
                    let tag = fields
                        .array()
                        .filter(|tag| sections.iter().all(|(other, _)| other != tag))?;
                    let length = fields.number()?;
                    let length = fields.bytes(length)?.len();
                    let end = offset + bytes.len() - fields.0.len();
                    sections.push((tag, end - length..end));
                }
                traits.push(Traits { sample_type, sections });
            }
            let (mut runs, mut end) = (Vec::new(), 0u32);
            while !fields.is_empty() {
                end = end.checked_add(
                    u32::try_from(fields.number()?).ok().filter(|&count| count > 0)?,
                )?;
                runs.push((
                    end,
                    usize::try_from(fields.number()?).ok().filter(|&place| place < traits.len())?,
                ));
            }
            (end == bands).then_some(Self { traits, runs })
        };
        parse().ok_or_else(|| match unknown_type {
            Some(number) => needs_upgrade(format!("sample type {number}")),
            None => Rule::Bands.error(format!("section BMET, offset {offset}")),
        })
    }

    /// A band's place in `traits`.
    pub fn place_of(&self, band: u32) -> usize {
        self.runs[self.runs.partition_point(|&(end, _)| end <= band)].1
    }
}

/// A band without a name has an empty one.
pub(crate) fn write_names(names: &[String]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for name in names {
        varint::push(&mut bytes, name.len() as u64);
        bytes.extend(name.as_bytes());
    }
    bytes
}

pub(crate) fn parse_names(bytes: &[u8], offset: usize, bands: u32) -> Result<Vec<String>> {
    let mut fields = Fields(bytes);
    let name = |_| {
        let length = fields.number()?;
        str::from_utf8(fields.bytes(length)?).ok().map(str::to_owned)
    };
    let names: Option<Vec<_>> = (0..bands).map(name).collect();
    names
        .filter(|_| fields.is_empty())
        .ok_or_else(|| Rule::BandNames.error(format!("section BNAM, offset {offset}")))
}
