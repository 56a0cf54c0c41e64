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

    /// Whether an end-of-line code is next, or the end of the data. No other code starts so.
    fn is_at_end_of_line(&self) -> bool {
        self.peek(11) == Some(0)
    }

    /// Skips to the end of the next end-of-line code.
    fn pass_end_of_line(&mut self) -> Option<()> {
        while !self.is_at_end_of_line() {
            self.bit()?;
        }
        while !self.bit()? {}
        Some(())
    }

    /// Moves `x` to the end of a run, or as far as its codes can be read.
    fn run(&mut self, is_black: bool, x: &mut u32) -> Option<()> {
        while !self.is_at_end_of_line() {
            let part = if is_black { black::decode(self) } else { white::decode(self) }?;
            *x = x.checked_add(part.into())?;
            if part < 64 {
                return Some(());
            }
        }
        None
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
    /// How far the codes of the current row have come.
    x: u32,
}

impl Changes {
    fn is_black(&self) -> bool {
        self.current.len() % 2 == 1
    }

    fn add_run(&mut self, bits: &mut Bits<'_>) -> Option<()> {
        bits.run(self.is_black(), &mut self.x)?;
        self.current.push(self.x);
        Some(())
    }

    fn read_runs(&mut self, bits: &mut Bits<'_>) -> Option<()> {
        while self.x < self.width {
            self.add_run(bits)?;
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
            if bits.is_at_end_of_line() {
                return None;
            }
            match mode::decode(bits)? {
                Mode::Pass => self.x = above(b1 + 1),
                Mode::Horizontal => {
                    self.add_run(bits)?;
                    self.add_run(bits)?;
                }
                Mode::Vertical(shift) => {
                    self.x =
                        above(b1).checked_add_signed(shift.into()).filter(|&a1| a1 >= self.x)?;
                    self.current.push(self.x);
                }
                Mode::Extension | Mode::EOF => return None,
            }
            a0 = Some(self.x);
        }
        Some(())
    }

    /// Gives the row its width as libtiff does: runs that pass it are dropped, and the rest is white.
    fn repair(&mut self) {
        if self.x > self.current.last().copied().unwrap_or(0) {
            self.current.push(self.x);
        }
        while self.current.pop_if(|change| *change > self.width).is_some() {}
        if let (true, Some(&last)) = (self.is_black(), self.current.last()) {
            self.current.push(last);
        }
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
    /// Whether the last row began with an end-of-line code, so that the next can be found by one.
    has_end_of_line: bool,
    was_repaired: bool,
    repaired_rows: u64,
}

impl Fax {
    pub(super) fn new(scheme: Scheme, width: u32) -> Self {
        let changes = Changes { width, above: Vec::new(), current: Vec::new(), x: 0 };
        Self {
            scheme,
            state: BitState::default(),
            changes,
            has_end_of_line: false,
            was_repaired: false,
            repaired_rows: 0,
        }
    }

    fn read_changes(&mut self, data: &mut dyn BufRead) -> Option<()> {
        let changes = &mut self.changes;
        std::mem::swap(&mut changes.above, &mut changes.current);
        changes.current.clear();
        changes.x = 0;
        let bits = &mut Bits { state: &mut self.state, data };
        bits.refill()?;
        let read = match self.scheme {
            Scheme::RunLength { alignment } => {
                let consumed = bits.state.consumed;
                bits.consume((consumed.next_multiple_of(alignment) - consumed) as u8).ok()?;
                changes.read_runs(bits)
            }
            Scheme::Group3 { two_dimensional } => {
                let has_surplus = self.has_end_of_line && !bits.is_at_end_of_line();
                self.repaired_rows += u64::from(has_surplus && !self.was_repaired);
                self.has_end_of_line |= bits.is_at_end_of_line();
                if self.has_end_of_line {
                    bits.pass_end_of_line()?;
                }
                match (self.has_end_of_line, two_dimensional) {
                    (false, true) => None,
                    (true, true) if !bits.bit()? => changes.read_modes(bits),
                    _ => changes.read_runs(bits),
                }
            }
            Scheme::Group4 => changes.read_modes(bits),
        };
        // Without end-of-line codes, nothing after a row that breaks off can be trusted.
        if read.is_none() && (!self.has_end_of_line || self.state.failure.is_some()) {
            return None;
        }
        self.was_repaired = changes.x != changes.width;
        if self.was_repaired {
            changes.repair();
            self.repaired_rows += 1;
        }
        Some(())
    }
}

impl Codec for Fax {
    fn start(&mut self, _: &mut dyn BufRead) -> Result<()> {
        self.state = BitState::default();
        self.changes.current.clear();
        self.has_end_of_line = false;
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

    fn repaired_rows(&self) -> u64 {
        self.repaired_rows
    }

    /// One bit can repeat the row above.
    fn ratio(&self) -> u64 {
        u64::from(self.changes.width).next_multiple_of(8)
    }
}
