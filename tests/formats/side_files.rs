//! World files and `.aux.xml` on the way in, and stale side files on the way out.

use png::ColorType;

use crate::made::{Tiff, png};
use crate::support::{Scratch, assert_has};

const WORLD: &str = "2\n0\n0\n-2\n101\n199\n";
const BY_WORLD: Option<[f64; 6]> = Some([100.0, 2.0, 0.0, 200.0, 0.0, -2.0]);
const BY_AUX: Option<[f64; 6]> = Some([1.0, 2.0, 0.0, 3.0, 0.0, -2.0]);
const BY_TAGS: Option<[f64; 6]> = Some([10.0, 1.0, 0.0, 50.0, 0.0, -1.0]);

fn aux(dataset: &str, band: &str) -> String {
    format!("<PAMDataset>{dataset}<PAMRasterBand band=\"1\">{band}</PAMRasterBand></PAMDataset>")
}

fn full_aux() -> String {
    let dataset = "<SRS>EPSG:3857</SRS><GeoTransform> 1, 2.0e+00, 0, 3, 0, -2</GeoTransform>";
    aux(
        dataset,
        "<NoDataValue>9</NoDataValue><CategoryNames><Category>sea</Category></CategoryNames>",
    )
}

#[test]
fn world_files_are_found_by_any_of_their_names() {
    for (image, world) in [
        ("a.tif", "a.tfw"),
        ("a.TIFF", "a.Tfw"),
        ("a.tif", "A.TIFW"),
        ("a.b.png", "a.b.pgw"),
        ("a.png", "a.pngw"),
        ("a", "a.WLD"),
    ] {
        let scratch = Scratch::new();
        scratch.write(image, Tiff::bytes(&[&[1]]).file());
        scratch.write(world, WORLD);
        let (raster, warnings) = scratch.encode_warned(image);
        assert_eq!((raster.metadata().unwrap().transform, &*warnings), (BY_WORLD, ""), "{world}");
    }
}

#[test]
fn a_world_file_is_read_as_it_is_typed_or_else_named_in_a_warning() {
    let scratch = Scratch::new();
    scratch.write("a.tif", Tiff::bytes(&[&[1]]).file());
    let read = |world: &str| {
        scratch.write("a.tfw", world);
        let (raster, warnings) = scratch.encode_warned("a.tif");
        (raster.metadata().unwrap().transform, warnings)
    };
    let typed = "\u{feff} 2,0\r\n\r\n0\r\n0\r\n-2.0E+00 metres\r\n+101\r\n199\r\nmade by hand";
    assert_eq!(read(typed).0, BY_WORLD);
    assert_eq!(read("2\n1\n4\n-2\n0\n0").0, Some([-3.0, 2.0, 4.0, 0.5, 1.0, -2.0]));
    for bad in
        ["2\n0\n0\n-2\n101", "2\n0\n0\n-2\n1 001\n9", "0\n0\n0\n0\n1\n1", "nan\n0\n0\n1\n1\n1"]
    {
        let (transform, warnings) = read(bad);
        assert_eq!(transform, None);
        assert_has(&warnings, "a.tfw: this side file is not used");
    }
}

#[test]
fn the_order_of_precedence_is_that_of_gdal() {
    let scratch = Scratch::new();
    let read = |name| {
        let (raster, warnings) = scratch.encode_warned(name);
        let metadata = raster.metadata().unwrap().clone();
        ((metadata.transform, metadata.nodata), metadata, warnings)
    };
    scratch.write("a.tif", Tiff::bytes(&[&[0]]).placed(1.0).with_nodata("7").file());
    scratch.write(
        "a.png",
        png(ColorType::Grayscale, &[0], |info| info.trns = Some(vec![0, 7].into())),
    );
    scratch.write("a.wld", WORLD);
    let (facts, _, warnings) = read("a.tif");
    assert_eq!(facts, (BY_TAGS, Some(7.0)));
    assert_has(&warnings, "a.wld: this side file is not used");

    scratch.write("a.tif.aux.xml", full_aux());
    let (facts, metadata, _) = read("a.tif");
    assert_eq!(facts, (BY_AUX, Some(9.0)));
    assert_eq!((metadata.crs.unwrap().epsg(), &*metadata.names[&0]), (Some(3857), "sea"));
    assert_eq!(read("a.tif --nodata 1").0.1, Some(1.0));

    scratch.write("a.png.AUX.XML", full_aux());
    let (facts, _, warnings) = read("a.png");
    assert_eq!(facts, (BY_WORLD, Some(7.0)));
    assert_has(&warnings, "nodata 9 is not used");
}

#[test]
fn a_side_file_that_is_not_used_is_named() {
    for (name, content) in [
        ("a.tif.aux.xml", "<PAMDataset><SRS>"),
        ("a.tif.aux.xml", "<!DOCTYPE a [<!ENTITY b 'c'>]><PAMDataset/>"),
        ("a.tif.msk", ""),
        ("a.aux.xml", "<PAMDataset/>"),
        ("a.prj", "GEOGCS[]"),
        ("a.tif.vat.dbf", ""),
    ] {
        let scratch = Scratch::new();
        scratch.write("a.tif", Tiff::bytes(&[&[1]]).file());
        scratch.write(name, content);
        assert_has(
            &scratch.encode_warned("a.tif").1,
            &format!("{name}: this side file is not used"),
        );
    }
}

