//! Draws the frames of an animation over each other, so that a page is what a viewer shows.

use super::input::{Limits, damaged};
use crate::{Error, Result, Window};

/// Up to four bytes that mean what the format likes, or `None` where nothing is drawn.
pub(crate) type Cell = Option<[u8; 4]>;

/// What becomes of a frame's area before the next frame is drawn.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Disposal {
    Keep,
    Clear,
    Restore,
}

pub(crate) struct Screen {
    width: u32,
    height: u32,
    cells: Vec<Cell>,
    /// The last frame's area and the cells to put there. Missing cells are blank.
    pending: Option<(Window, Vec<Cell>)>,
    /// The frames so far.
    pub(crate) drawn: usize,
}

impl Screen {
    pub(crate) fn new(width: u32, height: u32, limits: Limits) -> Result<Self> {
        limits.check_size(width, height)?;
        let cells = limits.buffer(u64::from(width) * u64::from(height))?;
        Ok(Self { width, height, cells, pending: None, drawn: 0 })
    }

    pub(crate) fn check_frame(&self, area: Window) -> Result<()> {
        if area.area() == 0 || area.check_inside(self.width, self.height).is_err() {
            return Err(damaged("animation", "a frame is empty or reaches outside the picture"));
        }
        Ok(())
    }

    fn cells_in(&mut self, area: Window) -> impl Iterator<Item = &mut Cell> {
        let rows = self.cells.chunks_exact_mut(self.width as usize);
        let rows = rows.skip(area.y as usize).take(area.height as usize);
        rows.flat_map(move |row| &mut row[area.x as usize..][..area.width as usize])
    }

    /// Draws cells, each with its alpha. With `blend`, what is below shows through.
    pub(crate) fn draw(
        &mut self,
        area: Window,
        blend: bool,
        disposal: Disposal,
        frame: impl Iterator<Item = ([u8; 4], u8)>,
    ) -> Result<()> {
        self.check_frame(area)?;
        if let Some((last_area, saved)) = self.pending.take() {
            let mut saved = saved.into_iter();
            self.cells_in(last_area).for_each(|cell| *cell = saved.next().flatten());
        }
        self.pending = match disposal {
            Disposal::Keep => None,
            Disposal::Clear => Some((area, Vec::new())),
            Disposal::Restore => Some((area, self.cells_in(area).map(|cell| *cell).collect())),
        };
        for (cell, (drawn, alpha)) in self.cells_in(area).zip(frame) {
            match alpha {
                0 if blend => {}
                1..=254 if blend && cell.is_some() => return Err(needs_flattening()),
                _ => *cell = Some(drawn),
            }
        }
        self.drawn += 1;
        Ok(())
    }

    pub(crate) fn size(&self) -> [u32; 2] {
        [self.width, self.height]
    }

    pub(crate) fn cells(&self) -> &[Cell] {
        &self.cells
    }
}

pub(crate) fn needs_flattening() -> Error {
    Error::unsupported(
        "this frame is mixed with earlier ones, which makes colours that the file does not hold; \
         write the frames out first: ffmpeg -i INPUT frame-%d.png",
    )
}
