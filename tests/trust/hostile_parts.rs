//! Files of parts whose few bytes claim billions of cells, bands or bytes.

use std::io;
use std::ops::Range;

use bt2d::{ErrorKind, OpenOptions, RangeSource, Reader, Window};

use crate::corpus::refusal;
use crate::exercise::{READ_CALLS, agreeing_reads, exercise, windows};
use crate::file::REQUIRED;
use crate::generate::parts::{band_metadata, layers, part, part_with, set};
use crate::generate::valid::{chessboard, palette};
use crate::layout::{Content, Layout, var};

const MOST: u32 = u32::MAX;

/// The most cells, bands and overviews, all of one value.
pub fn most_of_everything() -> Layout {
    let raster = Layout::of_parts([MOST; 3], [0, 1], Content::uniform(1));
    Layout { overviews: vec![Content::uniform(0); 32], ..raster }
}

/// The largest raster, as one part.
pub fn largest_part() -> Vec<u8> {
    Layout::of_parts([MOST, MOST, 1], [0, 1], part(&chessboard(32))).to_bytes()
}

/// The two largest layers, as chessboards.
pub fn largest_layers() -> Vec<u8> {
    let root = part_with(&chessboard(32), b"LAYR", REQUIRED, layers(0, (MOST / 2).into(), &[0, 0]));
    Layout::of_parts([MOST, MOST / 2, 2], [0, 1], root).to_bytes()
}

/// Sets of two bytes, each of which inherits a megabyte of metadata.
pub fn many_sets() -> Vec<u8> {
    let runs: Vec<_> = (0..100_000).map(|nth| [1, nth]).collect();
    Layout::of_parts([1, 1, 100_000], [0, 0], Content::uniform(0))
        .with(b"PALT", 0, palette(65_536, 0, 0, &[]))
        .with(b"GDAL", 0, "<Item name=\"note\">a line</Item>\n".repeat(1 << 15))
        .with(b"BMET", REQUIRED, band_metadata(&vec![set(1, &[]); runs.len()], &runs))
        .to_bytes()
}

fn limited(bytes: Vec<u8>) -> Reader {
    let mut options = OpenOptions::default();
    options.max_cells = 1 << 16;
    Reader::from_bytes_with(bytes, &options).unwrap()
}

#[test]
fn the_most_bands_and_overviews_are_read_one_by_one_and_refused_whole() {
    let bytes = most_of_everything().to_bytes();
    assert!(bytes.len() < 256);
    let stack = Reader::from_bytes(bytes.clone()).unwrap();
    stack.verify().unwrap();
    assert_eq!(stack.values().unwrap(), [1]);
    let last = stack.band(MOST - 1).unwrap();
    assert_eq!(last.counts(last.bounds()).unwrap(), [(1, last.bounds().area())]);
    let smallest = last.overview(32).unwrap();
    assert_eq!((smallest.bounds().area(), smallest.get(0, 0).unwrap()), (1, 0));
    let errors = [
        stack.get_bands(0, 0).unwrap_err(),
        stack.info().unwrap_err(),
        last.rows::<u8>(last.bounds()).unwrap_err(),
    ];
    assert_eq!(errors.map(|error| error.kind()), [ErrorKind::LimitExceeded; 3]);
    assert!(exercise(&bytes));
}

#[test]
fn lists_for_billions_of_bands_must_be_there_to_cost_anything() {
    let named = most_of_everything().with(b"BNAM", 0, [0; 9]).to_bytes();
    assert!(refusal("names", &named).to_string().contains("rule band-names"));
    let runs = band_metadata(&[set(0, &[]), set(1, &[])], &[[(MOST - 1).into(), 0], [1, 1]]);
    let stack = limited(most_of_everything().with(b"BMET", REQUIRED, runs).to_bytes());
    stack.verify().unwrap();
    assert_eq!(stack.band(MOST - 1).unwrap().sample_type().name(), "uint8");
}

#[test]
fn what_bands_share_is_checked_once_and_copied_only_to_the_limit() {
    let stack = Reader::from_bytes(many_sets()).unwrap();
    let start = std::time::Instant::now();
    stack.verify().unwrap();
    // Reading it again for each set would copy over 100 GB.
    assert!(start.elapsed().as_secs() < 5);
    let refused = (0..300).find_map(|band| stack.band(band).unwrap().metadata().err());
    assert_eq!(refused.unwrap().kind(), ErrorKind::LimitExceeded);
}

#[test]
fn the_largest_parts_are_read_in_windows_and_counted_only_to_the_limit() {
    for bytes in [largest_part(), largest_layers()] {
        let stack = limited(bytes);
        stack.verify().unwrap();
        let band = stack.band(stack.band_count() - 1).unwrap();
        for window in windows(&band) {
            assert_eq!(agreeing_reads(&band, window, |x, y| ((x ^ y) & 1).into()), READ_CALLS);
        }
        assert_eq!(band.counts(band.bounds()).unwrap_err().kind(), ErrorKind::LimitExceeded);
    }
    let layer = limited(largest_layers()).band(1).unwrap();
    assert_eq!(layer.values().unwrap_err().kind(), ErrorKind::LimitExceeded);
}

#[test]
fn listed_counts_buy_no_walk_of_the_largest_part() {
    let cells = u64::from(MOST).pow(2);
    let root =
        part_with(&chessboard(32), b"CNTS", 0, [var(cells / 2 + 1), var(cells / 2)].concat());
    let bytes = Layout::of_parts([MOST, MOST, 1], [0, 1], root).to_bytes();
    assert!(refusal("counts", &bytes).to_string().contains("rule counts"));
}

/// A file of any length, which after its first bytes holds zeros.
struct Boastful(Vec<u8>, u64);

impl RangeSource for Boastful {
    fn length(&self) -> io::Result<u64> {
        Ok(self.1)
    }

    fn read(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Vec<u8>>> {
        assert!(ranges.iter().map(|range| range.end - range.start).sum::<u64>() < 1 << 20);
        let byte = |at| usize::try_from(at).ok().and_then(|at| self.0.get(at)).map_or(0, |&b| b);
        Ok(ranges.iter().map(|range| range.clone().map(byte).collect()).collect())
    }
}

#[test]
fn a_source_that_claims_an_exabyte_is_asked_for_little() {
    let length = 1 << 60;
    for entry in [var(length << 2 | 1), [var(length << 2 | 2), var(1 << 16)].concat()] {
        let layout = Layout::of_parts([MOST, MOST, 1], [0, 1], Content::Raw(entry, Vec::new()));
        let bytes = layout.to_bytes();
        let claimed = bytes.len() as u64 + length;
        let reader = Reader::from_source(Boastful(bytes, claimed), "far", &Default::default());
        let reader = reader.unwrap();
        assert!(reader.get(0, 0).is_err() && reader.verify().is_err());
        assert!(reader.counts(Window::new(0, 0, 9, 9)).is_err() && reader.values().is_err());
    }
}
