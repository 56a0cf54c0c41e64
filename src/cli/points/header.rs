//! Looks among a table's first rows for the header, or else for the first point.

use super::columns::{self, Columns};
use super::preview::{Preview, PreviewRow};
use super::row::{BLANKS, quoted};
use super::words::{self, Unit};
use super::{Axis, Options, on_line, wkt};
use crate::{Error, Result};

/// The usual names of a column of well-known text.
const GEOMETRY_NAMES: [&str; 6] = ["wkt", "geometry", "geom", "the_geom", "wkt_geom", "shape"];

type GeometryRank = (u64, bool, usize, bool);

/// Where a table starts, and where its coordinates are.
pub(super) struct Start {
    /// The index of the header among the preview's rows, or else of the first point.
    pub(super) row: usize,
    pub(super) has_header: bool,
    pub(super) columns: Columns,
    pub(super) warning: Option<String>,
}

/// A guess at the start. The least rank is the best.
pub(super) struct Guess<R> {
    pub(super) rank: R,
    pub(super) start: Result<Start>,
}

impl Preview<'_> {
    /// The row that names both coordinates. A title may too, so one with numbers below it wins:
    /// the rank starts with whether it has none.
    pub(super) fn named_header(
        &self,
        options: &Options,
        last_line: u64,
    ) -> Option<Guess<(bool, bool, u64)>> {
        if options.is_numbered(Axis::X) && options.is_numbered(Axis::Y) {
            return None;
        }
        let rows = self.rows.iter().enumerate().take_while(|(_, row)| row.line < last_line);
        let headers = rows.filter_map(|(index, row)| {
            let columns = columns::find(&row.fields, options)?;
            let (next, borne_out) = self.evidence(index, columns.as_ref().ok(), options);
            // Any sentence splits at its blanks.
            let is_sentence = self.dialect.delimiter == BLANKS
                && next.is_some_and(|next| !borne_out && next.fields.len() != row.fields.len());
            // Of several lines that fit, the header is the one nearest to the points, unless that
            // only gives their units, as "degrees_east" does.
            let rank = (!borne_out, row.unit_anywhere().is_some(), u64::MAX - row.line);
            let start = columns
                .map(|columns| Start { row: index, has_header: true, columns, warning: None })
                .map_err(|cause| on_line(row.line, cause));
            (!is_sentence).then_some(Guess { rank, start })
        });
        headers.min_by_key(|header| header.rank)
    }

    /// The first row that can show whether a header is one, and whether it does.
    fn evidence(
        &self,
        header: usize,
        columns: Option<&Columns>,
        options: &Options,
    ) -> (Option<&PreviewRow<'_>>, bool) {
        let width = self.rows[header].fields.len();
        let Some(columns) = columns else {
            let next =
                self.below(header).find(|row| row.unit_anywhere().is_none() && !row.says_missing());
            return (next, next.is_none_or(PreviewRow::could_be_point));
        };
        let after_name = columns.after_row_names(options);
        let places = |row: &PreviewRow| {
            [Some(columns.indices), (row.fields.len() == width + 1).then_some(after_name)]
                .into_iter()
                .flatten()
        };
        let is_point =
            |row: &PreviewRow| places(row).any(|at| at.iter().all(|&i| row.has_coordinate(i)));
        let is_gap =
            |row: &PreviewRow| row.fields.len() >= width && places(row).any(|at| row.fits(at));
        let next = self.below(header).find(|row| {
            is_point(row) || !(is_gap(row) || self.unit_in(row, columns.indices).is_some())
        });
        (next, next.is_none_or(is_point))
    }

    /// The unit that a row gives the coordinates. Between blanks, a column without one leaves no gap.
    pub(super) fn unit_in(&self, row: &PreviewRow, columns: [usize; 2]) -> Option<Unit> {
        row.unit_at(columns)
            .or_else(|| row.unit_anywhere().filter(|_| self.dialect.delimiter == BLANKS))
    }

    /// The column of well-known text. The delimiter that gives it a header, and the most other
    /// columns, wins.
    pub(super) fn geometry_column(&self, options: &Options) -> Option<Guess<GeometryRank>> {
        let Some(index) = self.rows.iter().position(|row| row.geometries().next().is_some()) else {
            return self.empty_geometry_column();
        };
        let point = &self.rows[index];
        let found: Vec<usize> = point.geometries().collect();
        let is_alike = |row: &&PreviewRow| row.fields.len() == point.fields.len() && !row.commented;
        let top = index - self.rows[..index].iter().rev().take_while(is_alike).count();
        let has_name = |&row: &usize| !words::is_missing(self.rows[row].field(found[0]));
        let has_usual_name = |&row: &usize| names_geometry(self.rows[row].field(found[0]));
        let header = (top..index).rfind(has_usual_name).or_else(|| (top..index).find(has_name));
        let first = &self.rows[header.unwrap_or(top)];
        let chosen = match (&options.wkt_column, header) {
            // A table without a header has always been read by its first two numbers.
            (None, None) if point.could_be_point() => return None,
            (None, _) => found,
            (Some(choice), _) => columns::chosen(&first.fields, choice, options),
        };
        let start = match chosen[..] {
            [column] => Ok(Start {
                row: header.unwrap_or(top),
                has_header: header.is_some(),
                columns: Columns { indices: [column; 2], naming: None, is_wkt: true },
                warning: other_srid(point.field(column), options),
            }),
            _ => Err(no_geometry(first)),
        };
        Some(Guess { rank: self.geometry_rank(point.line, header.is_some(), point), start })
    }

    /// A column that only its name shows to be for well-known text, as the rows hold none yet.
    fn empty_geometry_column(&self) -> Option<Guess<GeometryRank>> {
        let header = self.rows.first()?;
        let column = header.fields.iter().position(|name| names_geometry(name))?;
        let is_empty =
            self.below(0).all(|row| words::is_missing(row.field(column)) && !row.could_be_point());
        let columns = Columns { indices: [column; 2], naming: None, is_wkt: true };
        let start = Ok(Start { row: 0, has_header: true, columns, warning: None });
        is_empty.then(|| Guess { rank: self.geometry_rank(u64::MAX, true, header), start })
    }

    fn geometry_rank(&self, line: u64, has_header: bool, row: &PreviewRow) -> GeometryRank {
        (line, !has_header, usize::MAX - row.fields.len(), self.dialect.delimiter != b',')
    }

    /// The first row with two numbers. A delimiter that leaves only numbers wins.
    pub(super) fn first_point(&self, options: &Options) -> Option<Guess<(bool, u64)>> {
        let index = self.rows.iter().position(PreviewRow::could_be_point)?;
        let row = &self.rows[index];
        let is_gap = |next: &&PreviewRow| {
            let columns = [row.numbers[0], row.numbers[1]];
            !next.could_be_point() && next.fields.len() == row.fields.len() && next.fits(columns)
        };
        // "2,35;48,85;Paris" and "Route 66 2024" have numbers between the wrong delimiters too.
        let next = self.rows[index + 1..].iter().find(|next| !is_gap(next));
        let regular = next.is_none_or(PreviewRow::could_be_point);
        let rank = (!regular, 2 * row.line + u64::from(!row.is_all_numbers()));
        Some(Guess { rank, start: self.without_named_header(index, options) })
    }

    fn without_named_header(&self, first_point: usize, options: &Options) -> Result<Start> {
        let point = &self.rows[first_point];
        let chosen = [Axis::X, Axis::Y].map(|axis| options.column(axis).map(columns::numbered));
        let indices = match chosen {
            [Some(Some(x)), Some(Some(y))] => [x, y],
            _ => [point.numbers[0], point.numbers[1]],
        };
        let first = self.first_record(first_point, indices);
        let above = |row: usize| row.checked_sub(1).filter(|&row| self.could_head(row, point));
        let header = above(first).map(|row| match self.unit_in(&self.rows[row], indices) {
            Some(_) => above(row).unwrap_or(row),
            None => row,
        });
        if !matches!((chosen, header), ([Some(Some(_)), Some(Some(_))], _) | ([None, None], None)) {
            return Err(no_columns(header.map_or(point, |row| &self.rows[row]), options));
        }
        let has_more_numbers = self.rows[first..].iter().any(|row| row.numbers.len() > 2);
        let warning = (chosen == [None, None] && has_more_numbers).then(|| {
            format!(
                "the table has no header, so x is taken from column {} and y from column {}; \
                 choose with --x-column and --y-column",
                indices[0] + 1,
                indices[1] + 1
            )
        });
        let columns = Columns { indices, naming: None, is_wkt: false };
        Ok(Start { row: header.unwrap_or(first), has_header: header.is_some(), columns, warning })
    }

    /// A broken row at the top, or one without coordinates, must not pass as a title.
    fn first_record(&self, first_point: usize, columns: [usize; 2]) -> usize {
        let width = self.rows[first_point].fields.len();
        let is_gap = |row: &PreviewRow| row.fields.len() == width && row.fits(columns);
        let is_record = |row: &PreviewRow| {
            let alike = row.fields.len() == width && self.dialect.delimiter != BLANKS;
            row.numbers.first() == Some(&0)
                || (alike && !row.numbers.is_empty())
                || (is_gap(row) && row.says_missing())
        };
        let above = self.rows[..first_point].iter().rev();
        let run = above.take_while(|row| !row.commented && (is_record(row) || is_gap(row)));
        let top = first_point - run.count();
        // "Sites,," is a title, unless there is a header or a record above it.
        if top.checked_sub(1).is_some_and(|row| self.rows[row].filled() == width) {
            return top;
        }
        (top..first_point).find(|&row| is_record(&self.rows[row])).unwrap_or(first_point)
    }

    fn could_head(&self, index: usize, point: &PreviewRow) -> bool {
        let row = &self.rows[index];
        let aligned = self.dialect.delimiter != BLANKS || row.filled() == point.filled();
        row.filled() >= 2 && !row.commented && aligned
    }
}

