//! `bt2d get`.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;

use super::args::{Globals, input_name, is_dash};
use super::band::BandChoice;
use super::band_columns::{BandColumns, headings};
use super::output::to_stdout;
use super::points::{self, Batch, DecimalMark, Quotes, Space, Table};
use super::print::{ValueText, escaped, thousands};
use super::progress::Bar;
use super::usage_error;
use crate::geo::DEGREES;
use crate::io::common::stacked::bands_of;
use crate::{Error, ErrorKind, Reader, Result};

/// Print the value at a point, or at each point of a table, in each band
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = USAGE)]
pub(super) struct Args {
    /// A .bt2d file or its web address, or - for standard input
    file: PathBuf,
    /// The column from 0, or with --geo the longitude or easting
    #[arg(required_unless_present = "points", allow_hyphen_values = true)]
    #[arg(value_parser = parse_coordinate)]
    x: Option<f64>,
    /// The row from 0, or with --geo the latitude or northing
    #[arg(required_unless_present = "points", allow_hyphen_values = true)]
    #[arg(value_parser = parse_coordinate)]
    y: Option<f64>,
    /// Take map coordinates, in the raster's own CRS. There is no reprojection
    #[arg(long)]
    geo: bool,
    /// Print the class name after each value
    #[arg(long)]
    names: bool,
    #[command(flatten)]
    band: BandChoice,
    #[command(flatten)]
    table: TableArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Tables")]
#[group(conflicts_with_all = ["x", "y"])]
struct TableArgs {
    /// Print this table (or standard input, for -) with a column of values added for each band
    #[arg(long, value_name = "POINTS.csv")]
    points: Option<PathBuf>,
    /// The column that holds x, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    x_column: Option<String>,
    /// The column that holds y, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    y_column: Option<String>,
    /// The column that holds points as WKT, by name or by number from 1
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["x_column", "y_column"])]
    wkt_column: Option<String>,
    /// The name of the added column [default: value], or what to put before each band's name
    #[arg(long, value_name = "NAME")]
    value_column: Option<String>,
    /// The decimal mark, for numbers such as 1,234 that can be read both ways
    #[arg(long, value_enum, value_name = "MARK")]
    decimal: Option<DecimalMark>,
    /// What a quote at the start of a field means, where that is in doubt
    #[arg(long, value_enum, value_name = "MEANING")]
    quotes: Option<Quotes>,
    /// The table's code page, such as shift_jis or gbk, where that is in doubt
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    encoding: Option<&'static Encoding>,
    /// Each row starts with a name that the header leaves out, as R writes it
    #[arg(long)]
    row_names: bool,
    /// Stop at a row that lacks a coordinate, instead of leaving its value empty
    #[arg(long)]
    strict: bool,
    /// The longest row to accept
    #[arg(long, value_name = "N", default_value_t = points::DEFAULT_MAX_LINE_BYTES)]
    max_line_bytes: usize,
}

const USAGE: &str = "bt2d get [OPTIONS] <FILE> <X> <Y>
       bt2d get [OPTIONS] <FILE> --points <POINTS.csv>";

const EXAMPLES: &str = "\
Examples:
  bt2d get mask.bt2d 20000 5000
  bt2d get mask.bt2d --geo -3.7 40.4
  bt2d get landcover.bt2d --geo -3.7 40.4 --names
  bt2d get years.bt2d --geo -3.7 40.4 --band 2015
  bt2d get mask.bt2d --geo --points ships.csv > ships-on-land.csv
  bt2d get mask.bt2d --geo --points trips.csv --x-column end_lon --y-column end_lat";

fn parse_coordinate(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or(if text.starts_with("--") {
        "there is no such option"
    } else {
        "give X and Y as two numbers with a space between them, such as -3.7 40.4"
    })
}

fn parse_encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    let label = match name.to_ascii_lowercase().as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        _ => name,
    };
    // UTF-16 is recognised, and becomes UTF-8, before its name is of any use.
    let encoding =
        Encoding::for_label_no_replacement(label.as_bytes()).map(Encoding::output_encoding);
    encoding.ok_or("give a name such as utf-8, windows-1252, shift_jis, gbk, big5 or euc-kr")
}

pub(super) fn run(args: &Args, globals: &Globals) -> Result<()> {
    match (&args.table.points, args.x, args.y) {
        (Some(table), ..) => get_table(table, args, globals),
        (None, Some(x), Some(y)) => get_point(x, y, args, globals),
        _ => usage_error("get", "give X and Y, or --points"),
    }
}

/// The file or the chosen band, and each of its bands.
fn open(args: &Args, globals: &Globals) -> Result<(Reader, Vec<Reader>)> {
    let reader = args.band.open(&args.file, globals)?;
    let bands = bands_of(&reader)?;
    if args.names && bands.iter().all(|band| band.metadata().is_ok_and(|m| m.names.is_empty())) {
        globals.note(format_args!(
            "warning: {}: the raster has no class names; encode it again with --names TABLE",
            input_name(&args.file).display()
        ));
    }
    Ok((reader, bands))
}

fn get_point(x: f64, y: f64, args: &Args, globals: &Globals) -> Result<()> {
    if !args.geo && (x.fract() != 0.0 || y.fract() != 0.0) {
        usage_error("get", "a column and a row are whole numbers; for map coordinates, add --geo");
    }
    let (reader, bands) = open(args, globals)?;
    // Each band's own read reports a point that cannot be placed.
    let cell =
        if args.geo { reader.cell_at(x, y).ok().flatten() } else { whole_cell(&reader, x, y) };
    reader.expect_points(cell.into_iter())?;
    let lines: Result<String> = bands.iter().map(|band| line_of(band, x, y, args)).collect();
    let lines = lines?;
    to_stdout(|out| Ok(out.write_all(lines.as_bytes())?))
}

