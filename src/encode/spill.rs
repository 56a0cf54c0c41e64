//! Rows that wait, cut into columns, so that they can be read again by rectangle.

use std::ops::Range;
use std::path::PathBuf;

use super::area::{AreaCells, AreaSource, CellType, with_cells};
use super::intake::too_large_a_value;
use super::spool::Spool;
use crate::{Result, Sample, Window};

/// The rows of a column are put away together once there are this many.
const RUN_ROWS: u32 = 256;
/// Or sooner, once all the columns hold this many bytes.
const MOST_OPEN_BYTES: usize = 32 << 20;
const MOST_IN_MEMORY: usize = 32 << 20;
/// Marks a row of one value. Other rows start with the size of their cells.
const ONE_VALUE: u8 = 0;

/// Some rows of one column, which end where the next run's start.
struct Run {
    end_row: u32,
    /// The one value of all their cells, or else where they are in the spool.
    cells: std::result::Result<i64, Range<u64>>,
}

#[derive(Default)]
struct Column {
    runs: Vec<Run>,
    /// The rows after the last run.
    open: Vec<u8>,
    /// The value of every open cell, if they have just one.
    open_value: Option<i64>,
}

pub(crate) struct Spill {
    width: u32,
    column_width: u32,
    rows: u32,
    cell_type: CellType,
    columns: Vec<Column>,
    spool: Spool,
}

impl Spill {
    /// Reads are cheapest if they take whole columns of `column_width` cells.
    pub fn new(width: u32, column_width: u32, folder: Option<&PathBuf>) -> Self {
        let columns = (0..width.div_ceil(column_width)).map(|_| Column::default()).collect();
        let spool = Spool::new(folder, MOST_IN_MEMORY);
        Self { width, column_width, rows: 0, cell_type: CellType::U8, columns, spool }
    }

    pub fn rows(&self) -> u32 {
        self.rows
    }

    pub fn push_row<T: Sample>(&mut self, row: &[T]) -> Result<()> {
        for (column, cells) in self.columns.iter_mut().zip(row.chunks(self.column_width as usize)) {
            self.cell_type = self.cell_type.max(column.push(cells)?);
        }
        self.end_row()
    }

    fn end_row(&mut self) -> Result<()> {
        self.rows += 1;
        let open: usize = self.columns.iter().map(|column| column.open.len()).sum();
        // Very wide rows still go several at a time, or the runs would be too many to list.
        let is_full = open > MOST_OPEN_BYTES.max(4 * self.width as usize);
        if is_full || self.rows.is_multiple_of(RUN_ROWS) { self.flush() } else { Ok(()) }
    }

    /// Makes every row so far readable.
    pub fn flush(&mut self) -> Result<()> {
        for column in self.columns.iter_mut().filter(|column| !column.open.is_empty()) {
            let cells = match column.open_value {
                Some(value) => Ok(value),
                None => Err(self.spool.append(&column.open)?),
            };
            column.runs.pop_if(|last| last.cells == cells);
            column.runs.push(Run { end_row: self.rows, cells });
            column.open.clear();
        }
        Ok(())
    }

    /// The runs that meet a window, each with its area.
    fn runs(&self, window: Window) -> impl Iterator<Item = (Window, &Run)> {
        let columns =
            window.x / self.column_width..=(window.x + window.width - 1) / self.column_width;
        columns.flat_map(move |nth| {
            let (x, runs) = (nth * self.column_width, &self.columns[nth as usize].runs);
            let first = runs.partition_point(|run| run.end_row <= window.y);
            let placed = (first..runs.len()).map(move |nth| {
                let top = nth.checked_sub(1).map_or(0, |before| runs[before].end_row);
                let width = self.column_width.min(self.width - x);
                (Window::new(x, top, width, runs[nth].end_row - top), &runs[nth])
            });
            placed.take_while(move |(area, _)| area.y < window.y + window.height)
        })
    }

