//! `bt2d measure`.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};

use super::args::{Choice, Globals, input_name, is_dash, open_source, parse_window};
use super::output::{Output, to_stdout};
use super::print::{self, thousands};
use super::progress::Bar;
use super::usage_error;
use crate::format::container::MAGIC;
use crate::io::atomic::refuse_same_file;
use crate::io::common::rows::Row;
use crate::io::formats::npy;
use crate::io::import::Source;
use crate::measure::attractor_file::write_attractor;
use crate::measure::{Matrix, MatrixBuilder, MeasureOptions, Measures};
use crate::{Error, Result, Window};

/// Measure how repetitive a raster is: delta, gamma and b of Carfagna and Manzini
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Any image that encode takes, a .bt2d file, a 3D .npy file, or - for standard input
    input: PathBuf,
    /// Only these cells: left column, top row, width and height
    #[arg(long, value_name = "X,Y,W,H", value_parser = parse_window)]
    window: Option<Window>,
    #[command(flatten)]
    choice: Choice,
    /// Find gamma itself: always up to 169 cells (13 x 13), and nearly always up to 256
    #[arg(long)]
    exact: bool,
    /// Add the number of distinct k x k submatrices for every k
    #[arg(long)]
    all_sides: bool,
    /// Write the attractor behind gamma's upper bound, as x,y lines counted from the window's corner
    #[arg(long, value_name = "FILE")]
    attractor_out: Option<PathBuf>,
    /// Replace the attractor file if it exists
    #[arg(short, long)]
    force: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  bt2d measure scan.pbm
  bt2d measure landcover.bt2d --window 2000,500,1024,1024 --all-sides --json
  bt2d measure tiles.png --window 0,0,12,12 --exact --attractor-out attractor.csv

Measuring takes 20 to 90 bytes a cell, so here --max-cells is 2^26 by default.";

/// The part of the input that is measured.
struct Extent {
    window: Window,
    /// The layers of a volume.
    depth: Option<u32>,
}

pub(super) fn run(args: &Args, globals: &Globals) -> Result<()> {
    let attractor_out = args.attractor_out.as_deref().map(|path| {
        if is_dash(path) {
            usage_error(
                "measure",
                "the report goes to standard output; give --attractor-out a file",
            );
        }
        refuse_same_file(&args.input, path)?;
        Output::create(path, args.force)
    });
    let attractor_out = attractor_out.transpose()?;
    let progress = Bar::start("Measuring", None, globals);
    let measure = || {
        let (matrix, extent) = load(args, globals)?;
        Ok((matrix.measure(&MeasureOptions { exact: args.exact })?, extent))
    };
    let (measures, extent) =
        measure().map_err(|error: Error| error.in_file(input_name(&args.input)))?;
    drop(progress);

    if let Some(output) = attractor_out {
        output
            .write_all(write_attractor(&measures.attractor, extent.depth.is_some()).as_bytes())?;
    }
    if args.json {
        return print::json(&document(&measures, &extent, args.all_sides));
    }
    to_stdout(|out| report(out, &measures, &extent, args.all_sides))
}

fn load(args: &Args, globals: &Globals) -> Result<(Matrix, Extent)> {
    let (max_cells, globals) = globals.for_measuring();
    let (path, options) = (&args.input, args.choice.options(&globals));
    let part_of = |width, height| {
        let window = args.window.unwrap_or(Window::new(0, 0, width, height));
        window.check_inside(width, height).map(|()| window)
    };
    // Only files are looked into, and the other readers explain a page that they do not have.
    let is_file = !is_dash(path) && path.is_file();
    if (is_file || crate::is_address(path)) && args.choice.page.unwrap_or(1) == 1 {
        if !is_file || starts_as_bt2d(path)? {
            let source = open_source(path, &options, &globals)?;
            if let Some(reader) = source.unchanged_reader() {
                let window = part_of(reader.width(), reader.height())?;
                globals.warn_of(&source);
                return Ok((
                    Matrix::read(reader, window, max_cells)?,
                    Extent { window, depth: None },
                ));
            }
        }
        let fits = |[depth, height, width]: [u32; 3]| {
            MatrixBuilder::new(width, height, Some(depth), max_cells).map(drop)
        };
        if is_file
            && args.choice.band.is_none()
            && let Some(([depth, height, width], values)) = npy::read_volume(path, fits)?
        {
            let (window, depth) = (part_of(width, height)?, Some(depth));
            let mut builder = MatrixBuilder::new(window.width, window.height, depth, max_cells)?;
            for (y, row) in (0..height).cycle().zip(values.chunks(width as usize)) {
                push_part(&mut builder, Row::I64(row), y, window)?;
            }
            return Ok((builder.finish()?, Extent { window, depth }));
        }
    }
    let mut source = open_source(path, &options, &globals)?;
    let window = part_of(source.width(), source.height())?;
    let matrix = read_matrix(&mut source, window, max_cells)?;
    globals.warn_of(&source);
    Ok((matrix, Extent { window, depth: None }))
}