fn line_of(reader: &Reader, x: f64, y: f64, args: &Args) -> Result<String> {
    let value = if args.geo {
        reader.get_geo(x, y)?
    } else {
        let (column, row) = whole_cell(reader, x, y).ok_or_else(|| {
            let message = format!("({x}, {y}) is outside the raster, {}", cell_coverage(reader));
            reader.named(Error::new(ErrorKind::OutOfBounds, message))
        })?;
        reader.get(column, row)?
    };
    let shown = ValueText::of(reader.metadata()?).show(value);
    let name = reader.metadata()?.names.get(&value).filter(|_| args.names);
    let name = name.map(|name| format!("\t{}", escaped(name))).unwrap_or_default();
    Ok(format!("{shown}{name}\n"))
}

fn whole_cell(reader: &Reader, x: f64, y: f64) -> Option<(u32, u32)> {
    let inside = |index: f64, length: u32| (0.0..f64::from(length)).contains(&index);
    (inside(x, reader.width()) && inside(y, reader.height())).then_some((x as u32, y as u32))
}

fn cell_coverage(reader: &Reader) -> String {
    let georeferenced = reader.metadata().is_ok_and(|metadata| metadata.transform.is_some());
    format!(
        "which has columns 0 to {} and rows 0 to {}; {}",
        reader.width() - 1,
        reader.height() - 1,
        if georeferenced { "for map coordinates, add --geo" } else { "give the column first" }
    )
}

fn get_table(path: &Path, args: &Args, globals: &Globals) -> Result<()> {
    if is_dash(path) && is_dash(&args.file) {
        usage_error("get", "only one of FILE and --points can be standard input");
    }
    let (reader, bands) = open(args, globals)?;
    let locator = args.geo.then(|| reader.locator()).transpose()?;
    let locate =
        |x, y| locator.as_ref().map_or_else(|| whole_cell(&reader, x, y), |l| l.cell(x, y));

    let in_table = |error: Error| error.in_file(input_name(path));
    let (input, length) = open_table(path).map_err(|error| in_table(error.into()))?;
    // A bar would get mixed up with rows on the same terminal.
    let progress = (!io::stdout().is_terminal() && length.is_some())
        .then(|| Bar::start("Looking up", length, globals));
    let input = Counted { input, bytes: 0, progress: progress.as_ref() };
    let mut table = Table::open(input, &table_options(args, &reader)?).map_err(in_table)?;
    let mut columns = BandColumns::new(&bands, &mut table, args.names)?;
    let name = input_name(path).display().to_string();
    let warn = |warning: &String| globals.note(format_args!("warning: {name}: {warning}"));
    table.warnings().iter().for_each(warn);

    let (mut total, mut outside) = (0, 0);
    to_stdout(|out| {
        let mut batch = Batch::default();
        while table.next_batch(&mut batch).map_err(in_table)? {
            total += batch.points().len() as u64;
            reader.expect_points(batch.points().iter().filter_map(|&(x, y)| locate(x, y)))?;
            outside += columns.look_up(batch.points(), locate)?;
            batch.write(out, |out, index| columns.write(out, index))?;
        }
        Ok(())
    })?;
    let warnings: Vec<String> = table.closing_warnings().collect();
    drop(table);
    drop(progress);
    warnings.iter().for_each(warn);
    if outside > 0 {
        let coverage = if args.geo { reader.coverage()? } else { cell_coverage(&reader) };
        let verb = if outside == 1 { "is" } else { "are" };
        globals.note(format_args!(
            "warning: {name}: {} of {} points {verb} outside the raster, {coverage}",
            thousands(outside),
            thousands(total)
        ));
    }
    Ok(())
}

fn table_options(args: &Args, reader: &Reader) -> Result<points::Options> {
    let crs = reader.metadata()?.crs.as_ref();
    let space = match crs.map(|crs| crs.full_turn()) {
        _ if !args.geo => Space::Cells,
        Some(Some(DEGREES)) => Space::Degrees,
        Some(Some(_)) => Space::OtherAngles,
        Some(None) => Space::Projected,
        None => Space::Unknown,
    };
    Ok(points::Options {
        space,
        epsg: crs.and_then(|crs| crs.epsg()),
        x_column: args.table.x_column.clone(),
        y_column: args.table.y_column.clone(),
        wkt_column: args.table.wkt_column.clone(),
        has_names: args.names,
        value_columns: headings(reader, args.table.value_column.as_deref())?,
        are_band_names: reader.band_count() > 1,
        quotes: args.table.quotes,
        encoding: args.table.encoding,
        row_names: args.table.row_names,
        strict: args.table.strict,
        decimal: args.table.decimal,
        max_line_bytes: args.table.max_line_bytes,
    })
}

/// The table's bytes, and their number if it is known.
fn open_table(path: &Path) -> io::Result<(Box<dyn Read>, Option<u64>)> {
    if is_dash(path) {
        return Ok((Box::new(io::stdin().lock()), None));
    }
    if crate::is_address(path) {
        return Err(io::Error::other(
            "a table is not read from an address; download it, or pipe it to --points -",
        ));
    }
    let file = File::open(path)?;
    let length = Some(file.metadata()?).filter(|m| m.is_file()).map(|m| m.len());
    Ok((Box::new(file), length))
}

/// Moves a progress bar along as its input is read.
struct Counted<'a> {
    input: Box<dyn Read>,
    bytes: u64,
    progress: Option<&'a Bar>,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        self.bytes += count as u64;
        if let Some(progress) = self.progress {
            progress.set(self.bytes);
        }
        Ok(count)
    }
}
