//! The leaf codings, each with its encoder beside its decoder.

pub(crate) mod binary;
pub(crate) mod context;
pub(crate) mod layered;
mod model;
pub(crate) mod packed;
mod patch;

pub(crate) use model::Model;
pub(crate) use patch::Vocabulary;

use crate::bits::{BitWriter, width_of};
use crate::format::head::Coding;

/// The most cells in a leaf that is not packed.
pub(crate) const MAX_CELLS: usize = 32 * 32;

/// Calls a function of a patch coding with the number of patches across a leaf of this side.
macro_rules! for_side {
    ($side:expr, $module:ident::$function:ident$(::<$type:ty>)?($($argument:expr),* $(,)?)) => {
        if $side == 16 {
            $module::$function::<$($type,)? 4>($($argument),*)
        } else {
            $module::$function::<$($type,)? 8>($($argument),*)
        }
    };
}
pub(crate) use for_side;

/// The leaves of a raster, for an encoder to learn from.
pub(crate) struct Samples<'a> {
    pub count: usize,
    pub side: usize,
    /// Fills a square with the symbols of one leaf.
    pub load: &'a (dyn Fn(usize, &mut [u16]) + Sync),
}

impl Samples<'_> {
    /// Folds every leaf into one tally a thread. `merge` must not care about order.
    fn tally<T: Send>(
        &self,
        empty: impl Fn() -> T + Sync,
        add: impl Fn(&mut T, &mut [u16]) + Sync,
        merge: impl Fn(&mut T, T),
    ) -> T {
        use rayon::prelude::*;
        let shares = rayon::current_num_threads().min(self.count / 64 + 1);
        let share = |first: usize| {
            let (mut tally, mut cells) = (empty(), vec![0; self.side * self.side]);
            for index in (first..self.count).step_by(shares) {
                (self.load)(index, &mut cells);
                add(&mut tally, &mut cells);
            }
            tally
        };
        let mut tallies: Vec<T> = (0..shares).into_par_iter().map(share).collect();
        let mut total = tallies.swap_remove(0);
        tallies.into_iter().for_each(|tally| merge(&mut total, tally));
        total
    }
}

/// A coding with the tables that it has learnt.
pub(crate) enum LeafEncoder {
    Packed { symbol_bits: u32 },
    Binary(patch::Codebook),
    Layered { codebook: patch::Codebook, symbol_bits: u32 },
    Context { model: Model, symbols: u32 },
}

impl LeafEncoder {
    pub fn train(coding: Coding, symbols: u32, samples: &Samples) -> Self {
        let symbol_bits = width_of(u64::from(symbols) - 1);
        match coding {
            Coding::None | Coding::Packed => Self::Packed { symbol_bits },
            Coding::BinaryPatches => Self::Binary(for_side!(samples.side, binary::train(samples))),
            Coding::LayeredPatches => Self::Layered {
                codebook: for_side!(samples.side, layered::train(samples)),
                symbol_bits,
            },
            Coding::Context => Self::Context { model: context::train(symbols, samples), symbols },
        }
    }

    /// The LEAF section.
    pub fn tables(&self) -> Vec<u8> {
        match self {
            Self::Packed { .. } => Vec::new(),
            Self::Binary(codebook) | Self::Layered { codebook, .. } => codebook.to_bytes(),
            Self::Context { model, .. } => model.to_bytes(),
        }
    }

    /// Codes a square of `side` cells, of which `inside` columns and rows are in the raster.
    pub fn encode(&self, cells: &mut [u16], side: usize, inside: (usize, usize)) -> BitWriter {
        let mut out = BitWriter::default();
        match self {
            Self::Packed { symbol_bits } => {
                packed::encode(cells, side, inside, *symbol_bits, &mut out)
            }
            Self::Binary(codebook) => for_side!(side, binary::encode(codebook, cells, &mut out)),
            Self::Layered { codebook, symbol_bits } => {
                for_side!(side, layered::encode(codebook, *symbol_bits, cells, &mut out))
            }
            Self::Context { model, symbols } => {
                context::encode(model, *symbols, cells, side, &mut out)
            }
        }
        out
    }
}
