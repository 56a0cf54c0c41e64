//! Many cells at once.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::cell::Found;
use super::tree::{Tree, slot_of};
use crate::Sample;
use crate::bits::Bytes;
use crate::format::fault::{Fault, Rule};
use crate::format::head::Coding;
use crate::leaf::context::NO_CELLS;

/// Points that go down the tree together.
const CHUNK: usize = 256;

/// Some of a chunk's points, by their places in it.
struct Points {
    list: [u8; CHUNK],
    length: usize,
}

impl Points {
    #[inline(always)]
    fn new() -> Self {
        Self { list: [0; CHUNK], length: 0 }
    }

    #[inline(always)]
    fn push_if(&mut self, wanted: bool, point: usize) {
        self.list[self.length % CHUNK] = point as u8;
        self.length += usize::from(wanted);
    }

    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = usize> {
        self.list[..self.length].iter().map(|&point| usize::from(point))
    }
}

/// A point that waits for its context leaf to be decoded.
struct Waiting {
    leaf: Range<u64>,
    cell: usize,
    point: usize,
}

impl Tree {
    /// Reads points that are all inside the raster.
    pub fn get_many<T: Sample>(
        &self,
        bytes: impl Bytes,
        points: &[(u32, u32)],
        out: &mut [T],
    ) -> Result<(), Fault> {
        if self.head.coding == Coding::Context {
            return self.get_many_by_leaf(bytes, points, out);
        }
        let mut symbols = [0; CHUNK];
        for (points, out) in points.chunks(CHUNK).zip(out.chunks_mut(CHUNK)) {
            self.chunk_symbols(bytes, points, &mut symbols)?;
            self.convert(bytes, &symbols[..out.len()], out)?;
        }
        Ok(())
    }

    // Apart from `get_many`, so that it is not compiled again for each type of sample.
    fn chunk_symbols(
        &self,
        bytes: impl Bytes,
        points: &[(u32, u32)],
        symbols: &mut [u16; CHUNK],
    ) -> Result<(), Fault> {
        self.cpu.run(
            #[inline(always)]
            || self.descend_together(bytes, points, symbols),
        )
    }

    /// Takes a chunk down a level at a time, and again for the points that met pointers. Each step
    /// is a short loop without branches, so the loads of many points are in flight at once.
    #[inline(always)]
    fn descend_together(
        &self,
        bytes: impl Bytes,
        points: &[(u32, u32)],
        symbols: &mut [u16; CHUNK],
    ) -> Result<(), Fault> {
        let mut cells = [(0, 0); CHUNK];
        cells[..points.len()].copy_from_slice(points);
        let (mut nodes, mut followed_shifts) = ([0u64; CHUNK], [u8::MAX; CHUNK]);
        let mut descending =
            Points { list: std::array::from_fn(|point| point as u8), length: points.len() };
        let listed = if self.head.symbols > 2 { u64::MAX } else { 0 };
        while descending.length > 0 {
            descending
                .iter()
                .for_each(|point| nodes[point] = self.top_node(cells[point].0, cells[point].1));
            let mut moved = Points::new();
            for level in &self.levels {
                let (last, mut splits, mut with_payload) =
                    (level.is_last(), Points::new(), Points::new());
                for point in descending.iter() {
                    let ((x, y), node) = (cells[point], nodes[point]);
                    let (record, slot) =
                        (self.group(bytes, level, node, last)?.record, slot_of(node));
                    let split = record.splits() >> slot & 1 == 1;
                    symbols[point] = self.head.background ^ (record.marked >> slot & 1) as u16;
                    let child = level.first_child(&record, slot) | level.child_at(x, y);
                    nodes[point] = select_unpredictable(split && !last, child, node);
                    splits.push_if(split, point);
                    with_payload
                        .push_if((record.marked & (record.mixed | listed)) >> slot & 1 == 1, point);
                }
                for point in with_payload.iter() {
                    let (group, slot) =
                        (self.group(bytes, level, nodes[point], last)?, slot_of(nodes[point]));
                    if group.record.mixed >> slot & 1 == 0 {
                        symbols[point] = self.uniform(bytes, level, &group, slot)?;
                        continue;
                    }
                    Rule::PointerLanding.require(level.shift < followed_shifts[point].into())?;
                    followed_shifts[point] = level.shift as u8;
                    cells[point] = self.hop(bytes, level, &group, slot, cells[point])?;
                    moved.push_if(true, point);
                }
                descending = splits;
            }
            let (coding, mut touched) = (self.head.coding, 0);
            for point in descending.iter() {
                let group = self.group(bytes, &self.last, nodes[point], true)?;
                nodes[point] =
                    self.leaf(bytes, coding, &self.last, &group, slot_of(nodes[point]))?.start;
            }
            // A load whose result goes nowhere is a prefetch in safe code.
            for point in descending.iter() {
                touched ^= bytes.word(nodes[point])?;
            }
            std::hint::black_box(touched);
            for point in descending.iter() {
                let ((x, y), start) = (cells[point], nodes[point]);
                symbols[point] = self.leaf_symbol(bytes, coding, start..start, x, y)?;
            }
            descending = moved;
        }
        Ok(())
    }

    /// Sorts the points by leaf, and decodes each leaf once, as far as its last point.
    fn get_many_by_leaf<T: Sample>(
        &self,
        bytes: impl Bytes,
        points: &[(u32, u32)],
        out: &mut [T],
    ) -> Result<(), Fault> {
        let mut waiting = Vec::new();
        self.cpu.run(
            #[inline(always)]
            || {
                for (point, (&(x, y), out)) in points.iter().zip(out.iter_mut()).enumerate() {
                    match self.find(bytes, Coding::Context, x, y)? {
                        Found::Uniform(symbol) => *out = self.sample(bytes, symbol)?,
                        Found::Leaf { bits, x, y } => {
                            let (column, row) = self.place_in_leaf(x, y);
                            waiting.push(Waiting {
                                leaf: bits,
                                cell: row << self.last.shift | column,
                                point,
                            });
                        }
                    }
                }
                Ok::<_, Fault>(())
            },
        )?;
        waiting.sort_unstable_by_key(|waiting| (waiting.leaf.start, waiting.leaf.end));
        let mut cells = NO_CELLS;
        for same_leaf in waiting.chunk_by(|a, b| a.leaf == b.leaf) {
            let last = same_leaf.iter().fold(0, |last, waiting| waiting.cell.max(last));
            let last = (last % (1 << self.last.shift), last >> self.last.shift);
            self.decode_context(bytes, same_leaf[0].leaf.clone(), &mut cells, last)?;
            for waiting in same_leaf {
                out[waiting.point] = self.sample(bytes, cells[waiting.cell])?;
            }
        }
        Ok(())
    }
}
