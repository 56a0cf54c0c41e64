//! Map coordinates give the values that GDAL gives.

use crate::sandbox::{Sandbox, feed, text};

/// Compares `get --geo` on `file` with `gdallocationinfo` on `source`, in and around the raster.
fn compare(sandbox: &Sandbox, source: &str, file: &str, margin: f64) {
    let bounds = sandbox.json(&format!("info {file} --json"))["bounds"].take();
    let [west, south, east, north] = serde_json::from_value::<[f64; 4]>(bounds).unwrap();
    let mut random = fastrand::Rng::with_seed(6);
    let mut points = String::new();
    for index in 0..4000 {
        let mut between = |low: f64, high: f64| {
            let exact = low + (high - low) * (random.f64() * (1.0 + 2.0 * margin) - margin);
            // Round coordinates often fall on the line between two cells.
            if index % 2 == 0 { (exact * 2.0).trunc() / 2.0 } else { exact }
        };
        points += &format!("{} {}\n", between(west, east), between(south, north));
    }
    let mut gdal = sandbox.command("gdallocationinfo", "-valonly -geoloc");
    gdal.arg(source);
    let expected = text(&feed(gdal, points.as_bytes()).stdout);
    let found =
        text(&sandbox.pipe(&format!("get {file} --geo --points -"), points.as_bytes()).stdout);
    assert_eq!((found.lines().count(), expected.lines().count()), (4000, 4000), "{source}");
    for (found, expected) in found.lines().zip(expected.lines()) {
        assert_eq!(found.rsplit(' ').next().unwrap(), expected, "{source} at {found}");
    }
}

#[test]
#[ignore = "needs GDAL and ../shared"]
fn real_rasters_agree_with_gdallocationinfo() {
    let sandbox = Sandbox::new();
    // The land mask has no margin, because GDAL does not wrap longitude.
    for (name, margin) in [
        ("rasters/nlcd.tif", 0.1),
        ("rasters/newguinea.tif", 0.1),
        ("rasters/landmask.tif", 0.0),
        ("inputs/pixel-is-point.tif", 0.1),
    ] {
        let source = format!("{}/../shared/{name}", env!("CARGO_MANIFEST_DIR"));
        let mut encode = sandbox.command(crate::sandbox::BINARY, "encode --force");
        assert!(encode.args([&source, "real.bt2d"]).output().unwrap().status.success(), "{name}");
        compare(&sandbox, &source, "real.bt2d", margin);
    }
}

#[test]
#[ignore = "needs GDAL"]
fn rotated_and_fine_grids_agree_with_gdallocationinfo() {
    let sandbox = Sandbox::new();
    let mut random = fastrand::Rng::with_seed(7);
    let cells: Vec<u8> = (0..300 * 200).map(|_| random.u8(..)).collect();
    for transform in [
        [500.0, 2.5, 0.7, 900.0, 0.9, -2.1],
        [-10.0, 0.1, 0.0, 60.0, 0.0, -0.1],
        [7.0, 1.0 / 120.0, 0.0, 3.0, 0.0, 1.0 / 120.0],
    ] {
        let mut metadata = bt2d::Metadata::default();
        metadata.transform = Some(transform);
        let bytes = bt2d::encode(&cells, 300, 200, &metadata, &Default::default()).unwrap();
        sandbox.write("grid.bt2d", bytes);
        sandbox.ok("decode grid.bt2d grid.tif --force");
        compare(&sandbox, "grid.tif", "grid.bt2d", 0.1);
    }
}
