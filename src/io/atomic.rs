//! Output that appears whole or not at all.
//!
//! Bytes go to a temporary file beside the target, which then takes the target's name. A reader
//! that has the old file mapped keeps the old bytes.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use tempfile::TempPath;

use crate::{Error, Result};

/// The temporary files that have a name, and so would outlive the process.
static NAMED_TEMPORARIES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Only the command keeps the list. In a program that forks, a child could find it locked for ever.
fn named_temporaries() -> Option<MutexGuard<'static, Vec<PathBuf>>> {
    let lock = |_| NAMED_TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner);
    ON_NAMED_TEMPORARY.get().map(lock)
}

/// Called when a signal would first leave a temporary file behind. The command sets it, since a
/// library must not take over signals.
pub(crate) static ON_NAMED_TEMPORARY: OnceLock<fn()> = OnceLock::new();

/// Removes all unfinished output, and runs what ends the process.
#[cfg(feature = "cli")]
pub(crate) fn abandon_all_and(end: impl FnOnce()) {
    // The lock is held to the end, so no other thread can add a file.
    let paths = named_temporaries();
    for path in paths.iter().flat_map(|paths| paths.iter()) {
        let _ = fs::remove_file(path);
    }
    end();
}

/// Writes `bytes` to `path`, so that the file appears whole or not at all.
///
/// Unlike [`std::fs::write`], this is safe while a [`Reader`](crate::Reader) has the old file
/// mapped. An existing file is an error unless `overwrite` is set.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("mask.bt2d");
/// let bytes = bt2d::encode(&[0u8, 1, 1, 0], 2, 2, &Default::default(), &Default::default())?;
/// bt2d::save(&path, &bytes, false)?;
/// assert_eq!(bt2d::Reader::open(&path)?.get(1, 0)?, 1);
/// assert!(bt2d::save(&path, &bytes, false).is_err());
/// # Ok::<(), bt2d::Error>(())
/// ```
pub fn save(path: impl AsRef<Path>, bytes: &[u8], overwrite: bool) -> Result<()> {
    let path = path.as_ref();
    let mut output = AtomicFile::create(path, overwrite)?;
    output.file().write_all(bytes).map_err(|error| Error::from(error).in_file(path))?;
    output.commit()
}

/// Whether a path names a pipe, a device or a descriptor, beside which nothing can be put.
pub(crate) fn is_stream(path: &Path) -> bool {
    // /dev/stdout passes for a file when it is redirected to one.
    let is_descriptor = path.parent().is_some_and(|folder| {
        folder == Path::new("/dev") || folder == Path::new("/dev/fd") || folder.starts_with("/proc")
    });
    is_descriptor || (path.exists() && !path.is_file())
}

/// The folder that an output is written in. Unlike the system's temporary folder, which may be
/// memory, it has room for bytes of the output's size.
pub(crate) fn temporary_folder(output: &Path) -> Option<PathBuf> {
    let target = fs::canonicalize(output).unwrap_or_else(|_| output.to_owned());
    (!is_stream(output)).then(|| folder_of(&target).to_owned())
}

/// Refuses to replace an input with something else.
pub(crate) fn refuse_same_file(input: &Path, output: &Path) -> Result<()> {
    let same = matches!((input.canonicalize(), output.canonicalize()), (Ok(a), Ok(b)) if a == b);
    if same && output.is_file() {
        let message = "this is the input too; choose another name for the output";
        return Err(Error::invalid_input(message).in_file(output));
    }
    Ok(())
}

/// A file being written. Dropped without [`commit`](Self::commit), it leaves no trace.
pub(crate) struct AtomicFile {
    file: File,
    stage: Stage,
    /// The path as the caller gave it, for messages.
    path: PathBuf,
    /// The path with a final symbolic link followed.
    target: PathBuf,
    overwrite: bool,
}

enum Stage {
    /// A device or pipe, which must not be replaced by a file.
    Direct,
    /// A file without a name, which vanishes however the process ends.
    #[cfg(target_os = "linux")]
    Unnamed,
    Named(TemporaryName),
}

impl AtomicFile {
    /// Starts a file. This fails at once if `path` exists and `overwrite` is not set.
    pub(crate) fn create(path: &Path, overwrite: bool) -> Result<Self> {
        Self::create_with(path, overwrite, stage).map_err(|error| describe(error, path))
    }

