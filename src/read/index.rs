//! Finds the parts of a raster. Tables and parts are opened when a read first needs them.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::part::Part;
use super::storage::Source;
use crate::format::container::Container;
use crate::format::fault::{Fault, Rule};
use crate::format::grid::{Entry, Grid, Square, Table};
use crate::{Error, Result, Window};

/// Parts opened after this many keep fewer answers of their models, which bounds their memory.
const ROOMY_PARTS: usize = 256;

pub(crate) enum Slot {
    Uniform(i64),
    Part(PartSlot),
    Table(TableSlot),
}

pub(crate) struct PartSlot {
    opened: OnceLock<Arc<Part>>,
    pub place: Range<u64>,
}

pub(crate) struct TableSlot {
    opened: OnceLock<Box<OpenTable>>,
    start: u64,
    /// The place of all that lies under the table, which ends where this starts.
    below: Range<u64>,
}

struct OpenTable {
    square: Square,
    step: u32,
    child_shift: u32,
    columns: usize,
    slots: Box<[Slot]>,
}

impl Slot {
    fn new(entry: Entry, start: u64) -> Self {
        match entry {
            Entry::Uniform(value) => Self::Uniform(value),
            Entry::Part { length } => {
                Self::Part(PartSlot { opened: OnceLock::new(), place: start..start + length })
            }
            Entry::Table { own, length } => Self::Table(TableSlot {
                opened: OnceLock::new(),
                start,
                below: start + own..start + length,
            }),
        }
    }
}

impl OpenTable {
    /// The column and row of the child that holds a cell of the table's square.
    #[inline(always)]
    fn place_of(&self, (x, y): (u32, u32)) -> (usize, usize) {
        let Window { x: left, y: top, .. } = self.square.area;
        (((x - left) >> self.child_shift) as usize, ((y - top) >> self.child_shift) as usize)
    }
}

/// What lies in one square of the index.
#[derive(Clone, Copy)]
pub(crate) enum Content<'a> {
    Uniform(i64),
    Part(&'a PartSlot),
}

/// Whether what a call opens stays open. Calls that pass over a whole raster once keep nothing, so
/// that their memory is bounded.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keep {
    Open,
    Nothing,
}

/// Takes the area of a square, and what lies there.
pub(crate) type Visit<'a> = &'a mut dyn FnMut(Window, Content) -> Result<()>;

pub(crate) struct Index {
    root: Slot,
    pub source: Arc<Source>,
    pub grid: Grid,
    kept_parts: AtomicUsize,
}

impl Index {
    /// `start` is where the root's bytes are.
    pub fn new(source: Arc<Source>, grid: Grid, start: u64) -> Self {
        Self { root: Slot::new(grid.root, start), source, grid, kept_parts: AtomicUsize::new(0) }
    }

    /// The index of a file that is one tree.
    pub fn of_one(part: &Arc<Part>) -> Self {
        let Window { width, height, .. } = part.bounds();
        let (sample_type, extremes) = (part.tree.head.sample_type, part.tree.values.extremes);
        let length = part.source.bytes().len() as u64;
        let grid = Grid { width, height, sample_type, extremes, digest: 0, root: Entry::Part { length } };
        let root = Slot::Part(PartSlot { opened: part.clone().into(), place: 0..length });
        Self { root, source: part.source.clone(), grid, kept_parts: AtomicUsize::new(1) }
    }

    fn root_square(&self) -> Square {
        Square::root(self.grid.width, self.grid.height)
    }

