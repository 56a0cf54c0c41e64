//! Writes a little-endian TIFF header and directory.

use std::collections::BTreeMap;
use std::io::Write;

use super::tags::field;
use crate::Result;

/// The type and bytes of each tag, in the ascending order that TIFF asks for.
#[derive(Default)]
pub(super) struct Fields(BTreeMap<u16, (u16, Items)>);

enum Items {
    Held(Vec<u8>),
    /// This many bytes, which are asked for when their place in the file is reached.
    Promised(u64),
}

impl Items {
    fn length(&self) -> u64 {
        match self {
            Self::Held(bytes) => bytes.len() as u64,
            Self::Promised(length) => *length,
        }
    }
}

/// Writes the promised items of a tag.
type Promised<'a> = &'a mut dyn FnMut(u16, &mut dyn Write) -> Result<()>;

/// A file's header, the bytes of its count of entries, and those of an offset.
fn dialect(big: bool) -> (&'static [u8], usize, usize) {
    if big {
        (b"II\x2b\0\x08\0\0\0\x10\0\0\0\0\0\0\0", 8, 8)
    } else {
        (b"II\x2a\0\x08\0\0\0", 2, 4)
    }
}

impl Fields {
    fn put<const N: usize>(&mut self, tag: u16, kind: u16, items: impl Iterator<Item = [u8; N]>) {
        self.0.insert(tag, (kind, Items::Held(items.flatten().collect())));
    }

    pub(super) fn shorts(&mut self, tag: u16, numbers: &[u16]) {
        self.put(tag, field::SHORT, numbers.iter().map(|number| number.to_le_bytes()));
    }

    pub(super) fn long(&mut self, tag: u16, number: u32) {
        self.put(tag, field::LONG, [number.to_le_bytes()].into_iter());
    }

    /// Makes room for `count` numbers of 32 bits, or of 64 if `big`, that may be too many to hold.
    pub(super) fn promise_longs(&mut self, tag: u16, count: u64, big: bool) {
        let kind = if big { field::LONG8 } else { field::LONG };
        self.0.insert(tag, (kind, Items::Promised(count * field::size(kind))));
    }

    pub(super) fn doubles(&mut self, tag: u16, numbers: &[f64]) {
        self.put(tag, field::DOUBLE, numbers.iter().map(|number| number.to_le_bytes()));
    }

    pub(super) fn rational(&mut self, tag: u16, number: f64) {
        self.put(tag, field::RATIONAL, fraction(number).into_iter().map(u32::to_le_bytes));
    }

    pub(super) fn text(&mut self, tag: u16, text: &[u8]) {
        self.0.insert(tag, (field::ASCII, Items::Held([text, &[0]].concat())));
    }

    fn directory_end(&self, big: bool) -> u64 {
        let (header, count_bytes, word) = dialect(big);
        (header.len() + count_bytes + self.0.len() * (4 + 2 * word) + word) as u64
    }

    /// How many bytes [`Self::write`] writes.
    pub(super) fn length(&self, big: bool) -> u64 {
        let lengths = self.0.values().map(|(_, items)| items.length());
        let long = lengths.filter(|&length| length > dialect(big).2 as u64);
        self.directory_end(big) + long.map(|length| length.next_multiple_of(2)).sum::<u64>()
    }

    /// Writes the start of a file: header, directory, and the items too long for their entries.
    pub(super) fn write(&self, big: bool, out: &mut dyn Write, promised: Promised) -> Result<()> {
        let (header, count_bytes, word) = dialect(big);
        let mut write_padded = |tag: u16, items: &Items, multiple: u64, out: &mut dyn Write| {
            match items {
                Items::Held(bytes) => out.write_all(bytes)?,
                Items::Promised(_) => promised(tag, out)?,
            }
            let padding = items.length().max(1).next_multiple_of(multiple) - items.length();
            Result::<()>::Ok(out.write_all(&[0; 8][..padding as usize])?)
        };
        out.write_all(header)?;
        out.write_all(&(self.0.len() as u64).to_le_bytes()[..count_bytes])?;
        let (mut place, mut long) = (self.directory_end(big), Vec::new());
        for (&tag, (kind, items)) in &self.0 {
            out.write_all([tag.to_le_bytes(), kind.to_le_bytes()].as_flattened())?;
            out.write_all(&(items.length() / field::size(*kind)).to_le_bytes()[..word])?;
            if items.length() <= word as u64 {
                write_padded(tag, items, word as u64, out)?;
            } else {
                out.write_all(&place.to_le_bytes()[..word])?;
                place += items.length().next_multiple_of(2);
                long.push((tag, items));
            }
        }
        out.write_all(&[0; 8][..word])?;
        long.into_iter().try_for_each(|(tag, items)| write_padded(tag, items, 2, out))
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
