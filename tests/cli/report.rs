//! `info`, `stats` and `verify`.

use serde_json::json;

use crate::sandbox::{Sandbox, cell};

#[test]
fn info_describes_the_file() {
    let sandbox = Sandbox::new();
    let info = sandbox.json("info map.bt2d --json");
    assert_eq!((&info["width"], &info["height"]), (&json!(360), &json!(180)));
    assert_eq!(info["values"], json!((0..11).collect::<Vec<_>>()));
    assert_eq!(info["bounds"], json!([-180.0, -90.0, 180.0, 90.0]));
    let sections = info["sections"].as_array().unwrap().iter();
    let bytes: u64 = sections.map(|section| section["bytes"].as_u64().unwrap()).sum();
    assert_eq!(bytes, sandbox.read("map.bt2d").len() as u64);
    let report = sandbox.ok("info map.bt2d");
    for fact in ["360 x 180", "EPSG:4326", "Nodata", "bits per cell", "Pointer", "Section"] {
        assert!(report.contains(fact), "{fact} is not in {report}");
    }
}

#[test]
fn text_from_a_file_cannot_steer_the_terminal() {
    let sandbox = Sandbox::new();
    let mut metadata = bt2d::Metadata::default();
    metadata.gdal_metadata = Some("a\x1b[2Jb\u{9b}c".into());
    sandbox.write("x.bt2d", bt2d::encode(&[0u8], 1, 1, &metadata, &Default::default()).unwrap());
    assert!(sandbox.ok("info x.bt2d").contains(r"a\u{1b}[2Jb\u{9b}c"));
    assert!(sandbox.ok("info x.bt2d --json").contains(r"a\u001b[2Jb\u009bc"));
}

#[test]
fn stats_counts_a_window() {
    let sandbox = Sandbox::new();
    let mut counts = std::collections::BTreeMap::<String, u64>::new();
    for (x, y) in (3..103).flat_map(|x| (9..59).map(move |y| (x, y))) {
        *counts.entry(cell(x, y).to_string()).or_default() += 1;
    }
    let stats = sandbox.json("stats map.bt2d --window 3,9,100,50 --json");
    assert_eq!((&stats["counts"], &stats["cells"]), (&json!(counts), &json!(5000)));
    let expected = "value  cells   share\n    9     10  50.00%\n   10     10  50.00%  nodata\n";
    assert_eq!(sandbox.ok("stats map.bt2d --window 68,0,4,5"), expected);
}

#[test]
fn damage_fails_every_command() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.ok("verify map.bt2d"), "map.bt2d: ok\n");
    let mut bytes = sandbox.read("map.bt2d");
    let middle = bytes.len() / 2;
    sandbox.write("cut.bt2d", &bytes[..middle]);
    bytes[middle] ^= 4;
    sandbox.write("flipped.bt2d", bytes);
    for file in ["cut.bt2d", "flipped.bt2d"] {
        for command in
            ["verify @", "info @", "stats @", "get @ 1 1", "decode @ x.png", "explain @ x.png"]
        {
            sandbox.fails(&command.replace('@', file), 1, &format!("{file}: "));
        }
    }
}
