//! A plain set of small numbers.

use std::ops::Range;

use sucds::bit_vectors::BitVector;

pub(super) struct BitSet(BitVector);

impl BitSet {
    pub fn empty(len: usize) -> Self {
        Self(BitVector::from_bit(false, len.next_multiple_of(64)))
    }

    pub fn full(len: usize) -> Self {
        Self(BitVector::from_bit(true, len.next_multiple_of(64)))
    }

    /// The numbers from 64 times `index` on, a bit each.
    #[inline]
    pub fn word(&self, index: usize) -> u64 {
        self.0.words()[index]
    }

    #[inline]
    pub fn set_word(&mut self, index: usize, word: u64) {
        self.0.set_bits(64 * index, word, 64).expect("the set has room for its numbers");
    }

    pub fn contains(&self, index: usize) -> bool {
        self.word(index / 64) >> (index % 64) & 1 == 1
    }

    /// Whether `index` is new.
    pub fn insert(&mut self, index: usize) -> bool {
        let new = !self.contains(index);
        self.set_word(index / 64, self.word(index / 64) | 1 << (index % 64));
        new
    }

    /// Whether `index` was there.
    pub fn remove(&mut self, index: usize) -> bool {
        let present = self.contains(index);
        self.set_word(index / 64, self.word(index / 64) & !(1 << (index % 64)));
        present
    }

    /// Inserts a range and reports the numbers that are new.
    pub fn insert_range(&mut self, range: Range<usize>, mut new: impl FnMut(usize)) {
        for (word, mask) in word_masks(range) {
            ones(mask & !self.word(word)).for_each(|bit| new(word * 64 + bit));
            self.set_word(word, self.word(word) | mask);
        }
    }

    pub fn any_in(&self, range: Range<usize>) -> bool {
        word_masks(range).any(|(word, mask)| self.word(word) & mask != 0)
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
pub(super) fn ones(word: u64) -> impl Iterator<Item = usize> {
    crate::bits::ones(word).map(|bit| bit as usize)
}
