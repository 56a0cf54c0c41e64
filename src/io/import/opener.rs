//! Opens one image of a file, with its mask, as often as its cells must be read.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::shelf::Shelf;
use crate::io::common::chunks::{ChunkGrid, ChunkRows, StoredChunks, check_cells_to_read};
use crate::io::common::input::{Input, Limits, choose_page};
use crate::io::common::stored::{Pages, Request, StoredImage, StoredRows};
use crate::io::common::unpack::Layout;
use crate::io::formats::tiff;
use crate::{Error, Observer, Result};

pub(super) struct Opener<'a> {
    pub(super) pages: &'a mut dyn Pages,
    pub(super) limits: Limits,
    pub(super) request: Request,
    pub(super) mask: Option<MaskFile>,
    pub(super) splitter: Option<&'a mut Splitter>,
}

/// A `.msk` file, and which of its bands is the mask.
pub(super) struct MaskFile {
    path: PathBuf,
    pages: Box<dyn Pages>,
    band: u32,
}

impl MaskFile {
    fn image(&mut self) -> Result<StoredImage> {
        self.pages.image(0, Request { band: Some(self.band), ..Request::default() })
    }
}

impl Opener<'_> {
    pub(super) fn image(&mut self, observer: &mut dyn Observer) -> Result<StoredImage> {
        let page = choose_page(self.request.page, self.pages.count(), self.pages.noun())?;
        let mut image = self.pages.image(page, self.request)?;
        match image.grid().filter(|grid| grid.is_sparse()) {
            Some(grid) => check_cells_to_read(grid.cells_to_read(), self.limits)?,
            None => self.limits.check_size(image.width, image.height)?,
        }
        if let Some((splitter, band)) = self.splitter.as_mut().zip(self.request.band) {
            splitter.take_band(&mut image, (page, band), self.limits, observer)?;
        }
        image.mask = self.mask_from_file()?.or(image.mask);
        Ok(image)
    }

    /// Takes a `.msk` file as the mask of `image`, or tells why it cannot be.
    pub(super) fn add_mask(&mut self, path: &Path, image: &mut StoredImage) -> Result<()> {
        if image.mask.is_some() {
            return Err(Error::invalid_input("as in GDAL, the mask inside the raster comes first"));
        }
        let mut input = Input::new(File::open(path)?, self.limits.max_cells)?;
        if !tiff::is_tiff(&input.head(4)?) {
            return Err(Error::corrupt("it is not a TIFF, as GDAL's masks are"));
        }
        let mut file = MaskFile { path: path.to_owned(), pages: tiff::open(input)?, band: 0 };
        let mask = file.image()?;
        if (mask.width, mask.height) != (image.width, image.height) {
            return Err(Error::corrupt(format!(
                "it has {} x {} cells, and the raster {} x {}",
                mask.width, mask.height, image.width, image.height
            )));
        }
        file.band = self.request.band.filter(|_| mask.bands == image.bands).unwrap_or(0);
        self.mask = Some(file);
        image.mask = self.mask_from_file()?;
        Ok(())
    }

    fn mask_from_file(&mut self) -> Result<Option<Box<StoredImage>>> {
        let Some(file) = &mut self.mask else { return Ok(None) };
        let mut mask = file.image().map_err(|error| error.in_file(&file.path))?;
        mask.rows = Box::new(Named(mask.rows, file.path.clone()));
        mask.chunks = mask.chunks.map(|chunks| Arc::new(Named(chunks, file.path.clone())) as _);
        Ok(Some(Box::new(mask)))
    }

    /// The index of the band of the mask that hides cells.
    pub(super) fn mask_band(&self) -> usize {
        self.mask.as_ref().map_or(0, |file| file.band as usize)
    }
}

/// Names a side file in the errors of its cells.
struct Named<T>(T, PathBuf);

impl StoredRows for Named<Box<dyn StoredRows>> {
    fn read_row(&mut self, row: &mut [u8]) -> Result<()> {
        self.0.read_row(row).map_err(|error| error.in_file(&self.1))
    }
}

impl StoredChunks for Named<Arc<dyn StoredChunks>> {
    fn grid(&self) -> &ChunkGrid {
        self.0.grid()
    }

    fn decode(&self, index: u64, out: &mut [u8]) -> Result<()> {
        self.0.decode(index, out).map_err(|error| error.in_file(&self.1))
    }
}

/// Takes interleaved bands apart, so that reading them all decodes their page once.
pub(super) struct Splitter {
    shelf: Shelf,
    /// The page in hand, and its blank cell, which a side file may change from band to band.
    held: Option<(usize, Option<Vec<u8>>)>,
    bands: Vec<Arc<dyn StoredChunks>>,
}

impl Splitter {
    pub(super) fn new(folder: Option<&PathBuf>) -> Self {
        Self { shelf: Shelf::new(folder), held: None, bands: Vec::new() }
    }

    /// Leaves `image` with the samples of one band alone.
    fn take_band(
        &mut self,
        image: &mut StoredImage,
        (page, band): (usize, u32),
        limits: Limits,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        if image.per_cell == 1 || image.grid().is_some_and(ChunkGrid::is_all_blank) {
            return Ok(());
        }
        let blank = image.grid().filter(|grid| grid.is_sparse()).map(ChunkGrid::blank_cell);
        let wide = Layout::of(image.layout.sample_type());
        match &self.held {
            Some((held, held_blank)) if *held == page && *held_blank != blank => return Ok(()),
            Some((held, _)) if *held == page => {}
            _ => {
                self.bands = self.shelf.put_bands(image, wide, limits, observer)?;
                self.held = Some((page, blank));
            }
        }
        let chunks = self.bands[band as usize].clone();
        image.metadata.max_value = image.metadata.max_value.or(image.layout.max_value());
        (image.layout, image.per_cell) = (wide, 1);
        (image.rows, image.chunks) = (ChunkRows::boxed(chunks.clone(), limits), Some(chunks));
        Ok(())
    }
}
