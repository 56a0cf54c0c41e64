//! Finds the parts of a raster. Tables and parts are opened when a read first needs them.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::part::Part;
use super::storage::Source;
use crate::format::container::Container;
use crate::format::fault::Rule;
use crate::format::grid::{Entry, Grid, MOST_DEPTH, Square, Table};
use crate::{Error, Result, Window};

/// Parts opened after this many keep fewer answers of their models, which bounds their memory.
const ROOMY_PARTS: usize = 256;

/// The cells that an entry of the index stands for.
#[derive(Clone)]
pub(crate) struct Region {
    pub square: Square,
    pub bands: Range<u32>,
    /// How many tables lie above it.
    depth: u32,
}

enum Slot {
    Uniform(i64),
    Part(PartSlot),
    Table(TableSlot),
}

pub(crate) struct PartSlot {
    opened: OnceLock<Arc<Part>>,
    pub place: Range<u64>,
}

struct TableSlot {
    opened: OnceLock<Box<OpenTable>>,
    start: u64,
    /// The place of all that lies under the table, which ends where this starts.
    below: Range<u64>,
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

struct OpenTable {
    region: Region,
    step: u32,
    child_shift: u32,
    columns: usize,
    /// If it cuts bands, where each child's start, and then where the last one's end.
    band_starts: Box<[u32]>,
    slots: Box<[Slot]>,
}

impl OpenTable {
    /// The column and row of the child that holds a cell of the table's square.
    #[inline(always)]
    fn place_of(&self, (x, y): (u32, u32)) -> (usize, usize) {
        let Window { x: left, y: top, .. } = self.region.square.area;
        (((x - left) >> self.child_shift) as usize, ((y - top) >> self.child_shift) as usize)
    }

    #[inline(always)]
    fn child_with(&self, band: u32) -> usize {
        self.band_starts.partition_point(|&start| start <= band) - 1
    }

    fn child(&self, nth: usize) -> Region {
        let Region { square, bands, depth } = self.region.clone();
        let (square, bands) = match self.step {
            0 => (square, self.band_starts[nth]..self.band_starts[nth + 1]),
            step => (square.child(step, nth % self.columns, nth / self.columns), bands),
        };
        Region { square, bands, depth: depth + 1 }
    }

    /// The children that meet a window in some bands, in the order of their bytes.
    fn children_in(&self, window: Window, bands: &Range<u32>) -> impl Iterator<Item = usize> {
        let Window { x, y, width, height } = window.clipped_to(self.region.square.area);
        let own = &self.region.bands;
        let (first, last) = match self.step {
            0 => (
                (self.child_with(bands.start.max(own.start)), 0),
                (self.child_with(bands.end.min(own.end) - 1), 0),
            ),
            _ => (self.place_of((x, y)), self.place_of((x + width - 1, y + height - 1))),
        };
        (first.1..=last.1)
            .flat_map(move |row| row * self.columns + first.0..=row * self.columns + last.0)
    }
}

/// What lies in one region.
#[derive(Clone, Copy)]
pub(crate) enum Content<'a> {
    Uniform(i64),
    Part(&'a PartSlot),
}

/// Where a cell is.
pub(crate) enum Found<'a> {
    Uniform(i64),
    /// In this layer of a part, at this cell of it.
    InPart(&'a Part, u32, (u32, u32)),
}

/// Whether what a call opens stays open. Calls that pass over a whole raster once keep nothing, so
/// that their memory is bounded.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keep {
    Open,
    Nothing,
}

/// A window, inside the raster, in some of its bands.
pub(crate) type Wanted = (Window, Range<u32>);

