//! The sample files in `../shared`.

use std::io::Cursor;

use crate::support::{Scratch, cells, shared};

/// The values of a little-endian integer array in C order.
fn npy_values(bytes: &[u8]) -> Vec<i64> {
    let (header, data) = bytes[10..].split_at(u16::from_le_bytes([bytes[8], bytes[9]]).into());
    let header = std::str::from_utf8(header).unwrap();
    assert!(header.contains("'fortran_order': False"));
    let name = header.split_once("'descr': '").unwrap().1.as_bytes();
    let value = |sample: &[u8]| {
        let negative = name[1] == b'i' && sample[sample.len() - 1] >= 128;
        sample.iter().rev().fold(-i64::from(negative), |high, &low| high << 8 | i64::from(low))
    };
    data.chunks(usize::from(name[2] - b'0')).map(value).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn every_case_gives_its_stated_result() {
    let table = std::fs::read_to_string(shared("inputs/cases.tsv")).unwrap();
    assert!(table.lines().count() > 30);
    for line in table.lines().skip(1) {
        let [name, expected, ..] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let scratch = Scratch::new();
        scratch.copy_in(&shared("inputs").join(name), name);
        if let Some(word) = expected.strip_prefix("refuse:") {
            scratch.assert_refused(name, word);
            continue;
        }
        let expected = std::fs::read(shared(&format!("inputs/expected/{expected}.npy"))).unwrap();
        let expected = npy_values(&expected);
        assert_eq!(cells(&scratch.encode(&format!("'{name}'"))), expected, "{name}");
        for again in ["again.tif", "again.npy"] {
            scratch.run(&format!("bt2d decode out.bt2d {again}"));
            assert_eq!(cells(&scratch.encode(again)), expected, "{name} through {again}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn pixel_is_point_has_the_extent_of_its_area_twin_however_often_it_goes_round() {
    let scratch = Scratch::new();
    scratch.copy_in(&shared("inputs/palette-lzw.tif"), "area.tif");
    scratch.copy_in(&shared("inputs/pixel-is-point.tif"), "point.tif");
    let transform = |name| scratch.encode(name).metadata().unwrap().transform.unwrap();
    let area = transform("area.tif");
    for _ in 0..2 {
        assert_eq!(transform("point.tif"), area);
        scratch.run("bt2d decode out.bt2d point.tif --force");
    }
}

/// Each pixel as 16-bit RGBA by the `png` crate, and whether the file has several deep channels.
fn png_colours(bytes: Vec<u8>) -> (Vec<[u16; 4]>, bool) {
    let decoder = png::Decoder::new(Cursor::new(&bytes)).read_info().unwrap();
    let info = decoder.info();
    let deep = info.bit_depth == png::BitDepth::Sixteen && info.color_type.samples() > 1;
    let picture = image::load_from_memory(&bytes).unwrap().into_rgba16();
    (picture.pixels().map(|pixel| pixel.0).collect(), deep)
}

#[test]
#[ignore = "needs ../shared"]
fn pngsuite_comes_back_with_its_colours_and_transparency() {
    let (scratch, mut checked) = (Scratch::new(), 0);
    for entry in std::fs::read_dir(shared("pngsuite")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_none_or(|extension| extension != "png") {
            continue;
        }
        scratch.copy_in(&path, "in.png");
        let (expected, deep) = png_colours(scratch.read("in.png"));
        let output = scratch.attempt("bt2d encode in.png - | bt2d decode - - --format png");
        if deep && !output.status.success() {
            scratch.assert_refused("in.png", "16-bit");
        } else {
            assert!(output.status.success(), "{path:?}: {output:?}");
            assert_eq!(png_colours(output.stdout).0, expected, "{path:?}");
            checked += 1;
        }
    }
    assert!(checked > 100);
}