fn starts_as_bt2d(path: &Path) -> Result<bool> {
    let mut head = Vec::new();
    std::fs::File::open(path)?.take(MAGIC.len() as u64).read_to_end(&mut head)?;
    Ok(head == MAGIC)
}

/// Reads past `window` to the end, where a format's checksum may be.
pub(super) fn read_matrix(source: &mut Source, window: Window, max_cells: u64) -> Result<Matrix> {
    let mut builder = MatrixBuilder::new(window.width, window.height, None, max_cells)?;
    for y in 0..source.height() {
        push_part(&mut builder, source.next_row()?, y, window)?;
    }
    builder.finish()
}

/// Adds the cells of row `y` that are in `window`.
fn push_part(builder: &mut MatrixBuilder, row: Row, y: u32, window: Window) -> Result<()> {
    let columns = window.x as usize..(window.x + window.width) as usize;
    match row {
        _ if !(window.y..window.y + window.height).contains(&y) => Ok(()),
        Row::U8(cells) => builder.push(&cells[columns]),
        Row::U16(cells) => builder.push(&cells[columns]),
        Row::I64(cells) => builder.push(&cells[columns]),
    }
}

/// δ + √(nδ), with n the longer side. The marked blocks of any level are in proportion to it at most.
fn marked_bound(measures: &Measures, window: Window) -> f64 {
    let delta = measures.delta.value;
    delta + (f64::from(window.width.max(window.height)) * delta).sqrt()
}

fn document(measures: &Measures, extent: &Extent, all_sides: bool) -> Value {
    fn by_side(counts: impl Iterator<Item = (u32, u64)>) -> Map<String, Value> {
        counts.map(|(side, count)| (side.to_string(), count.into())).collect()
    }
    let is_flat = extent.depth.is_none();
    let mut document = json!({
        "window": print::window_json(extent.window),
        "depth": extent.depth,
        "delta": measures.delta.value,
        "delta_k": measures.delta.side,
        "delta_distinct": measures.delta.distinct,
        "gamma_lower": measures.gamma_lower,
        "gamma_upper": measures.gamma_upper,
        "gamma": measures.gamma,
        "b_upper": measures.b_upper,
        "marked": is_flat.then(|| by_side(measures.marked.iter().copied())),
        "marked_bound": is_flat.then(|| marked_bound(measures, extent.window)),
        "distinct": all_sides.then(|| by_side((1..).zip(measures.distinct.iter().copied()))),
    });
    if let Value::Object(keys) = &mut document {
        keys.retain(|_, value| !value.is_null());
    }
    document
}

fn report(
    out: &mut dyn Write,
    measures: &Measures,
    extent: &Extent,
    all_sides: bool,
) -> Result<()> {
    let Extent { window, depth } = *extent;
    let Measures { delta, gamma_lower, gamma_upper, .. } = *measures;
    let layers = depth.map_or(String::new(), |depth| format!(" x {depth}"));
    let (pieces, power) = if depth.is_some() { ("cubes", 3) } else { ("squares", 2) };
    let line = |name: &str, value: String, meaning: &str| vec![name.into(), value, meaning.into()];
    let gamma = match gamma_lower == gamma_upper {
        true => thousands(gamma_upper),
        false => format!("{} to {}", thousands(gamma_lower), thousands(gamma_upper)),
    };
    let (distinct, side) = (thousands(delta.distinct), delta.side);
    let mut lines = vec![
        line("cells", format!("{} x {}{layers}", window.width, window.height), ""),
        line("values", thousands(measures.distinct[0]), ""),
        line(
            "delta",
            format!("{:.3}", delta.value),
            &format!("{distinct} distinct {pieces} of side {side}, over {side}^{power}"),
        ),
        line("gamma", gamma, "positions in a smallest attractor"),
    ];
    lines.extend(measures.b_upper.map(|phrases| {
        line("b", format!("at most {}", thousands(phrases)), "phrases in a smallest macro scheme")
    }));
    print::table(out, &lines, &[0, 1, 2])?;

    if depth.is_none() {
        let bound = marked_bound(measures, window);
        writeln!(out, "\nFirst-occurrence tree, beside delta + sqrt(n delta) = {bound:.1}")?;
        let counts = measures.marked.iter().map(|&(side, count)| (side, count, bound));
        ratios(out, ["block side", "marked", "ratio"], counts)?;
    }
    if all_sides {
        writeln!(out, "\nDistinct {pieces}")?;
        let counts = (1..).zip(&measures.distinct);
        let counts = counts.map(|(side, &count)| (side, count, f64::from(side).powi(power)));
        ratios(out, ["side", "distinct", &format!("over side^{power}")], counts)?;
    }
    Ok(())
}

/// A table of sides, their counts, and each count over a divisor.
fn ratios(
    out: &mut dyn Write,
    headings: [&str; 3],
    counts: impl Iterator<Item = (u32, u64, f64)>,
) -> Result<()> {
    let mut rows = vec![headings.map(String::from).to_vec()];
    rows.extend(counts.map(|(side, count, divisor)| {
        vec![side.to_string(), count.to_string(), format!("{:.3}", count as f64 / divisor)]
    }));
    print::table(out, &rows, &[])
}
