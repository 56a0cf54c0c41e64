//! Leaves as plain symbols, row by row: for noise, which nothing shrinks.

use std::ops::Range;

use super::codec::{Codec, Decoded, LeafDecoder, LeafEncoder, TrainingSet};
use crate::Window;
use crate::bits::{BitWriter, Bytes, low_bits, width_of};
use crate::format::fault::Fault;
use crate::format::values::{Lane, Values};

const WIDEST_SHIFT: u32 = 10;

pub(super) struct Packed {
    symbol_bits: u32,
}

impl Codec for Packed {
    const NAME: &'static str = "packed";
    const PLAIN: bool = true;

    fn allows(shift: u32, symbols: u32) -> bool {
        (1..=WIDEST_SHIFT).contains(&shift) && symbols >= 2
    }

    fn train(symbols: u32, _: &TrainingSet) -> Box<dyn LeafEncoder> {
        Box::new(Self { symbol_bits: width_of(u64::from(symbols) - 1) })
    }

    #[inline(always)]
    fn get(
        decoder: &LeafDecoder,
        bytes: impl Bytes,
        bits: Range<u64>,
        cell: (u32, u32),
    ) -> Result<u16, Fault> {
        let block = decoder.block_at(cell);
        let nth = (cell.1 - block.y) * block.width + (cell.0 - block.x);
        get(bytes, bits.start, decoder.symbol_bits, nth.into())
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
        let (block, stride) = (decoder.block_at((wanted.x, wanted.y)), wanted.width as usize);
        let symbols = &mut [0; 1 << WIDEST_SHIFT][..stride];
        out.resize(wanted.area() as usize, L::default());
        for (row, out) in (wanted.y - block.y..).zip(out.chunks_exact_mut(stride)) {
            let skipped = (row * block.width + (wanted.x - block.x)) * decoder.symbol_bits;
            unpack(bytes, bits.start + u64::from(skipped), decoder.symbol_bits, symbols)?;
            values.lanes(bytes, symbols, out)?;
        }
        Ok(Decoded { first: 0, stride, end: end_of(decoder, bits.start, block) })
    }

    fn known_end(decoder: &LeafDecoder, bits: Range<u64>, block: Window) -> Option<u64> {
        Some(end_of(decoder, bits.start, block))
    }
}

impl LeafEncoder for Packed {
    fn tables(&self) -> Vec<u8> {
        Vec::new()
    }

    fn encode(&self, cells: &mut [u16], side: usize, inside: (usize, usize), out: &mut BitWriter) {
        encode(cells, side, inside, self.symbol_bits, out);
    }
}

fn end_of(decoder: &LeafDecoder, start: u64, block: Window) -> u64 {
    start + block.area() * u64::from(decoder.symbol_bits)
}

pub(super) fn encode(
    cells: &[u16],
    side: usize,
    (width, height): (usize, usize),
    symbol_bits: u32,
    out: &mut BitWriter,
) {
    for row in cells.chunks_exact(side).take(height) {
        for chunk in row[..width].chunks((64 / symbol_bits) as usize) {
            let word =
                chunk.iter().rev().fold(0, |word, &symbol| word << symbol_bits | u64::from(symbol));
            out.push(word, chunk.len() as u32 * symbol_bits);
        }
    }
}

/// The leaf's `nth` symbol.
#[inline(always)]
pub(super) fn get(bytes: impl Bytes, start: u64, symbol_bits: u32, nth: u64) -> Result<u16, Fault> {
    Ok(bytes.field(start + nth * u64::from(symbol_bits), symbol_bits)? as u16)
}

/// Fills `out` with consecutive fields of `width` bits.
#[inline(always)]
pub(super) fn unpack(
    bytes: impl Bytes,
    mut position: u64,
    width: u32,
    out: &mut [u16],
) -> Result<(), Fault> {
    let per_word = 56 / width;
    for chunk in out.chunks_mut(per_word as usize) {
        let mut word = bytes.word(position)?;
        for field in chunk {
            *field = low_bits(word, width) as u16;
            word >>= width;
        }
        position += u64::from(per_word * width);
    }
    Ok(())
}
