//! The files beside an export: the one that holds its class names, and those left from before.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::ImageFormat;
use crate::io::atomic::AtomicFile;
use crate::io::common::xml;
use crate::io::side::{Folder, aux_xml};
use crate::{Error, Metadata, Result, Warning};

/// A written `.aux.xml` that waits for its raster.
pub(super) struct NamesFile {
    file: AtomicFile,
    warnings: Vec<Warning>,
}

impl NamesFile {
    /// `None` if there are no names, or GDAL would not find them beside this raster.
    pub(super) fn start(
        raster: &Path,
        format: ImageFormat,
        metadata: &Metadata,
        overwrite: bool,
    ) -> Result<Option<Self>> {
        if metadata.names.is_empty() || !keeps_values(format, metadata) || is_stream(raster) {
            return Ok(None);
        }
        let mut path = raster.as_os_str().to_owned();
        path.push(".aux.xml");
        let (path, text) = (PathBuf::from(path), aux_xml::with_names(&metadata.names));
        let mut file = AtomicFile::create(&path, overwrite)?;
        file.file().write_all(text.as_bytes()).map_err(|e| Error::from(e).in_file(&path))?;

        let differs =
            path.is_file() && std::fs::read(&path).is_ok_and(|old| old != text.as_bytes());
        let is_altered = !metadata.names.values().flat_map(|name| name.chars()).all(xml::can_hold);
        let warnings = [
            differs.then_some("this side file was replaced, and now holds only the class names"),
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

fn is_stream(path: &Path) -> bool {
    // /dev/stdout passes for a file when it is redirected to one.
    let is_descriptor = path.parent().is_some_and(|folder| {
        folder == Path::new("/dev") || folder == Path::new("/dev/fd") || folder.starts_with("/proc")
    });
    is_descriptor || (path.exists() && !path.is_file())
}

/// The warning for an export that has no [`NamesFile`].
pub(super) fn lost_names(metadata: &Metadata) -> Option<Warning> {
    (!metadata.names.is_empty()).then(|| {
        Warning::new(
            "the class names are not written: they go in an .aux.xml beside a file of values \
             that GDAL reads, such as .tif or .png; `bt2d info --json` lists them",
        )
    })
}

/// Warnings of the side files that GDAL will take for those of the new `raster`.
pub(super) fn stale_files(raster: &Path, is_placed: bool, has_names: bool) -> Vec<Warning> {
    if is_stream(raster) {
        return Vec::new();
    }
    let folder = Folder::of(raster);
    let world = folder.world_files(raster).into_iter().next();
    let found = [
        (folder.after_name(raster, "ovr"), "show the old cells when zoomed out"),
        (folder.after_name(raster, "msk"), "hide the cells that it hid before"),
        (
            folder.after_name(raster, "aux.xml").filter(|_| !has_names),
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
