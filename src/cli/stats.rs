//! `bt2d stats`.

use std::io::Write;
use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::args::{Globals, parse_window, window_or_all};
use super::band::{self, BandChoice};
use super::output::to_stdout;
use super::print::{self, ValueText};
use super::progress::Bar;
use crate::io::common::stacked::bands_of;
use crate::{Metadata, Result, Window};

/// Count the cells of each value, in each band
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A .bt2d file or its web address, or - for standard input
    file: PathBuf,
    /// Only these cells: left column, top row, width and height
    #[arg(long, value_name = "X,Y,W,H", value_parser = parse_window)]
    window: Option<Window>,
    #[command(flatten)]
    band: BandChoice,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  bt2d stats landcover.bt2d
  bt2d stats landcover.bt2d --window 2000,500,640,480 --json
  bt2d stats years.bt2d --band 2015";

pub(super) fn run(args: &Args, globals: &Globals) -> Result<()> {
    let reader = args.band.open(&args.file, globals)?;
    let window = window_or_all(args.window, &reader)?;
    let progress = Bar::start("Counting", None, globals);
    let (bands, mut counted) = (bands_of(&reader)?, Vec::new());
    let mut allowance = Some(reader.max_cells());
    for band in &bands {
        let (name, counts) =
            (band.band_names()?.concat(), band.counts_within(window, &mut allowance)?);
        counted.push(Counted {
            title: band::title(band)?,
            name,
            metadata: band.metadata()?,
            counts,
        });
    }
    drop(progress);

    let extent = json!({"window": print::window_json(window), "cells": window.area()});
    match (&counted[..], args.json) {
        ([only], true) => print::json(&with_counts(extent, only)),
        ([only], false) => to_stdout(|out| write_table(out, only, window)),
        (all, true) => {
            reader.check_bands_can_be_listed()?;
            let named = |band: &Counted| json!({"name": print::band_name_json(&band.name)});
            let bands = all.iter().map(|band| with_counts(named(band), band));
            print::json(&print::with_bands(&extent, bands))
        }
        (all, false) => to_stdout(|out| {
            all.iter().enumerate().try_for_each(|(nth, band)| {
                writeln!(out, "{}{}", if nth > 0 { "\n" } else { "" }, band.title)?;
                write_table(out, band, window)
            })
        }),
    }
}

/// The cells of each value in one band.
struct Counted<'a> {
    title: String,
    name: String,
    metadata: &'a Metadata,
    counts: Vec<(i64, u64)>,
}

fn with_counts(mut object: Value, Counted { metadata, counts, .. }: &Counted) -> Value {
    let shown = ValueText::of(metadata);
    let counts = counts.iter().map(|&(value, n)| (shown.show(value).to_string(), n.into()));
    object["nodata"] = metadata.exact_nodata().map(print::nodata_json).into();
    object["counts"] = counts.collect::<Map<_, _>>().into();
    object["names"] = shown.names_json(metadata);
    object
}

fn write_table(out: &mut dyn Write, band: &Counted, window: Window) -> Result<()> {
    let (metadata, shown) = (band.metadata, ValueText::of(band.metadata));
    let mut rows = vec![["value", "cells", "share"].map(String::from).to_vec()];
    let palette = metadata.palette.as_deref();
    rows[0].extend(palette.map(|_| "colour".into()));
    let has_names = !metadata.names.is_empty();
    rows[0].extend(has_names.then(|| "name".into()));
    for &(value, count) in &band.counts {
        // Counts have no separators, so that awk and sort can use them.
        let mut row = vec![shown.show(value).to_string(), count.to_string()];
        row.push(print::percent(count, window.area()));
        row.extend(palette.map(|palette| {
            let colour = usize::try_from(value).ok().and_then(|index| palette.get(index));
            colour.map_or("-".into(), |&colour| print::colour(colour))
        }));
        let name = || metadata.names.get(&value).map_or("-".into(), |name| print::escaped(name));
        row.extend(has_names.then(name));
        row.extend(shown.is_nodata(value).then(|| "nodata".into()));
        rows.push(row);
    }
    print::table(out, &rows, &[3, 4, 5])
}
