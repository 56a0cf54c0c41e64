//! Leaves of two symbols: one bit for the ground, then one layer that marks the other symbol.

use std::ops::Range;

use super::codec::{Codec, Decoded, LeafDecoder, LeafEncoder, TrainingSet};
use super::patch::{self, Codebook, Layer, PatchCounts, Patches, Vocabulary, for_side};
use crate::Window;
use crate::bits::{BitWriter, Bytes};
use crate::format::fault::Fault;
use crate::format::values::{Lane, Values};

/// In bytes, with the word that a load may take past the end.
const LONGEST_LEAF: usize = (7 + 1 + 8 + 64 * (1 + 2 + 16)) / 8 + 9;

pub(super) struct BinaryPatches(Codebook);

impl Codec for BinaryPatches {
    const NAME: &'static str = "binary-patches";

    fn allows(shift: u32, symbols: u32) -> bool {
        (4..=5).contains(&shift) && symbols == 2
    }

    fn train(_: u32, leaves: &TrainingSet) -> Box<dyn LeafEncoder> {
        Box::new(Self(for_side!(leaves.side, train(leaves))))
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
        for_side!(decoder.side(), get(bytes, &decoder.vocabulary, bits.start, cell.0, cell.1))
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
        let (vocabulary, pair) = (&decoder.vocabulary, values.extreme_lanes());
        decoder.decode_square(
            wanted,
            out,
            #[inline(always)]
            |out| for_side!(decoder.side(), decode::<L>(bytes, vocabulary, bits.start, pair, out)),
        )
    }
}

impl LeafEncoder for BinaryPatches {
    fn tables(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    fn encode(&self, cells: &mut [u16], side: usize, _: (usize, usize), out: &mut BitWriter) {
        for_side!(side, encode(&self.0, cells, out));
    }
}

/// The ground is the symbol that fills more whole patches, since those cost nothing.
fn ground_and_layer<const K: usize>(cells: &[u16]) -> (bool, Patches<K>) {
    let ones = patch::patches_of::<K>(cells, 1);
    let count = |whole: u16| ones.as_flattened().iter().filter(|&&patch| patch == whole).count();
    let ground = count(u16::MAX) > count(0);
    (ground, if ground { ones.map(|row| row.map(|patch| !patch)) } else { ones })
}

fn train<const K: usize>(leaves: &TrainingSet) -> Codebook {
    let add =
        |counts: &mut PatchCounts, cells: &mut [u16]| counts.add(&ground_and_layer::<K>(cells).1);
    Codebook::new(&leaves.tally(PatchCounts::new, add, PatchCounts::merge))
}

fn encode<const K: usize>(codebook: &Codebook, cells: &[u16], out: &mut BitWriter) {
    let (ground, layer) = ground_and_layer::<K>(cells);
    out.push(ground.into(), 1);
    codebook.write_layer(&layer, out);
}

#[inline(always)]
fn load<const K: usize>(bytes: impl Bytes, start: u64) -> Result<(bool, Layer<K>), Fault> {
    let word = bytes.word(start)?;
    Ok((word & 1 == 1, Layer::load(bytes, word >> 1, start + 1)?))
}

#[inline(always)]
fn get<const K: usize>(
    bytes: impl Bytes,
    vocabulary: &Vocabulary,
    start: u64,
    x: u32,
    y: u32,
) -> Result<u16, Fault> {
    // One check for the whole leaf; the vocabulary passed when the file was opened.
    let bytes = bytes.unguarded(start / 8, LONGEST_LEAF)?;
    let (ground, layer) = load::<K>(bytes, start)?;
    Ok(u16::from(ground ^ layer.marks(bytes, vocabulary, x, y)?))
}

/// Writes the two symbols' values, and returns the leaf's end.
#[inline(always)]
fn decode<T: Copy, const K: usize>(
    bytes: impl Bytes,
    vocabulary: &Vocabulary,
    start: u64,
    values: [T; 2],
    out: &mut [T],
) -> Result<u64, Fault> {
    let (ground, layer) = load::<K>(bytes, start)?;
    let (mut painted, other) =
        ([[[values[usize::from(ground)]; 16]; K]; K], values[usize::from(!ground)]);
    let end = layer.each_patch(
        bytes,
        vocabulary,
        #[inline(always)]
        |row, column, patch| patch::paint(&mut painted[row][column], patch, other),
    )?;
    patch::into_rows(&painted, out);
    Ok(end)
}
