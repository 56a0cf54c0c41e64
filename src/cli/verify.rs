//! `bt2d verify`.

use std::io::Write;
use std::path::PathBuf;

use super::args::{Globals, input_name};
use super::band::{self, BandChoice};
use super::output::to_stdout;
use super::print::escaped;
use super::progress::Bar;
use crate::Result;

/// Check every byte of a file, and the structure of its tree
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A .bt2d file or its web address, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    band: BandChoice,
}

const EXAMPLES: &str = "\
Examples:
  bt2d verify download.bt2d
  bt2d verify --quiet download.bt2d && mv download.bt2d maps/";

pub(super) fn run(args: &Args, globals: &Globals) -> Result<()> {
    let reader = args.band.open(&args.file, globals)?;
    let name = input_name(&args.file);
    let progress = Bar::start("Verifying", None, globals);
    reader.verify().map_err(|error| error.in_file(&name))?;
    drop(progress);
    if globals.quiet {
        return Ok(());
    }
    let mut checked = escaped(&name.to_string_lossy());
    if reader.band_count() < reader.index().grid.bands {
        checked += &format!(", {}", band::title(&reader)?);
    }
    to_stdout(|out| Ok(writeln!(out, "{checked}: ok")?))
}
