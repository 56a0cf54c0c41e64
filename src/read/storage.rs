//! Where a reader's bytes live.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::PathBuf;

use memmap2::Mmap;

use super::remote::Ranges;
use crate::Error;
use crate::format::container::MAGIC;

/// The bytes of an open file, and its name.
pub(crate) struct Source {
    pub(super) storage: Storage,
    pub path: Option<PathBuf>,
    /// In a copy of something that is not at hand, the bytes that it has. The rest are zeros.
    pub held: Option<Ranges>,
}

impl Source {
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        self.storage.bytes()
    }

    /// Adds the file's name to an error.
    pub fn named(&self, error: Error) -> Error {
        match &self.path {
            Some(path) => error.in_file(path),
            None => error,
        }
    }

    /// Lets mapped pages leave this process's memory. They come back when they are next read.
    #[cfg_attr(not(unix), allow(unused_variables))]
    pub fn release(&self, range: Range<u64>) {
        #[cfg(unix)]
        if let Storage::Mapped(map) = &self.storage {
            let (start, length) = (range.start as usize, (range.end - range.start) as usize);
            // SAFETY: the map is of a file and is never written, so the same bytes come back.
            #[allow(unsafe_code)]
            let _ = unsafe {
                map.unchecked_advise_range(memmap2::UncheckedAdvice::DontNeed, start, length)
            };
        }
    }
}

// A plain tag is quicker to test than one folded into the vector.
#[repr(u8)]
pub(super) enum Storage {
    Mapped(Mmap),
    Owned(Vec<u8>),
    Shared(Box<dyn AsRef<[u8]> + Send + Sync>),
}

impl Storage {
    pub fn open(mut file: File, map: bool) -> std::io::Result<Self> {
        // Pipes and devices cannot be mapped.
        if map && file.metadata()?.is_file() {
            // SAFETY: the map is read-only and every access is bounds-checked. It stays sound while
            // no other process changes the file in place, which `Reader::open` documents; this
            // crate replaces files by renaming.
            #[allow(unsafe_code)]
            if let Ok(map) = unsafe { Mmap::map(&file) } {
                return Ok(Self::Mapped(map));
            }
        }
        // The rest is read only if it can be ours, since a device may never end.
        let mut bytes = Vec::new();
        file.by_ref().take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
        if bytes == MAGIC {
            file.read_to_end(&mut bytes)?;
        }
        Ok(Self::Owned(bytes))
    }

    /// A vector is kept as it is, which spares each read a virtual call.
    pub fn hold(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        let mut bytes = bytes;
        match (&mut bytes as &mut dyn std::any::Any).downcast_mut::<Vec<u8>>() {
            Some(vector) => Self::Owned(std::mem::take(vector)),
            None => Self::Shared(Box::new(bytes)),
        }
    }

    /// The bytes, if getting them takes no call.
    #[inline(always)]
    pub fn direct(&self) -> Option<&[u8]> {
        (!matches!(self, Self::Shared(_))).then(|| self.bytes())
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Mapped(map) => map,
            Self::Owned(bytes) => bytes,
            Self::Shared(bytes) => (**bytes).as_ref(),
        }
    }
}
