//! Checksums by page, and the record of which pages have passed.

use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use crate::bits::{Bytes, LoadError};

pub(crate) const SHIFTS: RangeInclusive<u32> = 12..=24;
pub(crate) const WRITTEN_SHIFT: u32 = 14;

pub(crate) fn append_checksums(body: &mut Vec<u8>) {
    let checksums: Vec<u32> = body.chunks(1 << WRITTEN_SHIFT).map(crc32fast::hash).collect();
    body.extend(checksums.iter().flat_map(|checksum| checksum.to_le_bytes()));
}

/// Always true under the fuzzer, so that its mutations reach the tree.
pub(crate) fn checksum_holds(bytes: &[u8], stored: u32) -> bool {
    cfg!(fuzzing) || crc32fast::hash(bytes) == stored
}

// Relaxed ordering is enough: the flags publish no data, as the file never changes.
pub(crate) struct Pages {
    body: usize,
    shift: u32,
    passed: Box<[AtomicBool]>,
    unchecked: AtomicUsize,
}

impl Pages {
    pub fn new(body: usize, shift: u32) -> Self {
        let count = body.div_ceil(1 << shift);
        let passed = (0..count).map(|_| AtomicBool::new(false)).collect();
        Self { body, shift, passed, unchecked: AtomicUsize::new(count) }
    }

    /// The length of the checksummed part of the file.
    pub fn body(&self) -> usize {
        self.body
    }

    pub fn range(&self, page: usize) -> Range<usize> {
        let start = page << self.shift;
        start..start + (self.body - start).min(1 << self.shift)
    }

    pub fn checksum_offset(&self, page: usize) -> usize {
        self.body + 4 * page
    }

    #[inline(always)]
    pub fn all_passed(&self) -> bool {
        self.unchecked.load(Relaxed) == 0
    }

    /// Checks each page under `range` that has not passed yet.
    #[cold]
    #[inline(never)]
    pub fn check(&self, file: &[u8], range: Range<usize>) -> Result<(), LoadError> {
        let end = range.end.min(self.body).div_ceil(1 << self.shift);
        for page in range.start >> self.shift..end {
            if !self.passed[page].load(Relaxed) {
                self.check_page(file, page)?;
            }
        }
        Ok(())
    }

    /// Checks every page, even one that passed before.
    pub fn check_all_again(&self, file: &[u8]) -> Result<(), LoadError> {
        (0..self.passed.len()).try_for_each(|page| self.check_page(file, page))
    }

    fn check_page(&self, file: &[u8], page: usize) -> Result<(), LoadError> {
        let stored = u32::from_le_bytes(*file.array(self.checksum_offset(page) as u64)?);
        if !checksum_holds(file.get(self.range(page)).ok_or(LoadError::PastEnd)?, stored) {
            return Err(LoadError::Damaged(page as u32));
        }
        if !self.passed[page].swap(true, Relaxed) {
            self.unchecked.fetch_sub(1, Relaxed);
        }
        Ok(())
    }
}

/// A file whose pages are checked when they are first touched.
#[derive(Clone, Copy)]
pub(crate) struct Guarded<'a> {
    pub file: &'a [u8],
    pub pages: &'a Pages,
}

impl Bytes for Guarded<'_> {
    #[inline(always)]
    fn array<const N: usize>(&self, offset: u64) -> Result<&[u8; N], LoadError> {
        let bytes = self.file.array(offset)?;
        let start = offset as usize;
        let page = start >> self.pages.shift;
        let passed = self.pages.passed.get(page).is_some_and(|passed| passed.load(Relaxed));
        if !passed || (start + N - 1) >> self.pages.shift != page {
            self.pages.check(self.file, start..start + N)?;
        }
        Ok(bytes)
    }
}
