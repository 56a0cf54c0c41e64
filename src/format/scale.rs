//! The SCAL section: a raster that is a smaller one, enlarged by whole factors.

use std::ops::Range;

use byteorder::{ByteOrder, LE};

use super::fault::{Fault, Rule};
use super::head::Head;

/// The raster's columns, or its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Axis {
    /// In the raster's cells.
    pub length: u32,
    /// How many of them one of the tree's cells covers.
    pub factor: u32,
    /// How many of those the tree's first cell lacks.
    pub phase: u32,
}

impl Axis {
    /// The tree's cell that covers one of the raster's.
    #[inline(always)]
    pub fn stored(&self, cell: u32) -> u32 {
        ((u64::from(cell) + u64::from(self.phase)) / u64::from(self.factor)) as u32
    }

    /// The tree's cells that cover some of the raster's, at least one.
    pub fn stored_span(&self, cells: &Range<u32>) -> Range<u32> {
        self.stored(cells.start)..self.stored(cells.end - 1) + 1
    }

    /// The first of the raster's cells that one of the tree's covers; past the end, the length.
    #[inline(always)]
    pub fn shown(&self, stored: u32) -> u32 {
        (u64::from(stored) * u64::from(self.factor))
            .saturating_sub(self.phase.into())
            .min(self.length.into()) as u32
    }

    /// How many of `cells` one of the tree's cells covers.
    #[inline(always)]
    pub fn cover(&self, stored: u32, cells: &Range<u32>) -> u32 {
        self.shown(stored + 1).min(cells.end) - self.shown(stored).max(cells.start)
    }

    pub fn stored_length(&self) -> u32 {
        self.stored(self.length - 1) + 1
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    pub across: Axis,
    pub down: Axis,
}

impl Scale {
    pub fn to_bytes(self) -> Vec<u8> {
        let fields = [self.across, self.down]
            .into_iter()
            .flat_map(|axis| [axis.length, axis.factor, axis.phase]);
        fields.flat_map(u32::to_le_bytes).collect()
    }

    pub fn parse(bytes: &[u8], head: &Head) -> Result<Self, Fault> {
        Rule::Scale.require(bytes.len() == 24)?;
        let axis = |bytes: &[u8], stored_length: u32| {
            let axis = Axis {
                length: LE::read_u32(bytes),
                factor: LE::read_u32(&bytes[4..]),
                phase: LE::read_u32(&bytes[8..]),
            };
            Rule::Scale
                .require(
                    axis.length > 0
                        && axis.phase < axis.factor
                        && axis.stored_length() == stored_length,
                )
                .map(|()| axis)
        };
        Ok(Self { across: axis(bytes, head.width)?, down: axis(&bytes[12..], head.height)? })
    }
}
