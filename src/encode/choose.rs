//! Tries the leaf codings and sizes that suit a profile, and writes the best.

use super::leaves::LeafSet;
use super::plan::{Plan, Planner};
use super::search::find_occurrences;
use super::store::Store;
use super::tier::Pyramid;
use super::write::write_tree;
use super::{EncodeOptions, Profile};
use crate::format::container::Tag;
use crate::format::head::{Coding, MAX_STEP};
use crate::{Result, SampleType};

// The planner's patience. The slower a leaf is to read, the less a step of the tree matters.
const BINARY_PATIENCE: u64 = 5;
const LAYERED_PATIENCE: u64 = 40;
const CONTEXT_PATIENCE: u64 = 1000;

type Sections = Vec<(Tag, Vec<u8>)>;

/// Writes the best of these codings, each with its leaves' shift; `None` if none suits.
fn write_best(
    planner: &Planner,
    sample_type: SampleType,
    codings: &[(Coding, u32)],
) -> Option<Result<Sections>> {
    let pyramid = planner.pyramid;
    let mut best: Option<(Coding, std::sync::Arc<Plan>, u64)> = None;
    for &(coding, shift) in codings {
        let tier = pyramid.tier(shift);
        let corners = tier.classes.iter().map(|class| class.corner).collect();
        let Some((costs, tables)) =
            LeafSet { store: pyramid.store, shift: tier.shift, corners }.costs(coding)
        else {
            continue;
        };
        // Pointers are unlikely to make up so much for plain leaves, and planning takes time.
        if coding == Coding::Packed
            && best.as_ref().is_some_and(|best| costs.iter().sum::<u64>() > 2 * best.2)
        {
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
    store: &Store,
    sample_type: SampleType,
    options: &EncodeOptions,
) -> Result<Sections> {
    let occurrences = if options.pointers { find_occurrences(store) } else { Vec::new() };
    let pyramid = Pyramid::new(store, occurrences);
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
    let fast = write_best(&planner(patience), sample_type, &codings)
        .expect("packed leaves suit any raster")?;
    if options.profile == Profile::Fast {
        return Ok(fast);
    }
    let small = write_best(
        &planner(CONTEXT_PATIENCE),
        sample_type,
        &[(Coding::Context, 4), (Coding::Context, 5)],
    )
    .transpose()?;
    let size = |sections: &Sections| crate::format::container::body_length(sections);
    Ok(small.filter(|small| size(small) < size(&fast)).unwrap_or(fast))
}
