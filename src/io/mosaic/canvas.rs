//! The cells of a mosaic. A later tile covers an earlier one, except with its nodata.

use std::sync::Mutex;

use super::index::TileIndex;
use super::tiles::{Tile, Tiles};
use crate::encode::area::{AreaBuffer, AreaCells, AreaSource, CellType, with_cells};
use crate::io::common::locked;
use crate::io::import::rows_of;
use crate::{Error, Result, Sample, Window};

pub(super) struct Canvas<'a> {
    pub(super) tiles: &'a Tiles<'a>,
    pub(super) areas: Vec<Window>,
    pub(super) index: TileIndex,
    pub(super) size: (u32, u32),
    pub(super) cell_type: CellType,
    /// There is one if there is a gap.
    pub(super) nodata: Option<i64>,
    /// For tiles that fill only a part of a window.
    pub(super) buffers: Mutex<Vec<AreaBuffer>>,
}

impl Canvas<'_> {
    /// Turns a tile's values into the mosaic's.
    fn renumber<T: Sample>(&self, tile: &Tile<'_>, cells: &mut [T]) -> Result<()> {
        if let Some(values) = &tile.values {
            for cell in cells {
                let value = cell.to_value().and_then(|own| values.get(usize::try_from(own).ok()?));
                let outside = || {
                    let message = "a value has no colour in the palette; encode the tile again";
                    Error::invalid_input(message).in_file(tile.path)
                };
                *cell = T::from_value((*value.ok_or_else(outside)?).into());
            }
        } else if let Some(pair) = tile.hidden.zip(self.nodata) {
            let (hidden, nodata) = (T::from_value(pair.0), T::from_value(pair.1));
            cells.iter_mut().for_each(|cell| *cell = if *cell == hidden { nodata } else { *cell });
        }
        Ok(())
    }

    fn read_tile(&self, number: usize, piece: Window, mut out: AreaCells) -> Result<()> {
        self.tiles.read(number, piece.relative_to(self.areas[number]), out.reborrow())?;
        with_cells!(out => self.renumber(&self.tiles.all[number], out))
    }

    fn paint<F: Sample, T: Sample>(
        &self,
        cells: &[F],
        piece: Window,
        window: Window,
        out: &mut [T],
    ) {
        let nodata = self.nodata.map(F::from_value);
        let widened = |cell: F| T::from_value(cell.to_value().unwrap_or(0));
        for (row, out) in cells.chunks_exact(piece.width as usize).zip(rows_of(out, window, piece))
        {
            let pairs = out.iter_mut().zip(row);
            match nodata {
                Some(nodata) => pairs
                    .for_each(|(to, &cell)| *to = if cell == nodata { *to } else { widened(cell) }),
                None => pairs.for_each(|(to, &cell)| *to = widened(cell)),
            }
        }
    }

    fn read_pieces<T: Sample>(
        &self,
        pieces: &[(usize, Window)],
        window: Window,
        out: &mut [T],
    ) -> Result<()> {
        let mut buffer = locked(&self.buffers).pop().unwrap_or_default();
        out.fill(T::from_value(self.nodata.unwrap_or(0)));
        for &(number, piece) in pieces {
            let mut cells = buffer.cells(self.cell_type, piece.area() as usize)?;
            self.read_tile(number, piece, cells.reborrow())?;
            with_cells!(cells => self.paint(cells, piece, window, out));
        }
        locked(&self.buffers).push(buffer);
        Ok(())
    }
}

impl AreaSource for Canvas<'_> {
    fn size(&self) -> (u32, u32) {
        self.size
    }

    fn cell_type(&self) -> CellType {
        self.cell_type
    }

    fn uniform(&self, window: Window) -> Result<Option<i64>> {
        if self.index.any(window, |number| !self.tiles.all[number].is_sparse) {
            return Ok(None);
        }
        let mut only = None;
        for (number, piece) in self.index.meeting(window) {
            let own = self.tiles.open(number)?.uniform(piece.relative_to(self.areas[number]))?;
            let Some(mut value) = own.map(|value| [value]) else { return Ok(None) };
            self.renumber(&self.tiles.all[number], &mut value)?;
            if *only.get_or_insert(value[0]) != value[0] {
                return Ok(None);
            }
        }
        Ok(only
            .or(self.nodata)
            .filter(|&value| Some(value) == self.nodata || self.index.covers(window)))
    }

    fn read(&self, window: Window, out: AreaCells) -> Result<()> {
        match &self.index.meeting(window)[..] {
            &[(number, piece)] if piece == window => self.read_tile(number, piece, out),
            pieces => with_cells!(out => self.read_pieces(pieces, window, out)),
        }
    }
}
