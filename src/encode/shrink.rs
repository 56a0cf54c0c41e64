//! Finds a raster that was enlarged by whole factors, as resampled maps and pixel art are, and
//! takes it back to its own size.

use super::intake::Intake;
use super::store::{MIXED, Store, TILE};
use crate::Result;
use crate::bits::ones;
use crate::format::scale::{Axis, Scale};

/// With fewer tiles than this, the section would cost more than it saves.
const FEWEST_TILES: usize = 8;

/// The widest spacing that fits every place where a cell differs from the one before it.
#[derive(Default)]
struct Spacing {
    first: Option<u32>,
    /// 0 until there are two places.
    step: u32,
}

impl Spacing {
    /// `changes` has a bit for each place from `start` on.
    fn add(&mut self, start: usize, changes: u64) {
        for place in ones(changes).map(|bit| start as u32 + bit) {
            let mut distance = place.abs_diff(*self.first.get_or_insert(place));
            while distance != 0 {
                (self.step, distance) = (distance, self.step % distance);
            }
        }
    }

    fn axis(&self, length: u32) -> Axis {
        let factor = self.step.max(1);
        Axis { length, factor, phase: (factor - self.first.unwrap_or(0) % factor) % factor }
    }
}

/// Most rasters are ruled out by their first few tiles.
pub(super) fn find_scale(store: &Store) -> Option<Scale> {
    store.grid.iter().filter(|&&entry| entry >= MIXED).nth(FEWEST_TILES)?;
    let (mut across, mut down) = (Spacing::default(), Spacing::default());
    for row in 0..store.rows() {
        for column in 0..store.columns {
            let entry = store.entry(column, row);
            let (left, upper) = (
                store.entry(column.saturating_sub(1), row),
                store.entry(column, row.saturating_sub(1)),
            );
            if entry < MIXED && left == entry && upper == entry {
                continue;
            }
            let (mut columns, mut rows) = (0, 0);
            let mut above = store.row_of(upper, if row == 0 { 0 } else { TILE - 1 });
            for y in 0..TILE {
                let cells = store.row_of(entry, y);
                let before = if column == 0 { cells[0] } else { store.row_of(left, y)[TILE - 1] };
                columns |= (1..TILE).fold(u64::from(cells[0] != before), |bits, x| {
                    bits | u64::from(cells[x] != cells[x - 1]) << x
                });
                rows |= u64::from(cells != above) << y;
                above = cells;
            }
            across.add(column * TILE, columns);
            down.add(row * TILE, rows);
            if across.step == 1 && down.step == 1 {
                return None;
            }
        }
    }
    (across.step > 1 || down.step > 1)
        .then(|| Scale { across: across.axis(store.width), down: down.axis(store.height) })
}

/// One cell for each area that the scale repeats.
pub(super) fn shrink(store: &Store, Scale { across, down }: Scale) -> Result<Store> {
    let (width, height) = (across.stored_length(), down.stored_length());
    let (mut intake, mut symbols, mut values) =
        (Intake::new(width), vec![0; store.columns * TILE], Vec::new());
    for y in 0..height {
        store.load_area((0, down.shown(y)), store.columns * TILE, &mut symbols);
        values.clear();
        values.extend(
            (0..width).map(|x| store.values[usize::from(symbols[across.shown(x) as usize])]),
        );
        intake.push_row(&values)?;
    }
    Ok(Store { is_one_of_many: store.is_one_of_many, ..intake.finish(height)? })
}
