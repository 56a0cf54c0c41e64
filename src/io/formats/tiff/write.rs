//! Writes tiled, Deflate-compressed TIFF, or BigTIFF when the file would pass 4 GiB.

use std::io::Write;
use std::path::PathBuf;

use super::fields::Fields;
use super::grid::{TILE_SIDE, TileGrid};
use super::tiles::WaitingTiles;
use super::{band_items, geo, tags};
use crate::io::common::colours::premultiplied_palette;
use crate::io::common::pack::Packing;
use crate::io::common::picture::Picture;
use crate::io::common::stacked::{PackedBand, bands_of, share_nodata};
use crate::io::common::unpack::{Layout, Number};
use crate::metadata::Channels;
use crate::{Error, Metadata, Resolution, ResolutionUnit, Result, SampleType};

/// How the cells are stored.
struct Samples {
    bands: Vec<PackedBand>,
    /// The value that readers give the cells of a tile that is left out.
    empty: Option<i64>,
}

/// Compressed tiles wait in `folder`, or in the system's temporary folder, once they are many.
pub(crate) fn write(
    picture: &mut Picture<'_>,
    folder: Option<&PathBuf>,
    out: &mut dyn Write,
) -> Result<()> {
    write_within(u32::MAX.into(), picture, folder, out)
}

fn write_within(
    classic_limit: u64,
    picture: &mut Picture<'_>,
    folder: Option<&PathBuf>,
    out: &mut dyn Write,
) -> Result<()> {
    let (reader, metadata, mut fields) = (picture.reader, picture.metadata, Fields::default());
    if reader.band_count() > u16::MAX.into() {
        return Err(Error::unsupported(format!(
            "TIFF holds at most 65535 bands, but this has {}; write .npy, or choose one with --band",
            reader.band_count()
        )));
    }
    if reader.is_one_tree() {
        picture.require_within_limit()?;
    }
    // Only colours and narrow samples depend on the values that the window has.
    let is_in_doubt = metadata.max_value.is_some_and(|max| !picture.fits(max));
    if reader.band_count() == 1 && (metadata.true_colour.is_some() || is_in_doubt) {
        picture.look_at_values()?;
    }
    let Samples { bands, empty } = match picture.true_colour() {
        Some(channels) if reader.band_count() == 1 => plan_colours(picture, channels, &mut fields),
        _ => plan_values(picture, &mut fields),
    }?;
    // Not every program reads sparse tiles, and one tree is small enough to do without.
    let empty = empty.filter(|_| !reader.is_one_tree());
    describe(picture, &bands, &mut fields)?;
    let grid = TileGrid::plan(picture, empty)?;
    let tiles = WaitingTiles::compress(picture, &grid, &bands, empty, folder)?;
    tiles.write(picture, fields, classic_limit, out)
}

fn plan_colours(
    picture: &Picture<'_>,
    mut channels: Channels,
    fields: &mut Fields,
) -> Result<Samples> {
    if channels == Channels::Rgb && !picture.translucent().is_empty() {
        channels = Channels::Rgba;
    }
    let places = channels.places();
    let premultiplied = premultiplied_palette(picture.metadata);
    let palette = premultiplied.as_deref().or(picture.whole_palette()).unwrap_or_default();
    let (factor, packing) = picture.true_colour_packing(palette, channels);
    let photometric = if channels == Channels::GreyAlpha { tags::MIN_IS_BLACK } else { tags::RGB };
    fields.shorts(tags::PHOTOMETRIC, &[photometric]);
    fields.shorts(tags::SAMPLES_PER_PIXEL, &[places.len() as u16]);
    fields.shorts(tags::BITS_PER_SAMPLE, &vec![if factor == 1 { 8 } else { 16 }; places.len()]);
    if channels != Channels::Rgb {
        let alpha =
            if premultiplied.is_some() { tags::PREMULTIPLIED_ALPHA } else { tags::STRAIGHT_ALPHA };
        fields.shorts(tags::EXTRA_SAMPLES, &[alpha]);
    }
    // GDAL's nodata is one sample for all channels, so only such a colour can be written.
    let is_even = |colour: &[u8; 4]| places.iter().all(|&place| colour[place] == colour[0]);
    let nodata = picture.transparent_value().map(usize::from);
    let nodata = nodata.filter(|&at| palette.get(at).is_some_and(is_even));
    if let Some(at) = nodata {
        fields.text(tags::GDAL_NODATA, (u16::from(palette[at][0]) * factor).to_string().as_bytes());
    }
    let blank = || palette.iter().position(|colour| is_even(colour) && colour[0] == 0);
    let bands = vec![PackedBand { reader: picture.reader.band(0)?, packing }];
    Ok(Samples { bands, empty: nodata.or_else(blank).map(|value| value as i64) })
}

