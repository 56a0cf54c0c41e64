//! What is checked and kept when a file is opened.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use once_cell::race::OnceBox;

use super::index::Index;
use super::part::Part;
use super::remote::{Need, Order, Remote};
use super::storage::Source;
use crate::format::bands::{BandTraits, parse_names};
use crate::format::container::{BMET, BNAM, Container, GRID, OVRD, OVRS, Tag, is_in_parts};
use crate::format::fault::Rule;
use crate::format::grid::{Grid, parse_overviews};
use crate::raster::DEFAULT_MAX_CELLS;
use crate::{Error, Metadata, Result, SampleType};

/// A file of one tree, up to this size, is checked whole when it is opened.
const CHECKED_AT_ONCE: usize = 1 << 20;

/// What a byte of the bands' own metadata counts as against the limit on cells.
const CELLS_A_BYTE: u64 = 1 << 8;

/// The container at the start of a file.
enum Front {
    OfTree(Arc<Part>),
    OfParts(Container),
}

pub(super) struct OpenFile {
    pub index: Arc<Index>,
    front: Front,
    /// Set without a lock, which a forked child could find held for ever.
    metadata: OnceBox<Metadata>,
    band_names: OnceBox<Vec<String>>,
    differences: OnceBox<Option<Differences>>,
    overviews: OnceBox<Vec<Arc<Index>>>,
}

/// What the bands do not have in common.
struct Differences {
    bands: BandTraits,
    /// For each of its traits.
    metadata: Vec<OnceBox<Metadata>>,
    /// About the memory that those take which have been read.
    held: AtomicU64,
}

impl OpenFile {
    /// `source` is the whole file, or with `remote` the front of a file of parts.
    pub fn new(source: Source, remote: Option<Arc<Remote>>) -> Result<Self> {
        let source = Arc::new(source);
        let file = source.bytes();
        let container = Container::parse(file)?;
        if is_in_parts(file) {
            let range = container.require(GRID)?;
            let grid = Grid::parse(container.load(file, range.clone())?, range.start)?;
            let length = remote.as_ref().map_or(file.len() as u64, |remote| remote.length);
            let start =
                container.start_of_parts(file, length, grid.root.length() + grid.further)?;
            return Ok(Self::with(
                Index::new(source, remote, grid, start),
                Front::OfParts(container),
            ));
        }
        if file.len() <= CHECKED_AT_ONCE {
            container.load(file, container.pages.checked())?;
        }
        let part = Arc::new(Part::open(&source, container)?);
        Ok(Self::with(Index::of_one(&part, None), Front::OfTree(part)))
    }

    pub fn remote(remote: Remote) -> Result<Self> {
        let remote = Arc::new(remote);
        if let Some(front) = remote.front()? {
            let is_whole = front.bytes().len() as u64 == remote.length;
            return Self::new(front, (!is_whole).then_some(remote));
        }
        let order = Order { place: 0..remote.length, need: Need::Nothing, locate: &|error| error };
        let part = remote.prepare(&[order])?.remove(0);
        Ok(Self::with(Index::of_one(&part, Some(remote)), Front::OfTree(part)))
    }

    fn with(index: Index, front: Front) -> Self {
        let (metadata, band_names, differences, overviews) = Default::default();
        Self { index: Arc::new(index), front, metadata, band_names, differences, overviews }
    }

    pub fn overviews(&self) -> Result<&[Arc<Index>]> {
        let parse = || {
            let Some(range) = self.front().find(OVRS) else { return Ok(Box::default()) };
            let Index { source, remote, grid, start, .. } = &*self.index;
            let (mut start, length) = match self.only_tree().map(|_| self.front().range(OVRD)) {
                Some(section) => (section.start as u64, section.len() as u64),
                None => (start + grid.root.length(), grid.further),
            };
            let grids =
                parse_overviews(self.front().load(source.bytes(), range.clone())?, grid, length);
            let grids = grids.ok_or_else(|| {
                Rule::Overviews.error(format!("section OVRS, offset {}", range.start))
            })?;
            let index = |grid: Grid| {
                Arc::new(Index::new(
                    source.clone(),
                    remote.clone(),
                    grid,
                    (start, start += grid.root.length()).0,
                ))
            };
            Ok(Box::new(grids.into_iter().map(index).collect()))
        };
        self.overviews
            .get_or_try_init(parse)
            .map(Vec::as_slice)
            .map_err(|error| self.index.source.named(error))
    }

    pub fn only_tree(&self) -> Option<&Arc<Part>> {
        if let Front::OfTree(part) = &self.front { Some(part) } else { None }
    }

