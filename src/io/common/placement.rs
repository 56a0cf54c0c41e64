//! Whether two rasters lie on one grid.

use std::fmt::Display;
use std::path::Path;

use crate::address::shown;
use crate::{Crs, Error, Result};

/// The part of a cell by which rounding may have moved a raster's corners.
const TOLERANCE: f64 = 0.01;
/// Even tiny rasters must agree over this many cells.
const LEAST_SIDE: u32 = 100;

/// Two inputs that should agree: an earlier one, and the one in hand.
#[derive(Clone, Copy)]
pub(crate) struct Pair<'a>(pub(crate) &'a Path, pub(crate) &'a Path);

/// A fact for a message.
pub(crate) fn or_none(fact: Option<impl Display>) -> String {
    fact.map_or("none".into(), |fact| fact.to_string())
}

impl Pair<'_> {
    pub(crate) fn error(self, message: impl Into<String>) -> Error {
        Error::invalid_input(message).in_file(self.1)
    }

    /// The facts are in the order of the files.
    pub(crate) fn differ(self, what: &str, [earlier, own]: [String; 2], remedy: &str) -> Error {
        let other = shown(self.0).display().to_string();
        self.error(match earlier == own {
            true => format!("its {what} differs from that of {other}; {remedy}"),
            false => {
                format!("its {what} is {own:.160}, but that of {other} is {earlier:.160}; {remedy}")
            }
        })
    }

    pub(crate) fn check_crs(self, systems: [Option<&Crs>; 2]) -> Result<()> {
        let remedy = match systems {
            [None, None] => return Ok(()),
            [Some(earlier), Some(own)] if earlier.is_same_as(own) => return Ok(()),
            [Some(_), Some(_)] => {
                "nothing is reprojected, so do that first: gdalwarp -r near -t_srs CRS INPUT out.tif"
            }
            _ => "give both the same first: gdal_translate -a_srs CRS INPUT out.tif",
        };
        Err(self.differ("CRS", systems.map(or_none), remedy))
    }

    /// Checks that the second raster, which has `size`, has cells like those of the first.
    pub(crate) fn check_cells(
        self,
        [earlier, own]: [&[f64; 6]; 2],
        size: (u32, u32),
    ) -> Result<()> {
        let agrees = |step: [f64; 2], expected: [f64; 2], cells: u32| {
            let found = in_cells(earlier, step);
            let drift = |axis: usize| {
                (found[axis] - expected[axis]).abs() * f64::from(cells.max(LEAST_SIDE))
            };
            drift(0) <= TOLERANCE && drift(1) <= TOLERANCE
        };
        if agrees([own[1], own[4]], [1.0, 0.0], size.0)
            && agrees([own[2], own[5]], [0.0, 1.0], size.1)
        {
            return Ok(());
        }
        let sides = |t: &[f64; 6]| [t[1].hypot(t[4]), t[2].hypot(t[5])];
        let [width, height] = sides(earlier);
        let remedy = format!(
            "nothing is resampled, so do that first: gdalwarp -r near -tr {width} {height} INPUT out.tif"
        );
        let is_alike = |(one, other): (f64, f64)| {
            (one / other - 1.0).abs() * f64::from(size.0.max(size.1).max(LEAST_SIDE)) <= TOLERANCE
        };
        Err(if sides(own).into_iter().zip([width, height]).all(is_alike) {
            let steps = |t: &[f64; 6]| {
                format!("({}, {}) a column and ({}, {}) a row", t[1], t[4], t[2], t[5])
            };
            self.differ("rotation", [earlier, own].map(steps), &remedy)
        } else {
            let shown =
                [earlier, own].map(sides).map(|[width, height]| format!("{width} x {height}"));
            self.differ("cell size", shown, &remedy)
        })
    }
}

/// A step on the map, in the columns and rows of a transform.
fn in_cells(t: &[f64; 6], [x, y]: [f64; 2]) -> [f64; 2] {
    let determinant = t[1] * t[5] - t[2] * t[4];
    [(x * t[5] - y * t[2]) / determinant, (y * t[1] - x * t[4]) / determinant]
}

/// The column and row of `grid` at which another raster starts, or else how far it is off them.
pub(crate) fn corner_on(grid: &[f64; 6], other: &[f64; 6]) -> Result<[i64; 2], [f64; 2]> {
    let place = in_cells(grid, [other[0] - grid[0], other[3] - grid[3]]);
    let off = place.map(|at| at - at.round());
    if off.iter().all(|off| off.abs() <= TOLERANCE) {
        Ok(place.map(|at| at.round() as i64))
    } else {
        Err(off)
    }
}
