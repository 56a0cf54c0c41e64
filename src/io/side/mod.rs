//! The files that GDAL keeps beside a raster, and their order of precedence.

mod aux_parts;
pub(crate) mod aux_xml;
mod folder;
mod wkt;
mod world;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use folder::{Folder, Folders, is_side_file};

use crate::io::common::stored::Request;
use crate::io::common::text::Text;
use crate::{Error, Metadata, Nodata, Result, Warning};
use aux_parts::AuxParts;
use aux_xml::Aux;

/// Which of a format's sources of a fact GDAL believes first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precedence {
    /// `.aux.xml`, the raster's own tags, a world file.
    Aux,
    /// A world file, `.aux.xml`, the raster itself.
    World,
    /// The same, but the raster's own transparent value is the nodata.
    WorldAndKey,
}

/// What the side files of one raster say.
#[derive(Default)]
pub(crate) struct SideFiles {
    aux: Option<(PathBuf, Aux)>,
    world: Option<(PathBuf, [f64; 6])>,
    pub(crate) mask: Option<PathBuf>,
    projection: Option<PathBuf>,
    warnings: Vec<Warning>,
}

/// The warning for a side file that is there but not used.
pub(crate) fn unused(path: &Path, reason: impl std::fmt::Display) -> Warning {
    Warning::new(format!("this side file is not used: {reason}")).in_file(path)
}

/// Finds the side files of one raster, for any of its pages and bands.
pub(crate) struct SideFinder {
    raster: PathBuf,
    folder: Arc<Folder>,
    aux: Option<(PathBuf, Result<AuxParts, String>)>,
}

fn read_text(path: &Path) -> Result<Text, String> {
    Text::read(path).map_err(|error: Error| error.to_string())
}

impl SideFinder {
    pub(crate) fn new(raster: &Path, folders: &Folders) -> Self {
        let folder = folders.of(raster);
        let read = |path: PathBuf| (path.clone(), read_text(&path).map(AuxParts::new));
        Self {
            raster: raster.to_owned(),
            aux: folder.after_name(raster, "aux.xml").map(read),
            folder,
        }
    }

    /// A file that is unreadable is passed over with a warning, as GDAL passes over it.
    pub(crate) fn read(&self, request: Request) -> SideFiles {
        let (raster, folder, mut side) = (&self.raster, &self.folder, SideFiles::default());
        if let Some((path, parts)) = &self.aux {
            let text = parts.as_ref().map(|parts| parts.text_for(request)).map_err(String::clone);
            side.aux = side.usable(path.clone(), text.and_then(|text| Aux::parse(&text, request)));
        }
        for path in folder.world_files(raster) {
            match &side.world {
                Some((first, _)) => {
                    side.warnings.push(unused(&path, format!("{} comes first", first.display())));
                }
                None => {
                    let transform = read_text(&path).and_then(|text| world::parse(&text.text));
                    side.world = side.usable(path, transform);
                }
            }
        }
        side.mask = folder.after_name(raster, "msk");
        if let Some(path) = side.mask.take_if(|_| request.page.is_some_and(|page| page > 1)) {
            side.warnings.push(unused(&path, "it is the mask of the first page"));
        }
        side.projection = folder.after_stem(raster, "prj");

        const CONVERT: &str = "to keep what it says, first run: gdal_translate INPUT out.tif";
        const NAMES: &str = "save its values and names as CSV, and give that to --names";
        let named = raster.file_name().unwrap_or_default().display();
        let rename = format!("GDAL would look for it as {named}.aux.xml; rename it");
        let others = [
            (folder.after_name(raster, "ovr"), "overviews are not kept"),
            (folder.after_name(raster, "vat.dbf"), NAMES),
            (folder.after_name(raster, "aux"), CONVERT),
            (folder.after_stem(raster, "aux"), CONVERT),
            (folder.after_stem(raster, "tab"), CONVERT),
            (folder.after_stem(raster, "aux.xml").filter(|_| side.aux.is_none()), &rename),
        ];
        let found = others.into_iter().filter_map(|(path, reason)| Some(unused(&path?, reason)));
        side.warnings.extend(found);
        side
    }
}

