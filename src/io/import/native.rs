//! A `.bt2d` file as input, so that it can be encoded again or measured.

use std::borrow::Borrow;

use rustc_hash::FxHashMap;

use super::ImportOptions;
use super::meaning::replace_nodata;
use crate::io::common::band::choose_band;
use crate::io::common::colours::{premultiplied_palette, rescale};
use crate::io::common::input::{Limits, choose_page};
use crate::io::common::rows::{Row, RowSource, RowType, no_more_rows};
use crate::{
    Error, FLOAT_NODATA, Metadata, Nodata, Reader, Result, Sample, SampleType, Warning, Window,
};

const STRIP_BYTES: u64 = 32 << 20;
const MAX_STRIP_ROWS: u64 = 256;

enum Strip {
    U8(Vec<u8>),
    U16(Vec<u16>),
    I64(Vec<i64>),
}

pub(super) struct NativeSource<R> {
    position: Position<R>,
    metadata: Metadata,
    strip: Strip,
    /// The values that the band or the nodata asked for turn into others, and a row of the result.
    changes: FxHashMap<i64, i64>,
    changed_row: Vec<i64>,
    warnings: Vec<Warning>,
}

struct Position<R> {
    reader: R,
    strip_rows: u32,
    y: u32,
}

impl<R: Borrow<Reader>> NativeSource<R> {
    pub(super) fn new(held: R, options: &ImportOptions, limits: Limits) -> Result<Self> {
        let reader = held.borrow();
        choose_page(options.page, 1, "pages")?;
        limits.check_size(reader.width(), reader.height())?;
        let (row_type, width) = (RowType::of(reader), u64::from(reader.width()));
        // A power of two, so that strips cut few blocks.
        let strip_rows =
            1 << (STRIP_BYTES / (width * row_type as u64)).clamp(1, MAX_STRIP_ROWS).ilog2();
        let cells = width * u64::from(reader.height().min(strip_rows));
        let strip = match row_type {
            RowType::U8 => Strip::U8(limits.buffer(cells)?),
            RowType::U16 => Strip::U16(limits.buffer(cells)?),
            RowType::I64 => Strip::I64(limits.buffer(cells)?),
        };
        let sample_type = Some(reader.sample_type());
        let metadata = Metadata { sample_type, ..reader.metadata()?.clone() };
        let (position, (changes, changed_row, warnings)) =
            (Position { reader: held, strip_rows, y: 0 }, Default::default());
        let mut source = Self { position, metadata, strip, changes, changed_row, warnings };
        options.band.map(|band| source.take_band(band)).transpose()?;
        options.nodata.map(|nodata| source.take_nodata(nodata)).transpose()?;
        Ok(source)
    }

    /// A raster that was made from true colour has the bands of its source.
    fn take_band(&mut self, band: u32) -> Result<()> {
        let metadata = &mut self.metadata;
        let (Some(channels), Some(palette)) = (metadata.true_colour, &metadata.palette) else {
            return choose_band(band, 1).map(drop);
        };
        let place = channels.places()[choose_band(band, channels as usize)?];
        let max = metadata.max_value.unwrap_or(255).min(65535);
        let sample = |colour: &[u8; 4]| rescale(colour[place].into(), 255, max).into();
        let stored = premultiplied_palette(metadata);
        self.changes = (0..).zip(stored.as_ref().unwrap_or(palette).iter().map(sample)).collect();
        let nodata = metadata.nodata_value().and_then(|value| self.changes.get(&value));
        *metadata = Metadata {
            sample_type: Some(if max > 255 { SampleType::U16 } else { SampleType::U8 }),
            nodata: nodata.map(|&sample| sample as f64),
            palette: None,
            true_colour: None,
            premultiplied: Vec::new(),
            names: Default::default(),
            ..std::mem::take(metadata)
        };
        Ok(())
    }

    /// Cells that held a nodata which no value can be must follow it to the new one.
    fn take_nodata(&mut self, nodata: Nodata) -> Result<()> {
        let before = self.metadata.stand_in();
        self.warnings.extend(replace_nodata(&mut self.metadata, nodata));
        let extremes = self.position.reader.borrow().extremes();
        let after = self.metadata.stand_in();
        let Some((stand_in, _)) = before.or(after).filter(|(value, _)| extremes.contains(value))
        else {
            return Ok(());
        };
        let [old, new] = [before, after].map(|pair| pair.map(|(_, number)| number.to_string()));
        match (old.filter(|old| Some(old) != new.as_ref()), self.metadata.nodata_value()) {
            (None, _) if before.is_some() => {}
            (Some(old), Some(value)) if value >= 0 || stand_in == FLOAT_NODATA => {
                self.changes.insert(stand_in, value);
                self.warnings
                    .push(Warning::new(format!("the cells that were {old} become {nodata}")));
            }
            _ => {
                return Err(Error::invalid_input(format!(
                    "{nodata} cannot be the nodata of these uint64 cells; choose one from 0 to 2^63 - 1"
                )));
            }
        }
        Ok(())
    }
}

impl<R: Borrow<Reader>> Position<R> {
    fn next_row<'a, T: Sample>(&mut self, strip: &'a mut [T]) -> Result<&'a [T]> {
        let (width, rows_left) =
            (self.reader.borrow().width(), self.reader.borrow().height() - self.y);
        if rows_left == 0 {
            return Err(no_more_rows());
        }
        let row = (self.y % self.strip_rows) as usize;
        if row == 0 {
            let window = Window::new(0, self.y, width, self.strip_rows.min(rows_left));
            self.reader.borrow().read_window(window, &mut strip[..window.area() as usize])?;
        }
        self.y += 1;
        Ok(&strip[row * width as usize..][..width as usize])
    }
}

impl<R: Borrow<Reader>> RowSource for NativeSource<R> {
    fn width(&self) -> u32 {
        self.position.reader.borrow().width()
    }

    fn height(&self) -> u32 {
        self.position.reader.borrow().height()
    }

    fn next_row(&mut self) -> Result<Row<'_>> {
        let row = match &mut self.strip {
            Strip::U8(strip) => self.position.next_row(strip).map(Row::U8),
            Strip::U16(strip) => self.position.next_row(strip).map(Row::U16),
            Strip::I64(strip) => self.position.next_row(strip).map(Row::I64),
        }?;
        if self.changes.is_empty() {
            return Ok(row);
        }
        self.changed_row.clear();
        row.widen_into(&mut self.changed_row);
        for value in &mut self.changed_row {
            *value = *self.changes.get(value).unwrap_or(value);
        }
        Ok(Row::I64(&self.changed_row))
    }

    fn metadata(&self) -> Metadata {
        self.metadata.clone()
    }

    fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }
}
