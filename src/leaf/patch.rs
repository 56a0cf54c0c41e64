//! Layers: a leaf's bitmap as 4×4 patches, each absent or a code into a vocabulary.
//!
//! A layer is a mask of the rows of patches in use, a mask for each such row, a 2-bit class for
//! each patch present, then their codes. The class fixes the code's width, so a few population
//! counts find any code. `K` is the number of patches across a leaf: 4 or 8.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::bits::{BitWriter, Bytes, LONGEST_LOAD, low_bits, ones, rank};
use crate::format::fault::{Fault, Rule};

const CLASSES: usize = 4;
/// A code this wide is the patch itself.
const RAW: u32 = 16;
const WIDEST_INDEX: u32 = 13;

/// Calls a function with the number of patches across a leaf of this side.
macro_rules! for_side {
    ($side:expr, $function:ident$(::<$type:ty>)?($($argument:expr),* $(,)?)) => {
        if $side == 16 {
            $function::<$($type,)? 4>($($argument),*)
        } else {
            $function::<$($type,)? 8>($($argument),*)
        }
    };
}
pub(super) use for_side;

/// One bit a cell, by rows of patches.
pub(super) type Patches<const K: usize> = [[u16; K]; K];

/// For each cell of a row of four patches, its bit in its patch.
const CELL_BITS: [[u16; 16]; 4] = {
    let (mut bits, mut cell) = ([[0; 16]; 4], 0);
    while cell < 64 {
        bits[cell / 16][cell % 16] = 1 << (cell / 16 * 4 + cell % 4);
        cell += 1;
    }
    bits
};

/// Marks the cells that hold `symbol`.
#[inline(always)]
pub(super) fn patches_of<const K: usize>(cells: &[u16], symbol: u16) -> Patches<K> {
    let mut patches = [[0; K]; K];
    for (patches, rows) in patches.iter_mut().zip(cells.chunks_exact(16 * K)) {
        for (half, patches) in patches.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            // Each column gathers its bits of four rows, in vector code, and then four make a patch.
            let mut columns = [0u16; 16];
            for (y, bits) in CELL_BITS.iter().enumerate() {
                let row = &rows[4 * K * y + 16 * half..][..16];
                for x in 0..16 {
                    columns[x] |= u16::from(row[x] == symbol).wrapping_neg() & bits[x];
                }
            }
            for (patch, &[a, b, c, d]) in patches.iter_mut().zip(columns.as_chunks().0) {
                *patch = a | b | c | d;
            }
        }
    }
    patches
}

/// Paints `value` over the cells that `patch` marks.
#[inline(always)]
pub(super) fn paint<T: Copy>(cells: &mut [T; 16], patch: u16, value: T) {
    let old = *cells;
    *cells =
        std::array::from_fn(|bit| select_unpredictable(patch & 1 << bit != 0, value, old[bit]));
}

/// Puts cells that were painted patch by patch, where one patch is one vector, into rows.
#[inline(always)]
pub(super) fn into_rows<T: Copy, const K: usize>(painted: &[[[T; 16]; K]; K], out: &mut [T]) {
    for (patches, rows) in painted.iter().zip(out.chunks_exact_mut(16 * K)) {
        let fours = rows.as_chunks_mut::<4>().0;
        for (column, patch) in patches.iter().enumerate() {
            for (y, four) in patch.as_chunks::<4>().0.iter().enumerate() {
                fours[y * K + column] = *four;
            }
        }
    }
}

fn entries(width: u32) -> usize {
    if width == RAW { 0 } else { 1 << width }
}

/// The vocabulary in a file's LEAF section.
#[derive(Clone, Copy, Default)]
pub(super) struct Vocabulary {
    widths: [u32; CLASSES],
    /// What a code adds to a sum of widths: always, and with its low, high and both class bits set.
    weights: [i64; CLASSES],
    /// The offset in the file of each class's first patch.
    offsets: [u64; CLASSES],
}

impl Vocabulary {
    /// Checks every page of `section` too, so that reads of patches need not.
    pub fn load(bytes: impl Bytes, section: Range<u64>) -> Result<Self, Fault> {
        let (offset, length) = (section.start, section.end - section.start);
        Rule::Vocabulary.require(length >= CLASSES as u64)?;
        let widths = bytes.array::<CLASSES>(offset)?.map(u32::from);
        Rule::Vocabulary
            .require(widths.iter().all(|&width| width == RAW || width <= WIDEST_INDEX))?;
        let mut end = offset + CLASSES as u64;
        let offsets = widths.map(|width| {
            let first = end;
            end += 2 * entries(width) as u64;
            first
        });
        Rule::Vocabulary.require(end == section.end)?;
        for start in section.step_by(LONGEST_LOAD) {
            bytes.unguarded(start, LONGEST_LOAD.min((end - start) as usize))?;
        }
        let [w0, w1, w2, w3] = widths.map(i64::from);
        Ok(Self { widths, weights: [w0, w1 - w0, w2 - w0, w3 + w0 - w1 - w2], offsets })
    }

