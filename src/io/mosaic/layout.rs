//! Where each tile lies in the mosaic.

use std::path::Path;

use crate::address::shown;
use crate::io::common::placement::{Pair, corner_on};
use crate::{Result, Window};

pub(super) struct Placed<'a> {
    pub(super) path: &'a Path,
    pub(super) transform: [f64; 6],
    pub(super) size: (u32, u32),
}

pub(super) struct Layout {
    pub(super) transform: [f64; 6],
    pub(super) size: (u32, u32),
    pub(super) areas: Vec<Window>,
}

/// A step such as 0.0002777778 as the fraction that it was printed from. Over a million cells the
/// lost digits add up.
fn unrounded(step: f64) -> f64 {
    let exact = 1.0 / (1.0 / step).round();
    if (exact / step - 1.0).abs() < 1e-5 { exact } else { step }
}

fn corners(grid: &[f64; 6], tiles: &[Placed<'_>]) -> Result<Vec<[i64; 2]>> {
    let corner = |tile: &Placed<'_>| {
        corner_on(grid, &tile.transform).map_err(|[columns, rows]| {
            Pair(tiles[0].path, tile.path).error(format!(
                "its grid is not aligned with that of {}: it is off by {columns:.3} of a column and \
                 {rows:.3} of a row; nothing is resampled, so bring all the tiles to one alignment \
                 first: gdalwarp -r near -tap -tr {} {} INPUT out.tif",
                shown(tiles[0].path).display(),
                grid[1].hypot(grid[4]),
                grid[2].hypot(grid[5])
            ))
        })
    };
    tiles.iter().map(corner).collect()
}

/// There is at least one tile, and all have the cells of the first.
pub(super) fn lay_out(tiles: &[Placed<'_>]) -> Result<Layout> {
    let mut grid = tiles[0].transform;
    let corners = corners(&grid, tiles).or_else(|error| {
        (grid[1], grid[5]) = (unrounded(grid[1]), unrounded(grid[5]));
        corners(&grid, tiles).map_err(|_| error)
    })?;

    // For each axis, the tile that starts first and the length of them all.
    let extent = |axis: usize| {
        let end = |tile: usize| {
            let side = <[u32; 2]>::from(tiles[tile].size)[axis];
            i128::from(corners[tile][axis]) + i128::from(side)
        };
        let first = (0..tiles.len()).min_by_key(|&tile| corners[tile][axis]).unwrap_or(0);
        let last = (0..tiles.len()).max_by_key(|&tile| end(tile)).unwrap_or(0);
        let length = end(last) - i128::from(corners[first][axis]);
        u32::try_from(length).map(|length| (first, length)).map_err(|_| {
            Pair(tiles[first].path, tiles[last].path).error(format!(
                "with {} it spans {length} cells, and a side must be under 2^32; check the \
                 georeferencing of both, or make several mosaics",
                shown(tiles[first].path).display()
            ))
        })
    };
    let ((leftmost, width), (topmost, height)) = (extent(0)?, extent(1)?);
    let (left, top) = (corners[leftmost][0], corners[topmost][1]);

    // From the outermost tiles' own numbers, so that an upright mosaic has them to the last bit.
    let mut transform = grid;
    transform[0] = tiles[leftmost].transform[0] + (top - corners[leftmost][1]) as f64 * grid[2];
    transform[3] = tiles[topmost].transform[3] + (left - corners[topmost][0]) as f64 * grid[4];
    let area = |(tile, [x, y]): (&Placed<'_>, [i64; 2])| {
        Window::new((x - left) as u32, (y - top) as u32, tile.size.0, tile.size.1)
    };
    Ok(Layout {
        transform,
        size: (width, height),
        areas: tiles.iter().zip(corners).map(area).collect(),
    })
}
