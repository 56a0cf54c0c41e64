//! `bt2d stack`, and files of several bands as input.

use bt2d::Reader;

use crate::areas::tiled;
use crate::made::{Tiff, UNSIGNED, npy, tiff_file};
use crate::support::{Scratch, assert_has, cells};

#[track_caller]
fn stack(scratch: &Scratch, arguments: &str) -> (Reader, String) {
    let warnings = scratch.warnings(&format!("bt2d stack all.bt2d {arguments} --force"));
    (Reader::from_bytes(scratch.read("all.bt2d")).unwrap(), warnings)
}

fn bands(raster: &Reader) -> Vec<Vec<i64>> {
    (0..raster.band_count()).map(|band| cells(&raster.band(band).unwrap())).collect()
}

#[test]
fn every_page_band_and_slice_in_order() {
    let scratch = Scratch::new();
    let planar = Tiff::new(2, (UNSIGNED, 8), &[&[5, 6], &[7, 8]], true);
    scratch.write("pages.tif", tiff_file([Tiff::bytes(&[&[1, 2], &[3, 4]]), planar]));
    scratch.write("c.npy", npy("|u1", false, "2, 1, 2", &[9, 10, 11, 12]));
    scratch.write("f.npy", npy("|u1", true, "2, 1, 2", &[13, 15, 14, 16]));
    scratch.write("two.pgm", "P2 2 1 99 17 18\nP2 2 1 99 19 20");
    scratch.write("2020.pgm", "P2 2 1 99 21 22");
    let (raster, warnings) = stack(&scratch, "pages.tif c.npy f.npy two.pgm 2020.pgm");
    assert_eq!((bands(&raster).concat(), &*warnings), (Vec::from_iter(1..=22), ""));
    assert_eq!(raster.band_names().unwrap()[9..], ["", "2020"]);
    assert_eq!(bands(&stack(&scratch, "pages.tif --band 2").0), [[3, 4], [7, 8]]);
    assert_eq!(bands(&stack(&scratch, "pages.tif two.pgm --page 2").0), [[5, 6], [7, 8], [19, 20]]);
    for name in ["pages.tif", "pages.tif --page 1", "two.pgm", "all.bt2d"] {
        assert_has(&scratch.error(&format!("bt2d encode {name} no.bt2d")), "`bt2d stack`");
    }
}

#[test]
fn interleaved_sparse_tiles_come_apart() {
    let band =
        |number: u64| Vec::from_iter((0..90 * 40).map(|at| at % 90 / 32 * (at / 7 + number) % 16));
    let (scratch, given) = (Scratch::new(), [1, 2, 3].map(band));
    scratch.write(
        "in.tif",
        tiled(90, (UNSIGNED, 4), &given.each_ref().map(Vec::as_slice), false, [32, 16]).file(),
    );
    let expected = given.map(|band| Vec::from_iter(band.into_iter().map(|value| value as i64)));
    assert_eq!(bands(&stack(&scratch, "in.tif --parts 64").0), expected);
}

#[test]
fn frames_are_drawn_as_they_are_for_one_page() {
    let (scratch, mut file) = (Scratch::new(), Vec::new());
    let mut encoder = png::Encoder::new(&mut file, 3, 1);
    encoder.set_animated(3, 0).unwrap();
    let mut writer = encoder.write_header().unwrap();
    writer.write_image_data(&[1, 1, 1]).unwrap();
    writer.set_frame_dimension(1, 1).unwrap();
    for x in [1, 2] {
        writer.set_frame_position(x, 0).unwrap();
        writer.write_image_data(&[x as u8 + 1]).unwrap();
    }
    writer.finish().unwrap();
    scratch.write("in.png", file);
    assert_eq!(bands(&stack(&scratch, "in.png").0), [[1, 1, 1], [1, 2, 1], [1, 2, 3]]);

    let dot = |x: u8, code: u8| [0x2c, x, 0, 0, 0, 1, 0, 1, 0, 0, 2, 2, code, 1, 0];
    let both = [0x2c, 0, 0, 0, 0, 2, 0, 1, 0, 0, 2, 2, 0x04, 0x0a, 0];
    let head = b"GIF89a\x02\0\x01\0\x80\0\0\0\0\0\xff\xff\xff";
    scratch.write("in.gif", [&head[..], &both, &dot(1, 0x4c), &dot(0, 0x4c), b";"].concat());
    assert_eq!(bands(&stack(&scratch, "in.gif").0), [[0, 0], [0, 1], [1, 1]]);
}

