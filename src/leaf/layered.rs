//! Leaves of any symbols: a short palette, then one layer for each symbol but the ground.
//!
//! The first layer that marks a cell wins, so a later layer may mark covered cells as suits its
//! codes. A leaf of many scattered symbols holds plain indices into its palette instead.

use std::hint::select_unpredictable;

use super::patch::{self, CELLS, Codebook, Layer, PatchCounts, Patches, SIDE, Vocabulary};
use super::{Samples, packed};
use crate::bits::{BitWriter, Bytes, low_bits, width_of};
use crate::format::fault::{Fault, Rule};

/// A leaf with more symbols than this is never smaller as layers.
const MOST_LAYERS: usize = 64;

/// The leaf's symbols, the rarest first and the ground last; at least two.
fn palette_of(cells: &[u16]) -> Vec<u16> {
    let mut runs: Vec<(u16, usize)> =
        cells.chunk_by(u16::eq).map(|run| (run[0], run.len())).collect();
    runs.sort_unstable_by_key(|run| run.0);
    let total = |runs: &[(u16, usize)]| (runs.iter().map(|run| run.1).sum::<usize>(), runs[0].0);
    let mut counts: Vec<_> = runs.chunk_by(|a, b| a.0 == b.0).map(total).collect();
    counts.sort_unstable();
    counts.resize(counts.len().max(2), counts[0]);
    counts.into_iter().map(|(_, symbol)| symbol).collect()
}

/// `choose` picks a patch from the cells that it needs and the cells already covered.
fn layers_of(
    cells: &[u16],
    palette: &[u16],
    choose: impl Fn(u16, u16) -> u16,
) -> Option<Vec<Patches>> {
    let mut covered: Patches = [0; 16];
    let layer = |&symbol: &u16| {
        let needed = patch::patches_of(cells, symbol);
        std::array::from_fn(|patch| {
            let chosen = choose(needed[patch], covered[patch]);
            covered[patch] |= chosen;
            chosen
        })
    };
    (palette.len() <= MOST_LAYERS).then(|| palette[..palette.len() - 1].iter().map(layer).collect())
}

fn plain_bits(palette_length: usize) -> u64 {
    CELLS as u64 * u64::from(width_of(palette_length as u64 - 1))
}

pub(super) fn train(samples: &Samples) -> Codebook {
    let learn = |choose: &(dyn Fn(u16, u16) -> u16 + Sync)| {
        let add = |counts: &mut PatchCounts, cells: &mut [u16]| {
            layers_of(cells, &palette_of(cells), choose)
                .iter()
                .flatten()
                .for_each(|layer| counts.add(layer));
        };
        Codebook::new(&samples.tally(PatchCounts::new, add, PatchCounts::merge))
    };
    let first = learn(&|needed, free| {
        if needed != 0 && needed | free == u16::MAX { u16::MAX } else { needed }
    });
    learn(&|needed, free| first.cheapest(needed, free))
}

pub(super) fn encode(
    codebook: &Codebook,
    symbol_bits: u32,
    cells: &mut [u16],
    out: &mut BitWriter,
) {
    let palette = palette_of(cells);
    let layers = layers_of(cells, &palette, |needed, free| codebook.cheapest(needed, free)).filter(
        |layers| {
            layers.iter().map(|layer| codebook.layer_bits(layer)).sum::<u64>()
                < plain_bits(palette.len())
        },
    );
    let last = palette.len() as u64 - 1;
    let extra_bits = width_of(last) - 1;
    out.push(layers.is_none().into(), 1);
    out.push(1 << extra_bits, extra_bits + 1);
    out.push(last, extra_bits);
    palette.iter().for_each(|&symbol| out.push(symbol.into(), symbol_bits));
    if let Some(layers) = layers {
        return layers.iter().for_each(|layer| codebook.write_layer(layer, out));
    }
    let mut by_symbol: Vec<(u16, u16)> = palette.iter().copied().zip(0..).collect();
    by_symbol.sort_unstable();
    for cell in cells.iter_mut() {
        *cell = by_symbol[by_symbol.partition_point(|entry| entry.0 < *cell)].1;
    }
    packed::encode(cells, SIDE, (SIDE, SIDE), extra_bits + 1, out);
}

/// What comes before a leaf's cells.
struct Opening {
    plain: bool,
    /// The ground's index in the palette.
    last: u64,
    palette: u64,
    symbol_bits: u32,
    body: u64,
}