    /// What holds a cell inside the raster, and the cell's place in that.
    #[inline(always)]
    pub fn find(&self, (x, y): (u32, u32)) -> Result<Found<'_>> {
        let (mut slot, mut parent) = (&self.root, None::<&OpenTable>);
        // Only opening needs it, so it is not worked out on the way.
        let square = |parent: Option<&OpenTable>| match parent {
            Some(table) => {
                let (column, row) = table.place_of((x, y));
                table.square.child(table.step, column, row)
            }
            None => self.root_square(),
        };
        loop {
            match slot {
                Slot::Uniform(value) => return Ok(Found::Uniform(*value)),
                Slot::Part(slot) => {
                    let part = match slot.opened.get() {
                        Some(part) => part,
                        None => self.keep_part(slot, square(parent).area)?,
                    };
                    let mask = parent.map_or(u32::MAX, |table| (1 << table.child_shift) - 1);
                    return Ok(Found::InPart(part, (x & mask, y & mask)));
                }
                Slot::Table(inner) => {
                    let table = match inner.opened.get() {
                        Some(table) => table,
                        None => self.keep_table(inner, square(parent))?,
                    };
                    let (column, row) = table.place_of((x, y));
                    (slot, parent) = (&table.slots[row * table.columns + column], Some(table));
                }
            }
        }
    }

    /// Visits each uniform square and part that meets a window inside the raster.
    pub fn visit(&self, window: Window, keep: Keep, visit: Visit) -> Result<()> {
        if window.area() == 0 {
            return Ok(());
        }
        self.visit_slot(&self.root, self.root_square(), window, keep, visit)
    }

    fn visit_slot(
        &self,
        slot: &Slot,
        square: Square,
        window: Window,
        keep: Keep,
        visit: Visit,
    ) -> Result<()> {
        let passing;
        let table = match slot {
            Slot::Uniform(value) => return visit(square.area, Content::Uniform(*value)),
            Slot::Part(slot) => return visit(square.area, Content::Part(slot)),
            // Every visit starts from the root, so that is always worth keeping.
            Slot::Table(inner)
                if keep == Keep::Open
                    || inner.opened.get().is_some()
                    || std::ptr::eq(slot, &self.root) =>
            {
                self.keep_table(inner, square)?
            }
            Slot::Table(inner) => {
                passing = self.open_table(inner, square)?;
                &passing
            }
        };
        let Window { x, y, width, height } = window.clipped_to(square.area);
        let (first, last) =
            (table.place_of((x, y)), table.place_of((x + width - 1, y + height - 1)));
        for row in first.1..=last.1 {
            for column in first.0..=last.0 {
                let (slot, child) = (
                    &table.slots[row * table.columns + column],
                    square.child(table.step, column, row),
                );
                self.visit_slot(slot, child, window, keep, visit)?;
            }
        }
        Ok(())
    }

    /// The part in a slot whose square has this area.
    pub fn part(&self, slot: &PartSlot, area: Window, keep: Keep) -> Result<Arc<Part>> {
        match slot.opened.get() {
            Some(part) => Ok(part.clone()),
            None if keep == Keep::Open => self.keep_part(slot, area).cloned(),
            None => self.open_part(slot, area).map(Arc::new),
        }
    }

    /// Has `work` read each part that meets a window, once, and gives `uniform` the other squares.
    /// The pages of a part leave memory again when it is done.
    pub fn pass_over(
        &self,
        window: Window,
        uniform: &mut dyn FnMut(Window, i64),
        work: &mut dyn FnMut(Window, &Part) -> Result<()>,
    ) -> Result<()> {
        self.visit(window, Keep::Nothing, &mut |area, content| {
            match content {
                Content::Uniform(value) => uniform(area, value),
                Content::Part(slot) => {
                    work(area, &*self.part(slot, area, Keep::Nothing)?)?;
                    self.release(slot);
                }
            }
            Ok(())
        })
    }

    /// Gives back the memory of a part that was opened only in passing.
    pub fn release(&self, slot: &PartSlot) {
        if slot.opened.get().is_none() {
            self.source.release(slot.place.clone());
        }
    }

    // Opened outside the lock, so that no thread waits for another's work, nor a forked child.
    #[cold]
    #[inline(never)]
    fn keep_part<'a>(&self, slot: &'a PartSlot, area: Window) -> Result<&'a Arc<Part>> {
        let mut part = self.open_part(slot, area)?;
        part.tree.leaves.frugal = self.kept_parts.fetch_add(1, Relaxed) >= ROOMY_PARTS;
        let part = Arc::new(part);
        Ok(slot.opened.get_or_init(|| part))
    }

    fn open_part(&self, slot: &PartSlot, area: Window) -> Result<Part> {
        let open = || {
            let place = slot.place.start as usize..slot.place.end as usize;
            let part =
                Part::open(&self.source, Container::parse_part(self.source.bytes(), place)?)?;
            let ([least, greatest], own) = (self.grid.extremes, part.tree.values.extremes);
            let fits = part.bounds() == Window { x: 0, y: 0, ..area }
                && own.iter().all(|value| (least..=greatest).contains(value));
            fits.then_some(part)
                .ok_or_else(|| Rule::Part.error(format!("offset {}", slot.place.start)))
        };
        open().map_err(|error| self.in_area(error, area))
    }

    #[inline(never)]
    fn keep_table<'a>(&self, slot: &'a TableSlot, square: Square) -> Result<&'a OpenTable> {
        if let Some(table) = slot.opened.get() {
            return Ok(table);
        }
        let table = Box::new(self.open_table(slot, square)?);
        Ok(slot.opened.get_or_init(|| table))
    }

    fn open_table(&self, slot: &TableSlot, square: Square) -> Result<OpenTable> {
        let bytes = &self.source.bytes()[slot.start as usize..slot.below.start as usize];
        let Table { step, entries } = Table::parse(bytes, square, &slot.below, &self.grid)
            .map_err(|fault| {
                let rule = if let Fault::Broken(rule) = fault { rule } else { Rule::Table };
                let place = format!("index, offset {} to {}", slot.start, slot.below.start);
                self.in_area(rule.error(place), square.area)
            })?;
        let mut next = slot.below.start;
        let place = |entry: Entry| Slot::new(entry, (next, next += entry.length()).0);
        let slots = entries.into_iter().map(place).collect();
        Ok(OpenTable {
            square,
            step,
            child_shift: square.shift - step,
            columns: square.grid(step).0,
            slots,
        })
    }

    /// Says which cells an error concerns, since the rest can still be read.
    pub fn in_area(&self, error: Error, area: Window) -> Error {
        let Window { x, y, width, height } = area;
        self.source.named(match area == self.root_square().area {
            true => error,
            false => error.within(format_args!("the window {x},{y},{width},{height}")),
        })
    }
}

/// Where a cell is.
pub(crate) enum Found<'a> {
    Uniform(i64),
    InPart(&'a Part, (u32, u32)),
}
