//! Cells per value, counted on the tree.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::format::container::CNTS;
use crate::format::fault::{Fault, Rule};
use crate::format::part::{CELLS_A_COUNTED_BYTE, parse_counts};
use crate::read::leaves::{Leaves, with_lanes};
use crate::read::part::Part;
use crate::read::walk::{Piece, Visitor};
use crate::{Error, Reader, Result, Window};

/// A uniform block takes about as long as this many cells of a leaf.
const WORK_OF_A_BLOCK: u64 = 16;

pub(crate) type Tally = FxHashMap<i64, u64>;

struct Counter<'a> {
    part: &'a Part,
    leaves: Leaves,
    /// How many of the raster's cells one of the tree's stands for.
    weight: u64,
    counts: &'a mut Tally,
    /// How many more cells may be decoded; `None` once that is passed.
    allowance: &'a mut Option<u64>,
}

impl Counter<'_> {
    fn spend(&mut self, work: u64) -> Result<(), Fault> {
        *self.allowance = self.allowance.and_then(|left| left.checked_sub(work));
        // Any fault ends the walk. The caller sees from the allowance that the file is not to blame.
        Rule::Counts.require(self.allowance.is_some())
    }
}

impl Visitor for Counter<'_> {
    fn uniform(&mut self, piece: Piece, symbol: u16) -> Result<(), Fault> {
        self.spend(piece.stored.area().min(WORK_OF_A_BLOCK))?;
        let value = self.part.tree.values.get(self.part.guarded(), symbol)?;
        *self.counts.entry(value).or_default() += piece.stored.area() * self.weight;
        Ok(())
    }

    fn leaf(&mut self, piece: Piece, _: Window, bits: Range<u64>) -> Result<(), Fault> {
        self.spend(piece.stored.area())?;
        let (cells, stride) =
            self.leaves.cells(&self.part.tree, self.part.guarded(), &piece, bits)?;
        let least = self.part.tree.values.extremes[0];
        with_lanes!(cells => for row in cells.chunks(stride).take(piece.stored.height as usize) {
            for run in row[..piece.stored.width as usize].chunk_by(|a, b| a == b) {
                let value = least.wrapping_add(run[0] as i64);
                *self.counts.entry(value).or_default() += run.len() as u64 * self.weight;
            }
        });
        Ok(())
    }
}

impl Part {
    /// Adds the cells of a window that is not empty, by walking the tree.
    fn count(&self, window: Window, counts: &mut Tally, allowance: &mut Option<u64>) -> Result<()> {
        let windows = self.scale.map_or(vec![(window, 1)], |scale| scale.weighted_windows(window));
        let mut counter =
            Counter { part: self, leaves: Leaves::default(), weight: 1, counts, allowance };
        for (window, weight) in windows {
            counter.weight = weight;
            self.tree
                .walk(self.guarded(), window, &mut counter)
                .map_err(|fault| self.error_of(fault))?;
        }
        Ok(())
    }

    /// The values that some cell holds, with their counts, if the part lists them.
    fn listed_counts(&self) -> Result<Option<Vec<(i64, u64)>>> {
        let Some(range) = self.container.find_known(CNTS) else { return Ok(None) };
        let broken = |fault| self.error_at(fault, range.start as u64);
        let (cells, bytes) = (self.bounds().area(), self.container.pages.checked().len() as u64);
        Rule::Counts.require(cells.div_ceil(CELLS_A_COUNTED_BYTE) <= bytes).map_err(broken)?;
        let section = self.container.load(self.source.bytes(), range.clone());
        let section = section.map_err(|error| self.source.named(error))?;
        let counts = parse_counts(section, self.tree.head.symbols, cells).map_err(broken)?;
        Ok(Some(self.values()?.into_iter().zip(counts).filter(|&(_, count)| count > 0).collect()))
    }

    /// Checks the listed counts against the cells.
    pub(crate) fn verify_listed_counts(&self) -> Result<()> {
        let Some(listed) = self.listed_counts()? else { return Ok(()) };
        let mut counted = Tally::default();
        self.count(self.bounds(), &mut counted, &mut Some(u64::MAX))?;
        let place = self.container.range(CNTS).start as u64;
        Rule::Counts.require(listed == sorted(counted)).map_err(|fault| self.error_at(fault, place))
    }
}

fn sorted(counts: Tally) -> Vec<(i64, u64)> {
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_unstable();
    counts
}

impl Reader {
    /// Each value in a window with its number of cells, in ascending order of value.
    ///
    /// A uniform block costs the same whatever its size, and so does a busy part of a large
    /// raster that lies wholly in the window.
    ///
    /// ```
    /// # let bytes = bt2d::encode(&[7u8, 7, 3, 7], 2, 2, &Default::default(), &Default::default())?;
    /// # let raster = bt2d::Reader::from_bytes(bytes)?;
    /// assert_eq!(raster.counts(raster.bounds())?, [(3, 1), (7, 3)]);
    /// # Ok::<(), bt2d::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the window reaches outside the raster or is over the limit on cells, or the file is damaged.
    pub fn counts(&self, window: Window) -> Result<Vec<(i64, u64)>> {
        // One tree is judged by the window before any work. Parts are judged by the work itself.
        if self.is_one_tree() { self.check_window(window) } else { self.check_inside(window) }?;
        let (mut plain, mut counts) = (Tally::default(), Tally::default());
        let mut allowance = Some(self.max_cells());
        let counted = self.index().pass_over(
            window,
            &mut |area, value| *plain.entry(value).or_default() += window.clipped_to(area).area(),
            &mut |area, part| {
                let wanted = window.clipped_to(area);
                let listed = if wanted == area { part.listed_counts()? } else { None };
                let Some(listed) = listed else {
                    return part.count(wanted.relative_to(area), &mut counts, &mut allowance);
                };
                listed
                    .into_iter()
                    .for_each(|(value, cells)| *counts.entry(value).or_default() += cells);
                Ok(())
            },
        );
        if allowance.is_none() {
            return Err(self.named(Error::limit(format!(
                "counting takes more than the limit of {} cells, not counting uniform areas; work on a window, or raise the limit with --max-cells (the max_cells option)",
                self.max_cells()
            ))));
        }
        counted?;
        plain.into_iter().for_each(|(value, cells)| *counts.entry(value).or_default() += cells);
        Ok(sorted(counts))
    }
}
