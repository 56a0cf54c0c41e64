//! Neighbouring bands that are coded together, if that is smaller than coding them apart.

use std::sync::{Mutex, PoisonError};

use super::assembler::Assembler;
use super::choose::Reading;
use super::layers::{encode_layers, uniform_bands};
use super::parts::Survey;
use super::spool::temporary;
use super::square::CodedSquare;
use super::store::Store;
use super::workers::run_jobs;
use crate::format::grid::{Entry, Square};
use crate::parallel::Pool;
use crate::{EncodeOptions, Observer, Reader, Result, SampleType};

/// The most cells in one tree of layers.
const MOST_CELLS: u64 = 1 << 25;
/// However large the bands, this many share a slab, in squares of 1,024 cells a side.
const FEWEST_BANDS: u64 = 27;
const MOST_BANDS: u64 = 249;

/// A band as it waits for its slab to fill.
pub(super) enum Waiting {
    /// Small enough to wait uncoded, so that all the slab's bands can be coded side by side.
    Stored(Box<Mutex<Store>>),
    /// In a temporary file of its own.
    Coded(Reader),
}

/// Takes an entry for some bands, and then its bytes.
pub(super) trait SlabSink {
    fn entry(&mut self, bands: u32, entry: Entry);
    fn bytes(&mut self, bytes: &[u8]) -> Result<()>;
}

/// How many bands of this many cells make a slab.
pub(super) fn slab_bands(cells: u64) -> usize {
    (MOST_CELLS / cells / 3 * 3).clamp(FEWEST_BANDS, MOST_BANDS) as usize
}

impl Waiting {
    pub fn of_store(mut store: Store, options: &EncodeOptions) -> Result<Self> {
        if u64::from(store.width) * u64::from(store.height) * FEWEST_BANDS <= MOST_CELLS {
            return Ok(Self::Stored(Box::new(store.into())));
        }
        Pool::new(options.threads)?.install(|| code_alone(&mut store, options)).map(Self::Coded)
    }

    pub fn of_parts(assembler: &Assembler, options: &EncodeOptions) -> Result<Self> {
        reopen(assembler, options).map(Self::Coded)
    }
}

/// The band as the one tree that it would be in a file of its own.
fn code_alone(store: &mut Store, options: &EncodeOptions) -> Result<Reader> {
    let root = Square::root(store.width, store.height);
    let mut assembler = Assembler::new(store.width, store.height, options);
    assembler.add(root, CodedSquare::of_store(store, options, Reading::of(root.area.area()))?)?;
    reopen(&assembler, options)
}

fn reopen(assembler: &Assembler, options: &EncodeOptions) -> Result<Reader> {
    temporary(options, |file| assembler.write(SampleType::I64, Vec::new(), file, &mut ()))
}

fn code_all(
    waiting: Vec<Waiting>,
    options: &EncodeOptions,
    observer: &mut dyn Observer,
) -> Result<Vec<Reader>> {
    let jobs: Vec<_> = waiting.iter().enumerate().collect();
    let work = |&(_, band): &(usize, &Waiting)| match band {
        Waiting::Stored(store) => {
            code_alone(&mut store.lock().unwrap_or_else(PoisonError::into_inner), options)
        }
        Waiting::Coded(reader) => reader.band(0),
    };
    let mut readers = Vec::new();
    let take = &mut |&(nth, _): &(usize, _), reader| {
        readers.push((nth, reader));
        Ok(())
    };
    run_jobs(&jobs, (options.threads, MOST_CELLS / FEWEST_BANDS), &work, take, observer)?;
    readers.sort_by_key(|band| band.0);
    Ok(readers.into_iter().map(|band| band.1).collect())
}

fn code_together(
    bands: &[Reader],
    options: &EncodeOptions,
    observer: &mut dyn Observer,
) -> Result<Assembler> {
    let (width, height) = (bands[0].width(), bands[0].height());
    let mut assembler = Assembler::new(width, height, options);
    let cells = |shift: u32| {
        u64::from(width.min(1 << shift)) * u64::from(height.min(1 << shift)) * bands.len() as u64
    };
    while cells(assembler.shift) > MOST_CELLS {
        assembler.shift -= 1;
    }
    let shift = assembler.shift;
    let mut uniform = |square| match uniform_bands(bands, square)? {
        Some(coded) => assembler.add(square, coded).map(|()| true),
        None => Ok(false),
    };
    // Each band has been held to the limit on cells already.
    let busy = Survey::busy_squares((width, height), shift, u64::MAX, &mut uniform)?;
    let work = |square: &Square| encode_layers(bands, *square, options);
    if let [only] = busy[..] {
        assembler.add(only, Pool::new(options.threads)?.install(|| work(&only))?)?;
    } else {
        let take = &mut |square: &Square, coded| assembler.add(*square, coded);
        run_jobs(&busy, (options.threads, cells(shift)), &work, take, observer)?;
    }
    Ok(assembler)
}

/// Codes the bands both apart and together, and gives `sink` the smaller.
pub(super) fn write_slab(
    waiting: Vec<Waiting>,
    options: &EncodeOptions,
    sink: &mut dyn SlabSink,
    observer: &mut dyn Observer,
) -> Result<()> {
    let bands = code_all(waiting, options, observer)?;
    let root_of = |band: &Reader| band.index().grid.root;
    if bands.len() > 1 {
        let together = code_together(&bands, options, observer)?;
        let body = together.lay_out()?;
        if body.root.length() < bands.iter().map(|band| root_of(band).length()).sum() {
            sink.entry(bands.len() as u32, body.root);
            return together.copy(&body, &mut |bytes| sink.bytes(bytes));
        }
    }
    for band in bands {
        sink.entry(1, root_of(&band));
        band.emit_root(&mut |bytes| sink.bytes(bytes))?;
    }
    Ok(())
}
