//! Leaves as range-coded decisions, each predicted from the cells before it.
//!
//! One walk over the cells serves learning, encoding and decoding, so the three cannot drift apart.

use std::ops::Range;

use super::codec::{
    Codec, Decoded, LeafDecoder, LeafEncoder, LeafSymbols, NO_SYMBOLS, TrainingSet,
};
use super::model::{DecisionCounts, Model};
use crate::Window;
use crate::bits::cpu::{Cpu, accelerated};
use crate::bits::range::{RangeDecoder, RangeEncoder};
use crate::bits::{BitWriter, Bytes, low_bits, width_of};
use crate::format::fault::{Fault, Rule};
use crate::format::values::{Lane, Values};

/// Column 0 is at this bit of a row, which leaves room for neighbours outside the leaf.
const MARGIN: usize = 4;
const WIDEST: usize = 32;
const MOST_RECENT: usize = 24;

// The top bits of a context say what is being decided.
const SAME_AS_LEFT: u32 = 0;
const CANDIDATE: u32 = 2 << 30;
const LITERAL: u32 = 6 << 29;
const WHOLE_RUN: u32 = 14 << 28;
const RUN_BREAK: u32 = 15 << 28;

trait Coder {
    /// Whether the cells are known, and `truth` means something.
    const KNOWS_CELLS: bool = true;
    fn decide(&mut self, context: u32, truth: bool) -> bool;
    /// As `decide`, for a decision that is hard to guess.
    #[inline(always)]
    fn toss(&mut self, context: u32, truth: bool) -> bool {
        self.decide(context, truth)
    }
}

impl Coder for &mut DecisionCounts {
    #[inline(always)]
    fn decide(&mut self, context: u32, truth: bool) -> bool {
        self.entry(context).or_default()[usize::from(truth)] += 1;
        truth
    }
}

impl Coder for (&Model, &mut RangeEncoder) {
    #[inline(always)]
    fn decide(&mut self, context: u32, truth: bool) -> bool {
        self.1.encode(self.0.chance_of_zero(context), truth);
        truth
    }
}

impl<B: Bytes> Coder for (&Model, &mut RangeDecoder<B>) {
    const KNOWS_CELLS: bool = false;
    #[inline(always)]
    fn decide(&mut self, context: u32, _: bool) -> bool {
        self.1.decode::<true>(self.0.chance_of_zero(context))
    }
    #[inline(always)]
    fn toss(&mut self, context: u32, _: bool) -> bool {
        self.1.decode::<false>(self.0.chance_of_zero(context))
    }
}

/// Where one symbol lies in the current row and the three above it.
#[derive(Clone, Copy)]
struct Plane {
    symbol: u16,
    rows: [u64; 4],
}

impl Plane {
    /// `count` cells of the row `up` rows above, from `left` columns before `x`.
    #[inline(always)]
    fn cells(&self, up: usize, x: usize, left: usize, count: u32) -> u32 {
        low_bits(self.rows[up] >> (x + MARGIN - left), count) as u32
    }

    /// Moves down a row. Cells outside the leaf repeat the nearest one inside.
    #[inline(always)]
    fn advance(&mut self, side: usize, after_first_row: bool) {
        let inside = low_bits(self.rows[0] >> MARGIN, side as u32);
        let left = (inside & 1) * ((1 << MARGIN) - 1);
        let right = (inside >> (side - 1)).wrapping_neg() << (side + MARGIN);
        let row = left | inside << MARGIN | right;
        self.rows = if after_first_row {
            [left, row, row, row]
        } else {
            [left, row, self.rows[1], self.rows[2]]
        };
    }
}

/// The walk over one leaf. With two symbols, a cell that differs from its left needs no naming.
struct Scan<'a, C, const BINARY: bool> {
    coder: C,
    cells: &'a mut [u16],
    side: usize,
    symbol_bits: u32,
    /// The symbol on the left.
    plane: Plane,
    /// The leaf's other symbols so far, the most recent last.
    others: Vec<Plane>,
    last_literal: u16,
}

