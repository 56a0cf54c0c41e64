//! Every page, band, frame or slice of some files, as the bands of a stack.

use std::path::{Path, PathBuf};

use super::common::placement::{Pair, corner_on};
use super::common::relay::{Portion, Repeats};
use super::import::{InputFile, Source};
use super::side::Folders;
use crate::address::{shown, stem};
use crate::observer::advance;
use crate::{Crs, EncodeOptions, Error, ImportOptions, Metadata, Observer, Result, Stack, Warning};

/// However small a band, it counts for this many cells.
const LEAST_CELLS: u64 = 1 << 16;
/// The bands of one file may pass the limit on cells together, if it has a byte for this many.
const CELLS_A_BYTE: u64 = 1 << 16;

/// Reads each page, band, frame or slice of some files on one grid, as the bands of a [`Stack`].
///
/// The files are in any format that [`import`](crate::import) reads. A 3D array is (band, y, x).
///
/// ```
/// use bt2d::{BandImport, EncodeOptions, ImportOptions, Reader};
///
/// # let folder = tempfile::tempdir()?;
/// let years = [folder.path().join("2001.pgm"), folder.path().join("2015.pgm")];
/// std::fs::write(&years[0], "P2 2 1 9  4 4")?;
/// std::fs::write(&years[1], "P2 2 1 9  4 7")?;
/// let bands = BandImport::open(&years, &ImportOptions::default(), &mut ())?;
/// let stack = bands.into_stack(&EncodeOptions::default(), &mut (), |_, _, _| Ok(()))?;
/// let raster = Reader::from_bytes(stack.finish()?)?;
/// assert_eq!(raster.band_names()?, ["2001", "2015"]);
/// assert_eq!(raster.get_bands(1, 0)?, [4, 7]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct BandImport {
    inputs: Vec<Input>,
    options: ImportOptions,
    folders: Folders,
    grid: Grid,
}

struct Input {
    path: PathBuf,
    /// The pages to read, from 1, each with its number of bands if those are taken one by one.
    pages: Vec<(u32, Option<u32>)>,
}

impl Input {
    fn band_count(&self) -> usize {
        self.pages.iter().map(|(_, bands)| bands.unwrap_or(1) as usize).sum()
    }

    /// The options that choose each band in turn.
    fn bands(&self, options: &ImportOptions) -> impl Iterator<Item = ImportOptions> {
        self.pages.iter().flat_map(move |&(page, bands)| {
            (0..bands.unwrap_or(1)).map(move |band| {
                let band = bands.map_or(options.band, |_| Some(band));
                ImportOptions { page: Some(page), band, ..options.clone() }
            })
        })
    }
}

/// Each fact with the first file that states it.
#[derive(Default)]
struct Grid {
    size: Option<((u32, u32), PathBuf)>,
    transform: Option<([f64; 6], PathBuf)>,
    crs: Option<(Crs, PathBuf)>,
}

impl Grid {
    fn check(&mut self, path: &Path, source: &Source) -> Result<()> {
        const REMEDY: &str = "nothing is resampled, so bring them to one grid first: \
                              gdalwarp -r near -te W S E N -ts WIDTH HEIGHT INPUT out.tif";
        let (own_size, Metadata { transform, crs, .. }) = (source.size(), source.metadata());
        let (size, first) = self.size.get_or_insert_with(|| (own_size, path.into()));
        if *size != own_size {
            let sizes = [*size, own_size].map(|(width, height)| format!("{width} x {height}"));
            return Err(Pair(first, path).differ("grid's size", sizes, REMEDY));
        }
        if let Some(own) = crs {
            let (crs, first) = self.crs.get_or_insert_with(|| (own.clone(), path.into()));
            if *crs != own {
                Pair(first, path).check_crs([Some(crs), Some(&own)])?;
            }
        }
        let Some(own) = transform else { return Ok(()) };
        let (grid, first) = self.transform.get_or_insert_with(|| (own, path.into()));
        if *grid != own {
            Pair(first, path).check_cells([grid, &own], own_size)?;
            if corner_on(grid, &own) != Ok([0, 0]) {
                let corners = [*grid, own].map(|t| format!("at {}, {}", t[0], t[3]));
                return Err(Pair(first, path).differ("grid's corner", corners, REMEDY));
            }
        }
        Ok(())
    }

    /// Gives a band the same georeferencing as all the others, to the last bit.
    fn place(&self, metadata: &mut Metadata) -> Option<Warning> {
        let mut lender = None;
        if let Some((crs, first)) = &self.crs {
            lender = metadata.crs.replace(crs.clone()).is_none().then_some(("CRS", first));
        }
        if let Some((transform, first)) = &self.transform {
            let was_placed = metadata.transform.replace(*transform).is_some();
            lender = if was_placed { lender } else { Some(("georeferencing", first)) };
            metadata.control_points.clear();
        }
        lender.map(|(what, first)| {
            Warning::new(format!(
                "a band has no {what}, and is taken to have that of {}",
                shown(first).display()
            ))
        })
    }
}

