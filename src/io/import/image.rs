//! One band of an image file whose meaning is settled.

use std::sync::Arc;

use super::areas::{ChunkPairs, ImageAreas};
use super::shelf::Shelf;
use crate::encode::area::CellType;
use crate::io::common::band::Band;
use crate::io::common::chunks::{ChunkGrid, StoredChunks};
use crate::io::common::convert::{Converter, Recipe};
use crate::io::common::input::Limits;
use crate::io::common::missing::Missing;
use crate::io::common::rows::{Row, no_more_rows};
use crate::io::common::stored::{StoredImage, StoredRows};
use crate::io::common::unpack::Layout;
use crate::metadata::Channels;
use crate::{Metadata, Nodata, Observer, Result, SampleType, Warning};

/// The stored rows of an image and of its mask, in step.
pub(super) struct RowPairs {
    rows_left: u32,
    row: Vec<u8>,
    mask_row: Vec<u8>,
}

impl RowPairs {
    pub(super) fn new(image: &StoredImage, limits: Limits) -> Result<Self> {
        // In rows, the cells that a sparse image leaves out take time too.
        limits.check_size(image.width, image.height)?;
        Ok(Self {
            rows_left: image.height,
            row: limits.buffer(image.row_bytes())?,
            mask_row: limits.buffer(image.mask.as_ref().map_or(0, |mask| mask.row_bytes()))?,
        })
    }

    pub(super) fn next(&mut self, image: &mut StoredImage) -> Result<(&[u8], &[u8])> {
        self.rows_left = self.rows_left.checked_sub(1).ok_or_else(no_more_rows)?;
        image.rows.read_row(&mut self.row)?;
        if self.rows_left == 0 {
            image.rows.finish()?;
        }
        if let Some(mask) = &mut image.mask {
            mask.rows.read_row(&mut self.mask_row)?;
        }
        Ok((&self.row, &self.mask_row))
    }
}

/// What a file stated before its hidden cells were given a nodata, and the warnings of that.
pub(crate) struct BeforeHiding {
    pub(crate) sample_type: SampleType,
    pub(crate) nodata: Option<f64>,
    pub(super) warnings: Vec<Warning>,
}

pub(super) struct ImageSource {
    pub(super) image: StoredImage,
    pub(super) recipe: Recipe,
    pub(super) limits: Limits,
    /// Final, but for the palette of true colour.
    pub(super) metadata: Metadata,
    /// The nodata asked for, which for true colour is the number of a colour.
    pub(super) colour_nodata: Option<Nodata>,
    pub(super) warnings: Vec<Warning>,
    pub(super) before_hiding: Option<BeforeHiding>,
    /// Whether settling its meaning took a pass over the cells.
    pub(super) was_surveyed: bool,
    /// Made only once it is needed, since a row of a sparse image may not fit in memory.
    pub(super) reading: Option<(RowPairs, Converter)>,
}

impl ImageSource {
    pub(super) fn size(&self) -> (u32, u32) {
        (self.image.width, self.image.height)
    }

    fn converter(&self, width: u32) -> Result<Converter> {
        Converter::new(self.recipe, &self.metadata, width, self.limits)
    }

    pub(super) fn cell_type(&self) -> Result<CellType> {
        Ok(self.converter(1)?.cell_type())
    }

    pub(super) fn start_rows(&mut self) -> Result<()> {
        if self.reading.is_none() {
            let rows = RowPairs::new(&self.image, self.limits)?;
            self.reading = Some((rows, self.converter(self.image.width)?));
        }
        Ok(())
    }

