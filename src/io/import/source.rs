//! One band of one input, ready to be read by rows or by rectangle.

use std::path::PathBuf;

use super::areas::Areas;
use super::image::{BeforeHiding, ImageSource};
use super::native::NativeSource;
use super::shelf::Shelf;
use crate::encode::area::{AreaCells, AreaSource, CellType};
use crate::io::common::rows::Row;
use crate::observer::advance;
use crate::{EncodeOptions, Encoder, Error, Metadata, Observer, Result, Warning, Window};

pub(super) enum Cells {
    Image(Box<ImageSource>),
    Native(Box<NativeSource>),
}

/// The file that errors and warnings name, if there is one.
#[derive(Clone, Default)]
pub(super) struct Origin(pub(super) Option<PathBuf>);

impl Origin {
    pub(super) fn error(&self, error: Error) -> Error {
        self.0.iter().fold(error, Error::in_file)
    }

    fn warning(&self, warning: Warning) -> Warning {
        self.0.iter().fold(warning, Warning::in_file)
    }
}

pub(crate) struct Source {
    pub(super) cells: Cells,
    pub(super) origin: Origin,
    pub(super) max_cells: u64,
    /// What the input calls this band, or nothing.
    pub(crate) name: String,
}

impl Source {
    pub(crate) fn size(&self) -> (u32, u32) {
        match &self.cells {
            Cells::Image(image) => image.size(),
            Cells::Native(native) => native.size(),
        }
    }

    pub(crate) fn width(&self) -> u32 {
        self.size().0
    }

    pub(crate) fn height(&self) -> u32 {
        self.size().1
    }

