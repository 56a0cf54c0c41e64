//! The bands of a raster on their way to one file, in one type.

use super::pack::Packing;
use super::unpack::{Layout, Number};
use crate::nodata::float_nodata;
use crate::raster::DEFAULT_MAX_CELLS;
use crate::read::index::{Demand, Met};
use crate::{Error, FLOAT_NODATA, Metadata, Reader, Result, SampleType, UINT64_NODATA, Window};

/// A band counts as this many cells against the limit, since a few bytes can claim billions.
const CELLS_A_BAND: u64 = 1 << 16;

/// What is said of the bands one by one may take this many bytes of XML.
pub(crate) const MOST_XML_BYTES: usize = 64 << 20;

pub(crate) struct PackedBand {
    pub(crate) reader: Reader,
    pub(crate) packing: Packing,
}

/// A reader of each band.
pub(crate) fn bands_of(reader: &Reader) -> Result<Vec<Reader>> {
    let count = reader.band_count();
    if u64::from(count) * CELLS_A_BAND > reader.max_cells().max(DEFAULT_MAX_CELLS) {
        return Err(reader.named(Error::limit(format!(
            "{count} bands are too many at once; choose one with --band, or raise the limit \
             with --max-cells (the max_cells option)"
        ))));
    }
    (0..count).map(|number| reader.band(number)).collect()
}

/// Whether the bands have one nodata, or all have none.
pub(crate) fn share_nodata(bands: &[Reader]) -> Result<bool> {
    // As text, NaN equals NaN, and a float equals the same integer.
    let text = |band: &Reader| Ok(band.metadata()?.exact_nodata().map(|n| n.to_string()));
    let texts: Vec<_> = bands.iter().map(text).collect::<Result<_>>()?;
    Ok(texts.windows(2).all(|pair| pair[0] == pair[1]))
}

/// Gives `take` each value in a window of one band, once for each part that has it, so that memory
/// is bounded however many there are. The cells that it decodes come out of `allowance`, and
/// `go_on` is asked before each part.
pub(crate) fn each_value(
    band: &Reader,
    window: Window,
    allowance: &mut Option<u64>,
    take: &mut dyn FnMut(i64),
    go_on: &mut dyn FnMut() -> Result<()>,
) -> Result<()> {
    band.index().pass_over((window, band.band_range()), Demand::Values, &mut |region, met| {
        let part = match met {
            Met::Uniform(value) => {
                take(value);
                return Ok(());
            }
            Met::Part(part) => part,
        };
        go_on()?;
        let shared = window.clipped_to(region.square.area);
        if shared == region.square.area && region.bands.len() == 1 {
            part.values()?.into_iter().for_each(&mut *take);
        } else {
            band.counts_within(shared, allowance)?.into_iter().for_each(|(value, _)| take(value));
        }
        Ok(())
    })
}

/// Writes the cells of a band that has this metadata as `target`, little-endian.
pub(crate) fn packing_as(target: SampleType, metadata: &Metadata) -> Packing {
    let layout = Layout::of(target);
    match metadata.uint64_nodata() {
        _ if layout.number == Number::Float && metadata.is_float() => {
            Packing::Floats(layout.bits, float_nodata(metadata.nodata))
        }
        _ if layout.number == Number::Float => Packing::Floats(layout.bits, FLOAT_NODATA as f64),
        Some(nodata) if target == SampleType::U64 => Packing::Uint64(nodata),
        _ => Packing::Samples(layout),
    }
}

/// A number in a window of a band that `target`, the type of all the bands, would alter.
pub(crate) fn altered_number(
    band: &Reader,
    window: Window,
    target: SampleType,
    allowance: &mut Option<u64>,
    go_on: &mut dyn FnMut() -> Result<()>,
) -> Result<Option<i128>> {
    let own = band.sample_type();
    if own == target || !matches!(own, SampleType::I64 | SampleType::U64) {
        return Ok(None);
    }
    let (nodata, mut altered) = (band.metadata()?.uint64_nodata(), None);
    let is_small = band.extremes().iter().all(|end| end.unsigned_abs() <= 1 << 53);
    if is_small || (nodata.is_none() && target == SampleType::I64) {
        return Ok(None);
    }
    let check = &mut |value| match nodata {
        Some(nodata) if value == UINT64_NODATA => altered = Some(nodata.into()),
        _ if !target.holds(value) => altered = Some(value.into()),
        _ => {}
    };
    each_value(band, window, allowance, check, go_on)?;
    Ok(altered)
}
