//! Many cells at once.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::cell::Found;
use super::tree::{Tree, slot_of};
use crate::Sample;
use crate::bits::Bytes;
use crate::format::fault::Fault;
use crate::format::head::Coding;
use crate::leaf::MAX_CELLS;

/// Points that go down the tree together.
const CHUNK: usize = 256;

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
            self.cpu.run(
                #[inline(always)]
                || self.descend_together(bytes, points, &mut symbols),
            )?;
            self.convert(bytes, &symbols[..out.len()], out)?;
        }
        Ok(())
    }

    /// Takes a chunk down a level at a time. Points are sorted into lists without a branch, so
    /// the processor has the loads of many points in flight and never guesses wrong.
    #[inline(always)]
    fn descend_together(
        &self,
        bytes: impl Bytes,
        points: &[(u32, u32)],
        symbols: &mut [u16; CHUNK],
    ) -> Result<(), Fault> {
        let (mut cells, mut nodes) = ([(0, 0); CHUNK], [0u64; CHUNK]);
        let (mut descending, mut irregular) = ([0u8; CHUNK], [0u8; CHUNK]);
        let (mut count, mut irregulars) = (points.len(), 0);
        for (point, &(x, y)) in points.iter().enumerate().take(CHUNK) {
            (cells[point], nodes[point], descending[point]) =
                ((x, y), self.top_node(x, y), point as u8);
        }
        let listed = if self.head.symbols > 2 { u64::MAX } else { 0 };
        for level in &self.levels {
            let (last, mut kept) = (level.is_last(), 0);
            for index in 0..count {
                let point = usize::from(descending[index % CHUNK]);
                let ((x, y), node) = (cells[point], nodes[point]);
                let (record, slot) = (self.group(bytes, level, node, last)?.record, slot_of(node));
                symbols[point] = self.head.background ^ (record.marked >> slot & 1) as u16;
                let child = level.first_child(&record, slot) | level.child_at(x, y);
                nodes[point] = select_unpredictable(last, node, child);
                descending[kept % CHUNK] = point as u8;
                kept += (record.splits() >> slot & 1) as usize;
                // Pointers and listed symbols need the payload.
                irregular[irregulars % CHUNK] = point as u8;
                irregulars += ((record.marked & (record.mixed | listed)) >> slot & 1) as usize;
            }
            count = kept;
        }
        let (coding, last) = (self.head.coding, &self.levels[self.levels.len() - 1]);
        for point in descending[..count].iter().map(|&point| usize::from(point)) {
            let ((x, y), node) = (cells[point], nodes[point]);
            let bits = self.leaf(
                bytes,
                coding,
                last,
                &self.group(bytes, last, node, true)?,
                slot_of(node),
            )?;
            symbols[point] = self.leaf_symbol(bytes, coding, bits, x, y)?;
        }
        for point in irregular[..irregulars].iter().map(|&point| usize::from(point)) {
            symbols[point] = self.symbol(bytes, coding, cells[point].0, cells[point].1)?;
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
                                cell: row << self.leaf_shift | column,
                                point,
                            });
                        }
                    }
                }
                Ok::<_, Fault>(())
            },
        )?;
        waiting.sort_unstable_by_key(|waiting| (waiting.leaf.start, waiting.leaf.end));
        let mut cells = [0; MAX_CELLS];
        for same_leaf in waiting.chunk_by(|a, b| a.leaf == b.leaf) {
            let last = same_leaf.iter().fold(0, |last, waiting| waiting.cell.max(last));
            let last = (last % (1 << self.leaf_shift), last >> self.leaf_shift);
            self.decode_context(bytes, same_leaf[0].leaf.clone(), &mut cells, last)?;
            for waiting in same_leaf {
                out[waiting.point] = self.sample(bytes, cells[waiting.cell])?;
            }
        }
        Ok(())
    }
}
