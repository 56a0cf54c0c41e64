//! Picks the levels and the pointers for given leaves, from the leaves up, by their cost in bits.

use std::sync::Arc;

use super::anchors::PointerTable;
use super::cover::{choose_sources, corners};
use super::store::{MIXED, TILE_SHIFT};
use super::tier::{Pyramid, Tier};
use crate::bits::width_of;
use crate::format::group::{GROUP_NODES, record_bytes};
use crate::format::head::MAX_STEP;

/// What reading time is worth in size.
#[derive(Clone, Copy)]
pub(super) struct Prices {
    /// The share of the file, in thousandths, that one more level must save.
    pub level: u64,
    /// The share of a level's cost, in thousandths, that its pointers must save together.
    pub pointers: u64,
    /// The bits that each pointer must save.
    pub hop: u64,
}

/// One level, with the best levels below it.
pub(super) struct Plan {
    pub shift: u32,
    /// For each block of the tier, its source if it is a pointer; empty if none is.
    pub sources: Vec<Option<(u32, u32)>>,
    pub below: Option<Arc<Plan>>,
    depth: u64,
    /// For each block, the bits of everything but its own node.
    costs: Vec<u64>,
    /// Cells that sources here or below touch; no block above them may be a pointer.
    pinned: Vec<(u32, u32)>,
}

pub(super) struct Planner<'a> {
    pub pyramid: &'a Pyramid<'a>,
    pub prices: Prices,
    pub pointers: bool,
}

