//! The classic k²-tree with k = 2 on sucds, whose ones are the rarer symbol.

use sucds::Serializable;
use sucds::bit_vectors::{Access, Rank, Rank9Sel};

use super::{Cells, Raster};

pub struct K2Tree {
    depth: u32,
    rare: u16,
    bits: Rank9Sel,
}

/// Appends a block's four bits to its level if it holds the rare symbol, and tells whether it does.
fn build(raster: &Raster, rare: u16, (x, y): (u64, u64), levels: &mut [Vec<u8>]) -> bool {
    if x >= raster.width.into() || y >= raster.height.into() {
        return false;
    }
    let Some((level, below)) = levels.split_first_mut() else {
        return raster.symbol(x as u32, y as u32) == rare;
    };
    let half = 1 << below.len();
    let quarter = |nth: u64| {
        u8::from(build(raster, rare, (x + nth % 2 * half, y + nth / 2 * half), below)) << nth
    };
    let quarters: u8 = (0..4).map(quarter).sum();
    level.extend((quarters != 0).then_some(quarters));
    quarters != 0
}

impl K2Tree {
    pub fn new(raster: &Raster) -> Self {
        let depth = u64::from(raster.width.max(raster.height)).next_power_of_two().ilog2();
        let rare = u16::from(
            2 * raster.plain.iter().filter(|&&symbol| symbol == 1).count() < raster.plain.len(),
        );
        let mut levels = vec![Vec::new(); depth as usize];
        build(raster, rare, (0, 0), &mut levels);
        let bits = levels
            .iter()
            .flatten()
            .flat_map(|quarters| (0..4).map(move |nth| quarters >> nth & 1 == 1));
        Self { depth, rare, bits: Rank9Sel::from_bits(bits) }
    }

    pub fn bytes(&self) -> usize {
        self.bits.size_in_bytes()
    }
}

impl Cells for K2Tree {
    #[inline(always)]
    fn get(&mut self, x: u32, y: u32) -> i64 {
        let mut first = 0;
        for shift in (0..self.depth).rev() {
            let node = first + (2 * (y >> shift & 1) + (x >> shift & 1)) as usize;
            if self.bits.access(node) != Some(true) {
                return (self.rare ^ 1).into();
            }
            if shift > 0 {
                first = 4 * self.bits.rank1(node + 1).expect("the node is in the tree");
            }
        }
        self.rare.into()
    }
}
