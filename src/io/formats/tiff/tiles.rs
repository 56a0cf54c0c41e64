//! Compresses a picture's tiles on all cores, and keeps them until the directory is written.

use std::io::{self, Read, Write};
use std::path::PathBuf;

use flate2::write::ZlibEncoder;

use super::fields::Fields;
use super::grid::{Run, TILE_SIDE, TileGrid};
use super::tags;
use crate::encode::area::CellType;
use crate::encode::spool::Spool;
use crate::io::common::SPOOL_BYTES;
use crate::io::common::picture::Picture;
use crate::io::common::rows::Row;
use crate::io::common::stacked::PackedBand;
use crate::read::sweep::Sweep;
use crate::{Result, Sample, Window, parallel};

/// A thread reads this many tiles at once.
const TILES_A_RUN: u64 = 8;
/// The compressed tiles of this many runs a thread are held at once.
const RUNS_A_THREAD: usize = 16;

/// The directory comes first and lists the tiles, so they wait. The output then needs no seek.
pub(super) struct WaitingTiles {
    /// With those that are left out.
    count: u64,
    bytes: Spool,
    /// The number and the length of each stored tile, 4 bytes each.
    records: Spool,
}

impl WaitingTiles {
    /// Tiles whose cells are all `empty` are left out. Many bytes wait in `folder`.
    pub(super) fn compress(
        picture: &mut Picture<'_>,
        grid: &TileGrid,
        bands: &[PackedBand],
        empty: Option<i64>,
        folder: Option<&PathBuf>,
    ) -> Result<Self> {
        let spool = || Spool::new(folder, SPOOL_BYTES);
        let mut waiting = Self { count: grid.count, bytes: spool(), records: spool() };
        let (pool, at_once) = (parallel::Pool::new(0)?, RUNS_A_THREAD * parallel::thread_count(0));
        let (total, mut done) = (grid.runs(u64::MAX).map(|run| run.tiles()).sum(), 0);
        let mut runs = grid.runs(TILES_A_RUN);
        loop {
            let batch: Vec<Run> = runs.by_ref().take(at_once).collect();
            if batch.is_empty() {
                return Ok(waiting);
            }
            let window = picture.window;
            let compress =
                |nth: usize| compress_run(&bands[batch[nth].band], batch[nth], window, empty);
            let compressed = pool.install(|| parallel::map(batch.len(), compress));
            let (mut bytes, mut records) = (Vec::new(), Vec::new());
            for (run, tiles) in batch.iter().zip(compressed) {
                bytes.clear();
                for (number, tile) in (run.first..).zip(tiles?).filter(|(_, t)| !t.is_empty()) {
                    records.extend([number as u32, tile.len() as u32].map(u32::to_le_bytes));
                    bytes.extend(tile);
                }
                waiting.bytes.append(&bytes)?;
                done += run.tiles();
            }
            waiting.records.append(records.as_flattened())?;
            picture.advance(done, total)?;
        }
    }

    /// Writes the whole file: as BigTIFF if it would be over `classic_limit`.
    pub(super) fn write(
        &self,
        picture: &mut Picture<'_>,
        mut fields: Fields,
        classic_limit: u64,
        out: &mut dyn Write,
    ) -> Result<()> {
        let mut length_as = |big| {
            fields.promise_longs(tags::TILE_OFFSETS, self.count, big);
            fields.promise_longs(tags::TILE_BYTE_COUNTS, self.count, big);
            fields.length(big)
        };
        let big = length_as(false) + self.bytes.len() > classic_limit;
        let start = length_as(big);
        fields.write(big, out, &mut |tag, out| {
            let mut end = start;
            self.write_list(if big { 8 } else { 4 }, out, &mut |length| {
                end += length;
                if tag == tags::TILE_OFFSETS { end - length } else { length }
            })
        })?;
        self.bytes.copy(0..self.bytes.len(), &mut |bytes| {
            picture.go_on()?;
            Ok(out.write_all(bytes)?)
        })
    }

    /// Writes `size` bytes for each tile: 0 if it is left out, or else `entry` of its length.
    fn write_list(
        &self,
        size: usize,
        out: &mut dyn Write,
        entry: &mut dyn FnMut(u64) -> u64,
    ) -> Result<()> {
        let skip = |tiles: u64, out: &mut dyn Write| match tiles {
            0 => Ok(0),
            _ => io::copy(&mut io::repeat(0).take(tiles * size as u64), out),
        };
        let mut next = 0;
        self.records.copy(0..self.records.len(), &mut |records| {
            for record in records.as_chunks::<4>().0.as_chunks::<2>().0 {
                let [number, length] = record.map(|bytes| u64::from(u32::from_le_bytes(bytes)));
                skip(number - next, out)?;
                out.write_all(&entry(length).to_le_bytes()[..size])?;
                next = number + 1;
            }
            Ok(())
        })?;
        skip(self.count - next, out)?;
        Ok(())
    }
}

/// The bytes of each tile of a run in `window`; none for one that is all `empty`.
fn compress_run(
    band: &PackedBand,
    run: Run,
    window: Window,
    empty: Option<i64>,
) -> Result<Vec<Vec<u8>>> {
    match CellType::holding(band.reader.extremes()) {
        CellType::U8 => compress_cells(band, run, window, empty, |cells| Row::U8(cells)),
        CellType::U16 => compress_cells(band, run, window, empty, |cells| Row::U16(cells)),
        CellType::I64 => compress_cells(band, run, window, empty, |cells| Row::I64(cells)),
    }
}

fn compress_cells<T: Sample + Into<i64>>(
    PackedBand { reader, packing }: &PackedBand,
    Run { area, .. }: Run,
    window: Window,
    empty: Option<i64>,
    as_row: fn(&[T]) -> Row<'_>,
) -> Result<Vec<Vec<u8>>> {
    let (mut cells, mut sweep) = (vec![T::default(); area.area() as usize], Sweep::over(window));
    sweep.read(reader, area, &mut cells)?;
    sweep.release(reader);

    let (width, side) = (area.width as usize, TILE_SIDE as usize);
    let stride = packing.row_bytes(TILE_SIDE) as usize;
    let (mut tiles, mut before) = (Vec::new(), (Vec::new(), Vec::new()));
    for left in (0..width).step_by(side) {
        let columns = left..width.min(left + side);
        let rows = || cells.chunks_exact(width).map(|row| &row[columns.clone()]);
        if empty.is_some_and(|empty| rows().flatten().all(|&cell| cell.into() == empty)) {
            tiles.push(Vec::new());
            continue;
        }
        let (mut tile, used) = (vec![0; stride * side], packing.row_bytes(columns.len() as u32));
        for (to, row) in tile.chunks_exact_mut(stride).zip(rows()) {
            packing.pack(as_row(row), &mut to[..used as usize]);
        }
        // Plain areas repeat one tile, which is compressed once.
        if tile != before.0 {
            let mut zlib = ZlibEncoder::new(Vec::new(), flate2::Compression::default());
            zlib.write_all(&tile)?;
            before = (tile, zlib.finish()?);
        }
        tiles.push(before.1.clone());
    }
    Ok(tiles)
}
