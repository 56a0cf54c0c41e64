//! What is checked and kept when a file is opened.

use std::sync::Arc;

use once_cell::race::OnceBox;

use super::index::Index;
use super::part::Part;
use super::storage::Source;
use crate::format::container::{Container, GRID, is_in_parts};
use crate::format::grid::Grid;
use crate::{Metadata, Result};

/// A file of one tree, up to this size, is checked whole when it is opened.
const CHECKED_AT_ONCE: usize = 1 << 20;

/// The container at the start of a file.
enum Front {
    OfTree(Arc<Part>),
    OfParts(Container),
}

pub(super) struct OpenFile {
    pub index: Index,
    front: Front,
    /// Set without a lock, which a forked child could find held for ever.
    metadata: OnceBox<Metadata>,
}

impl OpenFile {
    pub fn new(source: Source) -> Result<Self> {
        let source = Arc::new(source);
        let file = source.bytes();
        let container = Container::parse(file)?;
        let (index, front) = if is_in_parts(file) {
            let range = container.require(GRID)?;
            let grid = Grid::parse(container.load(file, range.clone())?, range.start)?;
            let start = container.start_of_parts(file, grid.root.length())?;
            (Index::new(source, grid, start), Front::OfParts(container))
        } else {
            if file.len() <= CHECKED_AT_ONCE {
                container.load(file, container.pages.checked())?;
            }
            let part = Arc::new(Part::open(&source, container)?);
            (Index::of_one(&part), Front::OfTree(part))
        };
        Ok(Self { index, front, metadata: OnceBox::new() })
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

    pub fn metadata(&self) -> Result<&Metadata> {
        if let Some(metadata) = self.metadata.get() {
            return Ok(metadata);
        }
        let (front, source) = (self.front(), &self.index.source);
        let section = |tag| {
            front
                .find(tag)
                .map(|range| Ok((range.start, front.load(source.bytes(), range)?)))
                .transpose()
        };
        let mut metadata =
            crate::format::metadata::read(&section).map_err(|error| source.named(error))?;
        metadata.sample_type = Some(self.index.grid.sample_type);
        Ok(self.metadata.get_or_init(|| Box::new(metadata)))
    }
}
