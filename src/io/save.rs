//! Streams an encoder's file to a path.

use std::io::{BufWriter, Write};
use std::path::Path;

use super::atomic::AtomicFile;
use crate::{Encoder, ErrorKind, Metadata, Observer, Result, Stack};

impl Encoder {
    /// Streams the file to `path`, as [`save`](crate::save) writes bytes: it appears whole or not at all, and an
    /// existing file is an error unless `overwrite` is set. Returns its length.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("mask.bt2d");
    /// let mut encoder = bt2d::Encoder::new(2, 1, &bt2d::EncodeOptions::default())?;
    /// encoder.push_row(&[0u8, 1])?;
    /// encoder.save(&path, &bt2d::Metadata::default(), false, &mut ())?;
    /// assert_eq!(bt2d::Reader::open(&path)?.get(1, 0)?, 1);
    /// # Ok::<(), bt2d::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Encoder::finish`], or if `path` cannot be written.
    pub fn save(
        self,
        path: impl AsRef<Path>,
        metadata: &Metadata,
        overwrite: bool,
        observer: &mut dyn Observer,
    ) -> Result<u64> {
        stream_to(path.as_ref(), overwrite, |out| self.finish_to(out, metadata, observer))
    }
}

impl Stack {
    /// Streams the file to `path`, as [`Encoder::save`] does, and returns its length.
    ///
    /// # Errors
    /// As [`Stack::finish`], or if `path` cannot be written.
    pub fn save(
        self,
        path: impl AsRef<Path>,
        overwrite: bool,
        observer: &mut dyn Observer,
    ) -> Result<u64> {
        stream_to(path.as_ref(), overwrite, |out| self.finish_to(out, observer))
    }
}

fn stream_to(
    path: &Path,
    overwrite: bool,
    write: impl FnOnce(&mut dyn Write) -> Result<u64>,
) -> Result<u64> {
    let mut output = AtomicFile::create(path, overwrite)?;
    let mut out = BufWriter::with_capacity(64 << 10, output.file());
    let written = write(&mut out).and_then(|length| Ok(out.flush().map(|()| length)?));
    drop(out);
    let length =
        written.map_err(|e| if e.kind() == ErrorKind::Io { e.in_file(path) } else { e })?;
    output.commit().map(|()| length)
}
