//! A binary range coder. A code of L bits, read as one integer N, stands for the fraction N / 2^L,
//! so the decoder takes its bits from the far end and trailing zeros cost nothing.

use super::{BitWriter, Bytes, LoadError};

/// Probabilities are counted in 2^16ths, and the coder moves 16 bits at a time.
const STEP: u32 = 16;
const FULL_RANGE: u64 = 1 << 48;
const LEAST_RANGE: u64 = 1 << 32;

pub(crate) struct RangeEncoder {
    digits: Vec<u16>,
    low: u64,
    range: u64,
}

impl RangeEncoder {
    pub fn new() -> Self {
        Self { digits: Vec::new(), low: 0, range: FULL_RANGE }
    }

    /// `chance_of_zero` is between 1 and 65,535.
    #[inline(always)]
    pub fn encode(&mut self, chance_of_zero: u16, bit: bool) {
        let split = (self.range >> STEP) * u64::from(chance_of_zero);
        self.low += if bit { split } else { 0 };
        self.range = if bit { self.range - split } else { split };
        if self.range < LEAST_RANGE {
            self.shift_out();
            self.range <<= STEP;
        }
    }

    fn shift_out(&mut self) {
        if self.low >= FULL_RANGE {
            for digit in self.digits.iter_mut().rev() {
                *digit = digit.wrapping_add(1);
                if *digit != 0 {
                    break;
                }
            }
        }
        self.digits.push((self.low >> 32) as u16);
        self.low = (self.low % LEAST_RANGE) << STEP;
    }

    /// Writes the shortest fraction inside the final range.
    pub fn finish(mut self, out: &mut BitWriter) {
        let end = self.low + self.range;
        let rounded = (0..=48).rev().map(|zeros| self.low.next_multiple_of(1 << zeros));
        self.low = rounded.into_iter().find(|&value| value < end).unwrap_or(self.low);
        (0..3).for_each(|_| self.shift_out());
        let mut digits = self.digits.iter().rev().skip_while(|&&digit| digit == 0);
        if let Some(&last) = digits.next() {
            out.push(u64::from(last >> last.trailing_zeros()), STEP - last.trailing_zeros());
        }
        digits.for_each(|&digit| out.push(digit.into(), STEP));
    }
}

pub(crate) struct RangeDecoder<B> {
    bytes: B,
    start: u64,
    unread: u64,
    code: u64,
    range: u64,
    /// Kept for `finish`, so that the loop over decisions has no error path.
    failure: Option<LoadError>,
}

impl<B: Bytes> RangeDecoder<B> {
    #[inline(always)]
    pub fn new(bytes: B, start: u64, length: u64) -> Self {
        let mut decoder =
            Self { bytes, start, unread: length, code: 0, range: FULL_RANGE, failure: None };
        decoder.shift_in(48);
        decoder
    }

    #[inline(always)]
    fn shift_in(&mut self, count: u32) {
        let taken = self.unread.min(count.into()) as u32;
        self.unread -= u64::from(taken);
        let bits = self.bytes.field(self.start + self.unread, taken).unwrap_or_else(|error| {
            self.failure = Some(error);
            0
        });
        self.code = self.code << count | bits << (count - taken);
    }

    #[inline(always)]
    pub fn decode<const LIKELY: bool>(&mut self, chance_of_zero: u16) -> bool {
        let split = (self.range >> STEP) * u64::from(chance_of_zero);
        let bit = self.code >= split;
        // Branches let a likely decision run ahead; on a coin toss they only cost.
        if LIKELY {
            if bit {
                self.code -= split;
                self.range -= split;
            } else {
                self.range = split;
            }
        } else {
            self.code -= std::hint::select_unpredictable(bit, split, 0);
            self.range = std::hint::select_unpredictable(bit, self.range - split, split);
        }
        if self.range < LEAST_RANGE {
            self.shift_in(STEP);
            self.range <<= STEP;
        }
        bit
    }

    /// Tells whether the decoded bits can be trusted.
    #[inline(always)]
    pub fn finish(&self) -> Result<(), LoadError> {
        self.failure.map_or(Ok(()), Err)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decisions_come_back_at_close_to_their_entropy() {
        let mut rng = fastrand::Rng::with_seed(3);
        for count in 0..400 {
            let decisions: Vec<(u16, bool)> = (0..count)
                .map(|_| {
                    let chance = [1, u16::MAX, rng.u16(1..)][rng.usize(..3)];
                    (chance, if rng.u8(..50) == 0 { rng.bool() } else { rng.u16(..) >= chance })
                })
                .collect();
            let mut encoder = RangeEncoder::new();
            let mut entropy = 0.0;
            for &(chance, bit) in &decisions {
                encoder.encode(chance, bit);
                let zero = f64::from(chance) / 65536.0;
                entropy -= if bit { 1.0 - zero } else { zero }.log2();
            }
            let mut out = BitWriter::default();
            encoder.finish(&mut out);
            let length = out.len();
            assert!(length as f64 <= entropy + 1.1);
            out.push(u64::MAX, 64);
            let bytes = out.to_bytes();
            let mut decoder = RangeDecoder::new(bytes.as_slice(), 0, length);
            assert!(decisions.iter().all(|&(chance, bit)| decoder.decode::<true>(chance) == bit));
            assert_eq!(decoder.finish(), Ok(()));
        }
    }
}
