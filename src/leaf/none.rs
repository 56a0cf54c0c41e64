//! No leaves: the last level's blocks are single cells.

use std::ops::Range;

use super::codec::{Codec, Decoded, LeafDecoder, LeafEncoder, TrainingSet};
use crate::Window;
use crate::bits::{BitWriter, Bytes};
use crate::format::fault::{Fault, Rule};
use crate::format::values::{Lane, Values};

pub(super) struct NoLeaves;

impl Codec for NoLeaves {
    const NAME: &'static str = "none";

    fn allows(shift: u32, _: u32) -> bool {
        shift == 0
    }

    fn train(_: u32, _: &TrainingSet) -> Box<dyn LeafEncoder> {
        Box::new(Self)
    }

    #[inline(always)]
    fn get(_: &LeafDecoder, _: impl Bytes, _: Range<u64>, _: (u32, u32)) -> Result<u16, Fault> {
        Err(Rule::Payload.into())
    }

    fn decode<L: Lane>(
        _: &LeafDecoder,
        _: impl Bytes,
        _: &Values,
        _: Range<u64>,
        _: Window,
        _: &mut Vec<L>,
    ) -> Result<Decoded, Fault> {
        Err(Rule::Payload.into())
    }
}

impl LeafEncoder for NoLeaves {
    fn tables(&self) -> Vec<u8> {
        Vec::new()
    }

    fn encode(&self, _: &mut [u16], _: usize, _: (usize, usize), _: &mut BitWriter) {}
}
