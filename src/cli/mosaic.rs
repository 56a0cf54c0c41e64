//! `bt2d mosaic`.

use std::path::PathBuf;

use super::args::Globals;
use super::encoding::{self, refuse_image_name};
use super::inputs::Inputs;
use super::progress::Bar;
use crate::{Result, import_mosaic};

/// Join georeferenced tiles, side by side, in one .bt2d file
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The file to write, or - for standard output
    output: PathBuf,
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    encoding: encoding::Args,
}

const EXAMPLES: &str = "\
Examples:
  bt2d mosaic europe.bt2d tiles/
  bt2d mosaic europe.bt2d west.tif east.bt2d --profile small
  find tiles -name '*_Map.tif' | sort | bt2d mosaic world.bt2d -

Gaps are nodata. Where tiles overlap, the later one wins, except where it has nodata.
The tiles must agree in CRS, cell size, alignment, type, palette and nodata: nothing is resampled.";

pub(super) fn run(args: &Args, globals: &Globals) -> Result<()> {
    refuse_image_name("mosaic", &args.output, "name the output before the inputs");
    let job = args.encoding.start(&args.output, globals)?;
    let tiles = args.inputs.find(&args.output, globals)?;
    let (encoder, metadata) =
        import_mosaic(&tiles, &job.import, &job.encode, &mut Bar::start("Joining", None, globals))?;
    job.finish(encoder, metadata)
}
