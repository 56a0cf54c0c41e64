//! The two-dimensional suffix order, which stands in for the paper's Isuffix tree.

use std::ops::Range;

use super::shape::Shape;

/// All cells, so ordered that for every side, the cells that start equal squares are adjacent.
pub(super) struct SuffixOrder {
    pub shape: Shape,
    pub cells: Vec<u32>,
    /// At each rank, the side of the largest square that starts both there and at the rank before.
    pub shared: Vec<u16>,
    /// The number of distinct squares of side 1, 2, and so on.
    pub distinct: Vec<u64>,
}

/// A square, as all its occurrences. Larger squares with just the same starts go with it, since
/// whatever crosses this one crosses them.
#[derive(Clone)]
pub(super) struct Square {
    pub side: u32,
    /// The first cell of its first occurrence.
    pub first: u32,
    pub ranks: Range<u32>,
}

/// A run of ranks whose cells share a square of side `shared`.
#[derive(Clone, Copy)]
struct Run {
    shared: u16,
    start: u32,
    first: u32,
    reach: u16,
}

impl SuffixOrder {
    fn shared_with_next(&self, rank: usize) -> u16 {
        self.shared.get(rank + 1).copied().unwrap_or(0)
    }

    /// For each cell, the smallest side at which its square occurs nowhere else, or `u16::MAX`.
    pub fn unique_sides(&self) -> Vec<u16> {
        let mut sides = vec![u16::MAX; self.cells.len()];
        for (rank, &cell) in self.cells.iter().enumerate() {
            let side = self.shared[rank].max(self.shared_with_next(rank)) + 1;
            if u32::from(side) <= self.shape.room(cell) {
                sides[cell as usize] = side;
            }
        }
        sides
    }

    /// Visits the squares that have no occurrence across any of `points`, in linear time.
    pub fn for_each_uncovered(&self, points: &[u32], mut visit: impl FnMut(Square)) {
        let reach = self.reach(points);
        // Apart from the walk, whose branches would keep these loads from overlapping.
        let reach: Vec<u16> = self.cells.iter().map(|&cell| reach[cell as usize]).collect();
        let mut open = vec![Run { shared: 0, start: 0, first: 0, reach: 0 }];
        for (rank, &cell) in self.cells.iter().enumerate() {
            let next = self.shared_with_next(rank);
            let room = self.shape.room(cell) as u16;
            let mut run = Run { shared: room, start: rank as u32, first: cell, reach: reach[rank] };
            while let Some(outer) = open.last_mut() {
                let side = outer.shared.max(next) + 1;
                if side <= run.shared && side < run.reach {
                    let ranks = run.start..rank as u32 + 1;
                    visit(Square { side: side.into(), first: run.first, ranks });
                }
                if outer.shared < next {
                    open.push(Run { shared: next, ..run });
                    break;
                }
                outer.first = outer.first.min(run.first);
                outer.reach = outer.reach.min(run.reach);
                if outer.shared == next {
                    break;
                }
                run = *outer;
                open.pop();
            }
        }
    }

    /// For each cell, the smallest side at which its square holds one of `points`. A step that
    /// wraps round an edge only ever yields a side for which the cell has no room.
    fn reach(&self, points: &[u32]) -> Vec<u16> {
        let mut reach = vec![u16::MAX; self.cells.len()];
        for &point in points {
            reach[point as usize] = 1;
        }
        let steps = self.shape.steps();
        for cell in (0..reach.len()).rev() {
            let nearest = steps.iter().filter_map(|&step| reach.get(cell + step).copied()).min();
            reach[cell] = reach[cell].min(nearest.unwrap_or(u16::MAX).saturating_add(1));
        }
        reach
    }
}
