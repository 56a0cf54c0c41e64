//! Tells one file's content from another's.

use crate::Reader;

impl Reader {
    /// A number that is the same for every copy of this file, and all but certainly differs for
    /// any other file. It is no defence against forgery.
    ///
    /// Only the checksums are read: 4 bytes for each 16 kB of one tree. A file of parts has a
    /// digest of them all at its front.
    pub fn fingerprint(&self) -> u64 {
        let (file, pages) = (self.index().source.bytes(), &self.file.front().pages);
        let checksums = &file[pages.checksum_offset(0)..pages.checksum_offset(pages.count())];
        // FNV-1a, which is the same on every machine and in every release.
        let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        self.index()
            .file_length()
            .to_le_bytes()
            .iter()
            .chain(checksums)
            .fold(0xcbf2_9ce4_8422_2325, mix)
    }
}
