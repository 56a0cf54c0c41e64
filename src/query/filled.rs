//! Where a raster is not empty, found without decoding a leaf.

use std::ops::Range;

use crate::format::fault::Fault;
use crate::read::index::{Demand, Met, Region};
use crate::read::part::Part;
use crate::read::tree::Level;
use crate::read::walk::{Piece, Visitor};
use crate::{Reader, Result, Window};

struct Finder<'a> {
    part: &'a Part,
    empty: i64,
    found: &'a mut dyn FnMut(Window),
}

impl Visitor for Finder<'_> {
    fn uniform(&mut self, piece: Piece, symbol: u16) -> Result<(), Fault> {
        let tree = &self.part.tree;
        if Some(symbol) == tree.same_symbol()
            || tree.values.get(self.part.guarded(), symbol)? != self.empty
        {
            (self.found)(piece.stored);
        }
        Ok(())
    }

    fn leaf(&mut self, piece: Piece, _: Window, _: Range<u64>) -> Result<(), Fault> {
        (self.found)(piece.stored);
        Ok(())
    }

    fn pointer(&mut self, _: &Level, block: Window) -> bool {
        (self.found)(block);
        false
    }
}

impl Reader {
    /// Gives `found` areas that cover every cell of a window that is not `empty`, each with its
    /// band, counted from this reader's first. `go_on` is asked before each part.
    ///
    /// Pointers and references are not followed, so the work is bounded by the file's size.
    pub(crate) fn filled_areas(
        &self,
        window: Window,
        empty: i64,
        found: &mut dyn FnMut(u32, Window),
        go_on: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        let own = self.band_range();
        let bands =
            |region: &Region| region.bands.start.max(own.start)..region.bands.end.min(own.end);
        self.index().pass_over((window, own.clone()), Demand::Blocks, &mut |region, met| {
            let part = match met {
                Met::Part(part) => part,
                Met::Uniform(value) if value == empty => return Ok(()),
                Met::Uniform(_) => {
                    let area = window.clipped_to(region.square.area);
                    bands(region).for_each(|band| found(band - own.start, area));
                    return Ok(());
                }
            };
            go_on()?;
            part.verify_ranks()?;
            let area = region.square.area;
            let wanted = window.clipped_to(area).relative_to(area);
            for band in bands(region) {
                let top = part.top_of(band - region.bands.start);
                let wanted = Window { y: top + wanted.y, ..wanted };
                let found = &mut |block: Window| {
                    let shown = part.scale.map_or(block, |scale| scale.shown_window(block));
                    let Window { x, y, width, height } = shown.clipped_to(wanted);
                    let placed = Window::new(area.x + x, area.y + (y - top), width, height);
                    found(band - own.start, placed);
                };
                let stored = part.scale.map_or(wanted, |scale| scale.stored_window(wanted));
                let walked =
                    part.tree.walk(part.guarded(), stored, &mut Finder { part, empty, found });
                walked.map_err(|fault| part.error_of(fault))?;
            }
            Ok(())
        })
    }
}
