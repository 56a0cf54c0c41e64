//! Windows and rows.

use std::ops::Range;

use super::Reader;
use super::leaves::{Leaves, with_lanes};
use super::tree::Tree;
use super::walk::{Piece, Visitor};
use crate::format::fault::Fault;
use crate::format::pages::Guarded;
use crate::{Error, Result, Sample, Window};

/// Rows are decoded in strips of at most this many bytes, or one row if that is more.
const STRIP_BYTES: usize = 8 << 20;
const MOST_STRIP_ROWS: usize = 64;

struct Painter<'a, T> {
    tree: &'a Tree,
    bytes: Guarded<'a>,
    window: Window,
    out: &'a mut [T],
    leaves: &'a mut Leaves,
}

/// The offset in a window's cells of a piece's top left cell.
#[inline(always)]
fn offset_of(piece: &Piece, window: Window) -> usize {
    (piece.y - window.y) as usize * window.width as usize + (piece.x - window.x) as usize
}

/// Converts a short row as two pieces of fixed size, which is much faster than a loop.
#[inline(always)]
fn convert_row<F: Copy, T>(from: &[F], to: &mut [T], convert: impl Fn(F) -> T + Copy) {
    #[inline(always)]
    fn both_ends<F: Copy, T, const N: usize>(from: &[F], to: &mut [T], convert: impl Fn(F) -> T) {
        for start in [0, from.len() - N] {
            let cells: [F; N] = std::array::from_fn(|nth| from[start..][..N][nth]);
            to[start..][..N].iter_mut().zip(cells).for_each(|(to, cell)| *to = convert(cell));
        }
    }
    match from.len() {
        4..8 => both_ends::<F, T, 4>(from, to, convert),
        8..16 => both_ends::<F, T, 8>(from, to, convert),
        16..=32 => both_ends::<F, T, 16>(from, to, convert),
        _ => to.iter_mut().zip(from).for_each(|(to, &cell)| *to = convert(cell)),
    }
}

/// Paints a piece of `window` with rows that start `stride` apart in `cells`.
#[inline(always)]
fn paint<F: Copy, T>(
    out: &mut [T],
    window: Window,
    piece: &Piece,
    (cells, stride): (&[F], usize),
    convert: impl Fn(F) -> T + Copy,
) {
    let (width, start) = (piece.stored.width as usize, offset_of(piece, window));
    for row in 0..piece.stored.height as usize {
        let to = &mut out[start + row * window.width as usize..][..width];
        convert_row(&cells[row * stride..][..width], to, convert);
    }
}

impl<T: Sample> Visitor for Painter<'_, T> {
    fn uniform(&mut self, piece: Piece, symbol: u16) -> Result<(), Fault> {
        let value = T::from_value(self.tree.values.bounded(self.bytes, symbol)?);
        let (width, stride) = (piece.stored.width as usize, self.window.width as usize);
        if width <= 32 {
            paint(self.out, self.window, &piece, (&[(); 32], 0), |()| value);
            return Ok(());
        }
        let rows = self.out[offset_of(&piece, self.window)..].chunks_mut(stride);
        rows.take(piece.stored.height as usize).for_each(|row| row[..width].fill(value));
        Ok(())
    }

    fn leaf(&mut self, piece: Piece, _: Window, bits: Range<u64>) -> Result<(), Fault> {
        let (cells, stride) = self.leaves.cells(self.tree, self.bytes, &piece, bits)?;
        let least = self.tree.values.extremes[0];
        with_lanes!(cells => paint(self.out, self.window, &piece, (cells, stride), |lane| {
            T::from_value(least.wrapping_add(lane as i64))
        }));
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

    fn paint<T: Sample>(&self, window: Window, out: &mut [T], leaves: &mut Leaves) -> Result<()> {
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
        leaves: &mut Leaves,
    ) -> Result<()> {
        let (tree, bytes) = (&self.tree, self.guarded());
        tree.walk(bytes, window, &mut Painter { tree, bytes, window, out, leaves })
            .map_err(|fault| self.error_of(fault))
    }

    /// Streams a window's rows from the top, holding one strip of them at a time.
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
            strip: Vec::new(),
            ready: 0..0,
            leaves: Leaves::default(),
        })
    }
}

/// The rows of a window, from [`Reader::rows`].
pub struct Rows<'a, T> {
    reader: &'a Reader,
    /// The rows below the strip.
    unread: Window,
    strip: Vec<T>,
    /// The rows of the strip not yet handed out.
    ready: Range<usize>,
    leaves: Leaves,
}

impl<T: Sample> Rows<'_, T> {
    /// The next row, or `None` after the last.
    ///
    /// # Errors
    /// If the file is damaged, or there is no memory for one row.
    pub fn next_row(&mut self) -> Result<Option<&[T]>> {
        if self.ready.is_empty() && self.unread.height > 0 {
            self.read_strip()?;
        }
        let width = self.unread.width as usize;
        Ok(self.ready.next().map(|row| &self.strip[row * width..][..width]))
    }

    fn read_strip(&mut self) -> Result<()> {
        let width = self.unread.width as usize;
        // Strips start on multiples of a power of two, so that few leaves are cut.
        let step =
            1 << (STRIP_BYTES / size_of::<T>() / width.max(1)).clamp(1, MOST_STRIP_ROWS).ilog2();
        let height = (step - self.unread.y % step).min(self.unread.height);
        let cells = width * height as usize;
        if self.strip.try_reserve_exact(cells.saturating_sub(self.strip.len())).is_err() {
            let message = format!("no memory for a row of {width} cells; read a narrower window");
            return Err(self.reader.named(Error::limit(message)));
        }
        self.strip.resize(cells, T::default());
        self.reader.paint(Window { height, ..self.unread }, &mut self.strip, &mut self.leaves)?;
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
