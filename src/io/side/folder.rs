//! Finds side files by name, in any letter case.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use crate::io::common::locked;

/// How the names of side files end. World files end in w.
const ENDINGS: [&str; 9] = ["w", ".wld", ".xml", ".msk", ".ovr", ".prj", ".tab", ".dbf", ".aux"];

/// Whether a file is named as one that describes a raster beside it.
pub(crate) fn is_side_file(path: &Path) -> bool {
    let extension = path.extension().and_then(OsStr::to_str).unwrap_or_default().to_lowercase();
    let world_files =
        ["tfw", "tifw", "tiffw", "pgw", "pngw", "gfw", "gifw", "bpw", "bmpw", "pmw", "nyw"];
    world_files.contains(&extension.as_str()) || ENDINGS.contains(&format!(".{extension}").as_str())
}

/// Lists each folder once, however many of its rasters are opened.
#[derive(Default)]
pub(crate) struct Folders(Mutex<FxHashMap<PathBuf, Arc<Folder>>>);

impl Folders {
    pub(super) fn of(&self, raster: &Path) -> Arc<Folder> {
        let mut listed = locked(&self.0);
        listed
            .entry(raster.with_file_name("."))
            .or_insert_with(|| Arc::new(Folder::of(raster)))
            .clone()
    }
}

/// The files of a folder that may be side files. One listing serves all its rasters.
pub(crate) struct Folder {
    /// From a name in lower case to the name itself.
    names: FxHashMap<OsString, OsString>,
}

impl Folder {
    /// Lists the folder that `raster` is in. Without leave to do so, only exact names are found.
    pub(crate) fn of(raster: &Path) -> Self {
        let entries = std::fs::read_dir(raster.with_file_name(".")).into_iter().flatten().flatten();
        let names = entries.map(|entry| entry.file_name()).map(|n| (n.to_ascii_lowercase(), n));
        let is_side_file = |lower: &OsStr| {
            ENDINGS.iter().any(|ending| lower.as_encoded_bytes().ends_with(ending.as_bytes()))
        };
        Self { names: names.filter(|(lower, _)| is_side_file(lower)).collect() }
    }

    /// Such as `map.tif.msk`.
    pub(crate) fn after_name(&self, raster: &Path, extension: &str) -> Option<PathBuf> {
        self.find(raster, raster.file_name()?, extension)
    }

    /// Such as `map.tfw`.
    pub(crate) fn after_stem(&self, raster: &Path, extension: &str) -> Option<PathBuf> {
        self.find(raster, raster.file_stem()?, extension)
    }

    fn find(&self, raster: &Path, start: &OsStr, extension: &str) -> Option<PathBuf> {
        let mut name = start.to_owned();
        name.push(format!(".{extension}"));
        let spellings = [Some(&name), self.names.get(&name.to_ascii_lowercase())];
        let mut paths = spellings.into_iter().flatten().map(|name| raster.with_file_name(name));
        paths.find(|path| path.is_file() && path != raster)
    }

    /// The raster's world files, in GDAL's order: `.tfw`, `.tifw`, `.wld` and their like.
    pub(crate) fn world_files(&self, raster: &Path) -> Vec<PathBuf> {
        let own = raster.extension().and_then(OsStr::to_str).unwrap_or_default().to_lowercase();
        let ends = own.chars().next().zip(own.chars().skip(1).last());
        let derived = ends.map(|(first, last)| [format!("{first}{last}w"), format!("{own}w")]);
        let extensions = derived.into_iter().flatten().chain(["wld".to_owned()]);
        let mut paths: Vec<_> = extensions.filter_map(|e| self.after_stem(raster, &e)).collect();
        paths.dedup();
        paths
    }
}