#[test]
fn each_band_has_its_own_part_of_an_aux_xml() {
    let scratch = Scratch::new();
    scratch.write("a.tif", Tiff::bytes(&[&[1], &[2]]).file());
    let second = "<NoDataValue le_hex_equiv=\"000000E0FFFFEFC7\">-3.40282346638529E+38</NoDataValue><Scale>2</Scale>";
    let bands = format!("<PAMRasterBand band=\"2\">{second}</PAMRasterBand>");
    scratch.write("a.tif.aux.xml", aux(&bands, "<NoDataValue>9</NoDataValue>"));
    assert_eq!(scratch.encode("a.tif --band 1").metadata().unwrap().nodata, Some(9.0));
    let (raster, warnings) = scratch.encode_warned("a.tif --band 2");
    assert_eq!(raster.metadata().unwrap().nodata, Some(f32::MIN.into()));
    assert_has(&warnings, "scale");
}

const SPHERE: &str = r#"GEOGCS["Moon",DATUM["D_Moon",SPHEROID["Moon",1737400,0]],PRIMEM["Zero",0],UNIT["Degree",0.0174532925199433]]"#;
const WGS84: &str = r#"GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]"#;

fn mollweide() -> String {
    format!(
        r#"PROJCS["Mine",{WGS84},PROJECTION["Mollweide"],PARAMETER["Central_Meridian",11.0],UNIT["Meter",1.0]]"#
    )
}

#[test]
fn a_crs_in_wkt_keeps_its_code_or_its_definition() {
    let scratch = Scratch::new();
    scratch.write("a.tif", Tiff::bytes(&[&[1]]).file());
    for (wkt, shown, warned) in [
        (WGS84.into(), "EPSG:4326", ""),
        (
            r#"PROJCRS["UTM",BASEGEOGCRS["W",ID["EPSG",4326]],ID["EPSG",32633]]"#.into(),
            "EPSG:32633",
            "",
        ),
        (format!(r#"COMPD_CS["Both",{WGS84},VERT_CS["Height"]]"#), "EPSG:4326", "vertical"),
        (SPHERE.into(), "user-defined, geographic (Moon)", "datum"),
        (mollweide(), "Mine", ""),
        ("+proj=moll".into(), "none", "--crs"),
        ("A[".repeat(9999), "none", "--crs"),
    ] {
        scratch.write("a.tif.aux.xml", aux(&format!("<SRS>{wkt}</SRS>"), ""));
        let (raster, warnings) = scratch.encode_warned("a.tif");
        assert_has(
            &raster.metadata().unwrap().crs.as_ref().map_or("none".into(), |c| c.to_string()),
            shown,
        );
        assert!(
            warnings.contains(warned) && warnings.is_empty() == warned.is_empty(),
            "{warnings}"
        );
    }
}

#[test]
fn decode_names_each_stale_side_file() {
    let scratch = Scratch::new();
    scratch.write("a.tif", Tiff::bytes(&[&[1]]).placed(1.0).file());
    scratch.encode("a.tif");
    assert_eq!(scratch.warnings("bt2d decode out.bt2d o.tif"), "");
    let stale = ["o.tif.ovr", "o.tif.MSK", "o.tif.aux.xml"];
    stale.iter().chain(&["o.wld"]).for_each(|name| scratch.write(name, "old"));
    let warnings = scratch.warnings("bt2d decode -f out.bt2d o.tif");
    assert_eq!(warnings.lines().count(), stale.len());
    for name in stale {
        assert_has(&warnings, name);
        assert_eq!(scratch.read(name), b"old");
    }
    assert_has(&scratch.warnings("bt2d decode out.bt2d o.png"), "o.wld");
}

#[test]
#[ignore = "needs GDAL"]
fn gdal_reads_the_same_from_side_files() {
    let scratch = Scratch::new();
    let gdalinfo =
        |name: &str| scratch.json(&format!("GDAL_PAM_ENABLED=YES gdalinfo -json -proj4 {name}"));
    scratch.write("plain.tif", Tiff::bytes(&[&[0, 7]]).with_nodata("7").file());
    scratch.write("a.wld", WORLD);
    for name in ["a.tif", "a.png", "a.gif", "a.bmp", "a.pgm"] {
        scratch.run(&format!("bt2d encode -f plain.tif && bt2d decode plain.bt2d {name}"));
        for system in ["EPSG:3857", SPHERE, &mollweide()] {
            scratch.write(&format!("{name}.aux.xml"), full_aux().replace("EPSG:3857", system));
            scratch.run(&format!("bt2d encode {name} - | bt2d decode -f - back.tif"));
            let facts = [gdalinfo(name), gdalinfo("back.tif")].map(|info| {
                let proj = info["coordinateSystem"]["proj4"].as_str().unwrap().to_owned();
                (info["geoTransform"].clone(), info["bands"][0]["noDataValue"].clone(), proj)
            });
            assert_eq!(facts[0], facts[1], "{name}");
        }
    }
}
