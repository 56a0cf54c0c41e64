//! Cells per value, counted on the tree.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::format::fault::Fault;
use crate::format::pages::Guarded;
use crate::read::leaves::{Leaves, with_lanes};
use crate::read::tree::Tree;
use crate::read::walk::{Piece, Visitor};
use crate::{Reader, Result, Window};

struct Counter<'a> {
    tree: &'a Tree,
    bytes: Guarded<'a>,
    leaves: Leaves,
    /// How many of the raster's cells one of the tree's stands for.
    weight: u64,
    counts: FxHashMap<i64, u64>,
}

impl Visitor for Counter<'_> {
    fn uniform(&mut self, piece: Piece, symbol: u16) -> Result<(), Fault> {
        *self.counts.entry(self.tree.values.get(self.bytes, symbol)?).or_default() +=
            piece.stored.area() * self.weight;
        Ok(())
    }

    fn leaf(&mut self, piece: Piece, _: Window, bits: Range<u64>) -> Result<(), Fault> {
        let (cells, stride) = self.leaves.cells(self.tree, self.bytes, &piece, bits)?;
        let least = self.tree.values.extremes[0];
        with_lanes!(cells => for row in cells.chunks(stride).take(piece.stored.height as usize) {
            for run in row[..piece.stored.width as usize].chunk_by(|a, b| a == b) {
                let value = least.wrapping_add(run[0] as i64);
                *self.counts.entry(value).or_default() += run.len() as u64 * self.weight;
            }
        });
        Ok(())
    }
}

impl Reader {
    /// Each value in a window with its number of cells, in ascending order of value.
    ///
    /// A uniform block costs the same whatever its size.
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
        self.check_window(window)?;
        let parts = match &self.scale {
            Some(scale) if window.area() > 0 => scale.weighted_windows(window),
            _ => vec![(window, 1)],
        };
        let (tree, bytes) = (&self.tree, self.guarded());
        let mut counter = Counter {
            tree,
            bytes,
            leaves: Leaves::default(),
            weight: 1,
            counts: FxHashMap::default(),
        };
        for (part, weight) in parts {
            counter.weight = weight;
            tree.walk(bytes, part, &mut counter).map_err(|fault| self.error_of(fault))?;
        }
        let mut counts: Vec<_> = counter.counts.into_iter().collect();
        counts.sort_unstable();
        Ok(counts)
    }
}
