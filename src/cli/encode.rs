//! `bt2d encode`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::args::{Globals, input_name, is_dash, parse_four};
use super::output::Output;
use super::print::{bits_per_cell, rounded, thousands};
use super::progress::Bar;
use super::{marking, measure, usage_error};
use crate::io::atomic::refuse_same_file;
use crate::io::import::feed;
use crate::{
    Crs, EncodeOptions, ImageFormat, ImportOptions, Metadata, Nodata, Profile, Result, Window,
    read_names,
};

/// Convert an image or array to a .bt2d file
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A TIFF, PNG, Netpbm, GIF, BMP, lossless WebP, .npy or .bt2d file, or - for standard input
    input: PathBuf,
    /// The file to write, or - for standard output [default: INPUT with the extension .bt2d]
    output: Option<PathBuf>,
    /// What to favour
    #[arg(long, value_enum, default_value_t = ProfileName::Fast)]
    profile: ProfileName,
    /// The page or frame to take from a file that has several, from 1
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    page: Option<u32>,
    /// The band or channel to take, as it is stored, from 1
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    band: Option<u32>,
    /// How many threads to use, or 0 for one per core. The output is the same for any number
    #[arg(long, value_name = "N", default_value_t = 0)]
    threads: u16,
    /// Georeference the raster by the map coordinates of its outer edges
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true, value_parser = parse_bounds)]
    bounds: Option<[f64; 4]>,
    /// Label the coordinates with a CRS, such as EPSG:4326. Nothing is reprojected
    #[arg(long, value_name = "EPSG:CODE", value_parser = Crs::parse)]
    crs: Option<Crs>,
    /// The value that marks a cell without data, in place of the source's
    #[arg(long, value_name = "V", allow_hyphen_values = true)]
    nodata: Option<Nodata>,
    /// Name the classes from a table with a value and a name on each line
    #[arg(long, value_name = "TABLE")]
    names: Option<PathBuf>,
    /// Replace OUTPUT if it exists
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    marking: marking::Args,
}

const EXAMPLES: &str = "\
Examples:
  bt2d encode landcover.tif
  bt2d encode years.tif 2020.bt2d --band 3 --names legend.csv
  bt2d encode scans.tif page2.bt2d --page 2 --profile small
  bt2d encode climate.png --bounds -180,-90,180,90 --crs EPSG:4326 --nodata 0
  gzip -dc mask.pbm.gz | bt2d encode - mask.bt2d";

#[derive(Clone, Copy, clap::ValueEnum)]
enum ProfileName {
    /// The fastest reads
    Fast,
    /// The smallest file
    Small,
}

fn parse_bounds(text: &str) -> Result<[f64; 4], String> {
    let bounds = parse_four(text).ok_or("give west,south,east,north, such as -180,-90,180,90")?;
    Metadata::default().set_bounds(bounds, 1, 1).map_err(|error| error.to_string())?;
    Ok(bounds)
}

pub(super) fn run(args: &Args, globals: &Globals) -> Result<()> {
    let started = Instant::now();
    let path = output_path(args)?;
    let marking = args.marking.request(&args.input)?;
    let output = Output::create(&path, args.force)?;
    let read = |table| read_names(table, &mut Bar::start("Reading", None, globals));
    let names = args.names.as_ref().map(read).transpose()?;
    let (page, band, nodata) = (args.page, args.band.map(|band| band - 1), args.nodata);
    let wanted = ImportOptions { page, band, nodata, ..ImportOptions::default() };
    let mut source = globals.open_source(&args.input, wanted)?;
    let area = Window::new(0, 0, source.width(), source.height());
    let options = EncodeOptions {
        profile: match args.profile {
            ProfileName::Fast => Profile::Fast,
            ProfileName::Small => Profile::Small,
        },
        threads: args.threads.into(),
        max_cells: globals.max_cells(),
        ..EncodeOptions::default()
    };
    let encode = || {
        if let Some(marking) = &marking {
            let _progress = Bar::start("Marking", None, globals);
            let matrix = measure::read_matrix(&mut *source, area, globals.for_measuring().0)?;
            globals.warn_of(&*source);
            let metadata = with_overrides(source.metadata(), names, args, area, globals)?;
            return marking.encode(&matrix, &metadata);
        }
        let mut progress = Bar::start("Reading", None, globals);
        let encoder = feed(&mut *source, &options, &mut progress)?;
        drop(progress);
        let metadata = with_overrides(source.metadata(), names, args, area, globals)?;
        let _progress = Bar::start("Encoding", None, globals);
        encoder.finish(&metadata)
    };
    let bytes = encode().map_err(|error| error.in_file(input_name(&args.input)))?;

    let name = output.name().to_owned();
    output.write_all(&bytes)?;
    globals.note(format_args!(
        "{}: {} x {} cells in {} bytes ({} bits per cell), {:.2} s",
        name.display(),
        area.width,
        area.height,
        thousands(bytes.len() as u64),
        rounded(bits_per_cell(bytes.len() as u64, area)),
        started.elapsed().as_secs_f64()
    ));
    Ok(())
}

fn output_path(args: &Args) -> Result<PathBuf> {
    let path = match &args.output {
        Some(path) => path.clone(),
        None if is_dash(&args.input) => return Ok(args.input.clone()),
        None => args.input.with_extension("bt2d"),
    };
    let extension = Path::extension(&path).and_then(|e| e.to_str()).unwrap_or_default();
    // `bt2d encode --force *.png` must not replace the second image with the first.
    if ImageFormat::from_extension(extension).is_some() {
        let message = format!(
            "OUTPUT would be a .bt2d file named {path:?}; encode takes one input at a time, \
             and `bt2d decode` writes images"
        );
        usage_error("encode", message);
    }
    // Encoding a .bt2d file again in place loses nothing.
    if extension != "bt2d" {
        refuse_same_file(&args.input, &path)?;
    }
    Ok(path)
}

fn with_overrides(
    mut metadata: Metadata,
    names: Option<BTreeMap<i64, String>>,
    args: &Args,
    area: Window,
    globals: &Globals,
) -> Result<Metadata> {
    if let Some(bounds) = args.bounds {
        metadata.set_bounds(bounds, area.width, area.height)?;
    }
    metadata.crs = args.crs.clone().or(metadata.crs);
    metadata.names = names.unwrap_or(metadata.names);
    if args.crs.is_some() && metadata.transform.is_none() {
        globals.note(format_args!("warning: --crs alone does not place the raster; add --bounds"));
    }
    Ok(metadata)
}
