//! Passes over an image for the facts that only its cells can give. None holds more than a row.

use rustc_hash::FxHashSet;

use super::image::{Opener, RowPairs};
use crate::io::common::convert::Recipe;
use crate::io::common::missing::{in_precision, is_near};
use crate::io::common::unpack::{Layout, Number};
use crate::observer::advance;
use crate::{Observer, Result};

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
    pub(super) opener: &'a Opener,
    pub(super) observer: &'a mut dyn Observer,
}

impl Survey<'_> {
    /// Shows `look` each stored row and which of its cells are hidden, while it asks for more.
    fn scan(
        &mut self,
        recipe: &Recipe,
        mut look: impl FnMut(&[u8], &[bool]) -> bool,
    ) -> Result<()> {
        let (image, limits) = (self.opener.image()?, self.opener.input.limits);
        let (mut hidden, height) = (limits.buffer(image.width.into())?, image.height);
        let mut rows = RowPairs::new(image, recipe, limits)?;
        for done in 1..=height {
            let (row, mask_row) = rows.next()?;
            recipe.find_hidden(row, mask_row, &mut hidden);
            if !look(row, &hidden) {
                break;
            }
            advance(self.observer, done.into(), height.into())?;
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
        self.scan(recipe, |row, hidden| {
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

    /// The float that `nodata` was rounded from: a cell near it, if no cell equals it.
    pub(super) fn unrounded(&mut self, recipe: &Recipe, nodata: f64) -> Result<Option<f64>> {
        let (values, mut near) = (recipe.values, None);
        let (layout, exact) = (values.layout, in_precision(nodata, values.layout.bits));
        self.scan(recipe, |row, hidden| {
            for column in (0..hidden.len()).filter(|&column| !hidden[column]) {
                let number = layout.float(values.sample(row, column));
                if number == exact {
                    near = None;
                    return false;
                }
                near = near.or_else(|| is_near(number, nodata, layout.bits).then_some(number));
            }
            true
        })?;
        Ok(near)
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