    fn read_as<T: Sample>(&self, window: Window, out: &mut [T]) -> Result<()> {
        let mut bytes = Vec::new();
        for (area, run) in self.runs(window) {
            let (wanted, stride) = (window.clipped_to(area), window.width as usize);
            let start = (wanted.y - window.y) as usize * stride + (wanted.x - window.x) as usize;
            let rows = out[start..].chunks_mut(stride).take(wanted.height as usize);
            let mut rows = rows.map(|row| &mut row[..wanted.width as usize]);
            let place = match &run.cells {
                Ok(value) => {
                    rows.for_each(|row| row.fill(T::from_value(*value)));
                    continue;
                }
                Err(place) => place.clone(),
            };
            self.spool.read(place, &mut bytes)?;
            let mut rest = &bytes[..];
            for y in area.y..wanted.y + wanted.height {
                let size = usize::from(rest[0]);
                let cells;
                (cells, rest) =
                    rest[1..].split_at(if size == 0 { 8 } else { size * area.width as usize });
                if let Some(row) = (y >= wanted.y).then(|| rows.next()).flatten() {
                    unpack(size, &cells[size * (wanted.x - area.x) as usize..], row);
                }
            }
        }
        Ok(())
    }
}

impl Column {
    /// Returns the narrowest type that holds the cells.
    fn push<T: Sample>(&mut self, cells: &[T]) -> Result<CellType> {
        let value = |cell: &T| cell.to_value().unwrap_or(-1);
        // A value that is negative or too large has high bits set.
        let (bits, differs) = cells.iter().fold((0, false), |(bits, differs), cell| {
            (bits | value(cell), differs | (*cell != cells[0]))
        });
        if bits < 0 && cells.iter().any(|cell| cell.to_value().is_none()) {
            return Err(too_large_a_value());
        }
        let (cell_type, first) = (CellType::holding([bits; 2]), value(&cells[0]));
        let is_alike = self.open.is_empty() || self.open_value == Some(first);
        self.open_value = (is_alike && !differs).then_some(first);
        self.open.push(if differs { cell_type.bytes() as u8 } else { ONE_VALUE });
        match cell_type {
            _ if !differs => self.open.extend(first.to_le_bytes()),
            CellType::U8 => self.open.extend(cells.iter().map(|cell| value(cell) as u8)),
            CellType::U16 => {
                self.open.extend(cells.iter().flat_map(|cell| (value(cell) as u16).to_le_bytes()))
            }
            CellType::I64 => {
                self.open.extend(cells.iter().flat_map(|cell| value(cell).to_le_bytes()))
            }
        }
        Ok(cell_type)
    }
}

/// `size` is the bytes of a cell, or 0 for a row of one value.
fn unpack<T: Sample>(size: usize, bytes: &[u8], out: &mut [T]) {
    fn each<T: Sample, const N: usize>(bytes: &[u8], out: &mut [T], value: fn([u8; N]) -> i64) {
        out.iter_mut()
            .zip(bytes.as_chunks().0)
            .for_each(|(out, &cell)| *out = T::from_value(value(cell)));
    }
    match size {
        0 => out.fill(T::from_value(i64::from_le_bytes(bytes.as_chunks().0[0]))),
        1 => each(bytes, out, |[cell]| cell.into()),
        2 => each(bytes, out, |cell| u16::from_le_bytes(cell).into()),
        _ => each(bytes, out, i64::from_le_bytes),
    }
}

/// The rows up to the last [`Spill::flush`].
impl AreaSource for Spill {
    fn size(&self) -> (u32, u32) {
        (self.width, self.rows)
    }

    fn cell_type(&self) -> CellType {
        self.cell_type
    }

    fn uniform(&self, window: Window) -> Result<Option<i64>> {
        let mut values = self.runs(window).map(|(_, run)| run.cells.clone().ok());
        Ok(values.next().flatten().filter(|&first| values.all(|value| value == Some(first))))
    }

    fn read(&self, window: Window, out: AreaCells) -> Result<()> {
        with_cells!(out => self.read_as(window, out))
    }
}