pub(crate) type Visit<'a> = &'a mut dyn FnMut(&Region, Content) -> Result<()>;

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
        let grid = Grid {
            width,
            height,
            bands: 1,
            sample_type,
            extremes,
            digest: 0,
            root: Entry::Part { length },
        };
        let root = Slot::Part(PartSlot { opened: part.clone().into(), place: 0..length });
        Self { root, source: part.source.clone(), grid, kept_parts: AtomicUsize::new(1) }
    }

    fn everything(&self) -> Region {
        Region {
            square: Square::root(self.grid.width, self.grid.height),
            bands: 0..self.grid.bands,
            depth: 0,
        }
    }

    /// What holds a cell inside the raster.
    #[inline(always)]
    pub fn find(&self, band: u32, (x, y): (u32, u32)) -> Result<Found<'_>> {
        let (mut slot, mut parent) = (&self.root, None::<(&OpenTable, usize)>);
        let (mut first_band, mut inside) = (0, u32::MAX);
        loop {
            // Only opening needs it, so it is not worked out on the way.
            let region =
                move || parent.map_or_else(|| self.everything(), |(table, nth)| table.child(nth));
            let table = match slot {
                Slot::Uniform(value) => return Ok(Found::Uniform(*value)),
                Slot::Part(slot) => {
                    let part =
                        slot.opened.get().map_or_else(|| self.keep_part(slot, &region()), Ok)?;
                    return Ok(Found::InPart(part, band - first_band, (x & inside, y & inside)));
                }
                Slot::Table(slot) => match slot.opened.get() {
                    Some(table) => table,
                    None => self.keep_table(slot, &region())?,
                },
            };
            let nth = if table.step == 0 {
                let nth = table.child_with(band);
                first_band = table.band_starts[nth];
                nth
            } else {
                let (column, row) = table.place_of((x, y));
                inside = (1 << table.child_shift) - 1;
                row * table.columns + column
            };
            (slot, parent) = (&table.slots[nth], Some((table, nth)));
        }
    }

    /// Visits each uniform region and part that meets what is wanted, in the order of the file.
    pub fn visit(&self, wanted: Wanted, keep: Keep, visit: Visit) -> Result<()> {
        if wanted.0.area() == 0 {
            return Ok(());
        }
        self.visit_slot(&self.root, &self.everything(), &wanted, keep, visit)
    }

    fn visit_slot(
        &self,
        slot: &Slot,
        region: &Region,
        wanted: &Wanted,
        keep: Keep,
        visit: Visit,
    ) -> Result<()> {
        let passing;
        let table = match slot {
            Slot::Uniform(value) => return visit(region, Content::Uniform(*value)),
            Slot::Part(slot) => return visit(region, Content::Part(slot)),
            // Every visit starts from the root, so that is always worth keeping.
            Slot::Table(slot)
                if keep == Keep::Open || region.depth == 0 || slot.opened.get().is_some() =>
            {
                self.keep_table(slot, region)?
            }
            Slot::Table(slot) => {
                passing = self.open_table(slot, region)?;
                &passing
            }
        };
        let mut children = table.children_in(wanted.0, &wanted.1);
        children.try_for_each(|nth| {
            self.visit_slot(&table.slots[nth], &table.child(nth), wanted, keep, visit)
        })
    }

    pub fn part(&self, slot: &PartSlot, region: &Region, keep: Keep) -> Result<Arc<Part>> {
        match slot.opened.get() {
            Some(part) => Ok(part.clone()),
            None if keep == Keep::Open => self.keep_part(slot, region).cloned(),
            None => self.open_part(slot, region).map(Arc::new),
        }
    }

    /// Has `work` read each part that meets what is wanted, once, and gives `uniform` the other
    /// regions. The pages of a part leave memory again when it is done, unless it is kept open.
    pub fn pass_over(
        &self,
        wanted: Wanted,
        uniform: &mut dyn FnMut(&Region, i64),
        work: &mut dyn FnMut(&Region, &Part) -> Result<()>,
    ) -> Result<()> {
        self.visit(wanted, Keep::Nothing, &mut |region, content| {
            match content {
                Content::Uniform(value) => uniform(region, value),
                Content::Part(slot) => {
                    work(region, &*self.part(slot, region, Keep::Nothing)?)?;
                    if slot.opened.get().is_none() {
                        self.source.release(slot.place.clone());
                    }
                }
            }
            Ok(())
        })
    }

    // Opened outside the lock, so that no thread waits for another's work, nor a forked child.
    #[cold]
    #[inline(never)]
    fn keep_part<'a>(&self, slot: &'a PartSlot, region: &Region) -> Result<&'a Arc<Part>> {
        let mut part = self.open_part(slot, region)?;
        part.tree.leaves.frugal = self.kept_parts.fetch_add(1, Relaxed) >= ROOMY_PARTS;
        let part = Arc::new(part);
        Ok(slot.opened.get_or_init(|| part))
    }

    fn open_part(&self, slot: &PartSlot, region: &Region) -> Result<Part> {
        let open = || {
            let place = slot.place.start as usize..slot.place.end as usize;
            let part =
                Part::open(&self.source, Container::parse_part(self.source.bytes(), place)?)?;
            let tree = &part.tree;
            let last = tree.same_symbol().map_or((tree.head.symbols - 1) as u16, |same| same - 1);
            let greatest =
                tree.values.get(part.guarded(), last).map_err(|fault| part.error_of(fault))?;
            let range = self.grid.extremes[0]..=self.grid.extremes[1];
            let fits = part.bounds() == Window { x: 0, y: 0, ..region.square.area }
                && part.layers() as usize == region.bands.len()
                && range.contains(&tree.values.extremes[0])
                && range.contains(&greatest);
            fits.then_some(part)
                .ok_or_else(|| Rule::Part.error(format!("offset {}", slot.place.start)))
        };
        open().map_err(|error| self.in_region(error, region))
    }

    #[inline(never)]
    fn keep_table<'a>(&self, slot: &'a TableSlot, region: &Region) -> Result<&'a OpenTable> {
        if let Some(table) = slot.opened.get() {
            return Ok(table);
        }
        let table = Box::new(self.open_table(slot, region)?);
        Ok(slot.opened.get_or_init(|| table))
    }

    fn open_table(&self, slot: &TableSlot, region: &Region) -> Result<OpenTable> {
        let (bytes, square) =
            (&self.source.bytes()[slot.start as usize..slot.below.start as usize], region.square);
        let below = slot.below.end - slot.below.start;
        let table = Table::parse(bytes, (square, region.bands.len() as u32), below, &self.grid);
        let table = table
            .and_then(|table| if region.depth < MOST_DEPTH { Ok(table) } else { Err(Rule::Table) });
        let Table { step, entries, bands } = table.map_err(|rule| {
            self.in_region(
                rule.error(format!("index, offset {} to {}", slot.start, slot.below.start)),
                region,
            )
        })?;
        let (mut byte, mut band) = (slot.below.start, region.bands.start);
        let place = |entry: Entry| Slot::new(entry, (byte, byte += entry.length()).0);
        Ok(OpenTable {
            region: region.clone(),
            step,
            child_shift: square.shift - step,
            columns: square.grid(step).0,
            band_starts: bands
                .into_iter()
                .chain([0])
                .map(|count| (band, band += count).0)
                .collect(),
            slots: entries.into_iter().map(place).collect(),
        })
    }

    /// Says which cells an error concerns, since the rest can still be read.
    pub fn in_region(&self, mut error: Error, region: &Region) -> Error {
        let (Window { x, y, width, height }, all) = (region.square.area, self.everything());
        if region.square.area != all.square.area {
            error = error.within(format_args!("the window {x},{y},{width},{height}"));
        }
        if region.bands != all.bands {
            error = error.within(format_args!(
                "bands {} to {}, counted from 1",
                region.bands.start + 1,
                region.bands.end
            ));
        }
        self.source.named(error)
    }
}