    pub(super) fn next_row(&mut self) -> Result<Row<'_>> {
        self.start_rows()?;
        let (rows, converter) = self.reading.as_mut().ok_or_else(no_more_rows)?;
        let (row, mask_row) = rows.next(&mut self.image)?;
        converter.convert(row, mask_row)
    }

    pub(super) fn metadata(&self) -> Metadata {
        let mut metadata = self.metadata.clone();
        if let Some((_, Converter { colours: Some(colours), .. })) = &self.reading {
            colours.describe(&mut metadata);
            self.colour_nodata.inspect(|&nodata| metadata.set_nodata(nodata));
        }
        metadata
    }

    pub(super) fn warnings(&self) -> Vec<Warning> {
        let metadata = self.metadata();
        let has_merged = self.reading.as_ref().is_some_and(|reading| reading.1.has_merged());
        let merged = merged_warning(&metadata, has_merged);
        let found = [self.image.rows.warning(), merged, channels_warning(&metadata)];
        let hiding = self.before_hiding.iter().flat_map(|before| &before.warnings);
        let settled = self.warnings.iter().chain(hiding).cloned();
        settled.chain(found.into_iter().flatten().map(Warning::new)).collect()
    }

    /// How the image and any mask are cut, or `None` for one that is only streamed.
    fn grids(&self) -> impl Iterator<Item = Option<&ChunkGrid>> {
        [&self.image].into_iter().chain(self.image.mask.as_deref()).map(StoredImage::grid)
    }

    pub(super) fn is_sparse(&self) -> bool {
        self.recipe.true_colour.is_none()
            && self.grids().all(|grid| grid.is_some_and(ChunkGrid::is_sparse))
    }

    pub(super) fn cells_to_read(&self) -> u64 {
        match self.is_sparse() {
            true => self.grids().flatten().map(ChunkGrid::cells_to_read).max().unwrap_or(0),
            false => u64::from(self.image.width) * u64::from(self.image.height),
        }
    }

    /// Whether it can be read by rectangle as it lies.
    pub(super) fn is_handy(&self) -> bool {
        self.recipe.true_colour.is_none()
            && self.grids().all(|grid| grid.is_some_and(|grid| self.reads_in_place(grid)))
    }

    fn reads_in_place(&self, grid: &ChunkGrid) -> bool {
        grid.is_handy() && (grid.fits() || self.image.mask.is_none())
    }

    /// Colours are numbered in the order of the rows, and strips that are all there gain nothing
    /// from being put by.
    pub(super) fn is_best_streamed(&self) -> bool {
        let is_dense_strips = |grid: &ChunkGrid| grid.across() == 1 && !grid.is_sparse();
        self.recipe.true_colour.is_some()
            || (!self.is_handy() && self.image.grid().is_none_or(is_dense_strips))
    }

    /// Whatever cannot be read by rectangle is put on `shelf`, and with `lets_go` the rest too.
    pub(super) fn areas(
        &mut self,
        shelf: &Shelf,
        lets_go: bool,
        observer: &mut dyn Observer,
    ) -> Result<ImageAreas> {
        let limits = self.limits;
        if self.recipe.true_colour.is_some() {
            return self.colour_areas(shelf, observer);
        }
        let in_place = |image: &StoredImage| -> Option<Arc<dyn StoredChunks>> {
            image.chunks.clone().filter(|chunks| !lets_go && self.reads_in_place(chunks.grid()))
        };
        let (chunks, mask) = (in_place(&self.image), self.image.mask.as_deref().and_then(in_place));
        let mut or_put = |chunks: Option<_>, image: &mut StoredImage| {
            chunks.map_or_else(|| shelf.put(image, limits, observer), Ok)
        };
        let chunks = or_put(chunks, &mut self.image)?;
        let mask = self.image.mask.as_mut().map(|image| or_put(mask, image)).transpose()?;
        let pairs = ChunkPairs::new(chunks, mask, self.recipe, &shelf.cache);
        ImageAreas::new(pairs, &self.metadata, limits)
    }

    fn colour_areas(&mut self, shelf: &Shelf, observer: &mut dyn Observer) -> Result<ImageAreas> {
        let (size, limits, layout) = (self.size(), self.limits, Layout::of(SampleType::U16));
        let chunks =
            shelf.put_rows(&mut ColourNumbers(self, Vec::new()), size, layout, limits, observer)?;
        let recipe = Recipe {
            values: Band::alone(layout),
            true_colour: None,
            alpha: None,
            mask: None,
            missing: Missing::default(),
        };
        let pairs = ChunkPairs::new(chunks, None, recipe, &shelf.cache);
        ImageAreas::new(pairs, &Metadata::default(), limits)
    }
}

/// The values of true colour as little-endian samples of 16 bits, and a row of them.
struct ColourNumbers<'a>(&'a mut ImageSource, Vec<u16>);

impl StoredRows for ColourNumbers<'_> {
    fn read_row(&mut self, row: &mut [u8]) -> Result<()> {
        self.1.resize(row.len() / 2, 0);
        self.0.next_row()?.copy_to(0, &mut self.1);
        let samples = row.as_chunks_mut().0.iter_mut();
        samples.zip(&self.1).for_each(|(sample, value)| *sample = value.to_le_bytes());
        Ok(())
    }
}

pub(super) fn merged_warning(metadata: &Metadata, has_merged: bool) -> Option<String> {
    metadata.exact_nodata().filter(|_| has_merged).map(|nodata| {
        format!(
            "missing cells are marked in more than one way, such as NaN beside the nodata; all of \
             them become {nodata}"
        )
    })
}

/// A warning for colours whose channels may really be ids or dates.
fn channels_warning(metadata: &Metadata) -> Option<String> {
    let is_grey = |&[red, green, blue, _]: &[u8; 4]| red == green && green == blue;
    let sign = match metadata.true_colour? {
        Channels::GreyAlpha => "this is grey with alpha",
        _ if metadata.palette.as_ref()?.iter().all(is_grey) => "red, green and blue are all equal",
        _ if metadata.is_georeferenced() => "this map has several bands",
        _ => return None,
    };
    Some(format!(
        "{sign}, and each value only numbers a colour, in order of appearance; if the samples are \
         ids, classes or dates, keep those of one band with --band N (the band option), or \
         all of a TIFF's with `bt2d stack`"
    ))
}
