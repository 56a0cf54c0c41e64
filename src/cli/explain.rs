//! `bt2d explain`.

use std::path::PathBuf;

use super::args::{Globals, input_name, is_dash, parse_window, window_or_all};
use super::band::{self, BandChoice};
use super::output::Output;
use super::progress::Bar;
use super::usage_error;
use crate::io::atomic::refuse_same_file;
use crate::{ExplainOptions, Overlay, Result, Window};

/// Draw a raster with its tree over it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A .bt2d file or its web address, or - for standard input
    file: PathBuf,
    /// The PNG file to write, or - for standard output
    #[arg(value_name = "PICTURE.png")]
    picture: PathBuf,
    /// Colour by the bits spent per cell, instead of by uniform, copied and stored blocks
    #[arg(long, alias = "heatmap")]
    heat: bool,
    /// Only these cells: left column, top row, width and height
    #[arg(long, value_name = "X,Y,W,H", value_parser = parse_window)]
    window: Option<Window>,
    #[command(flatten)]
    band: BandChoice,
    /// The most pixels along the raster's longer side
    #[arg(long, value_name = "N", default_value_t = 1200)]
    #[arg(value_parser = clap::value_parser!(u32).range(16..=4096))]
    size: u32,
    /// Replace the picture if it exists
    #[arg(short, long)]
    force: bool,
}

const EXAMPLES: &str = "\
Examples:
  bt2d explain scan.bt2d blocks.png
  bt2d explain scan.bt2d detail.png --window 400,300,256,192
  bt2d explain landcover.bt2d cost.png --heat
  bt2d explain years.bt2d changes.png --band 2015";

pub(super) fn run(args: &Args, globals: &Globals) -> Result<()> {
    let extension = args.picture.extension();
    if !is_dash(&args.picture) && extension.is_some_and(|e| !e.eq_ignore_ascii_case("png")) {
        usage_error("explain", "the picture is a PNG; end its name in .png");
    }
    let reader = args.band.open(&args.file, globals)?;
    let window = window_or_all(args.window, &reader)?;
    refuse_same_file(&args.file, &args.picture)?;
    let output = Output::create(&args.picture, args.force)?;
    if reader.band_count() > 1 {
        globals.note(format_args!(
            "{}: drawing {} of {}; choose another with --band",
            input_name(&args.file).display(),
            band::title(&reader.band_to_explain(window)?)?,
            reader.band_count()
        ));
    }
    let _progress = Bar::start("Drawing", None, globals);
    let overlay = if args.heat { Overlay::Heat } else { Overlay::Kinds };
    output.write_all(&reader.explain(&ExplainOptions {
        window: Some(window),
        overlay,
        size: args.size,
    })?)
}