    pub fn front(&self) -> &Container {
        match &self.front {
            Front::OfTree(part) => &part.container,
            Front::OfParts(container) => container,
        }
    }

    /// Parses a section of the front that only some files have.
    fn parse<T>(
        &self,
        range: Option<Range<usize>>,
        parse: fn(&[u8], usize, u32) -> Result<T>,
    ) -> Result<Option<T>> {
        let (source, bands) = (&self.index.source, self.index.grid.bands);
        let parse = |range: Range<usize>| {
            parse(self.front().load(source.bytes(), range.clone())?, range.start, bands)
        };
        range.map(parse).transpose().map_err(|error| source.named(error))
    }

    pub fn band_names(&self) -> Result<&[String]> {
        let parse =
            || Ok(Box::new(self.parse(self.front().find(BNAM), parse_names)?.unwrap_or_default()));
        self.band_names.get_or_try_init(parse).map(Vec::as_slice)
    }

    fn differences(&self) -> Result<Option<&Differences>> {
        let parse = || {
            let range = self.front().find(BMET).filter(|_| self.only_tree().is_none());
            let unread = |bands: BandTraits| Differences {
                metadata: bands.traits.iter().map(|_| OnceBox::new()).collect(),
                held: AtomicU64::new(0),
                bands,
            };
            Ok(Box::new(self.parse(range, BandTraits::parse)?.map(unread)))
        };
        self.differences.get_or_try_init(parse).map(Option::as_ref)
    }

    pub fn sample_type(&self, band: u32) -> Result<SampleType> {
        let own = |Differences { bands, .. }: &Differences| {
            bands.traits[bands.place_of(band)].sample_type
        };
        Ok(self
            .differences()?
            .filter(|_| self.index.grid.bands > 1)
            .map_or(self.index.grid.sample_type, own))
    }

    /// That of a band, or what all have in common.
    pub fn metadata(&self, band: Option<u32>, max_cells: u64) -> Result<&Metadata> {
        match band.filter(|_| self.index.grid.bands > 1).zip(self.differences()?) {
            Some((band, differences)) => {
                self.own_metadata(differences, differences.bands.place_of(band), max_cells)
            }
            None => self
                .metadata
                .get_or_try_init(|| self.read_metadata(self.index.grid.sample_type, &[])),
        }
    }

    fn own_metadata<'a>(
        &self,
        differences: &'a Differences,
        place: usize,
        max_cells: u64,
    ) -> Result<&'a Metadata> {
        let traits = &differences.bands.traits[place];
        differences.metadata[place].get_or_try_init(|| {
            // Two bytes make a set, which is kept with a copy of all that the bands share.
            if differences.held.load(Relaxed) > max_cells.max(DEFAULT_MAX_CELLS) / CELLS_A_BYTE {
                return Err(self.index.source.named(Error::limit(
                    "the metadata of so many bands is too much at once; choose one with --band, \
                     or raise the limit with --max-cells (the max_cells option)",
                )));
            }
            let metadata = self.read_metadata(traits.sample_type, &traits.sections)?;
            differences.held.fetch_add(metadata.rough_bytes(), Relaxed);
            Ok(metadata)
        })
    }

    /// The sections in `own` stand in for the front's.
    fn read_metadata(
        &self,
        sample_type: SampleType,
        own: &[(Tag, Range<usize>)],
    ) -> Result<Box<Metadata>> {
        let mut metadata = self.read_sections(own, true)?;
        metadata.sample_type = Some(sample_type);
        Ok(Box::new(metadata))
    }

    fn read_sections(&self, own: &[(Tag, Range<usize>)], inherits: bool) -> Result<Metadata> {
        let (front, source) = (self.front(), &self.index.source);
        let section = |tag| {
            let own = own.iter().find(|section| section.0 == tag).map(|section| section.1.clone());
            let load = |range: Range<usize>| Ok((range.start, front.load(source.bytes(), range)?));
            own.or_else(|| front.find(tag).filter(|_| inherits)).map(load).transpose()
        };
        crate::format::metadata::read(&section).map_err(|error| source.named(error))
    }

    /// Checks the rules of the front's optional sections.
    pub fn verify_metadata(&self) -> Result<()> {
        self.metadata(None, 0)?;
        self.band_names()?;
        let mut traits =
            self.differences()?.into_iter().flat_map(|differences| &differences.bands.traits);
        // Without the front's sections, which many small sets would multiply.
        traits.try_for_each(|traits| self.read_sections(&traits.sections, false).map(drop))
    }
}
