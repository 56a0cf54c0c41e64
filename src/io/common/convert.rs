//! Turns a row of stored samples into a row of values, by a recipe that no row changes.

use super::band::Band;
use super::colours::{PaletteMaker, TrueColour};
use super::input::Limits;
use super::missing::Missing;
use super::rows::Row;
use super::unpack::{Layout, Unpacker};
use crate::encode::area::CellType;
use crate::{Metadata, Result};

/// All that decides a cell's value besides its samples. It is settled when a source is opened.
#[derive(Clone, Copy)]
pub(crate) struct Recipe {
    /// The band of values, or the first channel of true colour.
    pub(crate) values: Band,
    /// Colours are numbered as they appear, so only their values depend on the order of the rows.
    pub(crate) true_colour: Option<TrueColour>,
    /// A band in the same row whose zeros hide cells.
    pub(crate) alpha: Option<Band>,
    /// The same in the mask's row.
    pub(crate) mask: Option<Band>,
    pub(crate) missing: Missing,
}

impl Recipe {
    pub(crate) fn hides(&self) -> bool {
        self.alpha.is_some() || self.mask.is_some()
    }

    /// Tells which cells of a row are hidden.
    pub(crate) fn find_hidden(&self, row: &[u8], mask_row: &[u8], hidden: &mut [bool]) {
        hidden.fill(false);
        for (band, row) in [(self.alpha, row), (self.mask, mask_row)] {
            band.inspect(|band| band.mark_zeros(row, hidden));
        }
    }
}

/// A recipe, and the buffers for rows of one width.
pub(crate) struct Converter {
    recipe: Recipe,
    /// Empty if nothing is hidden.
    hidden: Vec<bool>,
    /// The band of values by itself, in `wide`. Empty if the stored row will do.
    band: Vec<u8>,
    wide: Layout,
    /// The sample that hidden cells get, in `wide`.
    filler: [u8; 8],
    unpacker: Unpacker,
    pub(crate) colours: Option<PaletteMaker>,
}

impl Converter {
    /// `metadata` has the sample type and the nodata that go with `recipe`.
    pub(crate) fn new(
        recipe: Recipe,
        metadata: &Metadata,
        width: u32,
        limits: Limits,
    ) -> Result<Self> {
        let (Band { layout, per_cell, .. }, cells) = (recipe.values, u64::from(width));
        let wide = Layout::of(metadata.sample_type.unwrap_or(layout.sample_type()));
        let is_copied = recipe.true_colour.is_none() && (per_cell > 1 || recipe.hides());
        let (unpacked, samples) =
            if is_copied { (wide, cells) } else { (layout, cells * per_cell as u64) };
        let max_sample = metadata.max_value.unwrap_or(if layout.bits > 8 { 65535 } else { 255 });
        let maker = |colour| {
            PaletteMaker::new(colour, max_sample, metadata.nodata, recipe.hides(), width, limits)
        };
        Ok(Self {
            recipe,
            hidden: limits.buffer(if recipe.hides() { cells } else { 0 })?,
            band: limits.buffer(if is_copied { wide.row_bytes(cells) } else { 0 })?,
            wide,
            filler: wide.nearest_sample(metadata.exact_nodata()).to_le_bytes(),
            unpacker: Unpacker::new(unpacked, samples, recipe.missing, limits)?,
            colours: recipe.true_colour.map(maker).transpose()?,
        })
    }

    pub(crate) fn convert<'a>(&'a mut self, mut row: &'a [u8], mask_row: &[u8]) -> Result<Row<'a>> {
        self.recipe.find_hidden(row, mask_row, &mut self.hidden);
        if !self.band.is_empty() {
            self.recipe.values.copy(row, self.wide, &mut self.band);
            let size = usize::from(self.wide.bits / 8);
            for (sample, _) in self.band.chunks_exact_mut(size).zip(&self.hidden).filter(|c| *c.1) {
                sample.copy_from_slice(&self.filler[..size]);
            }
            row = &self.band;
        }
        let samples = self.unpacker.unpack(row)?;
        match &mut self.colours {
            Some(colours) => colours.index(samples, &self.hidden),
            None => Ok(samples),
        }
    }

    /// A type that holds the values of every row.
    pub(crate) fn cell_type(&self) -> CellType {
        if self.colours.is_some() { CellType::U16 } else { self.unpacker.cell_type() }
    }

    /// Whether a sample other than the nodata has been taken for it.
    pub(crate) fn has_merged(&self) -> bool {
        self.unpacker.has_merged
    }
}