fn plan_values(picture: &mut Picture<'_>, fields: &mut Fields) -> Result<Samples> {
    let (metadata, mut bands) = (picture.metadata, picture.packed_bands()?);
    let (mut layout, count) = (Layout::of(picture.sample_type), bands.len());
    if matches!(picture.sample_type, SampleType::Bool | SampleType::U8) {
        layout.bits = picture.depth().min(8);
        bands.iter_mut().for_each(|band| band.packing = Packing::Samples(layout));
    }
    let mut photometric =
        if metadata.min_is_white { tags::MIN_IS_WHITE } else { tags::MIN_IS_BLACK };
    if let Some(palette) = metadata.palette.as_ref().filter(|_| layout.bits <= 16 && count == 1) {
        let factor = if metadata.colour_map_by_256 { 256 } else { 257 };
        let sample =
            |list: usize, entry| palette.get(entry).map_or(0, |c: &[u8; 4]| c[list].into());
        let list = |list| (0..1usize << layout.bits).map(move |entry| factor * sample(list, entry));
        fields.shorts(tags::COLOUR_MAP, &(0..3).flat_map(list).collect::<Vec<u16>>());
        photometric = tags::PALETTE;
    }
    let format = match layout.number {
        Number::Unsigned => 1,
        Number::Signed => 2,
        Number::Float => 3,
    };
    fields.shorts(tags::PHOTOMETRIC, &[photometric]);
    fields.shorts(tags::SAMPLES_PER_PIXEL, &[count as u16]);
    fields.shorts(tags::BITS_PER_SAMPLE, &vec![layout.bits.into(); count]);
    fields.shorts(tags::SAMPLE_FORMAT, &vec![format; count]);
    if count > 1 {
        fields.shorts(tags::EXTRA_SAMPLES, &vec![tags::UNSPECIFIED_SAMPLE; count - 1]);
    }
    if !share_nodata(&bands_of(picture.reader)?)? {
        // Readers would disagree on what a missing tile holds.
        return Ok(Samples { bands, empty: None });
    }
    let first = bands[0].reader.metadata()?;
    let Some(nodata) = first.exact_nodata() else { return Ok(Samples { bands, empty: Some(0) }) };
    fields.text(tags::GDAL_NODATA, geo::nodata_text(nodata).as_bytes());
    let value_in = |band: &PackedBand| band.reader.metadata().ok()?.nodata_value();
    let is_everywhere = |value: &i64| bands.iter().all(|band| value_in(band) == Some(*value));
    Ok(Samples { empty: first.nodata_value().filter(is_everywhere), bands })
}

fn describe(picture: &mut Picture<'_>, bands: &[PackedBand], fields: &mut Fields) -> Result<()> {
    let metadata = picture.metadata;
    fields.long(tags::IMAGE_WIDTH, picture.window.width);
    fields.long(tags::IMAGE_LENGTH, picture.window.height);
    fields.shorts(tags::TILE_WIDTH, &[TILE_SIDE as u16]);
    fields.shorts(tags::TILE_LENGTH, &[TILE_SIDE as u16]);
    fields.shorts(tags::COMPRESSION, &[tags::DEFLATE]);
    fields.shorts(tags::PLANAR_CONFIGURATION, &[if bands.len() > 1 { 2 } else { 1 }]);
    if let Some(Resolution { x, y, unit }) = metadata.resolution {
        let (unit, divisor) = match unit {
            ResolutionUnit::None => (1, 1.0),
            ResolutionUnit::Inch => (2, 1.0),
            ResolutionUnit::Centimetre => (3, 1.0),
            ResolutionUnit::Metre => (3, 100.0),
        };
        fields.shorts(tags::RESOLUTION_UNIT, &[unit]);
        fields.rational(tags::X_RESOLUTION, x / divisor);
        fields.rational(tags::Y_RESOLUTION, y / divisor);
    }
    let is_cropped = picture.window != picture.reader.bounds();
    match band_items::tag(picture, bands)? {
        Some(xml) if is_cropped => fields.text(tags::GDAL_METADATA, &geo::without_statistics(&xml)),
        Some(xml) => fields.text(tags::GDAL_METADATA, &xml),
        None => {}
    }
    geo::write(metadata, picture.window, fields);
    warn_of_differences(picture, bands)
}

/// Warns of what a TIFF says once for all its bands, where they do not agree.
fn warn_of_differences(picture: &mut Picture<'_>, bands: &[PackedBand]) -> Result<()> {
    let facts = |metadata: &Metadata| {
        [
            (metadata.transform.is_some() || !metadata.control_points.is_empty(), "georeferencing"),
            (metadata.crs.is_some(), "coordinate system"),
            (metadata.resolution.is_some(), "resolution"),
            (metadata.min_is_white, "choice of 0 as white"),
        ]
    };
    let own = bands.iter().map(|band| band.reader.metadata().map(facts));
    let own: Vec<_> = own.collect::<Result<_>>()?;
    for (nth, (is_shared, fact)) in facts(picture.metadata).into_iter().enumerate() {
        if !is_shared && own.iter().any(|facts| facts[nth].0) {
            picture.warn(format!(
                "the bands differ in their {fact}, and TIFF has one for all, so none is written; \
                 write each with --band to keep it"
            ));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::import::{ImportOptions, source_from_bytes};
    use crate::{EncodeOptions, Reader};

    #[test]
    fn a_file_over_the_classic_limit_is_a_readable_bigtiff() {
        let cells: Vec<u16> = (0..600).collect();
        let file = crate::encode(&cells, 300, 2, &Metadata::default(), &EncodeOptions::default());
        let reader = Reader::from_bytes(file.unwrap()).unwrap();
        let mut picture = Picture::new(&reader, reader.bounds(), None).unwrap();
        let mut tiff = Vec::new();
        write_within(100, &mut picture, None, &mut tiff).unwrap();
        assert_eq!(tiff[2], 43);

        let mut source = source_from_bytes(tiff, &ImportOptions::default()).unwrap();
        let mut values = Vec::new();
        (0..2).for_each(|_| source.next_row().unwrap().widen_into(&mut values));
        assert_eq!(values, (0..600).collect::<Vec<i64>>());
    }
}
