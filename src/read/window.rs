//! Windows and rows.

use std::ops::Range;

use super::Reader;
use super::leaves::Leaves;
use super::tree::Tree;
use super::walk::{Piece, Visitor};
use crate::bits::Bytes;
use crate::format::fault::Fault;
use crate::{Error, Result, Sample, Window};

/// Rows are decoded in bands of at most this many bytes, or one row if that is more.
const BAND_BYTES: usize = 8 << 20;
const MOST_BAND_ROWS: usize = 64;

struct Painter<'a, B, T> {
    tree: &'a Tree,
    bytes: B,
    window: Window,
    out: &'a mut [T],
    leaves: &'a mut Leaves<T>,
}

/// The offset in a window's cells of a piece's top left cell.
#[inline(always)]
fn offset_of(piece: &Piece, window: Window) -> usize {
    (piece.y - window.y) as usize * window.width as usize + (piece.x - window.x) as usize
}

/// Copies a short row as two pieces of fixed size, which is much faster than a call.
#[inline(always)]
fn copy_row<T: Copy>(from: &[T], to: &mut [T]) {
    #[inline(always)]
    fn both_ends<T: Copy, const N: usize>(from: &[T], to: &mut [T]) {
        let tail = from.len() - N;
        to[..N].copy_from_slice(&from[..N]);
        to[tail..][..N].copy_from_slice(&from[tail..]);
    }
    match from.len() {
        1 => both_ends::<T, 1>(from, to),
        2..4 => both_ends::<T, 2>(from, to),
        4..8 => both_ends::<T, 4>(from, to),
        8..16 => both_ends::<T, 8>(from, to),
        16..=32 => both_ends::<T, 16>(from, to),
        33..=64 => both_ends::<T, 32>(from, to),
        _ => to.copy_from_slice(from),
    }
}

impl<B: Bytes, T: Sample> Visitor for Painter<'_, B, T> {
    #[inline(always)]
    fn uniform(&mut self, piece: Piece, symbol: u16) -> Result<(), Fault> {
        let value = self.tree.sample(self.bytes, symbol)?;
        let (width, stride) = (piece.stored.width as usize, self.window.width as usize);
        let (start, short) = (offset_of(&piece, self.window), [value; 64]);
        for row in 0..piece.stored.height as usize {
            let row = &mut self.out[start + row * stride..][..width];
            match short.get(..width) {
                Some(short) => copy_row(short, row),
                None => row.fill(value),
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn leaf(&mut self, piece: Piece, block: Window, bits: Range<u64>) -> Result<(), Fault> {
        let (cells, side) = self.leaves.cells(self.tree, self.bytes, &piece, block, bits)?;
        let (width, stride) = (piece.stored.width as usize, self.window.width as usize);
        let start = offset_of(&piece, self.window);
        for row in 0..piece.stored.height as usize {
            copy_row(&cells[row * side..][..width], &mut self.out[start + row * stride..][..width]);
        }
        Ok(())
    }
}

impl Reader {
    /// Fills `out` with a window's values, row by row.
    ///
    /// The tree is walked once, so the cost is mostly that of writing the cells.
    ///
    /// ```
    /// # let bytes = bt2d::encode(&[1u8, 2, 3, 4, 5, 6], 3, 2, &Default::default(), &Default::default())?;
    /// # let raster = bt2d::Reader::from_bytes(bytes)?;
    /// let mut cells = [0u8; 4];
    /// raster.read_window(bt2d::Window::new(1, 0, 2, 2), &mut cells)?;
    /// assert_eq!(cells, [2, 3, 5, 6]);
    /// # Ok::<(), bt2d::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the window reaches outside the raster, `out` is not of its area, `T` cannot hold every
    /// value of the raster, or the file is damaged. The content of `out` is then arbitrary.
    pub fn read_window<T: Sample>(&self, window: Window, out: &mut [T]) -> Result<()> {
        self.check_window(window)?;
        self.check_holds::<T>()?;
        self.check_buffer(out.len(), window.area())?;
        self.paint(window, out, &mut Leaves::default())
    }

    fn paint<T: Sample>(
        &self,
        window: Window,
        out: &mut [T],
        leaves: &mut Leaves<T>,
    ) -> Result<()> {
        match &self.scale {
            Some(scale) if window.area() > 0 => self.paint_enlarged(scale, window, out, leaves),
            _ => self.paint_stored(window, out, leaves),
        }
    }

    /// Paints a window of the tree's own cells.
    pub(super) fn paint_stored<T: Sample>(
        &self,
        window: Window,
        out: &mut [T],
        leaves: &mut Leaves<T>,
    ) -> Result<()> {
        let (tree, bytes) = (&self.tree, self.guarded());
        tree.walk(bytes, window, &mut Painter { tree, bytes, window, out, leaves })
            .map_err(|fault| self.explain(fault))
    }

    /// Streams a window's rows from the top, holding one band of them at a time.
    ///
    /// ```
    /// # let bytes = bt2d::encode(&[1u8, 2, 3, 4, 5, 6], 3, 2, &Default::default(), &Default::default())?;
    /// # let raster = bt2d::Reader::from_bytes(bytes)?;
    /// let mut rows = raster.rows::<u8>(raster.bounds())?;
    /// while let Some(row) = rows.next_row()? {
    ///     assert_eq!(row.len(), 3);
    /// }
    /// # Ok::<(), bt2d::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the window reaches outside the raster or is over the limit on cells, or `T` cannot hold
    /// every value of the raster.
    pub fn rows<T: Sample>(&self, window: Window) -> Result<Rows<'_, T>> {
        self.check_window(window)?;
        self.check_holds::<T>()?;
        Ok(Rows {
            reader: self,
            unread: window,
            band: Vec::new(),
            ready: 0..0,
            leaves: Leaves::default(),
        })
    }
}

/// The rows of a window, from [`Reader::rows`].
pub struct Rows<'a, T> {
    reader: &'a Reader,
    /// The rows below the band.
    unread: Window,
    band: Vec<T>,
    /// The rows of the band not yet handed out.
    ready: Range<usize>,
    leaves: Leaves<T>,
}

impl<T: Sample> Rows<'_, T> {
    /// The next row, or `None` after the last.
    ///
    /// # Errors
    /// If the file is damaged, or there is no memory for one row.
    pub fn next_row(&mut self) -> Result<Option<&[T]>> {
        if self.ready.is_empty() && self.unread.height > 0 {
            self.read_band()?;
        }
        let width = self.unread.width as usize;
        Ok(self.ready.next().map(|row| &self.band[row * width..][..width]))
    }

    fn read_band(&mut self) -> Result<()> {
        let width = self.unread.width as usize;
        // Bands start on multiples of a power of two, so that few leaves are cut.
        let step =
            1 << (BAND_BYTES / size_of::<T>() / width.max(1)).clamp(1, MOST_BAND_ROWS).ilog2();
        let height = (step - self.unread.y % step).min(self.unread.height);
        let cells = width * height as usize;
        if self.band.try_reserve_exact(cells.saturating_sub(self.band.len())).is_err() {
            let message = format!("no memory for a row of {width} cells; read a narrower window");
            return Err(self.reader.named(Error::limit(message)));
        }
        self.band.resize(cells, T::default());
        self.reader.paint(Window { height, ..self.unread }, &mut self.band, &mut self.leaves)?;
        self.unread.y += height;
        self.unread.height -= height;
        self.ready = 0..height as usize;
        Ok(())
    }
}

impl<T> std::fmt::Debug for Rows<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rows").field("unread", &self.unread).finish_non_exhaustive()
    }
}
