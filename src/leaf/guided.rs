//! Context leaves whose decisions are also predicted from a guide: the same block in the band that
//! theirs is stored against.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::codec::{Codec, LeafDecoder, LeafEncoder, LeafSymbols, TrainingSet};
use super::model::Model;
use super::scan::{Coder, Guide, Plane, WIDEST, learn, scan, with_margins};
use crate::bits::cpu::{Cpu, accelerated};
use crate::bits::range::{RangeDecoder, RangeEncoder};
use crate::bits::{BitWriter, Bytes};
use crate::format::fault::Fault;

/// How many rows below its own a decision looks in the guide.
pub(crate) const ROWS_AHEAD: usize = 2;
/// The guide's symbols after this many are taken as not there.
const MOST_SYMBOLS: usize = 32;

/// A guide as one mask for each symbol and row.
struct Masks<'a> {
    cells: Option<&'a [u16]>,
    side: usize,
    rows_taken: usize,
    /// In the order in which they appear.
    symbols: Vec<u16>,
    /// One with no cells, then one for each of `symbols`. The first and last rows repeat.
    masks: Vec<[u64; 1 + WIDEST + ROWS_AHEAD]>,
}

impl<'a> Masks<'a> {
    #[inline(always)]
    fn new(cells: Option<&'a [u16]>, side: usize) -> Self {
        let mut masks = Vec::with_capacity(8);
        masks.push([0; _]);
        Self { cells, side, rows_taken: 0, symbols: Vec::with_capacity(16), masks }
    }

    #[cold]
    fn add_symbol(&mut self, symbol: u16, current: &mut Plane, others: &mut Vec<Plane>) -> usize {
        if self.symbols.len() == MOST_SYMBOLS {
            return 0;
        }
        self.symbols.push(symbol);
        self.masks.push([0; _]);
        if current.symbol != symbol && others.iter().all(|plane| plane.symbol != symbol) {
            others.insert(0, Plane::unseen(symbol));
        }
        let planes = others.iter_mut().chain([current]).filter(|plane| plane.symbol == symbol);
        planes.for_each(|plane| plane.in_guide = self.symbols.len() as u8);
        self.symbols.len()
    }

    #[inline(always)]
    fn take_row(&mut self, row: &[u16], current: &mut Plane, others: &mut Vec<Plane>) {
        let (y, mut left) = (self.rows_taken, u64::MAX >> (64 - self.side));
        while left != 0 {
            let symbol = row[left.trailing_zeros() as usize];
            let mut inside = 0;
            for (half, cells) in row.as_chunks::<16>().0.iter().enumerate() {
                let bits = (0..16).fold(0, |bits, x| {
                    bits | select_unpredictable(cells[x] == symbol, 1u16 << x, 0)
                });
                inside |= u64::from(bits) << (16 * half);
            }
            left &= !inside;
            let known = self.symbols.iter().position(|&other| other == symbol);
            let number =
                known.map_or_else(|| self.add_symbol(symbol, current, others), |place| place + 1);
            if number > 0 {
                let rows = if y == 0 { 0 } else { y + 1 }..if y + 1 == self.side {
                    y + 2 + ROWS_AHEAD
                } else {
                    y + 2
                };
                self.masks[number][rows].fill(with_margins(inside, self.side));
            }
        }
        self.rows_taken += 1;
    }
}

impl Guide for Masks<'_> {
    const IS_USED: bool = true;

    #[inline(always)]
    fn symbol_at(&self, x: usize, y: usize) -> Option<u16> {
        self.cells.map(|cells| cells[y * self.side + x])
    }

    #[inline(always)]
    fn enter_row(&mut self, y: usize, current: &mut Plane, others: &mut Vec<Plane>) {
        let Some(cells) = self.cells else { return };
        while self.rows_taken < self.side.min(y + 1 + ROWS_AHEAD) {
            self.take_row(&cells[self.rows_taken * self.side..][..self.side], current, others);
        }
    }

    #[inline(always)]
    fn rows(&self, plane: &Plane, y: usize) -> [u64; 4] {
        let rows = &self.masks[usize::from(plane.in_guide)][y..y + 4];
        [rows[0], rows[1], rows[2], rows[3]]
    }
}

/// `cells` has the leaf, and then its guide if it has one.
fn code_known(coder: impl Coder, symbols: u32, cells: &mut [u16], side: usize) {
    let (cells, guide) = cells.split_at_mut(side * side);
    let guide = Masks::new(Some(&*guide).filter(|guide| !guide.is_empty()), side);
    let coded = accelerated!(Cpu::detect(), || scan::<false>(
        coder,
        guide,
        symbols,
        (cells, side),
        (side - 1, side - 1)
    ));
    coded.expect("true cells break no rule");
}

pub(super) struct Guided {
    model: Model,
    symbols: u32,
}

impl Codec for Guided {
    const NAME: &'static str = "guided";
    const SEQUENTIAL: bool = true;
    const GUIDED: bool = true;

    fn allows(shift: u32, symbols: u32) -> bool {
        (4..=5).contains(&shift) && symbols >= 2
    }

    fn train(symbols: u32, leaves: &TrainingSet) -> Box<dyn LeafEncoder> {
        let model = learn(leaves, |counts, cells| code_known(counts, symbols, cells, leaves.side));
        Box::new(Self { model, symbols })
    }

    fn open(_: &mut LeafDecoder, _: impl Bytes) -> Result<(), Fault> {
        Ok(())
    }

    fn verify_tables(decoder: &LeafDecoder, bytes: impl Bytes) -> Result<(), Fault> {
        decoder.model(bytes).map(drop)
    }

    #[inline(never)]
    fn decode_until(
        decoder: &LeafDecoder,
        bytes: impl Bytes,
        bits: Range<u64>,
        guide: Option<&LeafSymbols>,
        last: usize,
        out: &mut LeafSymbols,
    ) -> Result<(), Fault> {
        let (model, side) = (decoder.model(bytes)?, decoder.side());
        let last = (last & (side - 1), last >> decoder.shift);
        accelerated!(decoder.cpu, || {
            let mut coder = RangeDecoder::new(bytes, bits.start, bits.end - bits.start);
            let guide = Masks::new(guide.map(|guide| &guide[..]), side);
            let coded =
                scan::<false>((model, &mut coder), guide, decoder.symbols, (out, side), last);
            coder.finish()?;
            coded
        })
    }
}

impl LeafEncoder for Guided {
    fn tables(&self) -> Vec<u8> {
        self.model.to_bytes()
    }

    fn encode(&self, cells: &mut [u16], side: usize, _: (usize, usize), out: &mut BitWriter) {
        let mut encoder = RangeEncoder::new();
        code_known((&self.model, &mut encoder), self.symbols, cells, side);
        encoder.finish(out);
    }
}
