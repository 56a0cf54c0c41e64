//! Leaves of any symbols: a short palette, then one layer for each symbol but the ground.
//!
//! The first layer that marks a cell wins, so a later layer may mark covered cells as suits its
//! codes. A leaf of many scattered symbols holds plain indices into its palette instead.

use std::ops::Range;

use super::codec::{Codec, Decoded, LeafDecoder, LeafEncoder, MAX_CELLS, TrainingSet};
use super::packed;
use super::patch::{self, Codebook, Layer, PatchCounts, Patches, Vocabulary, for_side};
use crate::Window;
use crate::bits::cpu::{Cpu, accelerated};
use crate::bits::{BitWriter, Bytes, low_bits, width_of};
use crate::format::fault::{Fault, Rule};
use crate::format::values::{Lane, Values};

/// A leaf with more symbols than this is never smaller as layers.
const MOST_LAYERS: usize = 64;

pub(super) struct LayeredPatches {
    codebook: Codebook,
    symbol_bits: u32,
}

impl Codec for LayeredPatches {
    const NAME: &'static str = "layered-patches";

    fn allows(shift: u32, symbols: u32) -> bool {
        (4..=5).contains(&shift) && symbols >= 2
    }

    fn train(symbols: u32, leaves: &TrainingSet) -> Box<dyn LeafEncoder> {
        let codebook = for_side!(leaves.side, train(leaves));
        Box::new(Self { codebook, symbol_bits: width_of(u64::from(symbols) - 1) })
    }

    fn open(decoder: &mut LeafDecoder, bytes: impl Bytes) -> Result<(), Fault> {
        decoder.vocabulary = Vocabulary::load(bytes, decoder.tables.clone())?;
        Ok(())
    }

    #[inline(always)]
    fn get(
        decoder: &LeafDecoder,
        bytes: impl Bytes,
        bits: Range<u64>,
        cell: (u32, u32),
    ) -> Result<u16, Fault> {
        let LeafDecoder { vocabulary, symbol_bits, .. } = decoder;
        for_side!(decoder.side(), get(bytes, vocabulary, *symbol_bits, bits.start, cell))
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
        let tables = (&decoder.vocabulary, values);
        let (side, width, start) = (decoder.side(), decoder.symbol_bits, bits.start);
        decoder.decode_square(
            wanted,
            out,
            #[inline(always)]
            |out| for_side!(side, decode::<L>(bytes, tables, width, start, out)),
        )
    }
}

impl LeafEncoder for LayeredPatches {
    fn tables(&self) -> Vec<u8> {
        self.codebook.to_bytes()
    }

    fn encode(&self, cells: &mut [u16], side: usize, _: (usize, usize), out: &mut BitWriter) {
        for_side!(side, encode(&self.codebook, self.symbol_bits, cells, out));
    }
}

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

/// The leaf's palette, and a layer for each symbol but the ground; `None` if they are too many.
/// `choose` picks a patch from the cells that it needs and the cells already covered.
#[inline(always)]
fn layers_of<const K: usize>(
    cells: &[u16],
    choose: impl Fn(u16, u16) -> u16,
) -> Option<(Vec<u16>, Vec<Patches<K>>)> {
    // Each pass finds all the cells of the first symbol that is not accounted for.
    let (mut found, mut seen) = (Vec::with_capacity(16), [[0u16; K]; K]);
    while let Some(place) = seen.as_flattened().iter().position(|&patch| patch != u16::MAX) {
        if found.len() == MOST_LAYERS {
            return None;
        }
        let bit = seen.as_flattened()[place].trailing_ones() as usize;
        let symbol = cells[(place / K * 4 + bit / 4) * 4 * K + place % K * 4 + bit % 4];
        let (patches, mut count) = (patch::patches_of::<K>(cells, symbol), 0);
        for (seen, &patch) in seen.as_flattened_mut().iter_mut().zip(patches.as_flattened()) {
            *seen |= patch;
            count += patch.count_ones();
        }
        found.push((count, symbol, patches));
    }
    let mut order: Vec<_> =
        found.iter().enumerate().map(|(nth, layer)| (layer.0, layer.1, nth)).collect();
    order.sort_unstable();
    order.resize(order.len().max(2), order[0]);
    let (mut covered, mut layers) = ([[0; K]; K], Vec::with_capacity(order.len()));
    for &(.., nth) in &order[..order.len() - 1] {
        let mut layer = found[nth].2;
        for (patch, covered) in layer.as_flattened_mut().iter_mut().zip(covered.as_flattened_mut())
        {
            *patch = choose(*patch, *covered);
            *covered |= *patch;
        }
        layers.push(layer);
    }
    Some((order.into_iter().map(|(_, symbol, _)| symbol).collect(), layers))
}

/// With the patches that are cheapest in `codebook`, or without one the simplest.
fn layers_for<const K: usize>(
    cells: &[u16],
    codebook: Option<&Codebook>,
) -> Option<(Vec<u16>, Vec<Patches<K>>)> {
    accelerated!(Cpu::detect(), || layers_of(
        cells,
        #[inline(always)]
        |needed, free| match codebook {
            Some(codebook) => codebook.cheapest(needed, free),
            None if needed != 0 && needed | free == u16::MAX => u16::MAX,
            None => needed,
        }
    ))
}

