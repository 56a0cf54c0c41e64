//! Builds a string of bit fields.

use sucds::bit_vectors::BitVector;

#[derive(Clone, Default)]
pub(crate) struct BitWriter {
    words: BitVector,
    /// The bits after the last whole word. Most fields are short, and go no further than here.
    last: u64,
    last_bits: u32,
}

impl BitWriter {
    pub fn len(&self) -> u64 {
        self.words.len() as u64 + u64::from(self.last_bits)
    }

    /// Appends the lowest `width` bits of `value`.
    #[inline(always)]
    pub fn push(&mut self, value: u64, width: u32) {
        let value = value & !u64::MAX.unbounded_shl(width);
        self.last |= value << self.last_bits;
        self.last_bits += width;
        if self.last_bits >= 64 {
            self.last_bits -= 64;
            self.push_word(value.unbounded_shr(width - self.last_bits));
        }
    }

    #[inline(never)]
    fn push_word(&mut self, next: u64) {
        self.words
            .push_bits(std::mem::replace(&mut self.last, next), 64)
            .expect("a word has 64 bits");
    }

    pub fn append(&mut self, other: &Self) {
        other.words.words().iter().for_each(|&word| self.push(word, 64));
        self.push(other.last, other.last_bits);
    }

    /// The bits, with zeros up to the next whole byte.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.words.len() / 8 + 8);
        self.words
            .words()
            .iter()
            .chain([&self.last])
            .for_each(|word| bytes.extend(word.to_le_bytes()));
        bytes.truncate(self.len().div_ceil(8) as usize);
        bytes
    }
}
