//! `bt2d info`.

use std::io::Write;
use std::path::PathBuf;

use super::args::Globals;
use super::output::to_stdout;
use super::print::{self, ValueText, escaped, percent, rounded, thousands};
use crate::{Info, Result, Window};

/// Describe a file: its size, values, metadata, tree and sections
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A .bt2d file, or - for standard input
    file: PathBuf,
    /// Print JSON, with every value, colour and name
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  bt2d info landcover.bt2d
  bt2d info landcover.bt2d --json | jq .bounds";

/// The report lists no more values, colours, names or lines of GDAL's metadata than this.
const LISTED: usize = 48;

pub(super) fn run(args: &Args, globals: &Globals) -> Result<()> {
    let info = globals.open(&args.file)?.info()?;
    if args.json {
        return print::json(&info.to_json());
    }
    let facts = facts(&info);
    to_stdout(|out| {
        print::table(out, &facts, &[0, 1])?;
        writeln!(out)?;
        print::table(out, &levels(&info), &[])?;
        writeln!(out)?;
        print::table(out, &sections(&info), &[0])
    })
}

/// Rows of a label and a fact.
fn facts(info: &Info) -> Vec<Vec<String>> {
    let (metadata, area) = (&info.metadata, Window::new(0, 0, info.width, info.height));
    let mut rows = Vec::new();
    let mut add = |mut label: &str, text: String| {
        rows.extend(text.lines().map(|line| vec![std::mem::take(&mut label).into(), line.into()]));
    };
    add("Size", format!("{} x {} ({} cells)", area.width, area.height, thousands(area.area())));
    add("Sample type", info.sample_type.name().into());

    let (values, shown) = (&info.values, ValueText::of(metadata));
    let texts = values.iter().map(|&value| shown.show(value).to_string());
    add(&format!("Values ({})", values.len()), listing(texts.collect(), 16, ", ").join("\n"));
    if let Some(palette) = &metadata.palette {
        let entries =
            (0..).zip(palette).map(|(i, &c)| (i, format!("{i:>3} {:9}", print::colour(c))));
        let lines = legend(entries.collect(), values, 6);
        add(&format!("Palette ({})", palette.len()), lines.join("\n"));
    }
    if let Some(nodata) = metadata.exact_nodata() {
        add("Nodata", nodata.to_string());
    }
    let entry = |(&value, name): (_, &String)| {
        (value, format!("{:>3} {}", shown.show(value), escaped(name)))
    };
    let lines = legend(metadata.names.iter().map(entry).collect(), values, 1);
    add(&format!("Names ({})", metadata.names.len()), lines.join("\n"));
    if let Some(resolution) = metadata.resolution {
        add("Resolution", resolution.to_string());
    }
    if let Some(crs) = &metadata.crs {
        add("CRS", escaped(&crs.to_string()));
    }
    if let (Some(transform), Some(bounds)) = (metadata.transform, info.bounds()) {
        let numbers =
            |numbers: &[f64]| numbers.iter().map(|&n| print::float(n)).collect::<Vec<_>>();
        add("Transform", numbers(&transform).join(", "));
        add("Bounds (W,S,E,N)", numbers(&bounds).join(", "));
    }
    if !metadata.control_points.is_empty() {
        add("Control points", metadata.control_points.len().to_string());
    }
    if let Some(xml) = &metadata.gdal_metadata {
        let lines: Vec<String> = String::from_utf8_lossy(xml).lines().map(escaped).collect();
        add("GDAL metadata", listing(lines, 1, "").join("\n"));
    }
    let bits = rounded(info.bits_per_cell());
    add("File", format!("{} bytes ({bits} bits per cell)", thousands(info.bytes)));
    add("Format version", info.version.to_string());
    add("Profile", format!("{} ({} leaves)", info.profile, info.leaf_coding));
    if info.scale != [1, 1] {
        let [across, down] = info.scale;
        add("Scale", format!("each cell of the tree covers {across} x {down} cells"));
    }
    rows
}

/// Lists what is said of each value. A long list is mostly of values that no cell has.
fn legend(entries: Vec<(i64, String)>, values: &[i64], per_line: usize) -> Vec<String> {
    let count = entries.len();
    let is_listed = |value: &i64| count <= LISTED || values.binary_search(value).is_ok();
    let texts: Vec<_> =
        entries.into_iter().filter(|(value, _)| is_listed(value)).map(|e| e.1).collect();
    let unused = count - texts.len();
    let mut lines = listing(texts, per_line, " ");
    lines.extend((unused > 0).then(|| format!("and {} unused", thousands(unused as u64))));
    lines
}

/// The first items, some to a line, and then how many are left out.
fn listing(items: Vec<String>, per_line: usize, gap: &str) -> Vec<String> {
    let left_out = items.len().saturating_sub(LISTED);
    let items = &items[..items.len() - left_out];
    let mut lines: Vec<String> = items.chunks(per_line).map(|line| line.join(gap)).collect();
    if left_out > 0 {
        lines.push(format!("and {} more (--json lists all)", thousands(left_out as u64)));
    }
    lines
}

fn levels(info: &Info) -> Vec<Vec<String>> {
    let header = ["Level", "Block side", "Uniform", "Pointer", "Split", "Leaf"].map(String::from);
    let rows = info.levels.iter().enumerate().map(|(index, level)| {
        let is_last = index + 1 == info.levels.len();
        let (split, leaves) = if is_last { (0, level.split) } else { (level.split, 0) };
        let numbers = [index as u64, level.side, level.uniform, level.pointer, split, leaves];
        numbers.map(thousands).to_vec()
    });
    std::iter::once(header.to_vec()).chain(rows).collect()
}

fn sections(info: &Info) -> Vec<Vec<String>> {
    let header = ["Section", "Bytes", "Share"].map(String::from);
    let rows = info
        .sections
        .iter()
        .map(|(name, bytes)| vec![escaped(name), thousands(*bytes), percent(*bytes, info.bytes)]);
    std::iter::once(header.to_vec()).chain(rows).collect()
}
