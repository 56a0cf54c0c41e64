//! Writes tiled, Deflate-compressed TIFF, or BigTIFF when the file would pass 4 GiB.

use std::io::{self, Seek, Write};

use flate2::write::ZlibEncoder;
use tempfile::SpooledTempFile;

use super::fields::Fields;
use super::{geo, tags};
use crate::io::common::SPOOL_BYTES;
use crate::io::common::colours::premultiplied_palette;
use crate::io::common::input::allocate;
use crate::io::common::pack::Packing;
use crate::io::common::picture::Picture;
use crate::io::common::unpack::{Layout, Number};
use crate::metadata::Channels;
use crate::parallel;
use crate::{Resolution, ResolutionUnit, Result, SampleType, Window};

const TILE_SIDE: u32 = 256;

/// `cropped` tells that the picture is only a part of the raster.
pub(crate) fn write(picture: &mut Picture<'_>, cropped: bool, out: &mut dyn Write) -> Result<()> {
    let mut fields = Fields::default();
    let packing = match picture.true_colour() {
        Some(channels) => plan_colours(picture, channels, &mut fields),
        None => plan_values(picture, &mut fields),
    };
    describe(picture, cropped, &mut fields);

    // The directory comes first and lists the tiles, so they wait. The output then needs no seek.
    let mut tiles = SpooledTempFile::new(SPOOL_BYTES);
    let lengths = write_tiles(picture, &packing, &mut tiles)?;
    out.write_all(&file_start(fields, &lengths, u32::MAX.into()))?;
    tiles.rewind()?;
    io::copy(&mut tiles, out)?;
    Ok(())
}

/// All that comes before tiles of these lengths: BigTIFF if the file would be over `classic_limit`.
fn file_start(mut fields: Fields, lengths: &[u64], classic_limit: u64) -> Vec<u8> {
    let mut lay_out = |start: u64, big: bool| {
        let advance = |end: &mut u64, length: &u64| Some(std::mem::replace(end, *end + length));
        let offsets: Vec<u64> = lengths.iter().scan(start, advance).collect();
        fields.longs(tags::TILE_OFFSETS, &offsets, big);
        fields.longs(tags::TILE_BYTE_COUNTS, lengths, big);
        fields.to_bytes(big)
    };
    let big = lay_out(0, false).len() as u64 + lengths.iter().sum::<u64>() > classic_limit;
    let start = lay_out(0, big).len() as u64;
    lay_out(start, big)
}

fn plan_colours(picture: &Picture<'_>, mut channels: Channels, fields: &mut Fields) -> Packing {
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
    if let Some(colour) = picture.transparent_value().and_then(|at| palette.get(usize::from(at)))
        && places.iter().all(|&place| colour[place] == colour[0])
    {
        fields.text(tags::GDAL_NODATA, (u16::from(colour[0]) * factor).to_string().as_bytes());
    }
    packing
}