impl SideFiles {
    fn usable<T>(&mut self, path: PathBuf, facts: Result<T, String>) -> Option<(PathBuf, T)> {
        match facts {
            Ok(facts) => return Some((path, facts)),
            Err(reason) => self.warnings.push(unused(&path, reason)),
        }
        None
    }

    pub(crate) fn nodata(&self) -> Option<Nodata> {
        self.aux.as_ref()?.1.nodata
    }

    pub(crate) fn band_name(&self) -> Option<String> {
        self.aux.as_ref()?.1.band_name.clone()
    }

    /// Adds the transform and the CRS to the raster's own metadata.
    pub(crate) fn place(&mut self, metadata: &mut Metadata, precedence: Precedence) {
        let mut placed_by = metadata.transform.map(|_| "the raster's own tags".to_owned());
        if let Some((path, aux)) = &mut self.aux {
            metadata.crs = aux.crs.take().or(metadata.crs.take());
            if aux.transform.is_some() || !aux.control_points.is_empty() {
                metadata.transform = aux.transform;
                metadata.control_points = std::mem::take(&mut aux.control_points);
                placed_by = Some(path.display().to_string());
            }
        }
        match (self.world.take(), placed_by) {
            (Some((path, _)), Some(other)) if precedence == Precedence::Aux => {
                let reason = format!("as in GDAL, the georeferencing comes from {other}");
                self.warnings.push(unused(&path, reason));
            }
            (Some((path, transform)), other) => {
                if let Some(other) = other.filter(|_| metadata.transform != Some(transform)) {
                    let message = format!("as in GDAL, this overrides the transform in {other}");
                    self.warnings.push(Warning::new(message).in_file(path));
                }
                metadata.transform = Some(transform);
            }
            (None, _) => {}
        }
        if metadata.transform.is_some() {
            metadata.control_points.clear();
        }
        if let Some(path) = self.projection.take().filter(|_| metadata.crs.is_none()) {
            let reason = "GDAL reads none for this format either; name the CRS with --crs";
            self.warnings.push(unused(&path, reason));
        }
    }

    /// Adds what is said of the values, and gives all the warnings. `is_colour` tells that the
    /// values only number colours.
    pub(crate) fn describe(
        mut self,
        metadata: &mut Metadata,
        precedence: Precedence,
        is_colour: bool,
    ) -> Vec<Warning> {
        let Some((path, mut aux)) = self.aux else { return self.warnings };
        let has_key = precedence == Precedence::WorldAndKey && metadata.nodata.is_some();
        match aux.nodata {
            Some(nodata) if metadata.nodata == Some(nodata.to_f64()) && has_key => {}
            Some(nodata) if has_key => aux.warnings.push(format!(
                "its nodata {nodata} is not used: as in GDAL, the image's transparent value comes \
                 first; --nodata overrides both"
            )),
            Some(nodata) => metadata.set_nodata(nodata),
            None => {}
        }
        if !is_colour {
            metadata.palette = aux.palette.or(metadata.palette.take());
            if !aux.names.is_empty() {
                metadata.names = aux.names;
            }
        } else if !aux.names.is_empty() {
            aux.warnings.push("its class names are for band 1; take that with --band 1".into());
        }
        let named = aux.warnings.into_iter().map(|message| Warning::new(message).in_file(&path));
        self.warnings.extend(named);
        self.warnings
    }
}

/// For fuzzing: reads `bytes` as each kind of side file that is text.
#[cfg(fuzzing)]
pub(crate) fn fuzz(bytes: &[u8]) {
    let text = AuxParts::new(Text::decode(bytes)).text_for(Request::default());
    let mut metadata = Metadata::default();
    if let Ok(aux) = Aux::parse(&text, Request::default()) {
        let mut side = SideFiles { aux: Some((PathBuf::new(), aux)), ..SideFiles::default() };
        side.place(&mut metadata, Precedence::Aux);
        side.describe(&mut metadata, Precedence::Aux, false);
    }
    metadata.transform = world::parse(&text.text).ok().or(metadata.transform);
    metadata.crs = wkt::crs(&text.text, &mut Vec::new()).or(metadata.crs);
    crate::format::metadata::write(&metadata).expect("parsed metadata can be stored");
}
