//! Where a reader's bytes live.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use memmap2::Mmap;

use crate::format::container::MAGIC;

// A plain tag is quicker to test than one folded into the vector.
#[repr(u8)]
pub(super) enum Storage {
    Mapped(Mmap),
    Owned(Vec<u8>),
    Shared(Box<dyn AsRef<[u8]> + Send + Sync>),
}

impl Storage {
    pub fn open(path: &Path, map: bool) -> std::io::Result<Self> {
        let mut file = File::open(path)?;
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
