//! Bytes that must wait: in memory while they are few, and then in a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use crate::{EncodeOptions, Error, ErrorKind, OpenOptions, Reader, Result};

const COPIED_AT_ONCE: u64 = 1 << 20;

/// Has `write` make a file, and opens it.
pub(crate) fn temporary(
    options: &EncodeOptions,
    write: impl FnOnce(&mut dyn Write) -> Result<u64>,
) -> Result<Reader> {
    let mut file = Spool::new(options.temporary_folder.as_ref(), 2 << 20);
    write(&mut file).map_err(|error| file.blame(error))?;
    file.into_reader()
}

pub(crate) struct Spool {
    /// Where the file goes. It has no name, so nothing is left however the process ends.
    folder: PathBuf,
    most_in_memory: usize,
    memory: Vec<u8>,
    /// Once there is one, it holds everything.
    file: Option<Mutex<File>>,
    length: u64,
}

impl Spool {
    pub fn new(folder: Option<&PathBuf>, most_in_memory: usize) -> Self {
        let folder = folder.cloned().unwrap_or_else(std::env::temp_dir);
        Self { folder, most_in_memory, memory: Vec::new(), file: None, length: 0 }
    }

    pub fn len(&self) -> u64 {
        self.length
    }

    /// Returns where the bytes now are.
    pub fn append(&mut self, bytes: &[u8]) -> Result<Range<u64>> {
        self.write_all(bytes).map_err(|error| self.describe(error))?;
        Ok(self.length - bytes.len() as u64..self.length)
    }

    /// Replaces the content of `out` with the bytes at `place`.
    pub fn read(&self, place: Range<u64>, out: &mut Vec<u8>) -> Result<()> {
        out.clear();
        let Some(file) = &self.file else {
            out.extend_from_slice(&self.memory[place.start as usize..place.end as usize]);
            return Ok(());
        };
        out.resize((place.end - place.start) as usize, 0);
        let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
        let read = file.seek(SeekFrom::Start(place.start)).and_then(|_| file.read_exact(out));
        read.map_err(|error| self.describe(error))
    }

    /// Gives `take` the bytes at `place`, some at a time.
    pub fn copy(&self, place: Range<u64>, take: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut bytes = Vec::new();
        for start in place.clone().step_by(COPIED_AT_ONCE as usize) {
            self.read(start..place.end.min(start + COPIED_AT_ONCE), &mut bytes)?;
            take(&bytes)?;
        }
        Ok(())
    }

    /// Opens the bytes as a bt2d file.
    pub fn into_reader(self) -> Result<Reader> {
        let options = OpenOptions { max_cells: u64::MAX, ..OpenOptions::default() };
        match self.file {
            Some(file) => Reader::from_file(
                file.into_inner().unwrap_or_else(PoisonError::into_inner),
                &options,
            ),
            None => Reader::from_bytes_with(self.memory, &options),
        }
    }

    /// Says where an error in writing to the spool arose.
    pub fn blame(&self, error: Error) -> Error {
        if error.kind() == ErrorKind::Io { self.describe(error) } else { error }
    }

    fn describe(&self, error: impl Into<Error>) -> Error {
        error.into().within(format_args!("a temporary file in this folder")).in_file(&self.folder)
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let fits = self.memory.len() + bytes.len() <= self.most_in_memory;
        if self.file.is_none() && !(fits && self.memory.try_reserve(bytes.len()).is_ok()) {
            let mut file = tempfile::tempfile_in(&self.folder)?;
            file.write_all(&std::mem::take(&mut self.memory))?;
            self.file = Some(Mutex::new(file));
        }
        match &mut self.file {
            Some(file) => {
                let file = file.get_mut().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(self.length))?;
                file.write_all(bytes)?;
            }
            None => self.memory.extend_from_slice(bytes),
        }
        self.length += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
