//! Builds a string of bit fields.

use sucds::bit_vectors::BitVector;

#[derive(Clone, Default)]
pub(crate) struct BitWriter(BitVector);

impl BitWriter {
    pub fn len(&self) -> u64 {
        self.0.len() as u64
    }

    /// Appends the lowest `width` bits of `value`.
    #[inline]
    pub fn push(&mut self, value: u64, width: u32) {
        self.0.push_bits(value, width as usize).expect("no field is wider than 64 bits");
    }

    pub fn append(&mut self, other: &Self) {
        let mut left = other.len();
        for &word in other.0.words() {
            let width = left.min(64);
            self.push(word, width as u32);
            left -= width;
        }
    }

    /// The bits, with zeros up to the next whole byte.
    pub fn to_bytes(&self) -> Vec<u8> {
        let bytes = self.0.words().iter().flat_map(|word| word.to_le_bytes());
        bytes.take(self.0.len().div_ceil(8)).collect()
    }
}
