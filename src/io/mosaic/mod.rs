//! Georeferenced tiles, side by side in one raster.

mod agreement;
mod canvas;
mod colours;
mod gaps;
mod index;
mod layout;
mod tiles;

use std::path::Path;

use agreement::Agreement;
use canvas::Canvas;
use index::TileIndex;
use layout::{Layout, Placed, lay_out};
use tiles::Tiles;

use super::common::locked;
use super::common::relay::{Portion, Repeats};
use crate::encode::area::CellType;
use crate::encode::workers::run_jobs;
use crate::{
    EncodeOptions, Encoder, Error, ImportOptions, Metadata, Observer, Result, Warning, Window,
};

/// This many tiles are inspected side by side, and then compared in their order.
const TILES_A_BATCH: usize = 128;

/// Joins georeferenced tiles of any format that [`import`](crate::import) reads, and returns an
/// encoder that has had every cell, with the metadata for [`Encoder::finish_to`].
///
/// Where tiles overlap the later one wins, except where it has nodata. Gaps are nodata, and cost
/// nothing. Few files are open at once, however many there are. `options` apply to each tile.
///
/// ```
/// use bt2d::{EncodeOptions, ImportOptions, Reader};
///
/// # let folder = tempfile::tempdir()?;
/// let tiles = [folder.path().join("west.pgm"), folder.path().join("east.pgm")];
/// for (tile, x) in tiles.iter().zip([0.5, 3.5]) {
///     std::fs::write(tile, "P2 2 1 9  4 7")?;
///     std::fs::write(tile.with_extension("wld"), format!("1\n0\n0\n-1\n{x}\n0.5\n"))?;
/// }
/// let (encoder, metadata) =
///     bt2d::import_mosaic(&tiles, &ImportOptions::default(), &EncodeOptions::default(), &mut ())?;
/// let mosaic = Reader::from_bytes(encoder.finish(&metadata)?)?;
/// assert_eq!((mosaic.width(), mosaic.get(4, 0)?), (5, 7));
/// assert_eq!(Some(mosaic.get(2, 0)?), metadata.nodata_value());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If a tile cannot be read or is not georeferenced, or two differ in CRS, cell size, rotation,
/// alignment, sample type, palette or nodata. Nothing is resampled.
pub fn import_mosaic(
    paths: &[impl AsRef<Path>],
    options: &ImportOptions,
    encode_options: &EncodeOptions,
    observer: &mut dyn Observer,
) -> Result<(Encoder, Metadata)> {
    let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
    let max_cells = options.max_cells.min(encode_options.max_cells);
    let encode_options = EncodeOptions { max_cells, ..encode_options.clone() };
    join(&paths, Tiles::new(options, &encode_options), &encode_options, observer)
}

fn join<'a>(
    paths: &[&'a Path],
    mut tiles: Tiles<'a>,
    options: &EncodeOptions,
    observer: &mut dyn Observer,
) -> Result<(Encoder, Metadata)> {
    let (agreement, Layout { transform, size, areas }) =
        inspect(paths, &mut tiles, options, observer)?;
    let (mut metadata, colours) = agreement.finish(observer);
    metadata.transform = Some(transform);

    let index = TileIndex::new(&areas);
    let has_gaps = !index.covers(Window::new(0, 0, size.0, size.1));
    if let Some(mut colours) = colours {
        if has_gaps && metadata.nodata.is_none() {
            let value = colours.add_nodata()?;
            observer.warning(Warning::new(format!(
                "the gaps become nodata: {value}, a transparent colour"
            )));
        }
        colours.describe(&mut metadata);
    } else if has_gaps || tiles.all.iter().any(|tile| tile.hidden.is_some()) {
        gaps::provide_nodata(&mut metadata, &tiles, options, observer)?;
    }

    let can_hold = |value: &i64| metadata.sample_type.is_none_or(|own| own.range().contains(value));
    let nodata = metadata.nodata_value().filter(can_hold);
    let last_colour =
        metadata.true_colour.and(metadata.palette.as_ref()).map(|all| all.len() as i64 - 1);
    let added = nodata.into_iter().chain(last_colour).map(|value| CellType::holding([value; 2]));
    let cell_type =
        tiles.all.iter().map(|tile| tile.cell_type).chain(added).fold(CellType::U8, Ord::max);
    let canvas = Canvas {
        tiles: &tiles,
        areas,
        index,
        size,
        cell_type,
        nodata,
        buffers: Default::default(),
    };
    let encoder = Encoder::of_areas(&canvas, options, observer)?;

    let mut repeats = Repeats::default();
    for tile in &tiles.all {
        locked(&tile.warnings).drain(..).for_each(|warning| repeats.tell(warning, observer));
    }
    repeats.tell_counts(observer);
    Ok((encoder, metadata))
}

/// Fills `tiles`, and checks that they fit together.
fn inspect<'a>(
    paths: &[&'a Path],
    tiles: &mut Tiles<'a>,
    options: &EncodeOptions,
    observer: &mut dyn Observer,
) -> Result<(Agreement<'a>, Layout)> {
    let (mut agreement, mut placed) = (None, Vec::new());
    let (mut repeats, mut cells) = (Repeats::default(), 0u64);
    for start in (0..paths.len()).step_by(TILES_A_BATCH) {
        let end = paths.len().min(start + TILES_A_BATCH);
        let (numbers, mut found) = (Vec::from_iter(start..end), Vec::new());
        let work = |&number: &usize| Ok(tiles.inspect(paths[number]));
        let take = &mut |&number: &usize, inspected| {
            found.push((number, inspected));
            Ok(())
        };
        let progress = &mut Portion::new(observer, [start, end], paths.len());
        run_jobs(&numbers, (options.threads, 0), &work, take, progress)?;
        found.sort_unstable_by_key(|found| found.0);

        for (_, inspected) in found {
            let (mut tile, metadata, warnings) = inspected?;
            warnings.into_iter().for_each(|warning| repeats.tell(warning, observer));
            let (path, size) = (tile.path, tile.size);
            let agreement = agreement.get_or_insert_with(|| Agreement::new(path, &metadata));
            let (transform, values) = agreement.add(path, size, &metadata)?;
            tile.values = values;
            placed.push(Placed { path, transform, size });
            cells = cells.saturating_add(tile.cells_to_read);
            tiles.all.push(tile);
        }
        if cells > options.max_cells {
            return Err(Error::limit(format!(
                "even without their gaps, the tiles are over the limit of {} cells at once; raise \
                 the limit with --max-cells (the max_cells option)",
                options.max_cells
            )));
        }
    }
    repeats.tell_counts(observer);
    let none = || Error::invalid_input("there is no tile to join; name at least one");
    Ok((agreement.ok_or_else(none)?, lay_out(&placed)?))
}
