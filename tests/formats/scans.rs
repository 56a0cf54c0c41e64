//! Faxes with a bad row, and bitmaps with text after them.

use crate::made::{Tiff, UNSIGNED, from_bits};
use crate::support::{Scratch, assert_has, cells};

const END_OF_LINE: &str = "000000000001";
/// Runs of 2 white, 2 black and 4 white cells.
const SOUND: &str = "0111 11 1011";

/// A page 8 cells wide, from the codes of its rows.
fn fax(compression: u32, options: u32, rows: &[&str]) -> Vec<u8> {
    let mut tiff = Tiff::new(8, (UNSIGNED, 1), &[&vec![0; 8 * rows.len()]], false);
    let start = if compression == 3 { END_OF_LINE } else { "" };
    let codes: String = rows.iter().flat_map(|row| [start, row]).collect();
    tiff.strips = vec![from_bits(codes.chars().filter(|&c| c != ' ').map(|c| c == '1'))];
    tiff.with(259, &[compression]).with(278, &[rows.len() as u32]).with(292, &[options]).file()
}

/// Each page has a bad second row, and what that becomes.
fn pages() -> Vec<(Vec<u8>, &'static str)> {
    let group3 = |row| fax(3, 0, &[SOUND, row, SOUND]);
    let first = format!("1 {SOUND}");
    vec![
        // Short: 2 white and 3 black.
        (group3("0111 10"), "00111000"),
        // Long: 1 white, 1 black, 2 white, and 7 black that pass the edge.
        (group3("000111 010 0111 00011"), "01000000"),
        // Whole, and then 2 black more.
        (group3("0111 11 1011 11"), "00110000"),
        // Two-dimensional, and short: only the first two changes of the row above.
        (fax(3, 1, &[&first, "0 1 1", &first]), "00110000"),
        // Group 4, and long: 4 white and 7 black.
        (fax(4, 0, &["001 0111 11 1", "001 1011 00011", "001 0111 11 1"]), "00000000"),
    ]
}

#[test]
fn a_row_of_the_wrong_length_is_repaired_and_counted() {
    let scratch = Scratch::new();
    for (page, repaired) in pages() {
        scratch.write("a.tif", page);
        let (raster, warnings) = scratch.encode_warned("a.tif");
        let digits: String = cells(&raster).iter().map(i64::to_string).collect();
        assert_eq!(digits, format!("00110000{repaired}00110000"));
        assert_has(&warnings, "1 fax row is");
    }
    scratch.write("a.tif", fax(3, 0, &["0111", SOUND, "0111"]));
    assert_has(&scratch.encode_warned("a.tif").1, "2 fax rows");
    scratch.write("cut.tif", fax(4, 0, &["001 0111 11 1", "", ""]));
    scratch.assert_refused("cut.tif", "fax");
}

#[test]
#[ignore = "needs libtiff-tools"]
fn the_repair_is_that_of_libtiff() {
    let scratch = Scratch::new();
    for (page, repaired) in pages() {
        scratch.write("a.tif", page);
        scratch.run("tiffcp -i -c none a.tif plain.tif");
        assert_eq!(
            cells(&scratch.encode("a.tif")),
            cells(&scratch.encode("plain.tif")),
            "{repaired}"
        );
    }
}

#[test]
fn text_after_a_plain_image_is_ignored_but_more_cells_are_not() {
    let scratch = Scratch::new();
    for text in ["\nmade by a scanner", " 2024 was the year", "\nP1 is the format", "end"] {
        scratch.write("a.pbm", format!("P1 2 1 0 1{text}\n"));
        assert_eq!(cells(&scratch.encode("a.pbm")), [0, 1]);
    }
    scratch.write("a.pbm", "P1 2 1 0 1\n1 0\n");
    scratch.assert_refused("a.pbm", "more data");
    scratch.write("a.pbm", "P1 2 1 0 1\nP1 1 1 1\nthe end");
    scratch.assert_refused("a.pbm", "2 pages");
}
