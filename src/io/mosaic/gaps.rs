//! A nodata for the gaps of a mosaic whose tiles state none.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::tiles::Tiles;
use crate::encode::area::{AreaBuffer, AreaSource, with_cells};
use crate::encode::parts::Survey;
use crate::encode::workers::run_jobs;
use crate::io::common::spare::{SpareValues, type_with_room};
use crate::{
    EncodeOptions, Error, Metadata, Nodata, Observer, Result, Sample, SampleType, Warning,
};

/// Only this many values at the far end of a type are tried.
const MOST_TRIED: i64 = 1 << 16;
/// Tiles are searched in squares of this side, as a power of two.
const SHIFT: u32 = 10;

/// Makes sure that `metadata` has a nodata which cells can hold.
pub(super) fn provide_nodata(
    metadata: &mut Metadata,
    tiles: &Tiles<'_>,
    options: &EncodeOptions,
    observer: &mut dyn Observer,
) -> Result<()> {
    let own_type = metadata.sample_type.unwrap_or(SampleType::I64);
    let room_for = |metadata: &Metadata| type_with_room(own_type, metadata.nodata_value()?);
    if room_for(metadata).is_none() {
        let nodata = match metadata.is_float() {
            true => Nodata::Float(f64::NAN),
            false => Nodata::Integer(unused_value(own_type, tiles, options, observer)?.into()),
        };
        metadata.set_nodata(nodata);
        observer.warning(Warning::new(format!(
            "the tiles have no nodata that a cell could hold, so gaps and hidden cells get {nodata}, \
             which is no value of any tile; --nodata V (the nodata option) chooses another"
        )));
    }
    if let Some(roomy_type) = room_for(metadata).filter(|&roomy_type| roomy_type != own_type) {
        metadata.sample_type = Some(roomy_type);
        let name = roomy_type.name();
        observer.warning(Warning::new(format!(
            "the sample type becomes {name}, to have room for the nodata"
        )));
    }
    Ok(())
}

fn unused_value(
    own_type: SampleType,
    tiles: &Tiles<'_>,
    options: &EncodeOptions,
    observer: &mut dyn Observer,
) -> Result<i64> {
    // False and true both mean something, even where only one occurs.
    if own_type == SampleType::Bool {
        return Ok(u8::MAX.into());
    }
    let spare = SpareValues::of(own_type);
    let used: Vec<_> = (0..spare.count.min(MOST_TRIED)).map(|_| AtomicBool::new(false)).collect();
    let search = |&number: &usize| {
        let (areas, hidden) = (tiles.open(number)?, tiles.all[number].hidden);
        let note = |value: i64| {
            // A store to what other threads read would be slow, so it is done only once.
            if let Some(used) = used.get(spare.place(value) as usize)
                && !used.load(Relaxed)
                && Some(value) != hidden
            {
                used.store(true, Relaxed);
            }
        };
        let busy = Survey::busy_squares(areas.size(), SHIFT, options.max_cells, &mut |square| {
            Ok(areas.uniform(square.area)?.map(note).is_some())
        })?;
        let mut buffer = AreaBuffer::default();
        for square in busy {
            let mut cells = buffer.cells(areas.cell_type(), square.area.area() as usize)?;
            areas.read(square.area, cells.reborrow())?;
            with_cells!(cells => each_value(cells, note));
        }
        Ok(())
    };
    let numbers: Vec<_> = (0..tiles.all.len()).collect();
    run_jobs(
        &numbers,
        (options.threads, 1 << (2 * SHIFT)),
        &search,
        &mut |_, ()| Ok(()),
        observer,
    )?;

    let free =
        used.iter().position(|used| !used.load(Relaxed)).map(|place| spare.nth(place as i64));
    free.or(Some(spare.beyond()).filter(|value| !own_type.range().contains(value))).ok_or_else(
        || {
            Error::limit(
                "the tiles have too many values to find an unused one for the gaps; name one with \
             --nodata V (the nodata option)",
            )
        },
    )
}

fn each_value<T: Sample>(cells: &[T], note: impl Fn(i64)) {
    cells.iter().filter_map(|cell| cell.to_value()).for_each(note);
}
