//! `encode` and `decode`.

use crate::sandbox::{HEIGHT, Sandbox, WIDTH, cell, pgm, text};

#[test]
fn every_cell_comes_back_through_every_format() {
    let sandbox = Sandbox::new();
    for (format, profile) in [("png", "fast"), ("npy", "small"), ("tif", "fast"), ("PGM", "small")]
    {
        sandbox.ok(&format!("decode map.bt2d out.{format}"));
        sandbox.ok(&format!("encode out.{format} again.bt2d --force --profile {profile}"));
        let decoded = sandbox.pipe("decode again.bt2d - --format pgm", b"");
        assert!(decoded.stdout == pgm(WIDTH, HEIGHT, cell), "{format}");
    }
}

#[test]
fn a_window_is_decoded_alone() {
    let sandbox = Sandbox::new();
    sandbox.ok("decode map.bt2d part.pgm --window 100,50,33,7");
    assert_eq!(sandbox.read("part.pgm"), pgm(33, 7, |x, y| cell(x + 100, y + 50)));
    sandbox.fails("decode map.bt2d x.pgm --window 350,0,11,1", 1, "map.bt2d: the window");
}

#[test]
fn dashes_make_a_pipeline() {
    let sandbox = Sandbox::new();
    let encoded = sandbox.pipe("encode - -", &sandbox.read("map.pgm")).stdout;
    assert_eq!(text(&sandbox.pipe("get - 7 5", &encoded).stdout), "2\n");
    assert!(sandbox.pipe("decode - -", &encoded).stdout.starts_with(b"\x89PNG"));
    let tiff = sandbox.pipe("decode - - --format tif", &encoded).stdout;
    let again = sandbox.pipe("encode -", &tiff).stdout;
    assert!(sandbox.pipe("decode - - --format pgm", &again).stdout == sandbox.read("map.pgm"));
    sandbox.fails("info -", 1, "standard input: ");
}

#[test]
fn encode_prints_one_summary_line() {
    let sandbox = Sandbox::new();
    let output = sandbox.pipe("encode map.pgm out.bt2d", b"");
    let summary = text(&output.stderr);
    assert!(summary.starts_with("out.bt2d: 360 x 180 cells in "), "{summary}");
    assert_eq!((summary.lines().count(), output.stdout.len()), (1, 0));
    assert!(sandbox.pipe("encode map.pgm quiet.bt2d -q --threads 1", b"").stderr.is_empty());
    assert_eq!(sandbox.read("quiet.bt2d"), sandbox.read("out.bt2d"));
}

#[test]
fn a_file_is_encoded_again_in_place_with_its_metadata() {
    let sandbox = Sandbox::new();
    sandbox.ok("encode map.bt2d --force --profile small --nodata -1");
    let info = sandbox.json("info map.bt2d --json");
    assert_eq!((&info["crs"], &info["nodata"]), (&"EPSG:4326".into(), &(-1).into()));
}

#[test]
fn the_limit_on_cells_is_a_flag() {
    let sandbox = Sandbox::new();
    sandbox.fails("encode map.pgm x.bt2d --max-cells 1000", 1, "--max-cells");
    sandbox.fails("decode map.bt2d x.png --max-cells 2^10", 1, "--max-cells");
    sandbox.ok("decode map.bt2d x.png --max-cells 2^10 --window 0,0,32,32 --no-mmap");
}

#[test]
fn bad_input_is_named_and_leaves_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("cut.pgm", &sandbox.read("map.pgm")[..5000]);
    sandbox.fails("encode cut.pgm", 1, "cut.pgm: ");
    sandbox.fails("encode absent.png", 1, "absent.png: ");
    sandbox.fails("encode map.pgm absent/x.bt2d", 1, "folder does not exist");
    sandbox.fails("decode map.pgm x.png", 1, "map.pgm: ");
    sandbox.fails("decode map.bt2d x.pbm", 1, "PBM");
}
