//! Several bands on one grid.

use std::io::Write;

use rustc_hash::FxHashMap;

use super::assembler::{digest_of, write_parts};
use super::overviews::write_with_overviews;
use super::slab::{SlabSink, Waiting, slab_bands, write_slab};
use super::spool::Spool;
use super::square::ValueFacts;
use super::{Encoder, Finished, spoilt};
use crate::format::bands::{self, Traits};
use crate::format::container::{BMET, BNAM, Tag};
use crate::format::grid::{Entry, Grid, MOST_ENTRIES, Table};
use crate::{EncodeOptions, Error, Metadata, Observer, Result, SampleType};

/// Encodes bands on one grid, such as dates or slices, into one file, in bounded memory.
///
/// A band is stored against its neighbours where that saves bytes, and otherwise as it would be in
/// a file of its own. [`Reader::band`](crate::Reader::band) has an example.
pub struct Stack {
    size: (u32, u32),
    options: EncodeOptions,
    names: Vec<String>,
    /// Each distinct sample type and metadata with its number, and the number of each band's.
    traits: FxHashMap<Traits<Vec<u8>>, u32>,
    band_traits: Vec<u32>,
    /// The first band, until there is a second: alone, it makes an ordinary file.
    first: Option<(Encoder, Metadata)>,
    /// Whether even one band makes a file of parts.
    always_in_parts: bool,
    slab: Vec<Waiting>,
    facts: Option<ValueFacts>,
    /// Gone once a band has failed half way.
    coded: Option<Coded>,
}

/// The bands so far, in order.
struct Coded {
    /// Each with its number of bands.
    entries: Vec<(u32, Entry)>,
    spool: Spool,
    digest: u64,
}

impl SlabSink for Coded {
    fn entry(&mut self, bands: u32, entry: Entry) {
        self.entries.push((bands, entry));
    }

    fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.digest = digest_of(self.digest, bytes);
        self.spool.append(bytes).map(drop)
    }
}

impl Stack {
    /// Starts a file whose bands have `width` columns and `height` rows.
    ///
    /// # Errors
    /// If either is 0.
    pub fn new(width: u32, height: u32, options: &EncodeOptions) -> Result<Self> {
        Encoder::without_cells(width, height, options)?;
        let spool = Spool::new(options.temporary_folder.as_ref(), 16 << 20);
        Ok(Self {
            size: (width, height),
            options: options.clone(),
            names: Vec::new(),
            traits: FxHashMap::default(),
            band_traits: Vec::new(),
            first: None,
            always_in_parts: false,
            slab: Vec::new(),
            facts: None,
            coded: Some(Coded { entries: Vec::new(), spool, digest: 0 }),
        })
    }

    pub(super) fn in_parts(width: u32, height: u32, options: &EncodeOptions) -> Result<Self> {
        Ok(Self { always_in_parts: true, ..Self::new(width, height, options)? })
    }

    /// Adds the next band, from an encoder that has had all its cells and has the stack's options.
    /// `name` may be empty. The bands may differ in type, palette, class names and nodata.
    ///
    /// # Errors
    /// If the band has another size, or as [`Encoder::finish`].
    pub fn push_band(
        &mut self,
        band: Encoder,
        name: &str,
        metadata: &Metadata,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        if (band.width(), band.height()) != self.size {
            return Err(Error::invalid_input(format!(
                "the band is {} x {}, and the others are {} x {}; bring them to one grid first",
                band.width(),
                band.height(),
                self.size.0,
                self.size.1
            )));
        }
        let traits = Traits {
            sample_type: band.sample_type(metadata),
            sections: crate::format::metadata::write(metadata)?,
        };
        if self.names.is_empty() && !self.always_in_parts {
            self.first = Some((band, metadata.clone()));
        } else {
            let mut bands = self.first.take().into_iter().chain([(band, metadata.clone())]);
            let added = bands.try_for_each(|(band, metadata)| self.add(band, &metadata, observer));
            added.inspect_err(|_| self.coded = None)?;
        }
        let fresh = self.traits.len() as u32;
        self.band_traits.push(*self.traits.entry(traits).or_insert(fresh));
        self.names.push(name.to_owned());
        Ok(())
    }

    fn add(
        &mut self,
        band: Encoder,
        metadata: &Metadata,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        let (sample_type, finished) = (band.sample_type(metadata), band.into_finished(observer)?);
        let facts = finished.facts()?;
        facts.check(sample_type)?;
        self.facts = Some(self.facts.map_or(facts, |others| others.joined(facts)));
        self.slab.push(match finished {
            Finished::Whole(store) => Waiting::of_store(*store, &self.options)?,
            Finished::Parts(assembler) => Waiting::of_parts(&assembler, &self.options)?,
        });
        let is_full =
            self.slab.len() == slab_bands(u64::from(self.size.0) * u64::from(self.size.1));
        if is_full { self.close_slab(observer) } else { Ok(()) }
    }

