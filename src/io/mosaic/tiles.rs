//! The tiles of a mosaic, which are open only while they are needed.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use crate::encode::area::{AreaCells, AreaSource, CellType};
use crate::io::common::locked;
use crate::io::import::{InputFile, Shelf, Source, SourceAreas};
use crate::io::side::Folders;
use crate::{EncodeOptions, Error, ImportOptions, Metadata, Result, Warning, Window};

/// How many tiles stay open in case they are wanted again.
const MOST_IDLE: usize = 16;

pub(super) struct Tile<'a> {
    pub(super) path: &'a Path,
    pub(super) size: (u32, u32),
    pub(super) cell_type: CellType,
    pub(super) is_sparse: bool,
    pub(super) cells_to_read: u64,
    /// The value of its hidden cells, if it has any. They become the mosaic's nodata.
    pub(super) hidden: Option<i64>,
    /// For true colour, the mosaic's value for each of its own.
    pub(super) values: Option<Vec<u16>>,
    /// Whether it is read from its file. The others are decoded once, onto the shelf.
    seeks: bool,
    open: Mutex<Option<Arc<SourceAreas>>>,
    cells_given: AtomicU64,
    /// What its cells have given cause for.
    pub(super) warnings: Mutex<Vec<Warning>>,
}

pub(super) struct Tiles<'a> {
    pub(super) all: Vec<Tile<'a>>,
    options: ImportOptions,
    folders: Folders,
    shelf: Shelf,
    /// The open tiles that may be closed, from the one that was used longest ago.
    idle: Mutex<VecDeque<usize>>,
}

impl<'a> Tiles<'a> {
    pub(super) fn new(options: &ImportOptions, encode_options: &EncodeOptions) -> Self {
        let shelf = Shelf::new(encode_options.temporary_folder.as_ref());
        let (all, folders, idle) = Default::default();
        Self { all, options: options.clone(), folders, shelf, idle }
    }

    fn source(&self, path: &Path) -> Result<Source> {
        InputFile::open_regular(path, &self.options, &self.folders)?.source(&self.options, &mut ())
    }

    /// Reads what a tile says of itself. Only true colour is decoded now, for its palette.
    pub(super) fn inspect(&self, path: &'a Path) -> Result<(Tile<'a>, Metadata, Vec<Warning>)> {
        let mut source = self.source(path)?;
        let before_hiding = source.take_before_hiding();
        let (mut metadata, mut warnings) = (source.metadata(), Vec::new());
        if self.options.nodata.is_some()
            && (source.makes_palette() || metadata.true_colour.is_some())
        {
            let message = "the colours of a mosaic are numbered afresh, so --nodata cannot name one; \
                           leave it out, or take one channel with --band N";
            return Err(Error::invalid_input(message).in_file(path));
        }
        let mut tile = Tile {
            path,
            size: source.size(),
            cell_type: source.cell_type()?,
            is_sparse: source.is_sparse(),
            cells_to_read: source.cells_to_read()?,
            hidden: before_hiding.as_ref().and(metadata.nodata_value()),
            values: None,
            seeks: source.seeks(),
            open: Mutex::default(),
            cells_given: AtomicU64::new(0),
            warnings: Mutex::default(),
        };
        if let Some(stated) = before_hiding {
            (metadata.sample_type, metadata.nodata) = (Some(stated.sample_type), stated.nodata);
        }
        if source.makes_palette() {
            let areas;
            (areas, metadata) = source.into_areas(&self.shelf, true, &mut warnings)?;
            tile.open = Mutex::new(Some(Arc::new(areas)));
        } else {
            warnings = source.warnings();
        }
        Ok((tile, metadata, warnings))
    }

    pub(super) fn open(&self, number: usize) -> Result<Arc<SourceAreas>> {
        let tile = &self.all[number];
        let areas = match &mut *locked(&tile.open) {
            Some(areas) => areas.clone(),
            closed => {
                let source = self.source(tile.path)?;
                if (source.size(), source.cell_type()?) != (tile.size, tile.cell_type) {
                    let message = "the file changed while it was being read; run this again";
                    return Err(Error::invalid_input(message).in_file(tile.path));
                }
                let (areas, _) = source.into_areas(&self.shelf, !tile.seeks, &mut ())?;
                closed.insert(Arc::new(areas)).clone()
            }
        };
        if tile.seeks {
            self.let_close(number);
        }
        Ok(areas)
    }

    fn let_close(&self, number: usize) {
        let mut idle = locked(&self.idle);
        idle.retain(|&other| other != number);
        idle.push_back(number);
        let oldest = if idle.len() > MOST_IDLE { idle.pop_front() } else { None };
        drop(idle);
        if let Some(oldest) = oldest {
            *locked(&self.all[oldest].open) = None;
        }
    }

    /// Gives cells to the encoder. A tile leaves the shelf after the last of them.
    pub(super) fn read(&self, number: usize, window: Window, out: AreaCells) -> Result<()> {
        let (tile, areas) = (&self.all[number], self.open(number)?);
        areas.read(window, out)?;
        let warnings = areas.warnings();
        if !warnings.is_empty() {
            *locked(&tile.warnings) = warnings;
        }
        let before = tile.cells_given.fetch_add(window.area(), Relaxed);
        // An encoder that starts again reads some cells twice, so each round counts.
        let rounds = |cells: u64| cells / tile.cells_to_read.max(1);
        if !tile.seeks && rounds(before + window.area()) > rounds(before) && !tile.is_sparse {
            self.let_close(number);
        }
        Ok(())
    }
}