impl<C: Coder, const BINARY: bool> Scan<'_, C, BINARY> {
    #[inline(always)]
    fn holds(&self, x: usize, y: usize, symbol: u16) -> bool {
        C::KNOWS_CELLS && self.cells[y * self.side + x] == symbol
    }

    /// Codes a symbol bit by bit, from the top.
    #[inline(always)]
    fn literal(&mut self, x: usize, y: usize) -> u16 {
        let truth = u32::from(self.cells[y * self.side + x]);
        let previous = u32::from(self.last_literal);
        let common =
            LITERAL | u32::from(x + y == 0) << 19 | u32::from(self.plane.symbol & 31) << 14;
        let mut prefix = 0;
        for bit in (0..self.symbol_bits).rev() {
            let follows = u32::from(prefix == previous >> (bit + 1));
            let hint = follows << 1 | follows & previous >> bit;
            let context = common | hint << 12 | bit << 8 | prefix & 255;
            prefix = prefix << 1 | u32::from(self.coder.decide(context, truth >> bit & 1 == 1));
        }
        self.last_literal = prefix as u16;
        self.last_literal
    }

    #[inline(always)]
    fn is_candidate(&mut self, x: usize, y: usize, candidate: usize, tried: usize) -> bool {
        let plane = &self.others[candidate];
        let context = CANDIDATE
            | plane.cells(0, x, 2, 1)
            | plane.cells(1, x, 1, 4) << 1
            | plane.cells(2, x, 0, 2) << 5
            | self.plane.cells(1, x, 0, 2) << 7
            | (tried.min(7) as u32) << 9
            | u32::from(candidate + 1 == self.others.len()) << 12
            | u32::from(plane.symbol & 31) << 13;
        self.coder.decide(context, self.holds(x, y, plane.symbol))
    }

    /// Codes a cell that differs from its left, and returns its symbol's place in `others`.
    #[inline(always)]
    fn name_symbol(&mut self, x: usize, y: usize) -> Result<usize, Fault> {
        let (mut neighbours, mut tried) = ([self.plane.symbol; 3], 0);
        if y > 0 {
            for column in [x, (x + 1).min(self.side - 1), x.saturating_sub(1)] {
                let symbol = self.cells[(y - 1) * self.side + column];
                if neighbours.contains(&symbol) || symbol == self.plane.symbol {
                    continue;
                }
                let place = self
                    .others
                    .iter()
                    .rposition(|plane| plane.symbol == symbol)
                    .ok_or(Rule::Symbol)?;
                if self.is_candidate(x, y, place, tried) {
                    return Ok(place);
                }
                neighbours[tried] = symbol;
                tried += 1;
            }
        }
        for place in (0..self.others.len()).rev().take(MOST_RECENT) {
            if !neighbours.contains(&self.others[place].symbol) {
                if self.is_candidate(x, y, place, tried) {
                    return Ok(place);
                }
                tried += 1;
            }
        }
        let symbol = self.literal(x, y);
        Rule::Symbol.require(symbol != self.plane.symbol)?;
        Ok(self.others.iter().rposition(|plane| plane.symbol == symbol).unwrap_or_else(|| {
            self.others.push(Plane { symbol, rows: [0; 4] });
            self.others.len() - 1
        }))
    }

    /// Makes `others[place]` the current symbol, and the current one the most recent other.
    #[inline(always)]
    fn switch_to(&mut self, place: usize) {
        for other in self.others[place..].iter_mut().rev() {
            std::mem::swap(other, &mut self.plane);
        }
    }

    /// Codes how many of the next `length` cells repeat the one on the left; `None` if all do.
    #[inline(always)]
    fn run(
        &mut self,
        view: &Plane,
        x: usize,
        y: usize,
        length: usize,
        broke_above: bool,
    ) -> Option<usize> {
        let symbol = view.symbol;
        let truth = (0..length).take_while(|&step| self.holds(x + step, y, symbol)).count();
        let bits = width_of(length as u64 - 1);
        let common = bits
            | u32::from(x == 0) << 3
            | u32::from(x + length == self.side) << 4
            | u32::from(y == 0) << 5
            | u32::from(broke_above) << 6;
        let calm = low_bits(!view.rows[3] >> (x + MARGIN), length as u32) == 0;
        let context = WHOLE_RUN
            | common
            | u32::from(y == 1) << 7
            | u32::from(calm) << 8
            | view.cells(0, x, 3, 1) << 9
            | u32::from(symbol & 31) << 11;
        if self.coder.decide(context, truth == length) {
            return None;
        }
        let mut same = 0;
        for bit in (0..bits).rev() {
            let step = 1 << bit;
            if same + step < length {
                let ends = u32::from(same == 0) | u32::from(same + 2 * step >= length) << 1;
                let context = RUN_BREAK
                    | common
                    | bit << 7
                    | ends << 10
                    | ((length as u32 - 1) << 3 >> bits & 3) << 12;
                same += step * usize::from(self.coder.toss(context, truth & step != 0));
            }
        }
        Some(same)
    }

    /// Codes cells from column `x` on for as long as they repeat their left. Returns the column of
    /// the first that does not, or else a column from `end` on, and whether it stopped at a change.
    #[inline(always)]
    fn stretch(
        &mut self,
        mut x: usize,
        y: usize,
        end: usize,
        breaks: &mut [bool; 2],
    ) -> (usize, bool) {
        // The first row has nothing above it, so it takes the rows above to hold its symbol too.
        let nothing_above = if y == 0 { u64::MAX } else { 0 };
        let mut view = Plane { rows: self.plane.rows.map(|row| row | nothing_above), ..self.plane };
        // Cells from `x` on count as the same until one is not, so the loop need not mark them.
        view.rows[0] = self.plane.rows[0] | u64::MAX << (x + MARGIN);
        let [row, above, second, _] = view.rows;
        let quiet = row << 2 & above & above << 1 & above >> 1 & second;
        let quiet = low_bits(quiet >> MARGIN, self.side as u32);
        let run_starts = quiet & quiet >> 1 & quiet >> 2;
        let copied = ((row ^ above) >> MARGIN).trailing_zeros() as usize;
        let common = SAME_AS_LEFT
            | u32::from(y == 0) << 11
            | u32::from(above == second) << 12
            | u32::from(view.symbol & 31) << 13;
        let mut changes = false;
        while x < end {
            if run_starts >> x & 1 == 1 {
                let length = (quiet >> x).trailing_ones() as usize;
                if let Some(same) = self.run(&view, x, y, length, breaks[1]) {
                    (x, changes, breaks[0]) = (x + same, true, true);
                    break;
                }
                x += length;
                continue;
            }
            let near = view.cells(0, x, 2, 1)
                | view.cells(1, x, 2, 5) << 1
                | view.cells(2, x, 1, 3) << 6
                | u32::from(x == 0) << 9
                | u32::from(x <= copied) << 10;
            // With more symbols, far cells tell too little to be worth their time.
            let far = view.cells(0, x, 4, 2) << 18
                | (view.cells(2, x, 2, 5) & 0b10001) << 20
                | view.cells(3, x, 1, 3) << 21;
            if !self
                .coder
                .decide(common | near | if BINARY { far } else { 0 }, self.holds(x, y, view.symbol))
            {
                changes = true;
                break;
            }
            x += 1;
        }
        self.plane.rows[0] = low_bits(view.rows[0], (x + MARGIN) as u32);
        (x, changes)
    }

    /// Codes the rows before `rows`, the last of them only as far as column `last_column`.
    #[inline(always)]
    fn code(mut self, rows: usize, last_column: usize) -> Result<(), Fault> {
        let first = self.literal(0, 0);
        self.plane = Plane { symbol: first, rows: [(2 << MARGIN) - 1, 0, 0, 0] };
        // Whether a run broke in this row, and in the row above.
        let mut breaks = [false; 2];
        for y in 0..rows {
            let end = if y + 1 == rows { last_column + 1 } else { self.side };
            let mut x = usize::from(y == 0);
            self.fill_from(0, y);
            while x < end {
                let (column, true) = self.stretch(x, y, end, &mut breaks) else { break };
                if BINARY {
                    let [row, above, second, third] = self.plane.rows;
                    let row = low_bits(!row, (column + MARGIN) as u32);
                    self.plane = Plane {
                        symbol: self.plane.symbol ^ 1,
                        rows: [row, !above, !second, !third],
                    };
                } else {
                    let place = self.name_symbol(column, y)?;
                    self.switch_to(place);
                }
                self.plane.rows[0] |= 1 << (column + MARGIN);
                self.fill_from(column, y);
                x = column + 1;
            }
            if y + 1 < rows {
                self.next_row(y)?;
            }
            breaks = [false, breaks[0]];
        }
        Ok(())
    }

    /// Writes a fixed number of cells, which needs no loop; later cells write over the excess.
    #[inline(always)]
    fn fill_from(&mut self, x: usize, y: usize) {
        if !C::KNOWS_CELLS {
            self.cells[y * self.side + x..][..WIDEST].fill(self.plane.symbol);
        }
    }

    /// Left of a row's first cell stands the cell above it.
    #[inline(always)]
    fn next_row(&mut self, y: usize) -> Result<(), Fault> {
        if BINARY {
            let flip = (self.plane.rows[0] >> MARGIN & 1).wrapping_sub(1);
            self.plane.symbol ^= flip as u16 & 1;
            self.plane.rows = self.plane.rows.map(|row| row ^ flip);
        } else {
            let first = self.cells[y * self.side];
            if first != self.plane.symbol {
                self.switch_to(
                    self.others
                        .iter()
                        .rposition(|plane| plane.symbol == first)
                        .ok_or(Rule::Symbol)?,
                );
            }
            self.others.iter_mut().for_each(|plane| plane.advance(self.side, y == 0));
        }
        self.plane.advance(self.side, y == 0);
        Ok(())
    }
}