/// Refuses more work than a file of this size can honestly ask for.
fn check_work(cells: u64, file: &InputFile, path: &Path) -> Result<()> {
    let allowed = file.limits.max_cells.max(file.limits.file_bytes.saturating_mul(CELLS_A_BYTE));
    if cells <= allowed {
        return Ok(());
    }
    let message = format!(
        "together its bands are over the limit of {} cells at once; if the file is sound, raise the \
         limit with --max-cells (the max_cells option)",
        file.limits.max_cells
    );
    Err(Error::limit(message).in_file(path))
}

impl BandImport {
    /// Counts the bands, and compares the first of each file. With [`ImportOptions::page`] or
    /// [`ImportOptions::band`], each file gives only that page or band.
    ///
    /// # Errors
    /// If there is no file, one cannot be read, or two are on different grids.
    pub fn open(
        paths: &[impl AsRef<Path>],
        options: &ImportOptions,
        observer: &mut dyn Observer,
    ) -> Result<Self> {
        let options = ImportOptions { is_stacked: true, ..options.clone() };
        let (inputs, folders, grid) = Default::default();
        let mut import = Self { inputs, options, folders, grid };
        for (done, path) in (1..).zip(paths) {
            import.add(path.as_ref())?;
            advance(observer, done, paths.len() as u64)?;
        }
        if paths.is_empty() {
            return Err(Error::invalid_input("there is no file to stack; name at least one"));
        }
        Ok(import)
    }

    fn takes_every_band(&self) -> bool {
        self.options.band.is_none() && self.options.band_name.is_none()
    }

    fn add(&mut self, path: &Path) -> Result<()> {
        let mut file = InputFile::open_regular(path, &self.options, &self.folders)?;
        let (mut input, mut bands) = (Input { path: path.into(), pages: Vec::new() }, 0);
        for page in 1..=file.page_count().try_into().unwrap_or(u32::MAX) {
            if self.options.page.is_none_or(|wanted| wanted == page) {
                let count = if self.takes_every_band() {
                    file.band_count(page as usize - 1)?
                } else {
                    None
                };
                input.pages.push((page, count));
                bands += u64::from(count.unwrap_or(1));
                check_work(bands.saturating_mul(LEAST_CELLS), &file, path)?;
            }
        }
        // Without a band, these options ask for a page that is not there, and that is explained.
        let first = input.bands(&self.options).next().unwrap_or_else(|| self.options.clone());
        self.grid.check(path, &file.source(&first, &mut ())?)?;
        self.inputs.push(input);
        Ok(())
    }

    /// How many bands the stack will have.
    pub fn band_count(&self) -> usize {
        self.inputs.iter().map(Input::band_count).sum()
    }

    /// The width and height of each.
    pub fn size(&self) -> (u32, u32) {
        self.grid.size.as_ref().map_or((0, 0), |size| size.0)
    }

    /// Encodes the bands, one after another. More may be added to the result.
    ///
    /// `edit` gets the number of each band, from 0, and may change its name and its metadata. The
    /// name is the one that the source gives it, or else the stem of a file of one band.
    ///
    /// # Errors
    /// If a band cannot be read or is on another grid, or `edit` fails.
    pub fn into_stack(
        mut self,
        options: &EncodeOptions,
        observer: &mut dyn Observer,
        mut edit: impl FnMut(usize, &mut String, &mut Metadata) -> Result<()>,
    ) -> Result<Stack> {
        let ((width, height), total) = (self.size(), self.band_count());
        let (mut stack, mut repeats) = (Stack::new(width, height, options)?, Repeats::default());
        let mut number = 0;
        for input in std::mem::take(&mut self.inputs) {
            let (path, is_alone, mut cells) = (&input.path, input.band_count() == 1, 0u64);
            let mut file = InputFile::open_regular(path, &self.options, &self.folders)?;
            if self.takes_every_band() {
                file.expect_every_band(options.temporary_folder.as_ref());
            }
            for choice in input.bands(&self.options) {
                let portion = &mut Portion::new(observer, [number, number + 1], total);
                let observer = &mut repeats.around(portion);
                let source = file.source(&choice, observer)?;
                self.grid.check(path, &source).map_err(|error| match choice.page {
                    Some(page @ 2..) => error.within(format_args!("page {page}")),
                    _ => error,
                })?;
                cells = cells.saturating_add(source.cells_to_read()?);
                check_work(cells, &file, path)?;

                let mut name = source.name.clone();
                if name.is_empty() && is_alone {
                    name = stem(path).unwrap_or_default();
                }
                let (encoder, mut metadata) = source.encode(options, observer)?;
                if let Some(warning) = self.grid.place(&mut metadata) {
                    observer.warning(warning.in_file(path));
                }
                edit(number, &mut name, &mut metadata)?;
                stack
                    .push_band(encoder, &name, &metadata, observer)
                    .map_err(|error| error.in_file(path))?;
                number += 1;
            }
        }
        repeats.tell_counts(observer);
        Ok(stack)
    }
}

impl std::fmt::Debug for BandImport {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("BandImport");
        fields
            .field("size", &self.size())
            .field("bands", &self.band_count())
            .finish_non_exhaustive()
    }
}