    fn close_slab(&mut self, observer: &mut dyn Observer) -> Result<()> {
        let coded = self.coded.as_mut().ok_or_else(spoilt)?;
        write_slab(std::mem::take(&mut self.slab), &self.options, coded, observer)
    }

    /// Builds the file, and returns its bytes.
    ///
    /// # Errors
    /// If there is no band, or as [`Encoder::finish`].
    pub fn finish(self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.finish_to(&mut bytes, &mut ())?;
        Ok(bytes)
    }

    /// Writes the file to a stream, which need not seek, and returns its length.
    ///
    /// # Errors
    /// As [`Stack::finish`], before the first byte; or if writing fails.
    pub fn finish_to(self, out: &mut dyn Write, observer: &mut dyn Observer) -> Result<u64> {
        if !self.options.overviews {
            return self.write(out, observer);
        }
        write_with_overviews(
            &self.options.clone(),
            |out, observer| self.write(out, observer),
            out,
            observer,
        )
    }

    fn write(mut self, out: &mut dyn Write, observer: &mut dyn Observer) -> Result<u64> {
        let has_names = self.names.iter().any(|name| !name.is_empty());
        let names = has_names.then(|| (BNAM, bands::write_names(&self.names)));
        if let Some((band, metadata)) = self.first {
            return band.finish_with(out, &metadata, names, observer);
        }
        self.close_slab(observer)?;
        let facts = self
            .facts
            .ok_or_else(|| Error::invalid_input("the stack is empty; give it at least one band"))?;
        let (sample_type, mut sections) = self.metadata_sections();
        sections.extend(names);
        let Coded { entries, spool, digest } = self.coded.ok_or_else(spoilt)?;
        let mut tables = Vec::new();
        let root = lay_out(&entries, 0, &mut tables);
        let digest = tables.iter().fold(digest, |digest, (_, table)| digest_of(digest, table));
        let ((width, height), bands) = (self.size, self.names.len() as u32);
        let grid = Grid {
            width,
            height,
            bands,
            sample_type,
            extremes: facts.extremes,
            digest: digest as u32,
            root,
            further: 0,
        };
        write_parts(grid, sections, out, observer, &|write| {
            let mut copied = 0;
            for (place, table) in &tables {
                spool.copy(std::mem::replace(&mut copied, *place)..*place, write)?;
                write(table)?;
            }
            spool.copy(copied..spool.len(), write)
        })
    }

    /// A type that holds every band, and the sections: those that all share, then the differences.
    fn metadata_sections(&self) -> (SampleType, Vec<(Tag, Vec<u8>)>) {
        let mut traits: Vec<_> = self.traits.iter().collect();
        traits.sort_by_key(|(_, number)| **number);
        let mut traits: Vec<_> = traits.into_iter().map(|(traits, _)| traits.clone()).collect();
        let sample_type = traits
            .iter()
            .map(|traits| traits.sample_type)
            .fold(traits[0].sample_type, SampleType::joined);
        let mut shared = traits[0].sections.clone();
        shared.retain(|section| traits.iter().all(|traits| traits.sections.contains(section)));
        if traits.len() > 1 {
            traits
                .iter_mut()
                .for_each(|traits| traits.sections.retain(|section| !shared.contains(section)));
            shared.push((BMET, bands::write_traits(&traits, &self.band_traits)));
        }
        (sample_type, shared)
    }
}

/// The entry for some runs of bands whose bytes are at `start` in the spool. Each table that it
/// takes is added to `tables`, with the place in the spool before which it goes.
fn lay_out(entries: &[(u32, Entry)], mut start: u64, tables: &mut Vec<(u64, Vec<u8>)>) -> Entry {
    if let [(_, only)] = entries {
        return *only;
    }
    let (place, mut children) = (tables.len(), Vec::new());
    tables.push((start, Vec::new()));
    let mut share = 1;
    while share * MOST_ENTRIES < entries.len() {
        share *= MOST_ENTRIES;
    }
    for run in entries.chunks(share) {
        children.push((run.iter().map(|entry| entry.0).sum(), lay_out(run, start, tables)));
        start += run.iter().map(|entry| entry.1.length()).sum::<u64>();
    }
    let entry;
    (tables[place].1, entry) = Table::of_bands(&children).to_bytes();
    entry
}

impl std::fmt::Debug for Stack {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stack")
            .field("size", &self.size)
            .field("bands", &self.names.len())
            .finish_non_exhaustive()
    }
}
