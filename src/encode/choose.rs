//! Tries the leaf codings and sizes that suit a profile, and writes the best.

use super::leaves::LeafSet;
use super::plan::{Plan, Planner};
use super::search::find_occurrences;
use super::shrink::{find_scale, shrink};
use super::store::Store;
use super::tier::Pyramid;
use super::write::write_tree;
use super::{EncodeOptions, Profile};
use crate::format::container::{SCAL, Tag, body_length};
use crate::format::head::MAX_STEP;
use crate::leaf::Coding;
use crate::{Result, SampleType};

// The planner's patience. The slower a leaf is to read, the less a step of the tree matters.
const BINARY_PATIENCE: u64 = 5;
const LAYERED_PATIENCE: u64 = 40;
const CONTEXT_PATIENCE: u64 = 1000;

pub(super) type Sections = Vec<(Tag, Vec<u8>)>;

/// A raster of more cells is read by points rather than whole, so its small leaves must be quick.
const READ_BY_POINTS: u64 = 1 << 24;
/// The mean size of the leaf under a random cell that keeps such a read under a microsecond.
const MOST_BITS_UNDER_A_CELL: u64 = 40;

/// How a tree is likely to be read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    Whole,
    ByPoints,
}

impl Reading {
    pub fn of(cells: u64) -> Self {
        if cells > READ_BY_POINTS { Self::ByPoints } else { Self::Whole }
    }

    /// That of guided leaves, several of which one read may decode.
    pub fn widest_leaf_shift(self) -> u32 {
        if self == Self::ByPoints { 4 } else { 5 }
    }
}

/// Writes the best of these codings, each with its leaves' shift; `None` if none suits.
/// A later coding must have at most `most_bits` in the leaf under a random cell, on average.
fn write_best(
    planner: &Planner,
    sample_type: SampleType,
    codings: &[(Coding, u32)],
    most_bits: u64,
) -> Option<Result<Sections>> {
    let pyramid = planner.pyramid;
    let mut best: Option<(Coding, std::sync::Arc<Plan>, u64)> = None;
    for &(coding, shift) in codings {
        let tier = pyramid.tier(shift);
        let corners = tier.classes.iter().map(|class| class.corner).collect();
        // Only a leaf that could become a pointer needs a price of its own.
        let repeats = pyramid.store.is_one_of_many.then(|| match planner.pointers {
            true => pyramid.repeats(tier),
            false => tier.repeats_on_grid(),
        });
        let Some((costs, tables)) = LeafSet { store: pyramid.store, shift: tier.shift, corners }
            .costs(coding, repeats.as_deref())
        else {
            continue;
        };
        let all_blocks: u64 = tier.blocks.iter().map(|block| costs[block.class as usize]).sum();
        let too_slow = all_blocks / tier.grid.len() as u64 > most_bits;
        // Pointers are unlikely to make up so much for plain leaves, and planning takes time.
        let hopeless = |score: u64| coding.is_plain() && costs.iter().sum::<u64>() > 2 * score;
        if best.as_ref().is_some_and(|best| too_slow || hopeless(best.2)) {
            continue;
        }
        let (plan, score) = planner.plan(tier.shift, &costs);
        if best.as_ref().is_none_or(|best| score + tables < best.2) {
            best = Some((coding, plan, score + tables));
        }
    }
    let (coding, top, _) = best?;
    let levels: Vec<&Plan> =
        std::iter::successors(Some(&*top), |plan| plan.below.as_deref()).collect();
    let shifts: Vec<u32> = levels.iter().map(|plan| plan.shift).collect();
    let sources = |depth: usize, corner| {
        *levels[depth].sources.get(pyramid.tier(shifts[depth]).block_at(corner)?)?
    };
    Some(write_tree(pyramid, sample_type, coding, &shifts, &sources))
}

pub(super) fn write_cells(
    store: &mut Store,
    sample_type: SampleType,
    options: &EncodeOptions,
    reading: Reading,
) -> Result<Sections> {
    let most_bits = if reading == Reading::ByPoints { MOST_BITS_UNDER_A_CELL } else { u64::MAX };
    let Some(scale) = store.may_shrink.then(|| find_scale(store)).flatten() else {
        return write_unscaled(store, sample_type, options, most_bits);
    };
    let mut sections = write_unscaled(&mut shrink(store, scale)?, sample_type, options, most_bits)?;
    sections.push((SCAL, scale.to_bytes()));
    Ok(sections)
}

/// `None` if guided leaves lose to plain ones. They take no pointers, so that a read's chain of
/// references is all that it decodes.
pub(super) fn write_guided(store: &Store, reading: Reading) -> Option<Result<Sections>> {
    let pyramid = Pyramid::new(store, Vec::new());
    let planner = Planner { pyramid: &pyramid, patience: CONTEXT_PATIENCE, pointers: false };
    let codings: Vec<_> =
        (4..=reading.widest_leaf_shift()).map(|shift| (Coding::Guided, shift)).collect();
    write_best(&planner, SampleType::I64, &codings, u64::MAX)
}

fn write_unscaled(
    store: &mut Store,
    sample_type: SampleType,
    options: &EncodeOptions,
    most_bits: u64,
) -> Result<Sections> {
    let occurrences = if options.pointers { find_occurrences(store) } else { Vec::new() };
    store.sort_symbols();
    let (store, pyramid) = (&*store, Pyramid::new(store, occurrences));
    if store.values.len() == 1 {
        // One uniform node; the empty levels below it only lead down to single cells.
        let steps = pyramid.tier(u32::MAX).shift.div_ceil(MAX_STEP);
        let shifts: Vec<u32> = (0..=steps).rev().map(|step| (step * MAX_STEP).min(32)).collect();
        return write_tree(&pyramid, sample_type, Coding::None, &shifts, &|_, _| None);
    }
    let planner = |patience| Planner { pyramid: &pyramid, patience, pointers: options.pointers };
    let (patches, patience) = match store.values.len() {
        2 => (Coding::BinaryPatches, BINARY_PATIENCE),
        _ => (Coding::LayeredPatches, LAYERED_PATIENCE),
    };
    let codings = [
        (patches, 4),
        (patches, 5),
        (Coding::Packed, 4),
        (Coding::Packed, 6),
        (Coding::Packed, 10),
    ];
    let fast = write_best(&planner(patience), sample_type, &codings, u64::MAX)
        .expect("packed leaves suit any raster")?;
    if options.profile == Profile::Fast {
        return Ok(fast);
    }
    let small = write_best(
        &planner(CONTEXT_PATIENCE),
        sample_type,
        &[(Coding::Context, 4), (Coding::Context, 5)],
        most_bits,
    )
    .transpose()?;

    Ok(small.filter(|small| body_length(small) < body_length(&fast)).unwrap_or(fast))
}
