//! Takes a window of a source into the store, without reading what is known to be uniform.

use super::area::{AreaBuffer, AreaSource, with_cells};
use super::intake::Intake;
use super::store::TILE;
use crate::{Result, Window};

/// Uniform areas are looked for down to blocks of this side, the usual tile of a TIFF.
pub(super) const FINEST_SHIFT: u32 = 8;
const FINEST: u32 = 1 << FINEST_SHIFT;

/// More rows at once cut fewer of a source's tiles, and are taken while they fit in this.
const READ_BYTES: usize = 16 << 20;
/// Even the rows of one block are not read at once if they take more than this.
const MOST_READ_BYTES: usize = 128 << 20;

/// Neighbouring columns of a strip, with their one value if that is known.
#[derive(Clone, Copy, PartialEq)]
struct Stretch {
    x: u32,
    width: u32,
    value: Option<i64>,
}

fn find_stretches(source: &dyn AreaSource, strip: Window, found: &mut Vec<Stretch>) -> Result<()> {
    let value = source.uniform(strip)?;
    if value.is_none() && strip.width > FINEST {
        let left = (strip.width / 2).next_multiple_of(FINEST);
        find_stretches(source, Window { width: left, ..strip }, found)?;
        return find_stretches(
            source,
            Window { x: strip.x + left, width: strip.width - left, ..strip },
            found,
        );
    }
    match found.last_mut() {
        Some(last) if last.value == value => last.width += strip.width,
        _ => found.push(Stretch { x: strip.x, width: strip.width, value }),
    }
    Ok(())
}

/// Gives `intake` the rows of `window`. After each, `goes_on` gets the number done and may end it
/// early; the result says whether all were taken.
pub(super) fn ingest(
    source: &dyn AreaSource,
    window: Window,
    intake: &mut Intake,
    goes_on: &mut dyn FnMut(&mut Intake, u32) -> Result<bool>,
) -> Result<bool> {
    let stretches_from = |top: u32| {
        let strip = Window { y: window.y + top, height: FINEST.min(window.height - top), ..window };
        let mut found = Vec::new();
        find_stretches(source, strip, &mut found).map(|()| found)
    };
    let (cell_type, mut buffer, mut top) = (source.cell_type(), AreaBuffer::default(), 0);
    while top < window.height {
        let stretches = stretches_from(top)?;
        let busy = stretches.iter().filter(|stretch| stretch.value.is_none());
        let busy_width: usize = busy.clone().map(|stretch| stretch.width as usize).sum();
        let rows_in = |bytes: usize| (bytes / cell_type.bytes() / busy_width.max(1)).max(1) as u32;
        let mut end = top + FINEST.min(window.height - top);
        while end < window.height
            && end - top + FINEST <= rows_in(READ_BYTES)
            && stretches_from(end)? == stretches
        {
            end += FINEST.min(window.height - end);
        }
        while top < end {
            let height = rows_in(MOST_READ_BYTES).min(end - top);
            let mut start = 0;
            for stretch in busy.clone() {
                let area = Window::new(stretch.x, window.y + top, stretch.width, height);
                let cells = buffer.cells(cell_type, busy_width * height as usize)?;
                source.read(area, cells.slice(start..start + area.area() as usize))?;
                start += area.area() as usize;
            }
            for row in 0..height as usize {
                let mut start = 0;
                for &Stretch { x, width, value } in &stretches {
                    let (column, width) = ((x - window.x) as usize / TILE, width as usize);
                    if let Some(value) = value {
                        intake.push_uniform(column..column + width.div_ceil(TILE), value)?;
                        continue;
                    }
                    let cells = buffer.cells(cell_type, start + (row + 1) * width)?;
                    with_cells!(cells => intake.push_cells(column, &cells[start + row * width..]))?;
                    start += width * height as usize;
                }
                intake.end_row()?;
                top += 1;
                if !goes_on(intake, top)? {
                    return Ok(false);
                }
            }
        }
    }
    Ok(true)
}
