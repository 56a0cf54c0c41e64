//! Writes a little-endian TIFF header and directory.

use std::collections::BTreeMap;

use super::tags::field;

/// The type and bytes of each tag, in the ascending order that TIFF asks for.
#[derive(Default)]
pub(super) struct Fields(BTreeMap<u16, (u16, Vec<u8>)>);

impl Fields {
    fn put<const N: usize>(&mut self, tag: u16, kind: u16, items: impl Iterator<Item = [u8; N]>) {
        self.0.insert(tag, (kind, items.flatten().collect()));
    }

    pub(super) fn shorts(&mut self, tag: u16, numbers: &[u16]) {
        self.put(tag, field::SHORT, numbers.iter().map(|number| number.to_le_bytes()));
    }

    /// Numbers of 32 bits, or of 64 if `big`.
    pub(super) fn longs(&mut self, tag: u16, numbers: &[u64], big: bool) {
        if big {
            self.put(tag, field::LONG8, numbers.iter().map(|number| number.to_le_bytes()));
        } else {
            self.put(tag, field::LONG, numbers.iter().map(|&number| (number as u32).to_le_bytes()));
        }
    }

    pub(super) fn doubles(&mut self, tag: u16, numbers: &[f64]) {
        self.put(tag, field::DOUBLE, numbers.iter().map(|number| number.to_le_bytes()));
    }

    pub(super) fn rational(&mut self, tag: u16, number: f64) {
        self.put(tag, field::RATIONAL, fraction(number).into_iter().map(u32::to_le_bytes));
    }

    pub(super) fn text(&mut self, tag: u16, text: &[u8]) {
        self.0.insert(tag, (field::ASCII, [text, &[0]].concat()));
    }

    /// The start of a file: header, directory, and the items too long for their entries.
    pub(super) fn to_bytes(&self, big: bool) -> Vec<u8> {
        let (mut bytes, count_bytes, word) = if big {
            (b"II\x2b\0\x08\0\0\0\x10\0\0\0\0\0\0\0".to_vec(), 8, 8)
        } else {
            (b"II\x2a\0\x08\0\0\0".to_vec(), 2, 4)
        };
        let number = |number: usize, size: usize| (number as u64).to_le_bytes()[..size].to_vec();
        bytes.extend(number(self.0.len(), count_bytes));
        let items_start = bytes.len() + self.0.len() * (4 + 2 * word) + word;
        let mut long_items = Vec::new();
        for (tag, (kind, items)) in &self.0 {
            bytes.extend([tag.to_le_bytes(), kind.to_le_bytes()].as_flattened());
            bytes.extend(number(items.len() / field::size(*kind) as usize, word));
            if items.len() <= word {
                bytes.extend(items.iter().chain(&[0; 8]).take(word));
            } else {
                bytes.extend(number(items_start + long_items.len(), word));
                long_items.extend(items);
                long_items.resize(long_items.len().next_multiple_of(2), 0);
            }
        }
        bytes.extend(number(0, word));
        bytes.extend(long_items);
        bytes
    }
}

/// A numerator and denominator close to a positive number, by its continued fraction.
fn fraction(number: f64) -> [u32; 2] {
    let largest = f64::from(u32::MAX);
    let number = number.clamp(2.0 / largest, largest);
    let (mut before, mut best, mut rest) = ([0.0, 1.0], [1.0, 0.0], number);
    while best[0] / best[1] != number {
        let next = [0, 1].map(|part| rest.floor() * best[part] + before[part]);
        if !next.iter().all(|&part| part <= largest) {
            break;
        }
        (before, best, rest) = (best, next, 1.0 / rest.fract());
    }
    best.map(|part| part as u32)
}

#[cfg(test)]
mod tests {
    use super::fraction;

    #[test]
    fn simple_fractions_come_back_exactly() {
        assert_eq!(fraction(300.0), [300, 1]);
        assert_eq!(fraction(118.11), [11811, 100]);
        assert_eq!(fraction(1.0 / 3.0), [1, 3]);
        assert_eq!(fraction(1e300), [u32::MAX, 1]);
        assert!(!fraction(1e-300).contains(&0));
    }
}