#[test]
fn each_band_keeps_its_name_and_its_own_metadata() {
    let scratch = Scratch::new();
    let items = r#"<GDALMetadata><Item name="maker">us</Item>
        <Item name="DESCRIPTION" sample="0" role="description">wet &amp;amp; dry</Item>
        <Item name="sensor" sample="1">radar</Item></GDALMetadata>"#;
    scratch.write("in.tif", Tiff::bytes(&[&[1], &[2]]).with_text(42112, items).file());
    let band = "<Description>late</Description><NoDataValue>2</NoDataValue>\
                <CategoryNames><Category>Sea</Category></CategoryNames>";
    scratch.write(
        "in.tif.aux.xml",
        format!("<PAMDataset><PAMRasterBand band=\"2\">{band}</PAMRasterBand></PAMDataset>"),
    );
    let (raster, warnings) = stack(&scratch, "in.tif");
    assert_eq!(
        (raster.band_names().unwrap(), &*warnings),
        (&["wet & dry".into(), "late".into()][..], "")
    );
    let [first, second] = [0, 1].map(|band| raster.band(band).unwrap().metadata().unwrap().clone());
    assert_eq!(
        (first.nodata, first.names.len(), second.nodata, &*second.names[&0]),
        (None, 0, Some(2.0), "Sea")
    );
    let [first, second] =
        [first, second].map(|band| String::from_utf8(band.gdal_metadata.unwrap()).unwrap());
    assert!(
        first.contains("maker")
            && !first.contains("radar")
            && second.contains("sample=\"0\">radar")
    );

    assert_eq!(
        stack(&scratch, "in.tif --band-names ,b").0.band_names().unwrap(),
        ["wet & dry", "b"]
    );
    assert_has(&stack(&scratch, "in.tif --band-names b,b").1, "several bands are called \"b\"");
    assert_has(&scratch.error("bt2d stack no.bt2d in.tif --band-names a"), "one for each band");
}

#[test]
fn the_slices_of_imagej_keep_their_labels() {
    let (scratch, word) = (Scratch::new(), |text: &[u8; 4]| u32::from_be_bytes(*text));
    let pair = |first: char, second: char| u32::from(first) | u32::from(second) << 16;
    let data = [
        word(b"IJIJ"),
        word(b"info"),
        1,
        word(b"labl"),
        2,
        pair('n', 'o'),
        pair('z', '1'),
        pair('z', '2'),
        pair('\n', 'x'),
    ];
    let mut file = Tiff::bytes(&[&[1, 2]]).with_text(270, "ImageJ=1.53\nimages=2\n");
    file.more = vec![3, 4];
    scratch.write("in.tif", file.with(50838, &[20, 4, 4, 8]).with(50839, &data).file());
    let raster = stack(&scratch, "in.tif").0;
    assert_eq!(bands(&raster), [[1, 2], [3, 4]]);
    assert_eq!(raster.band_names().unwrap(), ["z1", "z2"]);
}

#[test]
fn a_year_is_added_in_place_and_taken_out_again() {
    let scratch = Scratch::new();
    for (year, value) in [(2001, 1), (2015, 2), (2020, 3)] {
        scratch.write(&format!("{year}.pgm"), format!("P2 2 1 9 0 {value}"));
    }
    scratch.run("bt2d stack once.bt2d 20*.pgm");
    stack(&scratch, "2001.pgm 2015.pgm");
    assert_eq!(
        stack(&scratch, "all.bt2d 2020.pgm").0.band_names().unwrap(),
        ["2001", "2015", "2020"]
    );
    assert!(scratch.read("all.bt2d") == scratch.read("once.bt2d"));
    assert_eq!(cells(&scratch.encode("all.bt2d --band 2015")), [0, 2]);
    assert_eq!(cells(&scratch.encode("all.bt2d --band 3")), [0, 3]);
    assert_eq!(scratch.json("bt2d measure all.bt2d --band 2015 --json")["gamma_upper"], 2);
    assert_has(&scratch.error("bt2d measure all.bt2d"), "--band");
    assert_has(&scratch.error("bt2d encode all.bt2d no.bt2d --band late"), "no band is called");
    assert_has(&scratch.error("bt2d encode all.bt2d --band 1 --force"), "the input too");
}

#[test]
fn inputs_on_different_grids_are_both_named() {
    let scratch = Scratch::new();
    scratch.write("plain.pgm", "P2 2 1 9 0 1");
    scratch.write("wide.pgm", "P2 3 1 9 0 1 2");
    scratch.run("bt2d encode plain.pgm a.bt2d --bounds 0,0,2,1 --crs EPSG:4326");
    for (arguments, words) in [
        ("wide.pgm", "size is 3 x 1"),
        ("a.bt2d --bounds 1,0,3,1", "corner is at 1, 1"),
        ("a.bt2d --bounds 0,-1,4,1", "cell size"),
        ("a.bt2d --crs EPSG:3857", "CRS"),
    ] {
        let message = scratch.error(&format!(
            "bt2d encode -qf {arguments} b.bt2d; bt2d stack no.bt2d a.bt2d b.bt2d"
        ));
        ["a.bt2d", "b.bt2d", words].into_iter().for_each(|words| assert_has(&message, words));
    }
    let (raster, warnings) = stack(&scratch, "plain.pgm a.bt2d");
    assert_has(&warnings, "plain.pgm: a band has no georeferencing");
    assert_eq!(raster.metadata().unwrap().transform, Some([0.0, 1.0, 0.0, 1.0, 0.0, -1.0]));

    scratch.write("pages.pgm", "P2 2 1 9 0 1\nP2 1 1 9 0");
    assert_has(&scratch.error("bt2d stack no.bt2d pages.pgm"), "pages.pgm: in page 2");
}

#[test]
fn a_few_bytes_cannot_claim_endless_bands() {
    let (scratch, mut file) = (Scratch::new(), Vec::new());
    let mut encoder = png::Encoder::new(&mut file, 1, 1);
    encoder.set_animated(1 << 30, 0).unwrap();
    encoder.write_header().unwrap().write_image_data(&[1]).unwrap();
    scratch.write("in.png", file);
    assert_has(&scratch.error("bt2d stack no.bt2d in.png"), "--max-cells");
}