fn plan_values(picture: &Picture<'_>, fields: &mut Fields) -> Packing {
    let metadata = picture.metadata;
    let mut layout = Layout::of(picture.sample_type);
    let mut packing = picture.own_packing();
    if matches!(picture.sample_type, SampleType::Bool | SampleType::U8) {
        layout.bits = picture.depth().min(8);
        packing = Packing::Samples(layout);
    }
    let mut photometric =
        if metadata.min_is_white { tags::MIN_IS_WHITE } else { tags::MIN_IS_BLACK };
    if let Some(palette) = metadata.palette.as_ref().filter(|_| layout.bits <= 16) {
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
    fields.shorts(tags::SAMPLES_PER_PIXEL, &[1]);
    fields.shorts(tags::BITS_PER_SAMPLE, &[layout.bits.into()]);
    fields.shorts(tags::SAMPLE_FORMAT, &[format]);
    if let Some(nodata) = metadata.exact_nodata() {
        fields.text(tags::GDAL_NODATA, geo::nodata_text(nodata).as_bytes());
    }
    packing
}

fn describe(picture: &Picture<'_>, cropped: bool, fields: &mut Fields) {
    let metadata = picture.metadata;
    fields.longs(tags::IMAGE_WIDTH, &[picture.window.width.into()], false);
    fields.longs(tags::IMAGE_LENGTH, &[picture.window.height.into()], false);
    fields.shorts(tags::TILE_WIDTH, &[TILE_SIDE as u16]);
    fields.shorts(tags::TILE_LENGTH, &[TILE_SIDE as u16]);
    fields.shorts(tags::COMPRESSION, &[tags::DEFLATE]);
    fields.shorts(tags::PLANAR_CONFIGURATION, &[1]);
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
    match &metadata.gdal_metadata {
        Some(xml) if cropped => fields.text(tags::GDAL_METADATA, &geo::without_statistics(xml)),
        Some(xml) => fields.text(tags::GDAL_METADATA, xml),
        None => {}
    }
    geo::write(metadata, picture.window, fields);
}

/// Compresses the tiles into `out`, and gives their lengths.
fn write_tiles(
    picture: &mut Picture<'_>,
    packing: &Packing,
    out: &mut dyn Write,
) -> Result<Vec<u64>> {
    let Window { width, height, .. } = picture.window;
    let tile_row_bytes = packing.row_bytes(TILE_SIDE) as usize;
    let across = width.div_ceil(TILE_SIDE) as usize;
    let stride = across as u64 * tile_row_bytes as u64;
    let mut strip: Vec<u8> = allocate(stride * u64::from(height.min(TILE_SIDE)))?;
    let stride = stride as usize;
    let (pool, mut lengths, mut y) = (parallel::Pool::new(0)?, Vec::new(), 0);
    picture.each_row(packing, &mut |row| {
        let start = (y % TILE_SIDE) as usize * stride;
        strip[start..][..row.len()].copy_from_slice(row);
        y += 1;
        if y % TILE_SIDE != 0 && y != height {
            return Ok(());
        }
        let rows = &strip[..start + stride];
        let compress = |column: usize| {
            let mut tile = vec![0; tile_row_bytes * TILE_SIDE as usize];
            for (to, row) in tile.chunks_exact_mut(tile_row_bytes).zip(rows.chunks_exact(stride)) {
                to.copy_from_slice(&row[column * tile_row_bytes..][..tile_row_bytes]);
            }
            let mut zlib = ZlibEncoder::new(Vec::new(), flate2::Compression::default());
            zlib.write_all(&tile)?;
            zlib.finish()
        };
        for tile in pool.install(|| parallel::map(across, compress)) {
            let tile = tile?;
            out.write_all(&tile)?;
            lengths.push(tile.len() as u64);
        }
        Ok(())
    })?;
    Ok(lengths)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::import::{ImportOptions, source_from_bytes};
    use crate::{EncodeOptions, Metadata, Reader};

    #[test]
    fn a_file_over_the_classic_limit_is_a_readable_bigtiff() {
        let cells: Vec<u16> = (0..600).collect();
        let file = crate::encode(&cells, 300, 2, &Metadata::default(), &EncodeOptions::default());
        let reader = Reader::from_bytes(file.unwrap()).unwrap();
        let mut picture = Picture::new(&reader, reader.bounds(), None).unwrap();
        let (mut fields, mut tiles) = (Fields::default(), Vec::new());
        let packing = plan_values(&picture, &mut fields);
        describe(&picture, false, &mut fields);
        let lengths = write_tiles(&mut picture, &packing, &mut tiles).unwrap();
        let tiff = [file_start(fields, &lengths, 100), tiles].concat();
        assert_eq!(tiff[2], 43);

        let mut source = source_from_bytes(tiff, &ImportOptions::default()).unwrap();
        let mut values = Vec::new();
        (0..2).for_each(|_| source.next_row().unwrap().widen_into(&mut values));
        assert_eq!(values, (0..600).collect::<Vec<i64>>());
    }
}
