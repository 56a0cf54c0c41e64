//! Layers: a 16×16 bitmap as sixteen 4×4 patches, each absent or a code into a vocabulary.
//!
//! A layer is a mask of the patches present, a 2-bit class for each, then their codes. The class
//! fixes the code's width, so three population counts find any code.

use crate::bits::{BitWriter, Bytes, low_bits, ones, rank};
use crate::format::fault::{Fault, Rule};

pub(crate) const SIDE: usize = 16;
pub(crate) const CELLS: usize = SIDE * SIDE;
const CLASSES: usize = 4;
/// A code this wide is the patch itself.
const RAW: u32 = 16;
const WIDEST_INDEX: u32 = 13;
const LOW_CLASS_BITS: u64 = 0x5555_5555;

/// One bit a cell, patch by patch.
pub(super) type Patches = [u16; 16];

/// The patch that holds a cell, and the cell's bit in it.
#[inline(always)]
pub(super) fn place(x: u32, y: u32) -> (u32, u32) {
    (y & 12 | x >> 2 & 3, (y & 3) << 2 | x & 3)
}

/// Marks the cells that hold `symbol`.
pub(super) fn patches_of(cells: &[u16], symbol: u16) -> Patches {
    let mut patches = [0; 16];
    for (y, row) in cells.as_chunks::<SIDE>().0.iter().enumerate() {
        let bits = (0..SIDE).fold(0, |bits, x| bits | u16::from(row[x] == symbol) << x);
        for column in 0..4 {
            patches[y & 12 | column] |= (bits >> (4 * column) & 15) << (4 * (y & 3));
        }
    }
    patches
}

/// Row `y` of the bitmap.
#[inline(always)]
pub(super) fn row_of(patches: &Patches, y: usize) -> u16 {
    (0..4).fold(0, |row, column| {
        row | (patches[y & 12 | column] >> (4 * (y & 3)) & 15) << (4 * column)
    })
}

fn entries(width: u32) -> usize {
    if width == RAW { 0 } else { 1 << width }
}

/// The vocabulary in a file's LEAF section.
#[derive(Clone, Copy, Default)]
pub(crate) struct Vocabulary {
    widths: [u32; CLASSES],
    /// The offset in the file of each class's first patch.
    offsets: [u64; CLASSES],
}

impl Vocabulary {
    pub fn load(bytes: impl Bytes, offset: u64, length: u64) -> Result<Self, Fault> {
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
        Rule::Vocabulary.require(end == offset + length)?;
        Ok(Self { widths, offsets })
    }

    /// The total width of the first `count` codes.
    #[inline(always)]
    fn span(&self, classes: u64, count: u64) -> u64 {
        let classes = low_bits(classes, 2 * count as u32);
        let (low, high) = (classes & LOW_CLASS_BITS, classes >> 1 & LOW_CLASS_BITS);
        let (odd, upper, last) = (low.count_ones(), high.count_ones(), (low & high).count_ones());
        let [w0, w1, w2, w3] = self.widths;
        u64::from(
            (count as u32 + last - odd - upper) * w0
                + (odd - last) * w1
                + (upper - last) * w2
                + last * w3,
        )
    }

    /// The patch whose code is at `position`.
    #[inline(always)]
    fn patch(&self, bytes: impl Bytes, class: usize, position: u64) -> Result<u16, Fault> {
        let width = self.widths[class];
        let code = bytes.field(position, width)?;
        // Both cases load, so that no branch hangs on the class.
        let index = std::hint::select_unpredictable(width == RAW, 0, code);
        let listed = u16::from_le_bytes(bytes.array(self.offsets[class] + 2 * index)?);
        Ok(std::hint::select_unpredictable(width == RAW, code as u16, listed))
    }
}

/// The start of a layer: all but its codes.
#[derive(Clone, Copy)]
pub(super) struct Layer {
    present: u64,
    classes: u64,
    codes: u64,
}

impl Layer {
    /// `word` holds at least 48 bits from `position` on.
    #[inline(always)]
    pub fn new(word: u64, position: u64) -> Self {
        let present = word & 0xffff;
        Self {
            present,
            classes: word >> 16,
            codes: position + 16 + 2 * u64::from(present.count_ones()),
        }
    }

    #[inline(always)]
    pub fn has(&self, patch: u32) -> bool {
        self.present >> patch & 1 == 1
    }

    #[inline(always)]
    pub fn end(&self, vocabulary: &Vocabulary) -> u64 {
        self.codes + vocabulary.span(self.classes, self.present.count_ones().into())
    }

    /// A patch that is present. For an absent one the result is arbitrary but the loads are safe.
    #[inline(always)]
    pub fn patch(
        &self,
        bytes: impl Bytes,
        vocabulary: &Vocabulary,
        patch: u32,
    ) -> Result<u16, Fault> {
        let nth = rank(self.present, patch);
        let class = (self.classes >> (2 * nth) & 3) as usize;
        vocabulary.patch(bytes, class, self.codes + vocabulary.span(self.classes, nth))
    }

    /// Gives the place and cells of every patch present, and returns the layer's end.
    #[inline(always)]
    pub fn each_patch(
        &self,
        bytes: impl Bytes,
        vocabulary: &Vocabulary,
        mut visit: impl FnMut(usize, u16),
    ) -> Result<u64, Fault> {
        let (mut classes, mut position) = (self.classes, self.codes);
        for place in ones(self.present) {
            let class = (classes & 3) as usize;
            visit(place as usize & 15, vocabulary.patch(bytes, class, position)?);
            position += u64::from(vocabulary.widths[class]);
            classes >>= 2;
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

    pub fn add(&mut self, patches: &Patches) {
        patches.iter().for_each(|&patch| self.0[usize::from(patch)] += 1);
    }

    pub fn merge(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(count, more)| *count += more);
    }
}

/// The vocabulary as the encoder needs it.
pub(crate) struct Codebook {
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
    pub(super) fn cheapest(&self, needed: u16, free: u16) -> u16 {
        if needed == 0 || free == 0 {
            return needed;
        }
        let fits = |patch: &u16| patch & !free == needed;
        let mut chunks = self.patches.chunks(32);
        // The test of a whole chunk has no early exit, so it runs as vector code.
        let chunk = chunks.find(|chunk| chunk.iter().fold(false, |any, patch| any | fits(patch)));
        chunk.and_then(|chunk| chunk.iter().copied().find(fits)).unwrap_or(needed)
    }

    pub(super) fn layer_bits(&self, patches: &Patches) -> u64 {
        let present = patches.iter().filter(|&&patch| patch != 0);
        let widths =
            present.map(|&patch| 2 + self.widths[usize::from(self.codes[usize::from(patch)].0)]);
        16 + u64::from(widths.sum::<u32>())
    }

    pub(super) fn write_layer(&self, patches: &Patches, out: &mut BitWriter) {
        out.push((0..16).fold(0, |mask, patch| mask | u64::from(patches[patch] != 0) << patch), 16);
        let codes = patches
            .iter()
            .filter(|&&patch| patch != 0)
            .map(|&patch| self.codes[usize::from(patch)]);
        codes.clone().for_each(|(class, _)| out.push(class.into(), 2));
        codes.for_each(|(class, code)| out.push(code.into(), self.widths[usize::from(class)]));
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
