//! Chooses the layer that each layer is stored against.

use super::store::{MIXED, Store, TILE, Tile};
use crate::format::layers::Layers;

/// The most layers that are stored against one, with it.
const LARGEST_STAR: usize = 28;
/// How many tiles of all the layers together are looked at to estimate their differences.
const SAMPLED_TILES: usize = 1 << 14;

/// For layers that are like their neighbours only: threes, each against the one in its middle. A
/// longer chain would save a few per cent, but a guided read decodes a leaf for each link.
pub(super) fn threes(count: usize) -> Vec<Option<u32>> {
    let groups = count.div_ceil(3);
    let group = |nth: usize| {
        let (start, end) = ((nth * count / groups) as u32, ((nth + 1) * count / groups) as u32);
        let key = (start + end - 1) / 2;
        (start..end).map(move |layer| (layer != key).then_some(key))
    };
    (0..groups).flat_map(group).collect()
}

/// A tile with `same` for each cell that equals its reference's.
pub(super) fn difference(own: &Tile, theirs: &Tile, same: u16) -> Tile {
    let mut changes = *own;
    for (cell, &other) in changes.as_flattened_mut().iter_mut().zip(theirs.as_flattened()) {
        *cell = if *cell == other { same } else { *cell };
    }
    changes
}

/// Roughly in proportion to a tile's bits: its edges, and a little for having any.
pub(super) fn tile_cost(tile: &Tile) -> u32 {
    let unlike =
        |a: &[u16], b: &[u16]| a.iter().zip(b).map(|(a, b)| u16::from(a != b)).sum::<u16>();
    let cells = tile.as_flattened();
    let across: u16 = tile.iter().map(|row| unlike(row, &row[1..])).sum();
    let edges = u32::from(across + unlike(cells, &cells[TILE..]));
    if edges == 0 { 0 } else { edges + 24 }
}

/// Runs of layers, each against one key, so that a read follows one reference at most. A layer that
/// would gain little has none. Also tells whether that saves most of the bits, as for dates.
pub(super) fn stars(store: &Store, layers: &Layers) -> (Vec<Option<u32>>, bool) {
    let (count, pitch) = (layers.references.len(), layers.pitch() as usize / TILE);
    let places = 0..(layers.height as usize).div_ceil(TILE) * store.columns;
    let is_busy = |place: &usize| {
        (0..count).any(|layer| store.grid[layer * pitch * store.columns + place] >= MIXED)
    };
    let busy: Vec<usize> = places.filter(is_busy).collect();
    let sample = busy.iter().step_by(busy.len() * count / SAMPLED_TILES + 1);
    let tiles_of = |layer: usize| -> Vec<(Tile, u32)> {
        let tile = |place: &usize| {
            store.tile_at(
                place % store.columns,
                ((layer * pitch + place / store.columns) * TILE) as u32,
            )
        };
        sample.clone().map(tile).map(|tile| (tile, tile_cost(&tile))).collect()
    };
    let tiles: Vec<_> = (0..count).map(tiles_of).collect();
    let alone: Vec<u64> =
        tiles.iter().map(|tiles| tiles.iter().map(|tile| u64::from(tile.1)).sum()).collect();
    // What a layer saves against a key. Layers further apart than half a star are not compared.
    let saving = |layer: usize, key: usize| {
        let of_tile = |((own, cost), (theirs, _)): (&(Tile, u32), &(Tile, u32))| match cost {
            0 => 0,
            _ => u64::from(cost.saturating_sub(tile_cost(&difference(own, theirs, u16::MAX)))),
        };
        let is_near = layer != key && layer.abs_diff(key) <= LARGEST_STAR / 2;
        let saving =
            if is_near { tiles[layer].iter().zip(&tiles[key]).map(of_tile).sum() } else { 0 };
        if saving * 10 > alone[layer] { saving } else { 0 }
    };
    let savings: Vec<Vec<u64>> =
        (0..count).map(|key| (0..count).map(|layer| saving(layer, key)).collect()).collect();

    // For each number of layers, the most that they can save, and the start and key of their last run.
    let mut best = vec![(0, 0, 0)];
    for end in 1..=count {
        let runs = (end.saturating_sub(LARGEST_STAR)..end)
            .flat_map(|start| (start..end).map(move |key| (start, key)));
        let saved = |(start, key): (usize, usize)| {
            (best[start].0 + savings[key][start..end].iter().sum::<u64>(), start, key)
        };
        best.extend(runs.map(saved).min_by_key(|run| std::cmp::Reverse(run.0)));
    }
    let (mut references, mut end) = (vec![None; count], count);
    while end > 0 {
        let (_, start, key) = best[end];
        (start..end)
            .for_each(|layer| references[layer] = (savings[key][layer] > 0).then_some(key as u32));
        end = start;
    }
    (references, 5 * best[count].0 > 3 * alone.iter().sum::<u64>())
}
