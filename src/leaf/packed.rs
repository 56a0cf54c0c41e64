//! Leaves as plain symbols, row by row: for noise, which nothing shrinks.

use crate::bits::{BitWriter, Bytes, low_bits};
use crate::format::fault::Fault;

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
pub(crate) fn get(bytes: impl Bytes, start: u64, symbol_bits: u32, nth: u64) -> Result<u16, Fault> {
    Ok(bytes.field(start + nth * u64::from(symbol_bits), symbol_bits)? as u16)
}

/// Fills `out` with consecutive fields of `width` bits.
#[inline(always)]
pub(crate) fn unpack(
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
