//! Rasters that can be read by rectangle, in any order and from several threads.

use std::ops::Range;

use crate::read::sweep::Sweep;
use crate::{Error, Reader, Result, SampleType, Window};

/// A type that a source gives its cells in. They are ordered by width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CellType {
    U8 = 1,
    U16 = 2,
    I64 = 8,
}

impl CellType {
    /// The narrowest that holds these values and all between them.
    pub fn holding([least, greatest]: [i64; 2]) -> Self {
        match (least, greatest) {
            (0.., ..=0xff) => Self::U8,
            (0.., ..=0xffff) => Self::U16,
            _ => Self::I64,
        }
    }

    pub fn sample_type(self) -> SampleType {
        match self {
            Self::U8 => SampleType::U8,
            Self::U16 => SampleType::U16,
            Self::I64 => SampleType::I64,
        }
    }

    pub fn bytes(self) -> usize {
        self as usize
    }
}

/// The cells of a window, row by row.
pub(crate) enum AreaCells<'a> {
    U8(&'a mut [u8]),
    U16(&'a mut [u16]),
    I64(&'a mut [i64]),
}

impl AreaCells<'_> {
    #[cfg(feature = "io")]
    pub fn reborrow(&mut self) -> AreaCells<'_> {
        match self {
            Self::U8(cells) => AreaCells::U8(cells),
            Self::U16(cells) => AreaCells::U16(cells),
            Self::I64(cells) => AreaCells::I64(cells),
        }
    }

    pub fn slice(self, range: Range<usize>) -> Self {
        match self {
            Self::U8(cells) => Self::U8(&mut cells[range]),
            Self::U16(cells) => Self::U16(&mut cells[range]),
            Self::I64(cells) => Self::I64(&mut cells[range]),
        }
    }
}

/// Runs `$body` with `$cells` as the slice in some [`AreaCells`].
macro_rules! with_cells {
    ($cells:ident => $body:expr) => {
        match $cells {
            $crate::encode::area::AreaCells::U8($cells) => $body,
            $crate::encode::area::AreaCells::U16($cells) => $body,
            $crate::encode::area::AreaCells::I64($cells) => $body,
        }
    };
}
pub(crate) use with_cells;

/// Memory for [`AreaCells`], to be used again and again.
#[derive(Default)]
pub(crate) struct AreaBuffer(Vec<u8>, Vec<u16>, Vec<i64>);

impl AreaBuffer {
    /// The first `count` cells, which keep what they held.
    pub fn cells(&mut self, cell_type: CellType, count: usize) -> Result<AreaCells<'_>> {
        fn sized<T: Copy + Default>(cells: &mut Vec<T>, count: usize) -> Result<&mut [T]> {
            let more = count.saturating_sub(cells.len());
            cells
                .try_reserve_exact(more)
                .map_err(|_| out_of_memory((count * size_of::<T>()) as u64))?;
            cells.resize(cells.len() + more, T::default());
            Ok(&mut cells[..count])
        }
        Ok(match cell_type {
            CellType::U8 => AreaCells::U8(sized(&mut self.0, count)?),
            CellType::U16 => AreaCells::U16(sized(&mut self.1, count)?),
            CellType::I64 => AreaCells::I64(sized(&mut self.2, count)?),
        })
    }
}

pub(super) fn out_of_memory(bytes: u64) -> Error {
    Error::limit(format!(
        "not enough memory: encoding needs about {} MB more; free some, raise the process's limit, or use fewer threads (--threads, the threads option)",
        bytes.div_ceil(1 << 20)
    ))
}

/// A raster that the encoder reads by rectangle. Every window given is inside it and not empty.
pub(crate) trait AreaSource: Sync {
    /// The width and height.
    fn size(&self) -> (u32, u32);

    fn cell_type(&self) -> CellType;

    /// The value of every cell of a window, if that is known without reading them. This is what
    /// makes empty space cost nothing. It is asked often, so `None` must come quickly.
    fn uniform(&self, window: Window) -> Result<Option<i64>>;

    /// Fills `out`, which has the window's area and is at least as wide as `cell_type`.
    fn read(&self, window: Window, out: AreaCells) -> Result<()>;
}

impl AreaSource for Reader {
    fn size(&self) -> (u32, u32) {
        (self.width(), self.height())
    }

    fn cell_type(&self) -> CellType {
        CellType::holding(self.extremes())
    }

    fn uniform(&self, window: Window) -> Result<Option<i64>> {
        self.uniform_value(window)
    }

    fn read(&self, window: Window, out: AreaCells) -> Result<()> {
        let mut sweep = Sweep::over(self.bounds());
        with_cells!(out => sweep.read(self, window, out))?;
        sweep.release(self);
        Ok(())
    }
}