    /// The patch whose code is at `position`.
    #[inline(always)]
    fn patch(&self, bytes: impl Bytes, class: usize, position: u64) -> Result<u16, Fault> {
        let width = self.widths[class];
        let code = bytes.field(position, width)?;
        // Both cases load, so that no branch hangs on the class.
        let index = select_unpredictable(width == RAW, 0, code);
        let listed = u16::from_le_bytes(*bytes.array(self.offsets[class] + 2 * index)?);
        Ok(select_unpredictable(width == RAW, code as u16, listed))
    }
}

/// The lowest `count` bits of `word`, where `count` may be 64.
#[inline(always)]
fn first_bits(word: u64, count: u32) -> u64 {
    select_unpredictable(count >= 64, word, low_bits(word, count))
}

/// The start of a layer: all but its codes.
#[derive(Clone, Copy)]
pub(super) struct Layer<const K: usize> {
    rows: u64,
    /// The masks of the rows in use, one after another.
    present: u64,
    /// The low and the high bit of each class.
    planes: [u64; 2],
    codes: u64,
}

impl<const K: usize> Layer<K> {
    const ACROSS: u32 = K as u32;

    /// `word` holds at least 52 bits from `position` on, which is all but the codes if `K` is 4.
    #[inline(always)]
    pub fn load(bytes: impl Bytes, word: u64, position: u64) -> Result<Self, Fault> {
        let after = |skipped: u32| {
            if K == 4 {
                Ok(word >> skipped)
            } else {
                bytes.full_word(position + u64::from(skipped))
            }
        };
        let rows = low_bits(word, Self::ACROSS);
        let mask_bits = Self::ACROSS * rows.count_ones();
        let present = first_bits(after(Self::ACROSS)?, mask_bits);
        let (classes, count) = (Self::ACROSS + mask_bits, present.count_ones());
        let planes = [after(classes)?, after(classes + count)?];
        Ok(Self { rows, present, planes, codes: position + u64::from(classes + 2 * count) })
    }

    /// Where a cell's patch would be in `present`, and whether it is there.
    #[inline(always)]
    fn place(&self, x: u32, y: u32) -> (u32, bool) {
        let (column, row) = (x / 4 % Self::ACROSS, y / 4 % Self::ACROSS);
        let place = Self::ACROSS * rank(self.rows, row) as u32 + column;
        (place, self.rows >> row & self.present >> place & 1 == 1)
    }

    #[inline(always)]
    pub fn may_mark(&self, x: u32, y: u32) -> bool {
        self.place(x, y).1
    }

    /// The position of the code after the first `count`.
    #[inline(always)]
    fn code_position(&self, vocabulary: &Vocabulary, count: u32) -> u64 {
        let [low, high] = self.planes.map(|plane| first_bits(plane, count));
        let [always, if_low, if_high, if_both] = vocabulary.weights;
        let sum = |word: u64, weight: i64| i64::from(word.count_ones()) * weight;
        let widths = i64::from(count) * always
            + sum(low, if_low)
            + sum(high, if_high)
            + sum(low & high, if_both);
        self.codes + widths as u64
    }

    #[inline(always)]
    pub fn end(&self, vocabulary: &Vocabulary) -> u64 {
        self.code_position(vocabulary, self.present.count_ones())
    }

    #[inline(always)]
    fn class(&self, nth: u32) -> usize {
        (self.planes[0] >> nth & 1 | (self.planes[1] >> nth & 1) << 1) as usize
    }

    /// Whether the layer marks a cell. Takes no branch: for an absent patch it reads the next
    /// code, or just past the last, and drops the result.
    #[inline(always)]
    pub fn marks(
        &self,
        bytes: impl Bytes,
        vocabulary: &Vocabulary,
        x: u32,
        y: u32,
    ) -> Result<bool, Fault> {
        let (place, present) = self.place(x, y);
        let nth = rank(self.present, place) as u32 % 64;
        let patch =
            vocabulary.patch(bytes, self.class(nth), self.code_position(vocabulary, nth))?;
        Ok(present & (patch >> (y % 4 * 4 + x % 4) & 1 == 1))
    }

    /// Gives the row, column and cells of every patch present, and returns the layer's end.
    #[inline(always)]
    pub fn each_patch(
        &self,
        bytes: impl Bytes,
        vocabulary: &Vocabulary,
        mut visit: impl FnMut(usize, usize, u16),
    ) -> Result<u64, Fault> {
        let spread = |all: u64, (nth, row): (u32, u32)| {
            all | low_bits(self.present >> (nth * Self::ACROSS), Self::ACROSS)
                << (row * Self::ACROSS)
        };
        let mut position = self.codes;
        for (nth, place) in (0..).zip(ones((0..).zip(ones(self.rows)).fold(0, spread))) {
            let class = self.class(nth);
            visit(
                place as usize / K % K,
                place as usize % K,
                vocabulary.patch(bytes, class, position)?,
            );
            position += u64::from(vocabulary.widths[class]);
        }
        Ok(position)
    }
}

