//! The reading commands on files of several bands.

use bt2d::{EncodeOptions, Encoder, Metadata, SampleType, Stack};
use serde_json::json;

use crate::sandbox::{HEIGHT, Sandbox, WIDTH, cell, text};

/// The sample raster, but for a corner that holds 100 more in each band.
fn cell_in(band: usize, x: u32, y: u32) -> i16 {
    i16::from(cell(x, y)) + if x < 20 && y < 10 { 100 * band as i16 } else { 0 }
}

/// A folder with `years.bt2d`, whose last band has a type, a nodata and a class name of its own.
fn with_bands(names: &[&str]) -> Sandbox {
    let (sandbox, options) = (Sandbox::new(), EncodeOptions::default());
    let mut stack = Stack::new(WIDTH, HEIGHT, &options).unwrap();
    for (band, name) in names.iter().enumerate() {
        let mut encoder = Encoder::new(WIDTH, HEIGHT, &options).unwrap();
        for y in 0..HEIGHT {
            encoder.push_row(&Vec::from_iter((0..WIDTH).map(|x| cell_in(band, x, y)))).unwrap();
        }
        let mut metadata = Metadata::default();
        metadata.set_bounds([-180.0, -90.0, 180.0, 90.0], WIDTH, HEIGHT).unwrap();
        if band + 1 == names.len() {
            (metadata.sample_type, metadata.nodata) = (Some(SampleType::U16), Some(10.0));
            metadata.names.insert(101, "Town".into());
        }
        stack.push_band(encoder, name, &metadata, &mut ()).unwrap();
    }
    stack.save(sandbox.path("years.bt2d"), false, &mut ()).unwrap();
    sandbox
}

#[test]
fn a_band_is_chosen_by_number_before_name() {
    let sandbox = with_bands(&["2001", "2015", "1"]);
    for (band, value) in [("1", "0\n"), ("2", "100\n"), ("2015", "100\n"), ("3", "200\n")] {
        let output = sandbox.pipe(&format!("get years.bt2d 0 0 --band {band}"), b"");
        assert_eq!(text(&output.stdout), value);
        assert_eq!(text(&output.stderr).contains("give --band 3"), band == "1");
    }
    for command in ["get years.bt2d 0 0", "stats years.bt2d", "decode years.bt2d out.tif"] {
        sandbox.fails(&format!("{command} --band 0"), 1, "from 1 to 3, or a name such as \"2001\"");
    }
    sandbox.fails("info map.bt2d --band 2", 1, "one band");
    assert_eq!(sandbox.ok("stats map.bt2d --band 1"), sandbox.ok("stats map.bt2d"));
    assert_eq!(sandbox.ok("verify years.bt2d --band 2"), "years.bt2d, band 2 (2015): ok\n");
}

#[test]
fn get_gives_the_history_of_a_place() {
    let sandbox = with_bands(&["2001", "2015"]);
    assert_eq!(sandbox.ok("get years.bt2d 7 0"), "1\n101\n");
    assert_eq!(sandbox.ok("get years.bt2d --geo -172.5 89.5 --names"), "1\n101\tTown\n");
    sandbox.fails("get years.bt2d 360 0", 1, "outside");

    sandbox.write("points.csv", "x,y\n7,0\n999,0\n,0\n");
    let table = |options| sandbox.ok(&format!("get years.bt2d --points points.csv {options}"));
    assert_eq!(table(""), "x,y,2001,2015\n7,0,1,101\n999,0,,\n,0,,\n");
    assert_eq!(table("--band 2015"), "x,y,value\n7,0,101\n999,0,\n,0,\n");
    assert_eq!(
        table("--names --value-column c"),
        "x,y,c_2001,c_2001_name,c_2015,c_2015_name\n7,0,1,,101,Town\n999,0,,,,\n,0,,,,\n"
    );
}

#[test]
fn band_names_stay_text_and_columns_distinct() {
    let sandbox = with_bands(&["=a,\x1b[2J\n", "", "b", "b"]);
    sandbox.write("points.csv", "x,y\n");
    let header = sandbox.ok("get years.bt2d --points points.csv");
    assert_eq!(header, "x,y,\"'=a,\\u{1b}[2J\\n\",band_2,b,b_4\n");
    for command in ["info", "info --json", "stats", "stats --json", "verify --band 1"] {
        let report = sandbox.ok(&format!("{command} years.bt2d"));
        assert!(report.contains("[2J\\n") && !report.contains('\x1b'), "{command}: {report}");
    }
}

#[test]
fn info_lists_the_bands() {
    let sandbox = with_bands(&["", "2015"]);
    let info = sandbox.json("info years.bt2d --json");
    let bands = json!([
        {"name": null, "sample_type": "int16", "nodata": null, "palette": null, "names": {}},
        {"name": "2015", "sample_type": "uint16", "nodata": 10, "palette": null, "names": {"101": "Town"}},
    ]);
    assert_eq!((&info["bands"], &info["sample_type"]), (&bands, &json!("int32")));
    let one = sandbox.json("info years.bt2d --json --band 2");
    assert_eq!((&one["bands"], &one["nodata"]), (&json!([bands[1]]), &json!(10)));
    assert_eq!(one["bits_per_cell"], info["bits_per_cell"]);
    let report = sandbox.ok("info years.bt2d");
    assert!(report.contains("2 2015  uint16, nodata 10, names (1)") && report.contains("Parts"));

    let plain = sandbox.json("info map.bt2d --json");
    let last = plain["levels"].as_array().unwrap().last().unwrap();
    assert_eq!((&plain["parts"], &last["leaves"]), (&json!(1), &last["split"]));
    assert!(!sandbox.ok("info map.bt2d").contains("Band"));
}

#[test]
fn stats_counts_each_band() {
    let sandbox = with_bands(&["2001", "2015"]);
    let stats =
        |options| sandbox.json(&format!("stats years.bt2d --window 0,0,8,1 --json {options}"));
    let (all, second) = (stats(""), stats("--band 2"));
    assert_eq!(all["bands"][0]["counts"], json!({"0": 7, "1": 1}));
    assert_eq!(second["counts"], json!({"100": 7, "101": 1}));
    assert_eq!((&all["bands"][1]["counts"], &all["cells"]), (&second["counts"], &json!(8)));
    let [first, second] = [1, 2].map(|band| sandbox.ok(&format!("stats years.bt2d --band {band}")));
    let both = format!("band 1 (2001)\n{first}\nband 2 (2015)\n{second}");
    assert_eq!(sandbox.ok("stats years.bt2d"), both);
}

#[test]
fn decode_and_explain_take_one_band() {
    let sandbox = with_bands(&["2001", "2015"]);
    sandbox.fails("decode years.bt2d out.pgm", 1, "--band");
    sandbox.ok("decode years.bt2d out.pgm --band 2001");
    assert_eq!(sandbox.read("out.pgm"), sandbox.read("map.pgm"));

    let unasked = sandbox.pipe("explain years.bt2d - --size 90", b"");
    let named = |band: &u32| text(&unasked.stderr).contains(&format!("drawing band {band} ("));
    let chosen = [1, 2].into_iter().find(named).unwrap();
    let drawn = |band| sandbox.pipe(&format!("explain years.bt2d - --size 90 --band {band}"), b"");
    assert!(unasked.stdout == drawn(chosen).stdout);
    let is_green = |picture: Vec<u8>| {
        let [red, green, blue] = image::load_from_memory(&picture).unwrap().into_rgb8()[(60, 30)].0;
        green > red.max(blue) + 10
    };
    assert!(is_green(unasked.stdout) && !is_green(drawn(3 - chosen).stdout));
}
