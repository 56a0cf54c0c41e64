//! An image file as a source of rows.

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::io::common::convert::{Converter, Recipe};
use crate::io::common::input::{Input, Limits};
use crate::io::common::rows::{Row, RowSource, no_more_rows};
use crate::io::common::stored::{Request, StoredImage, StoredRows};
use crate::io::formats::tiff;
use crate::metadata::Channels;
use crate::{Error, Metadata, Nodata, Result, Warning};

pub(super) type Open = fn(Input, Request) -> Result<StoredImage>;

/// Opens one image, as often as its cells must be read.
pub(super) struct Opener {
    pub(super) input: Input,
    pub(super) open: Open,
    pub(super) request: Request,
    /// The `.msk` file, and which of its bands is the mask.
    pub(super) mask: Option<(PathBuf, Input, u32)>,
}

impl Opener {
    pub(super) fn image(&self) -> Result<StoredImage> {
        let mut image = (self.open)(self.input.reopen(), self.request)?;
        self.input.limits.check_size(image.width, image.height)?;
        image.mask = self.mask_from_file()?.or(image.mask);
        Ok(image)
    }

    /// Takes a `.msk` file as the mask of `image`, or tells why it cannot be.
    pub(super) fn add_mask(&mut self, path: &Path, image: &mut StoredImage) -> Result<()> {
        if image.mask.is_some() {
            return Err(Error::invalid_input("as in GDAL, the mask inside the raster comes first"));
        }
        let mut input = Input::new(File::open(path)?, self.input.limits.max_cells)?;
        if !tiff::is_tiff(&input.head(4)?) {
            return Err(Error::corrupt("it is not a TIFF, as GDAL's masks are"));
        }
        let mask = open_mask(&input, 0)?;
        if (mask.width, mask.height) != (image.width, image.height) {
            return Err(Error::corrupt(format!(
                "it has {} x {} cells, and the raster {} x {}",
                mask.width, mask.height, image.width, image.height
            )));
        }
        let band = self.request.band.filter(|_| mask.bands == image.bands).unwrap_or(0);
        self.mask = Some((path.to_owned(), input, band));
        image.mask = self.mask_from_file()?;
        Ok(())
    }

    fn mask_from_file(&self) -> Result<Option<Box<StoredImage>>> {
        let Some((path, input, band)) = &self.mask else { return Ok(None) };
        let mut mask = open_mask(input, *band).map_err(|error| error.in_file(path))?;
        mask.rows = Box::new(NamedRows(mask.rows, path.clone()));
        Ok(Some(Box::new(mask)))
    }

    /// The index of the band of the mask that hides cells.
    pub(super) fn mask_band(&self) -> usize {
        self.mask.as_ref().map_or(0, |(.., band)| *band as usize)
    }
}

fn open_mask(input: &Input, band: u32) -> Result<StoredImage> {
    tiff::open(input.reopen(), Request { page: Some(1), band: Some(band), nodata: None })
}

/// Names a side file in the errors of its rows.
struct NamedRows(Box<dyn StoredRows>, PathBuf);

impl StoredRows for NamedRows {
    fn read_row(&mut self, row: &mut [u8]) -> Result<()> {
        self.0.read_row(row).map_err(|error| error.in_file(&self.1))
    }
}

/// The stored rows of an image and of its mask, in step.
pub(super) struct RowPairs {
    image: StoredImage,
    rows_left: u32,
    row: Vec<u8>,
    mask_row: Vec<u8>,
}

impl RowPairs {
    pub(super) fn new(mut image: StoredImage, recipe: &Recipe, limits: Limits) -> Result<Self> {
        image.mask.take_if(|_| recipe.mask.is_none());
        Ok(Self {
            rows_left: image.height,
            row: limits.buffer(image.row_bytes())?,
            mask_row: limits.buffer(image.mask.as_ref().map_or(0, |mask| mask.row_bytes()))?,
            image,
        })
    }

    pub(super) fn next(&mut self) -> Result<(&[u8], &[u8])> {
        self.rows_left = self.rows_left.checked_sub(1).ok_or_else(no_more_rows)?;
        self.image.rows.read_row(&mut self.row)?;
        if self.rows_left == 0 {
            self.image.rows.finish()?;
        }
        if let Some(mask) = &mut self.image.mask {
            mask.rows.read_row(&mut self.mask_row)?;
        }
        Ok((&self.row, &self.mask_row))
    }
}

pub(super) struct ImageSource {
    pub(super) rows: RowPairs,
    pub(super) converter: Converter,
    /// Final, but for the palette of true colour.
    pub(super) metadata: Metadata,
    /// The nodata asked for, which for true colour is the number of a colour.
    pub(super) colour_nodata: Option<Nodata>,
    pub(super) warnings: Vec<Warning>,
}

impl RowSource for ImageSource {
    fn width(&self) -> u32 {
        self.rows.image.width
    }

    fn height(&self) -> u32 {
        self.rows.image.height
    }

    fn next_row(&mut self) -> Result<Row<'_>> {
        let (row, mask_row) = self.rows.next()?;
        self.converter.convert(row, mask_row)
    }

    fn metadata(&self) -> Metadata {
        let mut metadata = self.metadata.clone();
        if let Some(colours) = &self.converter.colours {
            colours.describe(&mut metadata);
            self.colour_nodata.inspect(|&nodata| metadata.set_nodata(nodata));
        }
        metadata
    }

    fn warnings(&self) -> Vec<Warning> {
        let metadata = self.metadata();
        let merged =
            metadata.exact_nodata().filter(|_| self.converter.has_merged()).map(|nodata| {
                format!(
                    "missing cells are marked in more than one way, such as NaN beside the nodata; \
                 all of them become {nodata}"
                )
            });
        let found = [self.rows.image.rows.warning(), merged, channels_warning(&metadata)];
        self.warnings.iter().cloned().chain(found.into_iter().flatten().map(Warning::new)).collect()
    }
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
         ids, classes or dates, keep those of one band with --band N (the band option)"
    ))
}
