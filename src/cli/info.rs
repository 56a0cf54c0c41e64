//! `bt2d info`.

use std::io::Write;
use std::path::PathBuf;

use super::args::Globals;
use super::band::{self, BandChoice};
use super::output::to_stdout;
use super::print::{self, ValueText, escaped, percent, rounded, thousands};
use crate::{Info, Metadata, Reader, Result, Window};

/// Describe a file: its size, bands, values, metadata, tree and sections
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A .bt2d file or its web address, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    band: BandChoice,
    /// Print JSON, with every value, colour and name
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  bt2d info landcover.bt2d
  bt2d info years.bt2d --band 2015
  bt2d info landcover.bt2d --json | jq .bounds";

/// The report lists no more bands, values, colours, names or lines of GDAL's metadata than this.
const LISTED: usize = 48;

pub(super) fn run(args: &Args, globals: &Globals) -> Result<()> {
    let reader = args.band.open(&args.file, globals)?;
    let info = reader.info()?;
    if args.json {
        return print::json(&info.to_json());
    }
    let facts = facts(&info, &reader);
    to_stdout(|out| {
        print::table(out, &facts, &[0, 1])?;
        writeln!(out)?;
        print::table(out, &levels(&info), &[])?;
        writeln!(out)?;
        print::table(out, &sections(&info), &[0])
    })
}

/// Rows of a label and a fact.
fn facts(info: &Info, reader: &Reader) -> Vec<Vec<String>> {
    let (metadata, area) = (&info.metadata, Window::new(0, 0, info.width, info.height));
    let mut rows = Vec::new();
    let mut add = |mut label: &str, text: String| {
        rows.extend(text.lines().map(|line| vec![std::mem::take(&mut label).into(), line.into()]));
    };
    add("Size", format!("{} x {} ({} cells)", area.width, area.height, thousands(area.area())));
    add("Sample type", info.sample_type.name().into());
    let in_file = reader.index().grid.bands;
    if in_file > 1 || !info.bands[0].0.is_empty() {
        let label = match info.bands.len() {
            1 => format!("Band (1 of {in_file})"),
            count => format!("Bands ({count})"),
        };
        add(&label, bands(info, band::first_number(reader)).join("\n"));
    }

    let (values, shown) = (&info.values, ValueText::of(metadata));
    let texts = values.iter().map(|&value| shown.show(value).to_string());
    add(&format!("Values ({})", values.len()), listing(texts, 16, ", ").join("\n"));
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
        add("GDAL metadata", listing(lines.into_iter(), 1, "").join("\n"));
    }
    let bits = rounded(info.bits_per_cell());
    add("File", format!("{} bytes ({bits} bits per cell)", thousands(info.bytes)));
    add("Format version", info.version.to_string());
    add("Profile", format!("{} ({} leaves)", info.profile, info.leaf_coding));
    if !reader.is_one_tree() {
        add("Parts", thousands(info.parts));
    }
    let sizes = (1..).zip(&info.overviews).map(|(number, [w, h])| format!("{number:>3} {w} x {h}"));
    add(&format!("Overviews ({})", info.overviews.len()), Vec::from_iter(sizes).join("\n"));
    if info.scale != [1, 1] {
        let [across, down] = info.scale;
        add("Scale", format!("each cell of the tree covers {across} x {down} cells"));
    }
    rows
}

/// A line for each band: its number, its name and its traits.
fn bands(info: &Info, first_number: u32) -> Vec<String> {
    let names = info.bands.iter().take(LISTED).map(|(name, _)| escaped(name).chars().count());
    // One long name must not push all the others' traits out of sight.
    let width = names.max().unwrap_or(0).min(40);
    let line = |(nth, (name, metadata)): (usize, &(String, Metadata))| {
        let traits = [
            metadata.sample_type.map(|sample_type| sample_type.name().to_owned()),
            metadata.exact_nodata().map(|nodata| format!("nodata {nodata}")),
            metadata.palette.as_ref().map(|palette| format!("palette ({})", palette.len())),
            Some(metadata.names.len()).filter(|&n| n > 0).map(|n| format!("names ({n})")),
        ];
        let traits = Vec::from_iter(traits.into_iter().flatten()).join(", ");
        format!("{:>3} {:width$}  {traits}", first_number as usize + nth, escaped(name))
    };
    listing(info.bands.iter().enumerate().map(line), 1, "")
}

/// Lists what is said of each value. A long list is mostly of values that no cell has.
fn legend(entries: Vec<(i64, String)>, values: &[i64], per_line: usize) -> Vec<String> {
    let count = entries.len();
    let is_listed = |value: &i64| count <= LISTED || values.binary_search(value).is_ok();
    let texts: Vec<_> =
        entries.into_iter().filter(|(value, _)| is_listed(value)).map(|e| e.1).collect();
    let unused = count - texts.len();
    let mut lines = listing(texts.into_iter(), per_line, " ");
    lines.extend((unused > 0).then(|| format!("and {} unused", thousands(unused as u64))));
    lines
}

/// The first items, some to a line, and then how many are left out.
fn listing(
    items: impl ExactSizeIterator<Item = String>,
    per_line: usize,
    gap: &str,
) -> Vec<String> {
    let left_out = items.len().saturating_sub(LISTED);
    let items: Vec<String> = items.take(LISTED).collect();
    let mut lines: Vec<String> = items.chunks(per_line).map(|line| line.join(gap)).collect();
    if left_out > 0 {
        lines.push(format!("and {} more (--json lists all)", thousands(left_out as u64)));
    }
    lines
}

fn levels(info: &Info) -> Vec<Vec<String>> {
    let header = ["Level", "Block side", "Uniform", "Pointer", "Split", "Leaf"].map(String::from);
    let rows = info.levels.iter().enumerate().map(|(index, level)| {
        let (split, leaves) = (level.split - level.leaves, level.leaves);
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
