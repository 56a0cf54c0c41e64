//! The paper's two block trees: which blocks are marked, and where the others point.

use super::Matrix;
use super::bitset::BitSet;
use super::search::first_occurrences;
use super::shape::Shape;
use crate::Window;

/// The blocks of one side that tile the matrix.
#[derive(Clone, Copy)]
struct Grid {
    shape: Shape,
    shift: u32,
    columns: u32,
    rows: u32,
}

impl Grid {
    fn new(shape: Shape, shift: u32) -> Self {
        let blocks = |cells: u32| ((cells - 1) >> shift) + 1;
        Self { shape, shift, columns: blocks(shape.width), rows: blocks(shape.height) }
    }

    fn no_blocks(&self) -> BitSet {
        BitSet::empty(self.columns as usize * self.rows as usize)
    }

    /// The `blocks` by `blocks` blocks from `first` on, clipped to the matrix.
    fn area(&self, first: u32, blocks: u32) -> Window {
        let (x, y) = ((first % self.columns) << self.shift, (first / self.columns) << self.shift);
        let side = blocks << self.shift;
        Window::new(x, y, side.min(self.shape.width - x), side.min(self.shape.height - y))
    }

    /// The numbers of the blocks that `area` meets.
    fn blocks_in(&self, area: Window) -> impl Iterator<Item = u32> + use<> {
        let Self { shift, columns, .. } = *self;
        let span =
            move |start: u32, length: u32| start >> shift..((start + length - 1) >> shift) + 1;
        span(area.y, area.height)
            .flat_map(move |row| span(area.x, area.width).map(move |column| row * columns + column))
    }

    fn all_in(&self, area: Window, blocks: &BitSet) -> bool {
        self.blocks_in(area).all(|block| blocks.contains(block as usize))
    }
}

/// How blocks are marked.
#[derive(Clone, Copy)]
pub(super) enum Criterion<'a> {
    /// Those in a superblock that is a first occurrence.
    FirstOccurrence,
    /// Those at and next to these cells, which are an attractor.
    Attractor(&'a [u32]),
}

/// One level of a tree.
pub(super) struct MarkedLevel {
    grid: Grid,
    marked: BitSet,
    /// The blocks that are nodes of the tree: the top grid, or the children of marked blocks.
    nodes: Vec<u32>,
}

impl MarkedLevel {
    pub fn side(&self) -> u32 {
        1 << self.grid.shift
    }

    /// The nodes that are marked, or those that are not.
    pub fn blocks(&self, marked: bool) -> impl Iterator<Item = Window> {
        let nodes = self.nodes.iter();
        let wanted = nodes.filter(move |&&block| self.marked.contains(block as usize) == marked);
        wanted.map(|&block| self.grid.area(block, 1))
    }

    /// For each of `areas`, its first occurrence that lies on marked blocks alone.
    pub fn sources(&self, matrix: &Matrix, areas: &[Window]) -> Vec<Option<(u32, u32)>> {
        first_occurrences(matrix, areas, |place| self.grid.all_in(place, &self.marked))
    }

    fn mark_first_superblocks(&mut self, matrix: &Matrix) {
        let grid = self.grid;
        let mut present = grid.no_blocks();
        for &block in &self.nodes {
            present.insert(block as usize);
        }
        // The last column or row starts a superblock only where it is also the first.
        let starts_superblock = |&&block: &&u32| {
            block % grid.columns < (grid.columns - 1).max(1)
                && block / grid.columns < (grid.rows - 1).max(1)
        };
        // A first occurrence lies under marked parents only, so the rest need no search.
        let superblocks: Vec<Window> = (self.nodes.iter().filter(starts_superblock))
            .map(|&block| grid.area(block, 2))
            .filter(|&area| grid.all_in(area, &present))
            .collect();
        let firsts = first_occurrences(matrix, &superblocks, |_| true);
        for (area, first) in superblocks.into_iter().zip(firsts) {
            if first == Some((area.x, area.y)) {
                self.mark(area);
            }
        }
    }

    fn mark_around(&mut self, matrix: &Matrix, points: &[u32]) {
        let (shape, side) = (matrix.shape, self.side());
        let around = |at: u32, end: u32| {
            let start = at.saturating_sub(side);
            (start, (at + side + 1).min(end) - start)
        };
        for point in points.iter().map(|&cell| shape.position(cell)) {
            let ((x, width), (y, height)) =
                (around(point.x, shape.width), around(point.y, shape.height));
            self.mark(Window::new(x, y, width, height));
        }
        // An attractor promises nothing about a block that fits in no square of the matrix.
        let too_long = |block: &Window| block.width.max(block.height) > shape.short_side();
        let long: Vec<Window> = self.blocks(false).filter(too_long).collect();
        for (&block, source) in long.iter().zip(self.sources(matrix, &long)) {
            if source.is_none() {
                self.mark(block);
            }
        }
    }

    fn mark(&mut self, area: Window) {
        for block in self.grid.blocks_in(area) {
            self.marked.insert(block as usize);
        }
    }
}

/// The log2 of the block side at each level, from `top` down to single cells.
pub(super) fn shifts(top: u32, step: u32) -> Vec<u32> {
    (0..=top / step).rev().map(|level| level * step).collect()
}

/// The log2 of the side of a root that holds the whole matrix, as a multiple of `step`.
pub(super) fn root_shift(shape: Shape, step: u32) -> u32 {
    shape.width.max(shape.height).next_power_of_two().ilog2().next_multiple_of(step)
}

/// Builds the levels whose blocks have the sides 2^`shifts`, top first.
pub(super) fn build(matrix: &Matrix, shifts: &[u32], rule: Criterion) -> Vec<MarkedLevel> {
    let mut levels: Vec<MarkedLevel> = Vec::new();
    for &shift in shifts {
        let grid = Grid::new(matrix.shape, shift);
        let nodes = match levels.last() {
            None => (0..grid.columns * grid.rows).collect(),
            Some(above) => above.blocks(true).flat_map(|parent| grid.blocks_in(parent)).collect(),
        };
        let mut level = MarkedLevel { grid, marked: grid.no_blocks(), nodes };
        match rule {
            Criterion::FirstOccurrence => level.mark_first_superblocks(matrix),
            Criterion::Attractor(points) => level.mark_around(matrix, points),
        }
        levels.push(level);
    }
    levels
}

/// The first-occurrence tree with k = 2, from one root down to single cells.
pub(super) fn plain_tree(matrix: &Matrix) -> Vec<MarkedLevel> {
    build(matrix, &shifts(root_shift(matrix.shape, 1), 1), Criterion::FirstOccurrence)
}
