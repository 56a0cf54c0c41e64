//! No leaves: the last level's blocks are single cells.

use super::codec::{Codec, LeafEncoder, TrainingSet};
use crate::bits::BitWriter;

pub(super) struct NoLeaves;

impl Codec for NoLeaves {
    const NAME: &'static str = "none";

    fn allows(shift: u32, _: u32) -> bool {
        shift == 0
    }

    fn train(_: u32, _: &TrainingSet) -> Box<dyn LeafEncoder> {
        Box::new(Self)
    }
}

impl LeafEncoder for NoLeaves {
    fn tables(&self) -> Vec<u8> {
        Vec::new()
    }

    fn encode(&self, _: &mut [u16], _: usize, _: (usize, usize), _: &mut BitWriter) {}
}
