//! Whole leaves decoded for a walk, and kept where they may be needed again.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::tree::Tree;
use super::walk::Piece;
use crate::bits::Bytes;
use crate::format::fault::{Fault, Rule};
use crate::format::head::Coding;
use crate::leaf::{binary, context, for_side, layered, packed};
use crate::{Sample, Window};

/// The cache starts afresh when it holds this many bytes.
const CACHE_BYTES: usize = 24 << 20;

impl Tree {
    /// A symbol's value, in a type known to hold the least and the greatest.
    #[inline(always)]
    pub fn sample<T: Sample>(&self, bytes: impl Bytes, symbol: u16) -> Result<T, Fault> {
        let value = self.value(bytes, symbol)?;
        Rule::Values.require(self.extremes[0] <= value && value <= self.extremes[1])?;
        Ok(T::from_value(value))
    }

    #[inline(always)]
    pub fn convert<T: Sample>(
        &self,
        bytes: impl Bytes,
        symbols: &[u16],
        out: &mut [T],
    ) -> Result<(), Fault> {
        if let Some(least) = self.values.consecutive_from() {
            let greatest = symbols.iter().fold(0, |greatest, &symbol| symbol.max(greatest));
            Rule::Symbol.require(u32::from(greatest) < self.head.symbols)?;
            out.iter_mut()
                .zip(symbols)
                .for_each(|(out, &symbol)| *out = T::from_value(least + i64::from(symbol)));
            return Ok(());
        }
        for (out, &symbol) in out.iter_mut().zip(symbols) {
            *out = self.sample(bytes, symbol)?;
        }
        Ok(())
    }

    /// Decodes a square leaf into `out`, and returns its end. Packed leaves are read in place.
    #[inline(always)]
    fn decode_leaf<T: Sample>(
        &self,
        bytes: impl Bytes,
        bits: Range<u64>,
        out: &mut [T],
    ) -> Result<u64, Fault> {
        let (side, vocabulary) = (1 << self.last.shift, &self.vocabulary);
        match self.head.coding {
            Coding::None | Coding::Packed => Err(Rule::Payload.into()),
            Coding::BinaryPatches => {
                let values = self.extremes.map(T::from_value);
                for_side!(side, binary::decode::<T>(bytes, vocabulary, bits.start, values, out))
            }
            Coding::LayeredPatches => {
                let value_of = |symbol| self.sample(bytes, symbol);
                for_side!(
                    side,
                    layered::decode::<T>(
                        bytes,
                        vocabulary,
                        self.symbol_bits,
                        bits.start,
                        value_of,
                        out
                    )
                )
            }
            Coding::Context => {
                let (mut symbols, last) = (context::NO_CELLS, side - 1);
                self.decode_context(bytes, bits.clone(), &mut symbols, (last, last))?;
                self.convert(bytes, &symbols[..out.len()], out)?;
                Ok(bits.end)
            }
        }
    }
}

/// Decoded leaves, by their bits in the file.
#[derive(Default)]
pub(super) struct Leaves<T> {
    places: FxHashMap<(u64, u64), usize>,
    cached: Vec<T>,
    scratch: Vec<T>,
    symbols: Vec<u16>,
}

impl<T: Sample> Leaves<T> {
    /// The cells of a piece of a leaf, from its top left one, and the length of their rows.
    #[inline(always)]
    pub fn cells(
        &mut self,
        tree: &Tree,
        bytes: impl Bytes,
        piece: &Piece,
        block: Window,
        bits: Range<u64>,
    ) -> Result<(&[T], usize), Fault> {
        if tree.head.coding == Coding::Packed {
            self.unpack(tree, bytes, piece.stored, block, bits.start)?;
            return Ok((&self.scratch, piece.stored.width as usize));
        }
        let side = 1 << tree.last.shift;
        let skipped =
            (piece.stored.y - block.y) as usize * side + (piece.stored.x - block.x) as usize;
        // A patch leaf is cheap enough to decode once more when a pointer first lands on it.
        if !piece.is_copy() && tree.head.coding != Coding::Context {
            self.decode(tree, bytes, bits)?;
            return Ok((&self.scratch[skipped..], side));
        }
        let key = (bits.start, bits.end);
        let place = match self.places.get(&key) {
            Some(&place) => place,
            None => {
                self.decode(tree, bytes, bits)?;
                if size_of_val(self.cached.as_slice()) >= CACHE_BYTES {
                    self.places.clear();
                    self.cached.clear();
                }
                self.places.insert(key, self.cached.len());
                self.cached.extend_from_slice(&self.scratch);
                self.cached.len() - side * side
            }
        };
        Ok((&self.cached[place + skipped..place + side * side], side))
    }

    /// Decodes a whole leaf to check it, and returns its end.
    pub fn check(
        &mut self,
        tree: &Tree,
        bytes: impl Bytes,
        block: Window,
        bits: Range<u64>,
    ) -> Result<u64, Fault> {
        if tree.head.coding != Coding::Packed {
            return self.decode(tree, bytes, bits);
        }
        self.unpack(tree, bytes, block, block, bits.start)?;
        Ok(bits.start + block.area() * u64::from(tree.symbol_bits))
    }

    fn decode(&mut self, tree: &Tree, bytes: impl Bytes, bits: Range<u64>) -> Result<u64, Fault> {
        self.scratch.resize(1 << (2 * tree.last.shift), T::default());
        tree.cpu.run(
            #[inline(always)]
            || tree.decode_leaf(bytes, bits, &mut self.scratch),
        )
    }

    fn unpack(
        &mut self,
        tree: &Tree,
        bytes: impl Bytes,
        part: Window,
        block: Window,
        start: u64,
    ) -> Result<(), Fault> {
        self.symbols.resize(part.width as usize, 0);
        self.scratch.resize(part.area() as usize, T::default());
        for (row, out) in
            (part.y - block.y..).zip(self.scratch.chunks_exact_mut(part.width as usize))
        {
            let skipped = row * block.width + (part.x - block.x);
            packed::unpack(
                bytes,
                start + u64::from(skipped * tree.symbol_bits),
                tree.symbol_bits,
                &mut self.symbols,
            )?;
            tree.convert(bytes, &self.symbols, out)?;
        }
        Ok(())
    }
}
