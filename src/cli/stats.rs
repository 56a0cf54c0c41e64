//! `bt2d stats`.

use std::path::PathBuf;

use serde_json::{Map, json};

use super::args::{Globals, parse_window, window_or_all};
use super::output::to_stdout;
use super::print::{self, ValueText};
use super::progress::Bar;
use crate::{Result, Window};

/// Count the cells of each value
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A .bt2d file, or - for standard input
    file: PathBuf,
    /// Only these cells: left column, top row, width and height
    #[arg(long, value_name = "X,Y,W,H", value_parser = parse_window)]
    window: Option<Window>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  bt2d stats landcover.bt2d
  bt2d stats landcover.bt2d --window 2000,500,640,480 --json";

pub(super) fn run(args: &Args, globals: &Globals) -> Result<()> {
    let reader = globals.open(&args.file)?;
    let window = window_or_all(args.window, &reader)?;
    let progress = Bar::start("Counting", None, globals);
    let counts = reader.counts(window)?;
    drop(progress);

    let (metadata, shown) = (reader.metadata()?, ValueText::of(reader.metadata()?));
    if args.json {
        let counts = counts.iter().map(|&(value, n)| (shown.show(value).to_string(), n.into()));
        return print::json(&json!({
            "window": print::window_json(window),
            "cells": window.area(),
            "nodata": metadata.exact_nodata().map(print::nodata_json),
            "counts": counts.collect::<Map<_, _>>(),
            "names": shown.names_json(metadata),
        }));
    }
    let mut rows = vec![["value", "cells", "share"].map(String::from).to_vec()];
    let palette = metadata.palette.as_deref();
    rows[0].extend(palette.map(|_| "colour".into()));
    let has_names = !metadata.names.is_empty();
    rows[0].extend(has_names.then(|| "name".into()));
    for (value, count) in counts {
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
    to_stdout(|out| print::table(out, &rows, &[3, 4, 5]))
}
