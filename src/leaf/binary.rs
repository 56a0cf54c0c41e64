//! Leaves of two symbols: one bit for the ground, then one layer that marks the other symbol.

use std::hint::select_unpredictable;

use super::Samples;
use super::patch::{self, CELLS, Codebook, Layer, PatchCounts, Patches, SIDE, Vocabulary};
use crate::bits::{BitWriter, Bytes};
use crate::format::fault::Fault;

/// The ground is the symbol that fills more whole patches, since those cost nothing.
fn ground_and_layer(cells: &[u16]) -> (bool, Patches) {
    let ones = patch::patches_of(cells, 1);
    let count = |whole: u16| ones.iter().filter(|&&patch| patch == whole).count();
    let set: u32 = ones.iter().map(|patch| patch.count_ones()).sum();
    let ground = (count(u16::MAX), set) > (count(0), CELLS as u32 / 2);
    (ground, if ground { ones.map(|patch| !patch) } else { ones })
}

pub(super) fn train(samples: &Samples) -> Codebook {
    let add = |counts: &mut PatchCounts, cells: &mut [u16]| counts.add(&ground_and_layer(cells).1);
    Codebook::new(&samples.tally(PatchCounts::new, add, PatchCounts::merge))
}

pub(super) fn encode(codebook: &Codebook, cells: &[u16], out: &mut BitWriter) {
    let (ground, layer) = ground_and_layer(cells);
    out.push(ground.into(), 1);
    codebook.write_layer(&layer, out);
}

/// Takes no branch on the leaf's content.
#[inline(always)]
pub(crate) fn get(
    bytes: impl Bytes,
    vocabulary: &Vocabulary,
    start: u64,
    x: u32,
    y: u32,
) -> Result<u16, Fault> {
    let word = bytes.word(start)?;
    let layer = Layer::new(word >> 1, start + 1);
    let (patch, bit) = patch::place(x, y);
    let marked = layer.patch(bytes, vocabulary, patch)? >> bit & u16::from(layer.has(patch));
    Ok(word as u16 & 1 ^ marked)
}

/// Writes the two symbols' values, and returns the leaf's end.
#[inline(always)]
pub(crate) fn decode<T: Copy>(
    bytes: impl Bytes,
    vocabulary: &Vocabulary,
    start: u64,
    values: [T; 2],
    out: &mut [T],
) -> Result<u64, Fault> {
    let word = bytes.word(start)?;
    let mut patches = [0; 16];
    let layer = Layer::new(word >> 1, start + 1);
    let end = layer.each_patch(bytes, vocabulary, |place, patch| patches[place] = patch)?;
    let (ground, other) = (values[word as usize & 1], values[!word as usize & 1]);
    for (y, row) in out.as_chunks_mut::<SIDE>().0.iter_mut().enumerate() {
        let bits = patch::row_of(&patches, y);
        *row = std::array::from_fn(|x| select_unpredictable(bits & 1 << x != 0, other, ground));
    }
    Ok(end)
}
