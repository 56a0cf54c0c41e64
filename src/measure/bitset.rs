//! A plain set of small numbers.

use std::ops::Range;

pub(super) struct BitSet {
    pub words: Vec<u64>,
}

impl BitSet {
    pub fn empty(len: usize) -> Self {
        Self { words: vec![0; len.div_ceil(64)] }
    }

    pub fn full(len: usize) -> Self {
        Self { words: vec![u64::MAX; len.div_ceil(64)] }
    }

    pub fn contains(&self, index: usize) -> bool {
        self.words[index / 64] >> (index % 64) & 1 == 1
    }

    /// Whether `index` is new.
    pub fn insert(&mut self, index: usize) -> bool {
        let new = !self.contains(index);
        self.words[index / 64] |= 1 << (index % 64);
        new
    }

    /// Whether `index` was there.
    pub fn remove(&mut self, index: usize) -> bool {
        let present = self.contains(index);
        self.words[index / 64] &= !(1 << (index % 64));
        present
    }

    /// Inserts a range and reports the numbers that are new.
    pub fn insert_range(&mut self, range: Range<usize>, mut new: impl FnMut(usize)) {
        for (word, mask) in word_masks(range) {
            ones(mask & !self.words[word]).for_each(|bit| new(word * 64 + bit));
            self.words[word] |= mask;
        }
    }

    pub fn any_in(&self, range: Range<usize>) -> bool {
        word_masks(range).any(|(word, mask)| self.words[word] & mask != 0)
    }
}

/// The words that a range meets, each with the bits of it that are in the range.
fn word_masks(Range { start, end }: Range<usize>) -> impl Iterator<Item = (usize, u64)> {
    (start / 64..end.div_ceil(64)).map(move |word| {
        let below = start.saturating_sub(word * 64);
        let above = (word * 64 + 64).saturating_sub(end);
        (word, u64::MAX << below & u64::MAX >> above)
    })
}

/// The set bits of a word, lowest first.
pub(super) fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}
