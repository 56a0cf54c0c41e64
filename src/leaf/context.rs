//! Leaves as range-coded decisions, each predicted from the cells before it.

use std::ops::Range;

use super::codec::{
    Codec, Decoded, LeafDecoder, LeafEncoder, LeafSymbols, NO_SYMBOLS, TrainingSet,
};
use super::model::Model;
use super::scan::{Coder, learn, scan};
use crate::Window;
use crate::bits::cpu::{Cpu, accelerated};
use crate::bits::range::{RangeDecoder, RangeEncoder};
use crate::bits::{BitWriter, Bytes};
use crate::format::fault::Fault;
use crate::format::values::{Lane, Values};

#[inline(always)]
fn code(
    coder: impl Coder,
    symbols: u32,
    cells: (&mut [u16], usize),
    last: (usize, usize),
) -> Result<(), Fault> {
    match symbols {
        2 => scan::<true>(coder, (), symbols, cells, last),
        _ => scan::<false>(coder, (), symbols, cells, last),
    }
}

fn code_known(coder: impl Coder, symbols: u32, cells: &mut [u16], side: usize) {
    let coded =
        accelerated!(Cpu::detect(), || code(coder, symbols, (cells, side), (side - 1, side - 1)));
    coded.expect("true cells break no rule");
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
        let model = learn(leaves, |counts, cells| code_known(counts, symbols, cells, leaves.side));
        Box::new(Self { model, symbols })
    }

    fn open(_: &mut LeafDecoder, _: impl Bytes) -> Result<(), Fault> {
        Ok(())
    }

    fn verify_tables(decoder: &LeafDecoder, bytes: impl Bytes) -> Result<(), Fault> {
        decoder.model(bytes).map(drop)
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
        Self::decode_until(decoder, bytes, bits, None, place, &mut symbols)?;
        Ok(symbols[place])
    }

    #[inline(never)]
    fn decode_until(
        decoder: &LeafDecoder,
        bytes: impl Bytes,
        bits: Range<u64>,
        _: Option<&LeafSymbols>,
        last: usize,
        out: &mut LeafSymbols,
    ) -> Result<(), Fault> {
        let (model, side) = (decoder.model(bytes)?, decoder.side());
        let last = (last & (side - 1), last >> decoder.shift);
        accelerated!(decoder.cpu, || {
            let mut coder = RangeDecoder::new(bytes, bits.start, bits.end - bits.start);
            let coded = code((model, &mut coder), decoder.symbols, (out, side), last);
            // Damage comes first, since it would be the cause of any broken rule.
            coder.finish()?;
            coded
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
                Self::decode_until(
                    decoder,
                    bytes,
                    bits.clone(),
                    None,
                    out.len() - 1,
                    &mut symbols,
                )?;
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
        code_known((&self.model, &mut encoder), self.symbols, cells, side);
        encoder.finish(out);
    }
}