    fn create_with(
        path: &Path,
        overwrite: bool,
        stage: fn(&Path) -> io::Result<(File, Stage)>,
    ) -> io::Result<Self> {
        let mut target = path.to_owned();
        let (file, stage) = match fs::metadata(path) {
            Ok(old) if old.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Ok(old) if !old.is_file() => (File::options().write(true).open(path)?, Stage::Direct),
            Ok(old) if overwrite => {
                target = fs::canonicalize(path)?;
                let (file, stage) = stage(folder_of(&target))?;
                // Some file systems have no permissions to set.
                let _ = file.set_permissions(old.permissions());
                (file, stage)
            }
            Ok(_) => return Err(io::ErrorKind::AlreadyExists.into()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => stage(folder_of(path))?,
            Err(error) => return Err(error),
        };
        Ok(Self { file, stage, path: path.to_owned(), target, overwrite })
    }

    pub(crate) fn file(&mut self) -> &mut File {
        &mut self.file
    }

    /// Puts the finished file in place.
    pub(crate) fn commit(self) -> Result<()> {
        let path = self.path.clone();
        self.rename().map_err(|error| describe(error, &path))
    }

    fn rename(self) -> io::Result<()> {
        // Syncing first keeps a crash from leaving the new name on missing bytes.
        let name = match self.stage {
            Stage::Direct => return Ok(()),
            #[cfg(target_os = "linux")]
            Stage::Unnamed => {
                self.file.sync_all()?;
                let link = |name: &Path| unnamed::link(&self.file, name);
                TemporaryName::make(folder_of(&self.target), link)?.1
            }
            Stage::Named(name) => {
                self.file.sync_all()?;
                name
            }
        };
        drop(self.file);
        if self.overwrite {
            Ok(name.path.persist(&self.target)?)
        } else {
            Ok(name.path.persist_noclobber(&self.target)?)
        }
    }
}

fn describe(error: io::Error, path: &Path) -> Error {
    let error = match error.kind() {
        kind @ io::ErrorKind::AlreadyExists => io::Error::new(
            kind,
            "the file exists; choose another name, or replace it with --force (the overwrite option)",
        ),
        kind @ io::ErrorKind::NotFound => io::Error::new(kind, "the folder does not exist"),
        _ => error,
    };
    Error::from(error).in_file(path)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn stage(folder: &Path) -> io::Result<(File, Stage)> {
    #[cfg(target_os = "linux")]
    if let Some(file) = unnamed::create(folder) {
        return Ok((file, Stage::Unnamed));
    }
    stage_named(folder)
}

fn stage_named(folder: &Path) -> io::Result<(File, Stage)> {
    ON_NAMED_TEMPORARY.get().inspect(|prepare| prepare());
    // `File::create_new` gives the usual permissions, where tempfile's own files are private.
    let (file, name) = TemporaryName::make(folder, |name| File::create_new(name))?;
    Ok((file, Stage::Named(name)))
}

/// The name of a temporary file. The file is removed when this is dropped.
struct TemporaryName {
    path: TempPath,
    _listing: Listing,
}

/// An entry in [`NAMED_TEMPORARIES`].
struct Listing(PathBuf);

impl TemporaryName {
    fn make<T>(folder: &Path, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        let mut listed = named_temporaries();
        let mut builder = tempfile::Builder::new();
        let (made, path) =
            builder.prefix(".bt2d-").suffix(".tmp").make_in(folder, create)?.into_parts();
        if let Some(listed) = &mut listed {
            listed.push(path.to_path_buf());
        }
        Ok((made, Self { _listing: Listing(path.to_path_buf()), path }))
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        if let Some(mut listed) = named_temporaries() {
            listed.retain(|path| *path != self.0);
        }
    }
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    /// `None` where the file system cannot, or where there is no `/proc` to name the file through.
    pub(super) fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        handle(&file).exists().then_some(file)
    }

    pub(super) fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs a test with each kind of temporary file, in an empty folder.
    fn with_each_stage(test: impl Fn(&Path, &dyn Fn(bool) -> AtomicFile)) {
        for stage in [stage, stage_named] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("out");
            test(&path, &|overwrite| {
                let mut output = AtomicFile::create_with(&path, overwrite, stage).unwrap();
                output.file().write_all(b"new").unwrap();
                output
            });
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1, "a temporary file is left");
        }
    }

    #[test]
    fn the_old_file_stays_until_the_commit() {
        with_each_stage(|path, start| {
            fs::write(path, "old").unwrap();
            drop(start(true));
            let output = start(true);
            assert_eq!(fs::read(path).unwrap(), b"old");
            output.commit().unwrap();
            assert_eq!(fs::read(path).unwrap(), b"new");
        });
    }

    #[test]
    fn a_file_that_appears_meanwhile_is_not_replaced() {
        with_each_stage(|path, start| {
            let output = start(false);
            fs::write(path, "other").unwrap();
            assert_eq!(output.commit().unwrap_err().io_kind(), Some(io::ErrorKind::AlreadyExists));
            assert_eq!(fs::read(path).unwrap(), b"other");
        });
    }

    #[cfg(unix)]
    #[test]
    fn permissions_are_the_usual_ones_or_those_of_the_old_file() {
        use std::os::unix::fs::PermissionsExt;
        let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        with_each_stage(|path, start| {
            fs::write(path, "").unwrap();
            let usual = mode(path);
            fs::remove_file(path).unwrap();
            start(false).commit().unwrap();
            assert_eq!(mode(path), usual);
            fs::set_permissions(path, fs::Permissions::from_mode(0o640)).unwrap();
            start(true).commit().unwrap();
            assert_eq!(mode(path), 0o640);
        });
    }

    #[cfg(unix)]
    #[test]
    fn a_symbolic_link_is_written_through() {
        let folder = tempfile::tempdir().unwrap();
        let (real, link) = (folder.path().join("real"), folder.path().join("link"));
        fs::write(&real, "old").unwrap();
        std::os::unix::fs::symlink(&real, &link).unwrap();
        save(&link, b"new", true).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(real).unwrap(), b"new");
    }
}
