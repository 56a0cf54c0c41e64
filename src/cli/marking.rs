//! `bt2d encode --marking`.

use std::io::Read;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::args::{input_name, is_dash};
use super::usage_error;
use crate::measure::attractor_file::read_attractor;
use crate::measure::{Marking, MarkingOptions, Matrix, Position, TopGrid};
use crate::{Error, Metadata, Result};

/// Room for a line for every cell that the usual limit allows.
const MAX_ATTRACTOR_BYTES: u64 = 1 << 30;

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "The paper's trees, for study (up to 2^26 cells, or --max-cells)")]
pub(super) struct Args {
    /// Build a tree of Carfagna and Manzini down to single cells, in place of the usual one
    #[arg(long, value_enum, conflicts_with_all = ["profile", "parts", "overviews"])]
    marking: Option<MarkingName>,
    /// Positions as x,y lines, such as `measure --attractor-out` writes [default: a greedy set]
    #[arg(long, value_name = "FILE", requires = "marking")]
    attractor: Option<PathBuf>,
    /// Split each marked block into K x K
    #[arg(long, value_name = "K", requires = "marking", default_value = "2")]
    #[arg(value_parser = PossibleValuesParser::new(["2", "4", "8"]).try_map(|k| k.parse::<u32>()))]
    arity: u32,
    /// How many blocks the top level has
    #[arg(long, value_enum, requires = "marking", default_value_t = TopGridName::Root)]
    top_grid: TopGridName,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum MarkingName {
    /// Mark the blocks of superblocks that are first occurrences in row-major order
    FirstOccurrence,
    /// Mark the blocks at and next to the positions of an attractor
    Attractor,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum TopGridName {
    /// One
    Root,
    /// In proportion to delta
    Delta,
    /// In proportion to the attractor's size
    Attractor,
}

/// A tree that was asked for.
pub(super) struct Request<'a> {
    options: MarkingOptions,
    attractor_file: Option<&'a Path>,
}

impl Args {
    /// `None` for the usual tree. Call it before any output is opened.
    pub(super) fn request(&self, input: &Path) -> Result<Option<Request<'_>>> {
        let Some(name) = self.marking else { return Ok(None) };
        let attractor_file = self.attractor.as_deref();
        if attractor_file.is_some() && name != MarkingName::Attractor {
            usage_error("encode", "--attractor goes with --marking attractor");
        }
        if attractor_file.is_some_and(is_dash) && is_dash(input) {
            usage_error("encode", "INPUT and --attractor cannot both be standard input");
        }
        let read = |path| read_positions(path).map_err(|error| error.in_file(input_name(path)));
        let marking = match name {
            MarkingName::FirstOccurrence => Marking::FirstOccurrence,
            MarkingName::Attractor => Marking::Attractor(attractor_file.map(read).transpose()?),
        };
        let top_grid = match self.top_grid {
            TopGridName::Root => TopGrid::Root,
            TopGridName::Delta => TopGrid::Delta,
            TopGridName::Attractor => TopGrid::Attractor,
        };
        let options = MarkingOptions { marking, arity: self.arity, top_grid };
        Ok(Some(Request { options, attractor_file }))
    }
}

fn read_positions(path: &Path) -> Result<Vec<Position>> {
    let file: Box<dyn Read> = match is_dash(path) {
        true => Box::new(std::io::stdin()),
        false => Box::new(std::fs::File::open(path)?),
    };
    let mut bytes = Vec::new();
    if file.take(MAX_ATTRACTOR_BYTES).read_to_end(&mut bytes)? as u64 == MAX_ATTRACTOR_BYTES {
        return Err(Error::limit("an attractor file must be under 1 GiB; check the path"));
    }
    read_attractor(&bytes)
}

impl Request<'_> {
    pub(super) fn encode(&self, matrix: &Matrix, metadata: &Metadata) -> Result<Vec<u8>> {
        // Checked apart, so that the message names the file at fault.
        if let (Marking::Attractor(Some(positions)), Some(path)) =
            (&self.options.marking, self.attractor_file)
        {
            matrix.check_attractor(positions).map_err(|error| error.in_file(input_name(path)))?;
        }
        matrix.encode(metadata, &self.options)
    }
}
