//! What GDAL sees in a decoded GeoTIFF.

use serde_json::{Value, json};

use crate::support::{Scratch, shared};

/// All that must survive: size, type, palette, nodata, transform, CRS, metadata and the cells.
pub fn as_gdal_sees(scratch: &Scratch, name: &str) -> Value {
    let info: Value =
        serde_json::from_slice(&scratch.run(&format!("gdalinfo -json {name}"))).unwrap();
    let bands = info["bands"].as_array().unwrap().iter().map(|band| {
        ["type", "colorTable", "noDataValue", "metadata", "colorInterpretation"]
            .map(|key| &band[key])
    });
    let whole = ["size", "geoTransform", "coordinateSystem", "gcps"].map(|key| &info[key]);
    // GDAL's own checksum misses some changes, so the cells are rewritten plainly and summed.
    let plain = "-q -of ENVI -co INTERLEAVE=BSQ -a_ullr 0 1 1 0";
    let command = format!("gdal_translate {plain} {name} cells.raw && cksum < cells.raw");
    let cells = String::from_utf8(scratch.run(&command)).unwrap();
    let point = &info["metadata"][""]["AREA_OR_POINT"];
    json!([whole, bands.collect::<Vec<_>>(), point, cells])
}

pub fn assert_gdal_round_trip(scratch: &Scratch, name: &str, what: &str) {
    scratch.run(&format!("bt2d encode {name} - | bt2d decode - back.tif --force"));
    assert_eq!(as_gdal_sees(scratch, "back.tif"), as_gdal_sees(scratch, name), "{what}");
}

#[test]
#[ignore = "needs ../shared and GDAL"]
fn real_geotiffs_come_back_the_same() {
    for name in ["nlcd.tif", "newguinea.tif", "landmask.tif"] {
        let scratch = Scratch::new();
        scratch.copy_in(&shared("rasters").join(name), name);
        assert_gdal_round_trip(&scratch, name, name);
    }
}

#[test]
#[ignore = "needs ../shared and GDAL"]
fn a_window_is_what_gdal_would_cut() {
    for name in ["rasters/nlcd.tif", "inputs/pixel-is-point.tif", "inputs/big-endian-i16.tif"] {
        let scratch = Scratch::new();
        scratch.copy_in(&shared(name), "in.tif");
        scratch.run("bt2d encode in.tif - | bt2d decode - ours.tif --window 13,7,50,30");
        scratch.run("gdal_translate -q -srcwin 13 7 50 30 in.tif theirs.tif");
        assert_eq!(
            as_gdal_sees(&scratch, "ours.tif"),
            as_gdal_sees(&scratch, "theirs.tif"),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs GDAL"]
fn gdal_sees_the_georeferencing_given_to_a_plain_image() {
    let scratch = Scratch::new();
    scratch.write("in.pgm", b"P5 3 2 255 \x01\x02\x03\x04\x05\x06");
    for crs in ["EPSG:4326", "EPSG:7844", "EPSG:32633", "EPSG:4087"] {
        scratch.encode(&format!("in.pgm --bounds=-30,-10,60,50 --crs {crs} --nodata 2"));
        scratch.run("bt2d decode out.bt2d ours.tif --force");
        let seen = as_gdal_sees(&scratch, "ours.tif");
        assert_eq!(seen[0][1], json!([-30.0, 30.0, 0.0, 50.0, 0.0, -30.0]));
        assert_eq!(seen[1][0][2], json!(2.0));
        assert_eq!(scratch.run("gdalsrsinfo -o epsg ours.tif").trim_ascii(), crs.as_bytes());
    }
}