impl Planner<'_> {
    /// The bits of `count` nodes of a level. The symbols of uniform nodes are counted at a guess.
    fn node_bits(&self, plan: &Plan, count: u64) -> u64 {
        let symbol_bits = width_of(self.pyramid.store.values.len() as u64 - 1);
        let listed = u64::from(symbol_bits.saturating_sub(1).min(2)) * GROUP_NODES as u64 / 2;
        count * (8 * record_bytes(plan.below.is_none()) + listed) / GROUP_NODES as u64
    }

    fn score(&self, plan: &Plan, top_nodes: u64) -> u64 {
        let bits =
            plan.costs.iter().sum::<u64>() + self.node_bits(plan, top_nodes) + 128 * plan.depth;
        bits + bits * self.prices.level * plan.depth / 1000
    }

    /// The best tree over leaves with these costs, by class, and its score: its bits, raised by
    /// the price of its depth.
    pub fn plan(&self, leaf_shift: u32, class_costs: &[u64]) -> (Arc<Plan>, u64) {
        let tiers = &self.pyramid.tiers[(leaf_shift - TILE_SHIFT) as usize..];
        let costs = tiers[0].blocks.iter().map(|block| class_costs[block.class as usize]).collect();
        let leaves = Plan {
            shift: leaf_shift,
            sources: Vec::new(),
            below: None,
            depth: 1,
            costs,
            pinned: Vec::new(),
        };
        let as_top = |plan: &Plan| {
            let nodes = self.pyramid.tier(plan.shift).grid.len().next_multiple_of(GROUP_NODES);
            self.score(plan, nodes as u64)
        };
        let mut plans = vec![Arc::new(self.with_pointers(leaves, &tiers[0]))];
        for tier in &tiers[1..] {
            let lower = plans.iter().rev().take(MAX_STEP as usize);
            let stacked =
                lower.map(|below| self.stack(tier, below)).min_by_key(|plan| self.score(plan, 0));
            plans.extend(stacked.map(|plan| Arc::new(self.with_pointers(plan, tier))));
        }
        let best = plans.iter().min_by_key(|plan| as_top(plan)).unwrap_or(&plans[0]);
        (best.clone(), as_top(best))
    }

    /// A level of this tier's blocks, all split, on top of another.
    fn stack(&self, tier: &Tier, below: &Arc<Plan>) -> Plan {
        let mut costs =
            vec![self.node_bits(below, 1 << (2 * (tier.shift - below.shift))); tier.blocks.len()];
        for (child, cost) in self.pyramid.tier(below.shift).blocks.iter().zip(&below.costs) {
            costs[(tier.entry_at(child.corner) - MIXED) as usize] += cost;
        }
        let (depth, pinned) = (below.depth + 1, below.pinned.clone());
        Plan {
            shift: tier.shift,
            sources: Vec::new(),
            below: Some(below.clone()),
            depth,
            costs,
            pinned,
        }
    }

    /// Turns blocks into pointers where that saves bits.
    fn with_pointers(&self, mut plan: Plan, tier: &Tier) -> Plan {
        if !self.pointers {
            return plan;
        }
        let store = self.pyramid.store;
        let mut replaceable = plan.costs.clone();
        plan.pinned
            .iter()
            .filter_map(|&cell| tier.block_at(cell))
            .for_each(|block| replaceable[block] = 0);
        let occurrences = self.pyramid.occurrences(tier);
        let (on_grid, anywhere) = rayon::join(
            || self.try_pointers(tier, &replaceable, &[]),
            || self.try_pointers(tier, &replaceable, occurrences),
        );
        let best = if anywhere.saving > on_grid.saving { anywhere } else { on_grid };
        if best.saving * 1000 > plan.costs.iter().sum::<u64>() * self.prices.pointers {
            plan.sources = best.sources;
        }
        for (block, source) in plan.sources.iter().enumerate() {
            if let Some(source) = *source {
                plan.costs[block] = best.pointer_bits;
                plan.pinned
                    .extend(corners(source, store.clipped(tier.blocks[block].corner, tier.shift)));
            }
        }
        let corner = |coordinate: u32| (u64::from(coordinate) >> tier.shift << tier.shift) as u32;
        plan.pinned.iter_mut().for_each(|cell| *cell = (corner(cell.0), corner(cell.1)));
        plan.pinned.sort_unstable();
        plan.pinned.dedup();
        plan
    }

    /// A pointer's size depends on the pointers chosen, so a much shorter one earns a second try.
    fn try_pointers(&self, tier: &Tier, costs: &[u64], occurrences: &[Vec<(u32, u32)>]) -> Attempt {
        let store = self.pyramid.store;
        let off_grid = u32::from(!occurrences.is_empty());
        let guess = PointerTable::new(store, tier.shift, &[(off_grid, 0)]).bits;
        let first = self.attempt(tier, costs, occurrences, guess);
        if first.pointer_bits + 3 > guess {
            return first;
        }
        let second = self.attempt(tier, costs, occurrences, first.pointer_bits);
        if second.saving > first.saving { second } else { first }
    }

    fn attempt(
        &self,
        tier: &Tier,
        costs: &[u64],
        occurrences: &[Vec<(u32, u32)>],
        guess: u64,
    ) -> Attempt {
        let store = self.pyramid.store;
        let gains: Vec<u64> =
            costs.iter().map(|cost| cost.saturating_sub(guess + self.prices.hop)).collect();
        let mut sources = choose_sources(store, tier, &gains, occurrences);
        // Fingerprints only suggest. Storing a block after all is always safe.
        let mut confirmed = vec![None; tier.classes.len()];
        for (block, source) in tier.blocks.iter().zip(&mut sources) {
            let matches = |source| {
                store.matches(block.corner, source, store.clipped(block.corner, tier.shift))
            };
            *source = source.filter(|&source| {
                *confirmed[block.class as usize].get_or_insert_with(|| matches(source))
            });
        }
        let chosen: Vec<_> = sources.iter().flatten().copied().collect();
        let (bits, count) =
            (PointerTable::new(store, tier.shift, &chosen).bits, chosen.len() as u64);
        let replaced: u64 =
            sources.iter().zip(costs).filter_map(|(source, cost)| source.and(Some(cost))).sum();
        let pointer_bits = if count == 0 { guess } else { bits.div_ceil(count) };
        Attempt {
            sources,
            pointer_bits,
            saving: replaced.saturating_sub(bits + count * self.prices.hop),
        }
    }
}

struct Attempt {
    sources: Vec<Option<(u32, u32)>>,
    /// With its share of the anchors.
    pointer_bits: u64,
    saving: u64,
}
