//! `bt2d decode`.

use std::path::PathBuf;

use super::args::{Globals, input_name, is_dash, parse_window, window_or_all};
use super::band::BandChoice;
use super::output::{refuse_address, refuse_terminal_output, to_stdout};
use super::progress::Bar;
use super::usage_error;
use crate::{ExportOptions, ImageFormat, Result, Window};

/// Write a raster, or a window of it, as an image or array
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A .bt2d file or its web address, or - for standard input
    file: PathBuf,
    /// The file to write, or - for standard output. The format follows the extension
    output: PathBuf,
    /// Only these cells: left column, top row, width and height
    #[arg(long, value_name = "X,Y,W,H", value_parser = parse_window)]
    window: Option<Window>,
    #[command(flatten)]
    band: BandChoice,
    /// An overview in place of the raster: 1 for half the size, 2 for a quarter, and so on.
    /// --window is then in its cells
    #[arg(long, value_name = "N")]
    overview: Option<u32>,
    /// The format, whatever the extension [default for standard output: png]
    #[arg(long, value_parser = FORMATS, ignore_case = true)]
    format: Option<String>,
    /// Replace OUTPUT if it exists
    #[arg(short, long)]
    force: bool,
}

const FORMATS: [&str; 10] = ["tif", "tiff", "png", "pbm", "pgm", "ppm", "pnm", "npy", "bmp", "gif"];

const EXAMPLES: &str = "\
Examples:
  bt2d decode landcover.bt2d landcover.tif
  bt2d decode landcover.bt2d part.npy --window 2000,500,640,480
  bt2d decode https://example.org/world.bt2d preview.png --overview 5
  bt2d decode years.bt2d all.tif
  bt2d decode years.bt2d 2015.png --band 2015
  bt2d decode scan.bt2d - --format pbm | pnmtops > scan.ps";

pub(super) fn run(args: &Args, globals: &Globals) -> Result<()> {
    let format = format(args);
    refuse_address(&args.output)?;
    let mut reader = args.band.open(&args.file, globals)?;
    if let Some(number) = args.overview {
        reader = reader.overview(number).map_err(|error| error.in_file(input_name(&args.file)))?;
    }
    let window = Some(window_or_all(args.window, &reader)?);
    let options = ExportOptions { window, format: Some(format), overwrite: args.force };
    let progress = &mut Bar::start("Decoding", None, globals);
    let written = if is_dash(&args.output) {
        refuse_terminal_output(args.force)?;
        to_stdout(|out| reader.export_to(out, &options, progress))
    } else {
        reader.export(&args.output, &options, progress)
    };
    written.map_err(|error| error.in_file(input_name(&args.file)))
}

fn format(args: &Args) -> ImageFormat {
    let extension = match &args.format {
        Some(format) => Some(format.as_str()),
        None if is_dash(&args.output) => Some("png"),
        None => args.output.extension().and_then(|extension| extension.to_str()),
    };
    extension.and_then(ImageFormat::from_extension).unwrap_or_else(|| {
        let message = format!(
            "{:?} names no format that decode writes; end it in one of .{}, or add --format",
            args.output,
            FORMATS.join(", .")
        );
        usage_error("decode", message)
    })
}
