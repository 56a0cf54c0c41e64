//! The files beside an export: the one that holds what its format cannot, and those left from before.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::ImageFormat;
use crate::io::atomic::{AtomicFile, is_stream};
use crate::io::common::stacked::{MOST_XML_BYTES, bands_of, share_nodata};
use crate::io::common::xml;
use crate::io::side::{Folder, aux_xml};
use crate::{Error, Metadata, Reader, Result, Warning};

/// What a raster has that only an `.aux.xml` can hold.
pub(super) struct SideFacts {
    bands: Vec<Reader>,
    names: bool,
    /// A TIFF of several bands has no palette, and one nodata.
    palettes: bool,
    nodata: bool,
}

impl SideFacts {
    pub(super) fn of(reader: &Reader, format: ImageFormat) -> Result<Self> {
        let bands = bands_of(reader)?;
        let all: Vec<_> = bands.iter().map(Reader::metadata).collect::<Result<_>>()?;
        let is_tiff_of_bands = format == ImageFormat::Tiff && bands.len() > 1;
        Ok(Self {
            names: all.iter().any(|metadata| !metadata.names.is_empty()),
            palettes: is_tiff_of_bands && all.iter().any(|metadata| metadata.palette.is_some()),
            nodata: is_tiff_of_bands && !share_nodata(&bands)?,
            bands,
        })
    }

    /// The file's text, unless the bands are too many for that.
    fn to_xml(&self) -> Result<Option<String>> {
        let mut elements = String::new();
        for (number, band) in (1..).zip(&self.bands) {
            if elements.len() > MOST_XML_BYTES {
                return Ok(None);
            }
            let metadata = band.metadata()?;
            let nodata = metadata.exact_nodata().filter(|_| self.nodata);
            let palette = metadata.palette.as_deref().filter(|_| self.palettes);
            elements += &aux_xml::band_element(number, &metadata.names, nodata, palette);
        }
        Ok(Some(aux_xml::with_bands(&elements)))
    }

    /// The warnings for an export, with a [`SideFile`] or without.
    pub(super) fn warnings(&self, has_side_file: bool) -> Vec<Warning> {
        let fate = match has_side_file {
            true => "only in the .aux.xml beside it, which not every program reads",
            false => "not written",
        };
        let remedy = "a band written alone, with --band, keeps its own";
        let messages = [
            (self.names && !has_side_file).then(|| {
                "the class names are not written: they go in an .aux.xml beside a file of values \
                 that GDAL reads, such as .tif or .png; `bt2d info --json` lists them"
                    .to_owned()
            }),
            self.palettes.then(|| {
                format!("a TIFF of several bands has no palette, so theirs are {fate}; {remedy}")
            }),
            self.nodata.then(|| {
                format!("TIFF has one nodata, and the bands' differ, so they are {fate}; {remedy}")
            }),
        ];
        messages.into_iter().flatten().map(Warning::new).collect()
    }
}

/// A written `.aux.xml` that waits for its raster.
pub(super) struct SideFile {
    file: AtomicFile,
    warnings: Vec<Warning>,
}

impl SideFile {
    /// `None` if there is nothing to say, or GDAL would not find it beside this raster.
    pub(super) fn start(
        raster: &Path,
        format: ImageFormat,
        facts: &SideFacts,
        overwrite: bool,
    ) -> Result<Option<Self>> {
        let is_read = match &facts.bands[..] {
            [only] => keeps_values(format, only.metadata()?),
            _ => format == ImageFormat::Tiff,
        };
        if !(facts.names || facts.palettes || facts.nodata) || !is_read || is_stream(raster) {
            return Ok(None);
        }
        let Some(text) = facts.to_xml()? else { return Ok(None) };
        let mut path = raster.as_os_str().to_owned();
        path.push(".aux.xml");
        let path = PathBuf::from(path);
        let mut file = AtomicFile::create(&path, overwrite)?;
        file.file().write_all(text.as_bytes()).map_err(|e| Error::from(e).in_file(&path))?;

        let differs =
            path.is_file() && std::fs::read(&path).is_ok_and(|old| old != text.as_bytes());
        let all = facts.bands.iter().filter_map(|band| band.metadata().ok());
        let names = all.flat_map(|metadata| metadata.names.values());
        let is_altered = !names.flat_map(|name| name.chars()).all(xml::can_hold);
        let replaced = match facts.bands.len() {
            1 => "this side file was replaced, and now holds only the class names",
            _ => "this side file was replaced, and now holds only what the TIFF cannot",
        };
        let warnings = [
            differs.then_some(replaced),
            is_altered.then_some("XML cannot hold the names' control characters; each is U+FFFD"),
        ];
        let named = |message| Warning::new(message).in_file(&path);
        Ok(Some(Self { file, warnings: warnings.into_iter().flatten().map(named).collect() }))
    }

    pub(super) fn commit(self) -> Result<Vec<Warning>> {
        self.file.commit().map(|()| self.warnings)
    }
}

/// Whether GDAL reads the raster's values from this format, and not colours or nothing.
fn keeps_values(format: ImageFormat, metadata: &Metadata) -> bool {
    match format {
        ImageFormat::Npy | ImageFormat::Ppm | ImageFormat::Pbm => false,
        ImageFormat::Pgm => true,
        _ => metadata.true_colour.is_none(),
    }
}

/// Warnings of the side files that GDAL will take for those of the new `raster`.
pub(super) fn stale_files(raster: &Path, is_placed: bool, has_side_file: bool) -> Vec<Warning> {
    if is_stream(raster) {
        return Vec::new();
    }
    let folder = Folder::of(raster);
    let world = folder.world_files(raster).into_iter().next();
    let found = [
        (folder.after_name(raster, "ovr"), "show the old cells when zoomed out"),
        (folder.after_name(raster, "msk"), "hide the cells that it hid before"),
        (
            folder.after_name(raster, "aux.xml").filter(|_| !has_side_file),
            "take the old statistics, nodata, names and georeferencing from it",
        ),
        (world.filter(|_| !is_placed), "place the new raster by it"),
    ];
    let warning = |(path, effect): (Option<PathBuf>, &str)| {
        let message = format!(
            "this side file is from before {} was written, and GDAL will {effect}; \
             delete it if it is stale",
            raster.display()
        );
        Some(Warning::new(message).in_file(path?))
    };
    found.into_iter().filter_map(warning).collect()
}
