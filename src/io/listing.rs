//! The rasters in a folder, or in a list as people write it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::ImageFormat;
use super::common::relay::Repeats;
use super::common::text::Text;
use super::import::Format;
use super::side::is_side_file;
use crate::{Error, Observer, Result, Warning, is_address};

/// Files that come with tiles, and that nobody would take for one.
const PAPERWORK: [&str; 23] = [
    "", "txt", "lst", "list", "md", "csv", "tsv", "json", "geojson", "html", "pdf", "log", "md5",
    "sha256", "ini", "db", "qml", "sld", "clr", "cpg", "shp", "shx", "py",
];

pub(crate) fn extension_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The rasters in a folder, or those that a text file names, one on each line.
///
/// A folder's are in the order of their names, with `2` before `10`. Side files, hidden files and
/// folders in it are skipped, with a warning for whatever could have been a raster. A list may have
/// quotes, blank lines and `#` comments. Its relative paths start from the working folder, or else
/// from the list's own.
///
/// # Errors
/// If there is no raster, or a line names no file.
pub fn list_rasters(path: impl AsRef<Path>, observer: &mut dyn Observer) -> Result<Vec<PathBuf>> {
    let path = path.as_ref();
    let found = match path.is_dir() {
        true => in_folder(path, observer),
        false => {
            File::open(path).map_err(Error::from).and_then(|list| in_list(list, path, observer))
        }
    };
    found.map_err(|error| error.in_file(path))
}

fn in_folder(folder: &Path, observer: &mut dyn Observer) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder)?.map(|entry| entry.map(|entry| entry.file_name()));
    let mut names = entries.collect::<Result<Vec<_>, _>>()?;
    names.sort_by_cached_key(|name| (sort_key(name.as_encoded_bytes()), name.clone()));
    let (mut rasters, mut repeats) = (Vec::new(), Repeats::default());
    for name in names.iter().filter(|name| !name.as_encoded_bytes().starts_with(b".")) {
        let (path, extension) = (folder.join(name), extension_of(name.as_ref()));
        let is_named_as_raster = ImageFormat::from_extension(&extension).is_some()
            || ["bt2d", "webp"].contains(&&*extension);
        let is_paperwork = PAPERWORK.contains(&&*extension);
        let reason = if path.is_dir() {
            "it is a folder, and those are not searched; name it too"
        } else if is_side_file(&path) || (is_paperwork && !extension.is_empty()) {
            continue;
        } else if is_named_as_raster || starts_as_raster(&path) {
            // One that is broken must be an error, and not a gap.
            rasters.push(path);
            continue;
        } else if is_paperwork {
            continue;
        } else {
            "it is in no format that is read; if it is a raster, convert it first: \
             gdal_translate INPUT out.tif"
        };
        repeats.tell(Warning::new(format!("skipped, as {reason}")).in_file(path), observer);
    }
    repeats.tell_counts(observer);
    if rasters.is_empty() {
        return Err(Error::invalid_input("the folder has no raster; check the path"));
    }
    Ok(rasters)
}

fn starts_as_raster(path: &Path) -> bool {
    let mut head = Vec::new();
    let mut read = || File::open(path)?.take(Format::HEAD_BYTES).read_to_end(&mut head);
    path.is_file() && read().is_ok() && Format::of(&head).is_ok()
}

/// Sorts as the bytes do, but runs of digits by their numbers.
fn sort_key(name: &[u8]) -> Vec<u8> {
    let mut key = Vec::new();
    for run in name.chunk_by(|one, next| one.is_ascii_digit() == next.is_ascii_digit()) {
        let digits = &run[run.iter().take_while(|&&byte| byte == b'0').count()..];
        if run[0].is_ascii_digit() {
            key.extend([b'0', digits.len() as u8]);
        }
        key.extend(digits);
    }
    key
}

/// What a line may stand for, from the most literal reading on.
fn readings(line: &str) -> [String; 4] {
    // A spreadsheet may add empty columns, and a program a comma.
    let bare =
        line.trim_matches(|c: char| c.is_whitespace() || matches!(c, ',' | ';' | '\u{feff}'));
    let quotes = [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')];
    let inside = |(open, close): (char, char)| bare.strip_prefix(open)?.strip_suffix(close);
    let name = quotes.into_iter().find_map(inside).unwrap_or(bare).trim();
    [line.into(), name.into(), name.replace("\"\"", "\""), name.replace('\\', "/")]
}

/// `name` is the list's path, or what messages call it.
pub(crate) fn in_list(
    list: impl Read,
    name: &Path,
    observer: &mut dyn Observer,
) -> Result<Vec<PathBuf>> {
    let bytes = Text::bytes_of(list)?;
    let Text { text, guess } = Text::decode(&bytes);
    if Format::of(&bytes).is_ok()
        && text.chars().take(64).any(|c| c.is_control() && !"\t\n".contains(c))
    {
        return Err(Error::invalid_input(
            "a list of files is expected here, and this is a raster; save it, and name the file",
        ));
    }
    let mut warn = |message: String| observer.warning(Warning::new(message).in_file(name));
    let beside = name.parent().unwrap_or(Path::new(""));
    let (mut rasters, mut base, mut may_be_heading) = (Vec::new(), None, true);
    // `find -print0` ends its lines with zeros.
    for (number, line) in (1..).zip(text.split(['\n', '\0'])) {
        let readings = readings(line);
        let entry = &readings[1];
        if is_address(entry) {
            rasters.push(entry.into());
            may_be_heading = false;
            continue;
        }
        let find =
            |base: &Path| readings.iter().map(|name| base.join(name)).find(|path| path.is_file());
        // The first relative path settles where all of them start.
        let bases = base.map_or([Path::new(""), beside], |base| [base; 2]);
        match bases.into_iter().find_map(|base| Some((base, find(base)?))) {
            Some((found_in, path)) => {
                if base.is_none() && Path::new(entry).is_relative() {
                    base = Some(found_in);
                    if find(beside)
                        .is_some_and(|other| other.canonicalize().ok() != path.canonicalize().ok())
                    {
                        warn("its paths are taken from the working folder, though they are beside the list too".into());
                    }
                }
                rasters.extend(Some(path).filter(|path| !is_side_file(path)));
            }
            None if entry.is_empty() || entry.starts_with('#') => continue,
            None if may_be_heading && !entry.contains(['.', '/', '\\']) => {
                warn(format!("line {number}, {entry:.60?}, is taken for a heading"));
            }
            None => {
                return Err(Error::invalid_input(format!(
                    "line {number} is {entry:.200?}, and there is no such file; give one path on each \
                     line, from the working folder or from the list's"
                )));
            }
        }
        may_be_heading = false;
    }
    guess.into_iter().for_each(warn);
    if rasters.is_empty() {
        return Err(Error::invalid_input("the list names no raster; give one path on each line"));
    }
    Ok(rasters)
}