#[inline(always)]
fn walk<C: Coder>(
    coder: C,
    symbols: u32,
    cells: &mut [u16],
    side: usize,
    (x, y): (usize, usize),
) -> Result<(), Fault> {
    let symbol_bits = width_of(u64::from(symbols) - 1);
    let plane = Plane { symbol: 0, rows: [0; 4] };
    if symbols == 2 {
        Scan::<C, true> {
            coder,
            cells,
            side,
            symbol_bits,
            plane,
            others: Vec::new(),
            last_literal: 0,
        }
        .code(y + 1, x)
    } else {
        let others = Vec::with_capacity(16);
        Scan::<C, false> { coder, cells, side, symbol_bits, plane, others, last_literal: 0 }
            .code(y + 1, x)
    }
}

fn walk_known(coder: impl Coder, symbols: u32, cells: &mut [u16], side: usize) {
    let walked =
        accelerated!(Cpu::detect(), || walk(coder, symbols, cells, side, (side - 1, side - 1)));
    walked.expect("true cells break no rule");
}

fn learn(symbols: u32, leaves: &TrainingSet) -> Model {
    let add = |counts: &mut DecisionCounts, cells: &mut [u16]| {
        walk_known(counts, symbols, cells, leaves.side)
    };
    let merge = |counts: &mut DecisionCounts, more: DecisionCounts| {
        for (context, [zeros, ones]) in more {
            let sum = counts.entry(context).or_default();
            *sum = [sum[0] + zeros, sum[1] + ones];
        }
    };
    Model::learn(leaves.tally(DecisionCounts::default, add, merge))
}

