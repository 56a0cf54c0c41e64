//! δ, from the counts of distinct squares.

use super::shape::Shape;

/// δ: the largest number of distinct k×k submatrices per k² (k×k×k per k³ in 3D), over all k.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Delta {
    /// δ, rounded to a float. The other two fields give it exactly.
    pub value: f64,
    /// The smallest side k that attains δ.
    pub side: u32,
    /// The number of distinct submatrices of that side.
    pub distinct: u64,
}

impl Delta {
    /// The best of `counts`, which are for side 1, 2, and so on.
    pub(super) fn of(shape: Shape, counts: &[u64]) -> Self {
        let mut best = Self { value: 0.0, side: 1, distinct: 0 };
        for (side, &distinct) in (1..).zip(counts) {
            best.offer(shape, side, distinct);
        }
        best
    }

    /// Takes the place of `self` if `distinct` squares of `side` give a larger ratio.
    pub(super) fn offer(&mut self, shape: Shape, side: u32, distinct: u64) {
        if self.is_below(shape, side, distinct) {
            *self = Self { value: distinct as f64 / shape.volume(side) as f64, side, distinct };
        }
    }

    /// Whether δ < `count` / `side`², in whole numbers.
    pub(super) fn is_below(&self, shape: Shape, side: u32, count: u64) -> bool {
        self.distinct * shape.volume(side) < count * shape.volume(self.side)
    }
}
