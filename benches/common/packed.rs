//! The limit on speed: every cell in memory, at the fewest whole bits.

use super::{Cells, Raster};

pub struct Packed {
    width: usize,
    bits: usize,
    bytes: Vec<u8>,
}

impl Packed {
    pub fn new(raster: &Raster) -> Self {
        let bits = (raster.values.len() - 1).ilog2() as usize + 1;
        let (mut bytes, mut word, mut filled) = (Vec::new(), 0u64, 0);
        for y in 0..raster.height {
            for x in 0..raster.width {
                word |= u64::from(raster.symbol(x, y)) << filled;
                filled += bits;
                if filled >= 32 {
                    bytes.extend((word as u32).to_le_bytes());
                    (word, filled) = (word >> 32, filled - 32);
                }
            }
        }
        bytes.extend(word.to_le_bytes());
        Self { width: raster.width as usize, bits, bytes }
    }

    pub fn bytes(&self) -> usize {
        self.bytes.len()
    }
}

impl Cells for Packed {
    #[inline(always)]
    fn get(&mut self, x: u32, y: u32) -> i64 {
        let bit = (y as usize * self.width + x as usize) * self.bits;
        let word = self.bytes[bit / 8..].first_chunk().expect("the end is padded");
        (u32::from_le_bytes(*word) >> (bit % 8) & ((1 << self.bits) - 1)).into()
    }
}