#[inline(always)]
fn model_of(decoder: &LeafDecoder, bytes: impl Bytes) -> Result<&Model, Fault> {
    let Range { start, end } = decoder.tables;
    let model =
        decoder.model.get_or_init(|| Box::new(Model::load(bytes, start, end - start, decoder.frugal)));
    model.as_ref().map_err(|&fault| fault)
}

pub(super) struct Context {
    model: Model,
    symbols: u32,
}

impl Codec for Context {
    const NAME: &'static str = "context";
    const SEQUENTIAL: bool = true;

    fn allows(shift: u32, symbols: u32) -> bool {
        (4..=5).contains(&shift) && symbols >= 2
    }

    fn train(symbols: u32, leaves: &TrainingSet) -> Box<dyn LeafEncoder> {
        Box::new(Self { model: learn(symbols, leaves), symbols })
    }

    fn open(_: &mut LeafDecoder, _: impl Bytes) -> Result<(), Fault> {
        Ok(())
    }

    fn verify_tables(decoder: &LeafDecoder, bytes: impl Bytes) -> Result<(), Fault> {
        model_of(decoder, bytes).map(drop)
    }

    // Out of line, so that only reads that reach a leaf pay for the buffer.
    #[inline(never)]
    fn get(
        decoder: &LeafDecoder,
        bytes: impl Bytes,
        bits: Range<u64>,
        cell: (u32, u32),
    ) -> Result<u16, Fault> {
        let (mut symbols, place) = (NO_SYMBOLS, decoder.place_of(cell));
        Self::decode_until(decoder, bytes, bits, place, &mut symbols)?;
        Ok(symbols[place])
    }

    #[inline(never)]
    fn decode_until(
        decoder: &LeafDecoder,
        bytes: impl Bytes,
        bits: Range<u64>,
        last: usize,
        out: &mut LeafSymbols,
    ) -> Result<(), Fault> {
        let (model, side) = (model_of(decoder, bytes)?, decoder.side());
        let last = (last & (side - 1), last >> decoder.shift);
        accelerated!(decoder.cpu, || {
            let mut coder = RangeDecoder::new(bytes, bits.start, bits.end - bits.start);
            let walked = walk((model, &mut coder), decoder.symbols, out, side, last);
            // Damage comes first, since it would be the cause of any broken rule.
            coder.finish()?;
            walked
        })
    }

    #[inline(always)]
    fn decode<L: Lane>(
        decoder: &LeafDecoder,
        bytes: impl Bytes,
        values: &Values,
        bits: Range<u64>,
        wanted: Window,
        out: &mut Vec<L>,
    ) -> Result<Decoded, Fault> {
        decoder.decode_square(
            wanted,
            out,
            #[inline(always)]
            |out| {
                let mut symbols = NO_SYMBOLS;
                Self::decode_until(decoder, bytes, bits.clone(), out.len() - 1, &mut symbols)?;
                values.lanes(bytes, &symbols[..out.len()], out)?;
                Ok(bits.end)
            },
        )
    }
}

impl LeafEncoder for Context {
    fn tables(&self) -> Vec<u8> {
        self.model.to_bytes()
    }

    fn encode(&self, cells: &mut [u16], side: usize, _: (usize, usize), out: &mut BitWriter) {
        let mut encoder = RangeEncoder::new();
        walk_known((&self.model, &mut encoder), self.symbols, cells, side);
        encoder.finish(out);
    }
}
