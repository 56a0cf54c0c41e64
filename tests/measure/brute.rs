//! The paper's definitions, word for word and with no thought for speed.

use std::collections::{BTreeMap, BTreeSet};

use bt2d::measure::Position;

use crate::grid::Grid;

type Cells = BTreeSet<u32>;

/// For each distinct square of `side`, the cells under its occurrences.
fn squares(grid: &Grid, side: u32) -> Vec<Cells> {
    let (width, height) = (grid.width, grid.height);
    let (depth, layers) = grid.depth.map_or((1, 1), |depth| (depth, side));
    let corners = |[across, down, deep]: [u32; 3]| {
        (0..across * down * deep)
            .map(move |at| (at / across / down * height + at / across % down) * width + at % across)
    };
    let mut found = BTreeMap::<Vec<i64>, Cells>::new();
    for start in corners([width - side + 1, height - side + 1, depth - layers + 1]) {
        let cells = || corners([side, side, layers]).map(|step| start + step);
        let content = cells().map(|cell| grid.cells[cell as usize]).collect();
        found.entry(content).or_default().extend(cells());
    }
    found.into_values().collect()
}

fn sides(grid: &Grid) -> impl Iterator<Item = u32> {
    1..=grid.width.min(grid.height).min(grid.depth.unwrap_or(u32::MAX))
}

pub fn distinct(grid: &Grid) -> Vec<u64> {
    sides(grid).map(|side| squares(grid, side).len() as u64).collect()
}

fn all_squares(grid: &Grid) -> Vec<Cells> {
    sides(grid).flat_map(|side| squares(grid, side)).collect()
}

pub fn is_attractor(grid: &Grid, positions: &[Position]) -> bool {
    let number = |at: &Position| (at.z * grid.height + at.y) * grid.width + at.x;
    let points: Cells = positions.iter().map(number).collect();
    all_squares(grid).iter().all(|cells| !cells.is_disjoint(&points))
}

/// Tries every cell of an uncovered square in turn, for ever larger sizes. Up to 64 cells.
pub fn gamma(grid: &Grid) -> u64 {
    fn can_hit(sets: &[u64], chosen: u64, mut barred: u64, spare: u64) -> bool {
        let missed = sets.iter().filter(|&set| set & chosen == 0).map(|set| set & !barred);
        let Some(set) = missed.min_by_key(|set| set.count_ones()) else { return true };
        spare > 0
            && (0..64).map(|cell| 1 << cell).filter(|cell| set & cell != 0).any(|cell| {
                barred |= cell;
                can_hit(sets, chosen | cell, barred, spare - 1)
            })
    }
    let mask = |cells: &Cells| cells.iter().map(|cell| 1_u64 << cell).sum();
    let sets: Vec<u64> = all_squares(grid).iter().map(mask).collect();
    (1..).find(|&size| can_hit(&sets, 0, 0, size)).unwrap()
}

/// The top left cell of the first occurrence of a rectangle, clipped to the matrix.
pub fn first_occurrence(grid: &Grid, left: u32, top: u32, side: u32) -> (u32, u32) {
    let (width, height) = (side.min(grid.width - left), side.min(grid.height - top));
    let equal = |&(x, y): &(u32, u32)| {
        let same = |(i, j)| grid.at(x + i, y + j) == grid.at(left + i, top + j);
        (0..width * height).map(|at| (at % width, at / width)).all(same)
    };
    let rows = 0..=grid.height - height;
    rows.flat_map(|y| (0..=grid.width - width).map(move |x| (x, y))).find(equal).unwrap()
}

/// The top left cells of the blocks of `side`.
pub fn blocks(grid: &Grid, side: u32) -> impl Iterator<Item = (u32, u32)> {
    let starts = move |end: u32| (0..end).step_by(side as usize);
    starts(grid.height).flat_map(move |y| starts(grid.width).map(move |x| (x, y)))
}

/// The blocks of `side` that are in a superblock that is a first occurrence.
pub fn marked(grid: &Grid, side: u32) -> BTreeSet<(u32, u32)> {
    blocks(grid, side)
        .filter(|&(x, y)| first_occurrence(grid, x, y, 2 * side) == (x, y))
        .flat_map(|(x, y)| [(x, y), (x + side, y), (x, y + side), (x + side, y + side)])
        .filter(|&(x, y)| x < grid.width && y < grid.height)
        .collect()
}
