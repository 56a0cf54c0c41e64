//! Passes over an image for the facts that only its cells can give. None holds more than a row
//! or a chunk, and none reads what a sparse image leaves out.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::areas::{ChunkBuffers, ChunkPairs};
use super::image::RowPairs;
use super::opener::Opener;
use crate::io::common::chunks::{ChunkGrid, check_cells_to_read};
use crate::io::common::convert::Recipe;
use crate::io::common::missing::{in_precision, is_near};
use crate::io::common::unpack::{Layout, Number};
use crate::observer::advance;
use crate::{Observer, Result, Window};

/// The search for an unused value gives up on a raster of more values than this.
const MAX_VALUES: usize = 1 << 22;

/// What an alpha band and a mask hide.
#[derive(Default)]
pub(super) struct Hidden {
    /// Whether the alpha is anything but all or nothing. If so, the rest is not known.
    pub(super) is_partial: bool,
    pub(super) is_any: bool,
    pub(super) are_all_zero: bool,
    /// The values of the other cells, if they were asked for and are not too many.
    pub(super) visible: Option<FxHashSet<i64>>,
}

pub(super) struct Survey<'a> {
    pub(super) opener: Opener<'a>,
    pub(super) observer: &'a mut dyn Observer,
    pub(super) has_looked: bool,
}

/// Gets the row and column where some stored cells start, those cells, and which are hidden. It
/// tells whether it wants more.
trait Look: FnMut((u32, u32), &[u8], &[bool]) -> bool {}
impl<F: FnMut((u32, u32), &[u8], &[bool]) -> bool> Look for F {}

impl Survey<'_> {
    fn scan(
        &mut self,
        recipe: &Recipe,
        mut look: impl FnMut((u32, u32), &[u8], &[bool]) -> bool,
    ) -> Result<()> {
        self.has_looked = true;
        let (mut image, limits) = (self.opener.image(self.observer)?, self.opener.limits);
        image.mask.take_if(|_| recipe.mask.is_none());
        let fits = |grid: Option<&ChunkGrid>| grid.is_some_and(ChunkGrid::fits);
        if let Some(chunks) = image.chunks.clone()
            && fits(image.grid())
            && image.mask.as_ref().is_none_or(|mask| fits(mask.grid()))
        {
            let mask = image.mask.and_then(|mask| mask.chunks);
            return self
                .scan_chunks(&ChunkPairs::new(chunks, mask, *recipe, &Arc::default()), look);
        }
        let mut rows = RowPairs::new(&image, limits)?;
        let (mut hidden, height) = (limits.buffer(image.width.into())?, image.height);
        for y in 0..height {
            let (row, mask_row) = rows.next(&mut image)?;
            recipe.find_hidden(row, mask_row, &mut hidden);
            if !look((y, 0), row, &hidden) {
                break;
            }
            advance(self.observer, (y + 1).into(), height.into())?;
        }
        Ok(())
    }

    fn scan_chunks(&mut self, pairs: &ChunkPairs, mut look: impl Look) -> Result<()> {
        let (grid, mut buffers, mut hidden) = (pairs.grid(), ChunkBuffers::default(), Vec::new());
        let mut show = |cells: Window, row: &[u8], mask_row: &[u8]| {
            hidden.resize(cells.width as usize, false);
            pairs.recipe.find_hidden(row, mask_row, &mut hidden);
            look((cells.y, cells.x), row, &hidden)
        };
        // One blank cell stands for them all.
        let (mut blank, mut cells, mut goes_on) = (Some(pairs.blank_cell()), 0, true);
        for index in grid.meeting(grid.bounds()) {
            let area = grid.area(index);
            if !pairs.is_blank(area) {
                cells += area.area();
                check_cells_to_read(cells, self.opener.limits)?;
                pairs.each_row(index, area, &mut buffers, |y, row, mask_row| {
                    goes_on = goes_on && show(Window { y, ..area }, row, mask_row);
                    Ok(())
                })?;
                advance(self.observer, (area.y + area.height).into(), grid.size.1.into())?;
            } else if let Some((row, mask_row)) = blank.take() {
                goes_on = show(Window { width: 1, ..area }, &row, &mask_row);
            }
            if !goes_on {
                break;
            }
        }
        Ok(())
    }

    /// `max_value` is the largest sample, where the layout has room for more.
    pub(super) fn hidden(
        &mut self,
        recipe: &Recipe,
        max_value: Option<u32>,
        list_values: bool,
    ) -> Result<Hidden> {
        let visible = list_values.then(FxHashSet::default);
        let mut found = Hidden { are_all_zero: true, visible, ..Hidden::default() };
        let (values, mut opaque, mut last) = (recipe.values, 0, None);
        self.scan(recipe, |_, row, hidden| {
            if let Some(alpha) = recipe.alpha {
                for bits in (0..hidden.len()).map(|column| alpha.sample(row, column)) {
                    if bits != 0 && bits != opaque {
                        found.is_partial |=
                            opaque != 0 || !is_opaque(alpha.layout, bits, max_value);
                        opaque = bits;
                    }
                }
            }
            found.is_any |= hidden.contains(&true);
            if let Some(visible) = &mut found.visible {
                for (column, &is_hidden) in hidden.iter().enumerate() {
                    let bits = values.sample(row, column);
                    if is_hidden {
                        found.are_all_zero &= bits == 0;
                    } else if last.replace(bits) != Some(bits) {
                        visible.insert(values.layout.integer(bits));
                    }
                }
            }
            found.visible.take_if(|visible| visible.len() > MAX_VALUES);
            let is_settled = found.is_any && recipe.alpha.is_none() && found.visible.is_none();
            !found.is_partial && !is_settled
        })?;
        Ok(found)
    }

    /// The float that `nodata` was rounded from: the first cell near it, if no cell equals it.
    pub(super) fn unrounded(&mut self, recipe: &Recipe, nodata: f64) -> Result<Option<f64>> {
        let (values, mut near) = (recipe.values, None);
        let (layout, exact) = (values.layout, in_precision(nodata, values.layout.bits));
        self.scan(recipe, |(y, x), row, hidden| {
            for column in (0..hidden.len()).filter(|&column| !hidden[column]) {
                let number = layout.float(values.sample(row, column));
                if number == exact {
                    near = None;
                    return false;
                }
                let place = (y, x + column as u32);
                let is_first = near.is_none_or(|(first, _)| place < first);
                if is_first && is_near(number, nodata, layout.bits) {
                    near = Some((place, number));
                }
            }
            true
        })?;
        Ok(near.map(|(_, number)| number))
    }
}

/// Writers mark an opaque cell with the largest sample, or with 1, 255 or 65,535 in any type.
fn is_opaque(layout: Layout, bits: u64, max_value: Option<u32>) -> bool {
    if layout.number == Number::Float {
        return [1.0, 255.0, 65535.0].contains(&layout.float(bits));
    }
    let largest = u64::MAX >> (64 - layout.bits) >> u8::from(layout.number == Number::Signed);
    [1, 255, 65535, max_value.map_or(largest, u64::from)].contains(&bits)
}