/// How often each patch is used.
pub(super) struct PatchCounts(Vec<u64>);

impl PatchCounts {
    pub fn new() -> Self {
        Self(vec![0; 1 << 16])
    }

    pub fn add<const K: usize>(&mut self, patches: &Patches<K>) {
        patches.as_flattened().iter().for_each(|&patch| self.0[usize::from(patch)] += 1);
    }

    pub fn merge(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(count, more)| *count += more);
    }
}

/// The vocabulary as the encoder needs it.
pub(super) struct Codebook {
    widths: [u32; CLASSES],
    /// The most frequent first.
    patches: Vec<u16>,
    /// The class and code of every patch.
    codes: Vec<(u8, u16)>,
}

impl Codebook {
    pub(super) fn new(counts: &PatchCounts) -> Self {
        let mut patches: Vec<u16> =
            (1..=u16::MAX).filter(|&patch| counts.0[usize::from(patch)] > 0).collect();
        patches.sort_by_key(|&patch| std::cmp::Reverse(counts.0[usize::from(patch)]));
        let mut uses_before = vec![0];
        for &patch in &patches {
            uses_before.push(uses_before[uses_before.len() - 1] + counts.0[usize::from(patch)]);
        }
        let widths = cheapest_widths(&uses_before);
        patches.resize(widths.iter().map(|&width| entries(width)).sum(), 0);
        let mut codes: Vec<(u8, u16)> = (0..=u16::MAX).map(|patch| (3, patch)).collect();
        let listed = (0..3).flat_map(|class| {
            (0..entries(widths[class])).map(move |code| (class as u8, code as u16))
        });
        patches.iter().zip(listed).for_each(|(&patch, code)| codes[usize::from(patch)] = code);
        Self { widths, patches, codes }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let patches = self.patches.iter().flat_map(|patch| patch.to_le_bytes());
        self.widths.iter().map(|&width| width as u8).chain(patches).collect()
    }

    /// The most frequent patch that has all of `needed` and otherwise only cells of `free`.
    #[inline(always)]
    pub(super) fn cheapest(&self, needed: u16, free: u16) -> u16 {
        if needed == 0 || free == 0 {
            return needed;
        }
        let (chunks, rest) = self.patches.as_chunks::<32>();
        let mut candidates = rest;
        for chunk in chunks {
            // The test of a whole chunk has no early exit, so it runs as vector code.
            let mut any = false;
            for &patch in chunk {
                any |= patch & !free == needed;
            }
            if any {
                candidates = chunk;
                break;
            }
        }
        candidates.iter().copied().find(|patch| patch & !free == needed).unwrap_or(needed)
    }

    pub(super) fn write_layer<const K: usize>(&self, patches: &Patches<K>, out: &mut BitWriter) {
        let (mut rows, mut masks, mut mask_bits) = (0, 0, 0);
        let (mut present, mut count) = ([0; 64], 0);
        for (row, patches) in patches.iter().enumerate().filter(|(_, row)| **row != [0; K]) {
            rows |= 1 << row;
            for &patch in patches {
                masks |= u64::from(patch != 0) << mask_bits;
                mask_bits += 1;
                present[count % 64] = patch;
                count += usize::from(patch != 0);
            }
        }
        out.push(rows, K as u32);
        out.push(masks, mask_bits);
        let codes = present[..count].iter().map(|&patch| self.codes[usize::from(patch)]);
        let mut planes = [0; 2];
        for (nth, (class, _)) in codes.clone().enumerate() {
            planes =
                [planes[0] | u64::from(class & 1) << nth, planes[1] | u64::from(class >> 1) << nth];
        }
        planes.into_iter().for_each(|plane| out.push(plane, count as u32));
        codes.for_each(|(class, code)| {
            out.push(code.into(), self.widths[usize::from(class) % CLASSES])
        });
    }
}

/// Three widths of index and a raw class, so that every patch has a code.
fn cheapest_widths(uses_before: &[u64]) -> [u32; CLASSES] {
    let uses_up_to = |rank: usize| uses_before[rank.min(uses_before.len() - 1)];
    let cost = |widths: &[u32; CLASSES]| {
        let (mut bits, mut listed) = (0, 0);
        for &width in &widths[..3] {
            bits += (uses_up_to(listed + entries(width)) - uses_up_to(listed)) * u64::from(width);
            listed += entries(width);
        }
        bits + (uses_up_to(usize::MAX) - uses_up_to(listed) + listed as u64) * u64::from(RAW)
    };
    let from = |least: u32| least..=WIDEST_INDEX;
    let choices =
        from(0).flat_map(|a| from(a).flat_map(move |b| from(b).map(move |c| [a, b, c, RAW])));
    choices.min_by_key(cost).unwrap_or([RAW; CLASSES])
}
