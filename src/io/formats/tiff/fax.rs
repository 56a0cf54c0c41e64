//! CCITT rows, on the code tables of the `fax` crate. Its own decoders lack run-length and
//! two-dimensional Group 3 coding, and pass over rows of the wrong length.

use std::io::{self, BufRead};

use fax::BitReader;
use fax::maps::{Mode, black, mode, white};

use super::codec::Codec;
use super::directory::invalid;
use crate::Result;

#[derive(Clone, Copy)]
pub(super) enum Scheme {
    /// Runs alone, each row starting at a multiple of this many bits.
    RunLength {
        alignment: u64,
    },
    Group3 {
        two_dimensional: bool,
    },
    Group4,
}

#[derive(Default)]
struct BitState {
    /// The next bits, from the top, and zeros after the last.
    held: u64,
    count: u8,
    consumed: u64,
    failure: Option<io::Error>,
}

struct Bits<'a> {
    state: &'a mut BitState,
    data: &'a mut dyn BufRead,
}

impl Bits<'_> {
    fn refill(&mut self) -> Option<()> {
        let state = &mut *self.state;
        while state.count < 16 {
            let bytes = self.data.fill_buf().map_err(|error| state.failure = Some(error)).ok()?;
            let taken = bytes.len().min(6);
            if taken == 0 {
                break;
            }
            for &byte in &bytes[..taken] {
                state.held |= u64::from(byte) << (56 - state.count);
                state.count += 8;
            }
            self.data.consume(taken);
        }
        Some(())
    }

    fn bit(&mut self) -> Option<bool> {
        let bit = self.peek(1)? == 1;
        self.consume(1).ok().map(|()| bit)
    }

    /// Skips an end-of-line code and the zeros that fill the space before it, if one is next.
    fn skip_end_of_line(&mut self) -> Option<bool> {
        let found = self.peek(11)? == 0;
        while found && !self.bit()? {}
        Some(found)
    }

    fn run(&mut self, is_black: bool) -> Option<u32> {
        let mut length = 0u32;
        loop {
            let part = if is_black { black::decode(self) } else { white::decode(self) }?;
            length = length.checked_add(part.into())?;
            if part < 64 {
                return Some(length);
            }
        }
    }
}

impl BitReader for Bits<'_> {
    type Error = ();

    fn peek(&self, bits: u8) -> Option<u16> {
        Some((self.state.held >> 48 >> (16 - bits)) as u16)
    }

    fn consume(&mut self, bits: u8) -> Result<(), ()> {
        self.state.count = self.state.count.checked_sub(bits).ok_or(())?;
        self.state.held <<= bits;
        self.state.consumed += u64::from(bits);
        self.refill().ok_or(())
    }

    fn bits_to_byte_boundary(&self) -> u8 {
        self.state.count % 8
    }
}

/// The columns at which a row and the one above change colour, starting from white.
struct Changes {
    width: u32,
    above: Vec<u32>,
    current: Vec<u32>,
}

impl Changes {
    fn is_black(&self) -> bool {
        self.current.len() % 2 == 1
    }

    fn add_run(&mut self, start: u32, bits: &mut Bits<'_>) -> Option<u32> {
        let end = start.checked_add(bits.run(self.is_black())?).filter(|&end| end <= self.width)?;
        self.current.push(end);
        Some(end)
    }

    fn read_runs(&mut self, bits: &mut Bits<'_>) -> Option<()> {
        let mut x = 0;
        while x < self.width {
            x = self.add_run(x, bits)?;
        }
        Some(())
    }

    /// Reads a row that is coded against the one above. The names are those of T.4: `a0` is the
    /// position reached, and `b1` the next change above it to the other colour.
    fn read_modes(&mut self, bits: &mut Bits<'_>) -> Option<()> {
        let (mut a0, mut passed) = (None, 0);
        while a0 < Some(self.width) {
            while self.above.get(passed).is_some_and(|&change| Some(change) <= a0) {
                passed += 1;
            }
            let b1 = passed + (passed + self.current.len()) % 2;
            let above = |index: usize| self.above.get(index).copied().unwrap_or(self.width);
            let start = a0.unwrap_or(0);
            a0 = Some(match mode::decode(bits)? {
                Mode::Pass => above(b1 + 1),
                Mode::Horizontal => {
                    let middle = self.add_run(start, bits)?;
                    self.add_run(middle, bits)?
                }
                Mode::Vertical(shift) => {
                    let a1 = above(b1).checked_add_signed(shift.into())?;
                    (start..=self.width).contains(&a1).then(|| self.current.push(a1))?;
                    a1
                }
                Mode::Extension | Mode::EOF => return None,
            });
        }
        Some(())
    }

    fn paint(&self, row: &mut [u8]) {
        row.fill(0);
        for run in self.current.chunks(2) {
            let (start, end) = (run[0] as usize, *run.get(1).unwrap_or(&self.width) as usize);
            if start < end {
                let (first, last) = (start / 8, (end - 1) / 8);
                let (head, tail) = (0xff >> (start % 8), 0xff << (7 - (end - 1) % 8));
                if first == last {
                    row[first] |= head & tail;
                } else {
                    row[first] |= head;
                    row[first + 1..last].fill(0xff);
                    row[last] = tail;
                }
            }
        }
    }
}

pub(super) struct Fax {
    scheme: Scheme,
    state: BitState,
    changes: Changes,
}

impl Fax {
    pub(super) fn new(scheme: Scheme, width: u32) -> Self {
        let changes = Changes { width, above: Vec::new(), current: Vec::new() };
        Self { scheme, state: BitState::default(), changes }
    }

    fn read_changes(&mut self, data: &mut dyn BufRead) -> Option<()> {
        let changes = &mut self.changes;
        std::mem::swap(&mut changes.above, &mut changes.current);
        changes.current.clear();
        let bits = &mut Bits { state: &mut self.state, data };
        bits.refill()?;
        match self.scheme {
            Scheme::RunLength { alignment } => {
                let consumed = bits.state.consumed;
                bits.consume((consumed.next_multiple_of(alignment) - consumed) as u8).ok()?;
                changes.read_runs(bits)
            }
            Scheme::Group3 { two_dimensional } => match (bits.skip_end_of_line()?, two_dimensional)
            {
                (false, true) => None,
                (true, true) if !bits.bit()? => changes.read_modes(bits),
                _ => changes.read_runs(bits),
            },
            Scheme::Group4 => changes.read_modes(bits),
        }
    }
}

impl Codec for Fax {
    fn start(&mut self, _: &mut dyn BufRead) -> Result<()> {
        self.state = BitState::default();
        self.changes.current.clear();
        Ok(())
    }

    fn read(&mut self, data: &mut dyn BufRead, rows: &mut [u8]) -> Result<()> {
        for row in rows.chunks_exact_mut(self.changes.width.div_ceil(8) as usize) {
            if self.read_changes(data).is_none() {
                return Err(self.state.failure.take().map_or_else(
                    || invalid("a fax-coded row is unreadable (tiffcp INPUT out.tif patches such rows)"),
                    Into::into,
                ));
            }
            self.changes.paint(row);
        }
        Ok(())
    }

    /// One bit can repeat the row above.
    fn ratio(&self) -> u64 {
        u64::from(self.changes.width).next_multiple_of(8)
    }
}