fn train<const K: usize>(leaves: &TrainingSet) -> Codebook {
    let learn = |earlier: Option<&Codebook>| {
        let add = |counts: &mut PatchCounts, cells: &mut [u16]| {
            let (_, layers) = layers_for::<K>(cells, earlier).unwrap_or_default();
            layers.iter().for_each(|layer| counts.add(layer));
        };
        Codebook::new(&leaves.tally(PatchCounts::new, add, PatchCounts::merge))
    };
    learn(Some(&learn(None)))
}

fn encode<const K: usize>(
    codebook: &Codebook,
    symbol_bits: u32,
    cells: &mut [u16],
    out: &mut BitWriter,
) {
    let (palette, layered) = match layers_for::<K>(cells, Some(codebook)) {
        Some((palette, layers)) => {
            let mut body = BitWriter::default();
            layers.iter().for_each(|layer| codebook.write_layer(layer, &mut body));
            (palette, Some(body))
        }
        None => (palette_of(cells), None),
    };
    let last = palette.len() as u64 - 1;
    let layered =
        layered.filter(|body| body.len() < cells.len() as u64 * u64::from(width_of(last)));
    let extra_bits = width_of(last) - 1;
    out.push(layered.is_none().into(), 1);
    out.push(1 << extra_bits, extra_bits + 1);
    out.push(last, extra_bits);
    palette.iter().for_each(|&symbol| out.push(symbol.into(), symbol_bits));
    if let Some(body) = layered {
        return out.append(&body);
    }
    let mut by_symbol: Vec<(u16, u16)> = palette.iter().copied().zip(0..).collect();
    by_symbol.sort_unstable();
    for cell in cells.iter_mut() {
        *cell = by_symbol[by_symbol.partition_point(|entry| entry.0 < *cell)].1;
    }
    packed::encode(cells, 4 * K, (4 * K, 4 * K), width_of(last), out);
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
        Rule::LeafPalette.require(extra_bits < MAX_CELLS.ilog2())?;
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
fn get<const K: usize>(
    bytes: impl Bytes,
    vocabulary: &Vocabulary,
    symbol_bits: u32,
    start: u64,
    (x, y): (u32, u32),
) -> Result<u16, Fault> {
    let opening = Opening::load(bytes, start, symbol_bits)?;
    if opening.plain {
        let side = 4 * K as u32;
        let nth = u64::from(y % side * side + x % side);
        return opening
            .symbol(bytes, packed::get(bytes, opening.body, width_of(opening.last), nth)?.into());
    }
    let (mut position, mut index) = (opening.body, 0);
    loop {
        let layer = Layer::<K>::load(bytes, bytes.word(position)?, position)?;
        if index + 1 == opening.last {
            // Between the last layer and the ground a branch would be a coin toss.
            return opening
                .symbol(bytes, opening.last - u64::from(layer.marks(bytes, vocabulary, x, y)?));
        }
        if layer.may_mark(x, y) && layer.marks(bytes, vocabulary, x, y)? {
            return opening.symbol(bytes, index);
        }
        position = layer.end(vocabulary);
        index += 1;
    }
}

/// Writes each cell's lane, and returns the leaf's end.
#[inline(always)]
fn decode<T: Lane, const K: usize>(
    bytes: impl Bytes,
    (vocabulary, values): (&Vocabulary, &Values),
    symbol_bits: u32,
    start: u64,
    out: &mut [T],
) -> Result<u64, Fault> {
    let opening = Opening::load(bytes, start, symbol_bits)?;
    if opening.plain {
        let mut palette = [T::default(); MAX_CELLS];
        for index in 0..=opening.last {
            palette[index as usize] = values.lane::<T>(bytes, opening.symbol(bytes, index)?)?;
        }
        let indices = &mut [0; MAX_CELLS][..16 * K * K];
        packed::unpack(bytes, opening.body, width_of(opening.last), indices)?;
        Rule::Symbol.require(
            u64::from(indices.iter().fold(0, |most, &index| index.max(most))) <= opening.last,
        )?;
        out.iter_mut()
            .zip(&*indices)
            .for_each(|(cell, &index)| *cell = palette[usize::from(index) % MAX_CELLS]);
        return Ok(opening.body + indices.len() as u64 * u64::from(width_of(opening.last)));
    }
    let mut painted =
        [[[values.lane::<T>(bytes, opening.symbol(bytes, opening.last)?)?; 16]; K]; K];
    let (mut position, mut covered) = (opening.body, [[0u16; K]; K]);
    for index in 0..opening.last {
        let value = values.lane::<T>(bytes, opening.symbol(bytes, index)?)?;
        position = Layer::<K>::load(bytes, bytes.word(position)?, position)?.each_patch(
            bytes,
            vocabulary,
            #[inline(always)]
            |row, column, patch| {
                patch::paint(&mut painted[row][column], patch & !covered[row][column], value);
                covered[row][column] |= patch;
            },
        )?;
    }
    patch::into_rows(&painted, out);
    Ok(position)
}