impl Opening {
    #[inline(always)]
    fn load(bytes: impl Bytes, start: u64, symbol_bits: u32) -> Result<Self, Fault> {
        let word = bytes.word(start)?;
        let extra_bits = (word >> 1).trailing_zeros();
        Rule::LeafPalette.require(extra_bits < 8)?;
        let last = 1 << extra_bits | low_bits(word >> (extra_bits + 2), extra_bits);
        let palette = start + u64::from(2 * extra_bits + 2);
        let body = palette + (last + 1) * u64::from(symbol_bits);
        Ok(Self { plain: word & 1 == 1, last, palette, symbol_bits, body })
    }

    #[inline(always)]
    fn symbol(&self, bytes: impl Bytes, index: u64) -> Result<u16, Fault> {
        Rule::Symbol.require(index <= self.last)?;
        packed::get(bytes, self.palette, self.symbol_bits, index)
    }
}

#[inline(always)]
pub(crate) fn get(
    bytes: impl Bytes,
    vocabulary: &Vocabulary,
    symbol_bits: u32,
    start: u64,
    (x, y): (u32, u32),
) -> Result<u16, Fault> {
    let opening = Opening::load(bytes, start, symbol_bits)?;
    if opening.plain {
        let nth = u64::from((y & 15) << 4 | x & 15);
        return opening
            .symbol(bytes, packed::get(bytes, opening.body, width_of(opening.last), nth)?.into());
    }
    let (patch, bit) = patch::place(x, y);
    let (mut position, mut index) = (opening.body, 0);
    loop {
        let layer = Layer::new(bytes.word(position)?, position);
        if index + 1 == opening.last {
            // Between the last layer and the ground a branch would be a coin toss.
            let marked =
                layer.patch(bytes, vocabulary, patch)? >> bit & u16::from(layer.has(patch));
            return opening.symbol(bytes, opening.last - u64::from(marked));
        }
        if layer.has(patch) && layer.patch(bytes, vocabulary, patch)? >> bit & 1 == 1 {
            return opening.symbol(bytes, index);
        }
        position = layer.end(vocabulary);
        index += 1;
    }
}

/// Writes each cell's value, and returns the leaf's end.
#[inline(always)]
pub(crate) fn decode<T: Copy + Default>(
    bytes: impl Bytes,
    vocabulary: &Vocabulary,
    symbol_bits: u32,
    start: u64,
    value_of: impl Fn(u16) -> Result<T, Fault>,
    out: &mut [T],
) -> Result<u64, Fault> {
    let opening = Opening::load(bytes, start, symbol_bits)?;
    if opening.plain {
        let mut palette = [T::default(); CELLS];
        for index in 0..=opening.last {
            palette[index as usize] = value_of(opening.symbol(bytes, index)?)?;
        }
        let mut indices = [0; CELLS];
        packed::unpack(bytes, opening.body, width_of(opening.last), &mut indices)?;
        Rule::Symbol.require(
            u64::from(indices.iter().fold(0, |most, &index| index.max(most))) <= opening.last,
        )?;
        out.iter_mut()
            .zip(indices)
            .for_each(|(cell, index)| *cell = palette[usize::from(index as u8)]);
        return Ok(opening.body + plain_bits(opening.last as usize + 1));
    }
    // Painted patch by patch, where one patch is one vector, and put into rows at the end.
    let mut painted = [[value_of(opening.symbol(bytes, opening.last)?)?; 16]; 16];
    let (mut position, mut covered) = (opening.body, [0u16; 16]);
    for index in 0..opening.last {
        let value = value_of(opening.symbol(bytes, index)?)?;
        position = Layer::new(bytes.word(position)?, position).each_patch(
            bytes,
            vocabulary,
            #[inline(always)]
            |place, patch| {
                let (fresh, old) = (patch & !covered[place], painted[place]);
                covered[place] |= patch;
                painted[place] = std::array::from_fn(|bit| {
                    select_unpredictable(fresh & 1 << bit != 0, value, old[bit])
                });
            },
        )?;
    }
    for (y, row) in out.as_chunks_mut::<SIDE>().0.iter_mut().enumerate() {
        for (column, four) in row.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            *four = painted[y & 12 | column].as_chunks::<4>().0[y & 3];
        }
    }
    Ok(position)
}
