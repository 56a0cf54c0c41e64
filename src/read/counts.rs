//! Cells per value, counted on the tree.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Reader;
use super::leaves::Leaves;
use super::tree::Tree;
use super::walk::{Piece, Visitor};
use crate::bits::Bytes;
use crate::format::fault::Fault;
use crate::{Result, Window};

struct Counter<'a, B> {
    tree: &'a Tree,
    bytes: B,
    leaves: Leaves<i64>,
    /// How many of the raster's cells one of the tree's stands for.
    weight: u64,
    counts: FxHashMap<i64, u64>,
}

impl<B: Bytes> Visitor for Counter<'_, B> {
    fn uniform(&mut self, piece: Piece, symbol: u16) -> Result<(), Fault> {
        *self.counts.entry(self.tree.value(self.bytes, symbol)?).or_default() +=
            piece.stored.area() * self.weight;
        Ok(())
    }

    fn leaf(&mut self, piece: Piece, block: Window, bits: Range<u64>) -> Result<(), Fault> {
        let (cells, side) = self.leaves.cells(self.tree, self.bytes, &piece, block, bits)?;
        for row in cells.chunks(side).take(piece.stored.height as usize) {
            for run in row[..piece.stored.width as usize].chunk_by(i64::eq) {
                *self.counts.entry(run[0]).or_default() += run.len() as u64 * self.weight;
            }
        }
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
            Some(scale) if window.area() > 0 => scale.weighted_parts(window),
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
            tree.walk(bytes, part, &mut counter).map_err(|fault| self.explain(fault))?;
        }
        let mut counts: Vec<_> = counter.counts.into_iter().collect();
        counts.sort_unstable();
        Ok(counts)
    }
}