fn names_geometry(name: &[u8]) -> bool {
    GEOMETRY_NAMES.iter().any(|usual| name.eq_ignore_ascii_case(usual.as_bytes()))
}

fn other_srid(field: &[u8], options: &Options) -> Option<String> {
    let (theirs, ours) = (wkt::parse(field)?.srid.filter(|&srid| srid != 0)?, options.epsg?);
    (theirs != ours).then(|| {
        format!(
            "the points are in EPSG:{theirs}, but the raster is in EPSG:{ours} and there is no \
             reprojection; convert the points with ogr2ogr"
        )
    })
}

fn listed(row: &PreviewRow) -> String {
    const SHOWN: usize = 12;
    let mut names: Vec<String> = row.fields.iter().take(SHOWN).map(|name| quoted(name)).collect();
    if row.fields.len() > SHOWN {
        names.push("...".into());
    }
    names.join(", ")
}

fn no_geometry(row: &PreviewRow) -> Error {
    let cause = format!(
        "cannot tell which column holds the WKT points among {}; \
         give one by name or by number from 1, with --wkt-column",
        listed(row)
    );
    on_line(row.line, cause)
}

pub(super) fn no_columns(row: &PreviewRow, options: &Options) -> Error {
    if options.wkt_column.is_some() {
        let cause =
            format!("found no WKT such as POINT (x y) under {}; check --wkt-column", listed(row));
        return on_line(row.line, cause);
    }
    let wanted =
        |axis, usual: &str| options.column(axis).map_or(usual.into(), |c| format!("{c:?}"));
    let cause = format!(
        "found no columns {} and {} among {}; \
         give both by name or by number from 1, with --x-column and --y-column",
        wanted(Axis::X, "x (or lon)"),
        wanted(Axis::Y, "y (or lat)"),
        listed(row)
    );
    on_line(row.line, cause)
}
