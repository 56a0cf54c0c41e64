//! `--overviews` and `--overview`.

use serde_json::json;

use crate::sandbox::{Sandbox, pgm};

#[test]
fn each_command_that_encodes_stores_overviews_in_which_nodata_loses() {
    let sandbox = Sandbox::new();
    sandbox.write("dots.pgm", pgm(600, 6, |x, y| if x % 2 == 1 && y % 2 == 1 { 5 } else { 9 }));
    sandbox.ok("encode dots.pgm --bounds 0,0,600,6 --crs EPSG:3857");
    for (command, value) in [
        ("encode dots.bt2d a.bt2d", 9),
        ("encode dots.pgm a.bt2d --nodata 9", 5),
        ("encode dots.pgm a.bt2d --nodata 9 --parts 256", 5),
        ("mosaic a.bt2d dots.bt2d --nodata 9", 5),
        ("stack a.bt2d dots.pgm dots.pgm --nodata 9", 5),
    ] {
        sandbox.ok(&format!("{command} --overviews --force"));
        let sizes = json!([{"width": 300, "height": 3}, {"width": 150, "height": 2}]);
        assert_eq!(sandbox.json("info a.bt2d --json")["overviews"], sizes, "{command}");
        assert!(sandbox.ok("info a.bt2d").contains("2 150 x 2"), "{command}");
        sandbox.ok("decode a.bt2d half.pgm --overview 1 --band 1 --force");
        assert_eq!(sandbox.read("half.pgm"), pgm(300, 3, |_, _| value), "{command}");
    }
    sandbox.fails("decode a.bt2d b.tif --overview 3", 1, "from 1 to 2");
    sandbox.fails("decode a.bt2d b.tif --overview 2 --window 150,0,1,1", 1, "a.bt2d");
    sandbox.fails("decode map.bt2d b.tif --overview 1", 1, "--overviews");
    sandbox.fails("encode map.pgm b.bt2d --overviews --marking attractor", 2, "--overviews");
}

#[test]
fn info_gives_their_bytes() {
    let sandbox = Sandbox::new();
    for (parts, name) in [("never", "OVRD"), ("128", "overviews")] {
        sandbox.ok(&format!("encode map.pgm --overviews --parts {parts} --force"));
        let info = sandbox.json("info map.bt2d --json");
        let sections = info["sections"].as_array().unwrap();
        assert!(sections.iter().any(|section| section["name"] == name && section["bytes"] != 0));
    }
}
