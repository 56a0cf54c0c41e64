//! Encodes a source square by square.

use super::area::AreaSource;
use super::assembler::Assembler;
use super::ingest::FINEST_SHIFT;
use super::square::CodedSquare;
use super::workers::run_jobs;
use crate::format::grid::Square;
use crate::{EncodeOptions, Error, Observer, Result, Window};

/// Sorts a source's squares into those that are known to be uniform and those that must be read.
#[cfg_attr(not(feature = "io"), allow(dead_code))]
pub(super) struct Survey<'a> {
    source: &'a dyn AreaSource,
    shift: u32,
    max_cells: u64,
    /// The cells that must be read, if all of them together could be over the limit.
    busy_cells: Option<u64>,
    pub uniform: Vec<(Square, i64)>,
    pub busy: Vec<Square>,
}

#[cfg_attr(not(feature = "io"), allow(dead_code))]
impl<'a> Survey<'a> {
    /// Busy squares have the side 2^shift. Fails as soon as the work is seen to be over the limit.
    pub fn of(source: &'a dyn AreaSource, shift: u32, max_cells: u64) -> Result<Self> {
        let (width, height) = source.size();
        let root = Square::root(width, height);
        let busy_cells = (root.area.area() > max_cells).then_some(0);
        let mut survey =
            Self { source, shift, max_cells, busy_cells, uniform: Vec::new(), busy: Vec::new() };
        survey.visit(root)?;
        Ok(survey)
    }

    fn visit(&mut self, square: Square) -> Result<()> {
        if let Some(value) = self.source.uniform(square.area)? {
            self.uniform.extend((square.shift >= self.shift).then_some((square, value)));
            return Ok(());
        }
        self.busy.extend((square.shift == self.shift).then_some(square));
        let finest =
            if self.busy_cells.is_some() { self.shift.min(FINEST_SHIFT) } else { self.shift };
        if square.shift > finest {
            return square.children(1).try_for_each(|quarter| self.visit(quarter));
        }
        self.busy_cells = self.busy_cells.map(|cells| cells + square.area.area());
        if self.busy_cells > Some(self.max_cells) {
            let (width, height) = self.source.size();
            return Err(Error::limit(format!(
                "{width} x {height} is over the limit of {} cells at once, even without its empty areas; raise the limit with --max-cells (the max_cells option)",
                self.max_cells
            )));
        }
        Ok(())
    }
}

/// Codes `busy` squares of a source whose first row is row `top` of the raster.
pub(super) fn encode_squares(
    (source, top): (&dyn AreaSource, u32),
    busy: &[Square],
    assembler: &mut Assembler,
    options: &EncodeOptions,
    observer: &mut dyn Observer,
) -> Result<()> {
    let cells = busy.iter().map(|square| square.area.area()).max().unwrap_or(0);
    let take = &mut |square: &Square, coded| {
        let area = Window { y: square.area.y + top, ..square.area };
        assembler.add(Square { area, ..*square }, coded)
    };
    let work = |square: &Square| CodedSquare::encode(source, *square, options);
    run_jobs(busy, (options.threads, cells), &work, take, observer)
}