    /// The next row, from the top.
    pub(crate) fn next_row(&mut self) -> Result<Row<'_>> {
        let row = match &mut self.cells {
            Cells::Image(image) => image.next_row(),
            Cells::Native(native) => native.next_row(),
        };
        row.map_err(|error| self.origin.error(error))
    }

    /// Complete only after the last row, since true colour makes its palette on the way.
    pub(crate) fn metadata(&self) -> Metadata {
        match &self.cells {
            Cells::Image(image) => image.metadata(),
            Cells::Native(native) => native.metadata.clone(),
        }
    }

    /// What was dropped or guessed. Complete only after the last row.
    pub(crate) fn warnings(&self) -> Vec<Warning> {
        let warnings = match &self.cells {
            Cells::Image(image) => image.warnings(),
            Cells::Native(native) => native.warnings.clone(),
        };
        warnings.into_iter().map(|warning| self.origin.warning(warning)).collect()
    }

    /// The band of a `.bt2d` file, if its values are taken as they are.
    #[cfg(feature = "cli")]
    pub(crate) fn unchanged_reader(&self) -> Option<&crate::Reader> {
        let Cells::Native(native) = &self.cells else { return None };
        native.changes.is_empty().then_some(&native.reader)
    }

    fn image(&self) -> Option<&ImageSource> {
        if let Cells::Image(image) = &self.cells { Some(image) } else { None }
    }

    /// Whether the values number colours that are known only once they have been read.
    pub(crate) fn makes_palette(&self) -> bool {
        self.image().is_some_and(|image| image.recipe.true_colour.is_some())
    }

    /// Whether some areas may be known to be uniform without being read.
    pub(crate) fn is_sparse(&self) -> bool {
        match &self.cells {
            Cells::Image(image) => image.is_sparse(),
            Cells::Native(native) => !native.reader.is_one_tree(),
        }
    }

    /// Whether opening it and reading a rectangle costs little more than the rectangle.
    pub(crate) fn seeks(&self) -> bool {
        self.image().is_none_or(|image| image.is_handy() && !image.was_surveyed)
    }

    pub(crate) fn cell_type(&self) -> Result<CellType> {
        match &self.cells {
            Cells::Image(image) => image.cell_type(),
            Cells::Native(native) => Ok(native.cell_type()),
        }
    }

    /// About how many cells are not known to be uniform.
    pub(crate) fn cells_to_read(&self) -> Result<u64> {
        match &self.cells {
            Cells::Image(image) => Ok(image.cells_to_read()),
            Cells::Native(native) => native.cells_to_read().map_err(|e| self.origin.error(e)),
        }
    }

    /// For a caller that chooses its own nodata for hidden cells. The warnings of them go too.
    pub(crate) fn take_before_hiding(&mut self) -> Option<BeforeHiding> {
        if let Cells::Image(image) = &mut self.cells { image.before_hiding.take() } else { None }
    }

    /// Readies it to be read by rectangle, and passes on the warnings so far. What cannot seek is
    /// decoded now, onto `shelf`; with `lets_go` all of an image is, and its file is closed.
    pub(crate) fn into_areas(
        self,
        shelf: &Shelf,
        lets_go: bool,
        observer: &mut dyn Observer,
    ) -> Result<(SourceAreas, Metadata)> {
        let (areas, metadata, warnings): (Box<dyn Areas>, _, _) = match self.cells {
            Cells::Image(mut image) => {
                let (before, areas) = (image.warnings(), image.areas(shelf, lets_go, observer));
                let areas = areas.map_err(|error| self.origin.error(error))?;
                // The areas tell of repairs themselves, but know nothing of colours.
                let warnings =
                    if image.recipe.true_colour.is_some() { image.warnings() } else { before };
                (Box::new(areas), image.metadata(), warnings)
            }
            Cells::Native(native) => {
                let (metadata, warnings) = (native.metadata.clone(), native.warnings.clone());
                (native, metadata, warnings)
            }
        };
        warnings.into_iter().for_each(|warning| observer.warning(self.origin.warning(warning)));
        Ok((SourceAreas { areas, origin: self.origin }, metadata))
    }

    /// Gives every cell to a new encoder, and passes on the warnings.
    pub(crate) fn encode(
        self,
        options: &EncodeOptions,
        observer: &mut dyn Observer,
    ) -> Result<(Encoder, Metadata)> {
        let origin = self.origin.clone();
        let encoded = match self.image().is_some_and(ImageSource::is_best_streamed) {
            true => self.encode_rows(options, observer),
            false => self.encode_areas(options, observer),
        };
        encoded.map_err(|error| origin.error(error))
    }

    fn encode_rows(
        mut self,
        options: &EncodeOptions,
        observer: &mut dyn Observer,
    ) -> Result<(Encoder, Metadata)> {
        let mut encoder = Encoder::new(self.width(), self.height(), options)?;
        for done in 1..=self.height() {
            match self.next_row()? {
                Row::U8(row) => encoder.push_row(row)?,
                Row::U16(row) => encoder.push_row(row)?,
                Row::I64(row) => encoder.push_row(row)?,
            }
            advance(observer, done.into(), self.height().into())?;
        }
        self.warnings().into_iter().for_each(|warning| observer.warning(warning));
        Ok((encoder, self.metadata()))
    }

    fn encode_areas(
        self,
        options: &EncodeOptions,
        observer: &mut dyn Observer,
    ) -> Result<(Encoder, Metadata)> {
        let max_cells = options.max_cells.min(self.max_cells);
        let shelf = Shelf::new(options.temporary_folder.as_ref());
        let (areas, metadata) = self.into_areas(&shelf, false, observer)?;
        let options = EncodeOptions { max_cells, ..options.clone() };
        let encoder = Encoder::of_areas(&areas, &options, observer)?;
        areas.warnings().into_iter().for_each(|warning| observer.warning(warning));
        Ok((encoder, metadata))
    }
}

/// A source that is read by rectangle.
pub(crate) struct SourceAreas {
    areas: Box<dyn Areas>,
    origin: Origin,
}

impl SourceAreas {
    /// What reading the cells has added to the warnings.
    pub(crate) fn warnings(&self) -> Vec<Warning> {
        let found = self.areas.warnings().into_iter().map(Warning::new);
        found.map(|warning| self.origin.warning(warning)).collect()
    }
}

impl AreaSource for SourceAreas {
    fn size(&self) -> (u32, u32) {
        self.areas.size()
    }

    fn cell_type(&self) -> CellType {
        self.areas.cell_type()
    }

    fn uniform(&self, window: Window) -> Result<Option<i64>> {
        self.areas.uniform(window).map_err(|error| self.origin.error(error))
    }

    fn read(&self, window: Window, out: AreaCells) -> Result<()> {
        self.areas.read(window, out).map_err(|error| self.origin.error(error))
    }
}
