//! `measure`, and `encode --marking`.

use serde_json::json;

use crate::sandbox::{Sandbox, cell, pgm, text};

#[test]
fn a_constant_raster_has_the_papers_measures() {
    let sandbox = Sandbox::new();
    sandbox.write("flat.pgm", pgm(8, 8, |_, _| 3));
    let report = sandbox.json("measure flat.pgm --exact --all-sides --json");
    for key in ["delta_k", "gamma_lower", "gamma_upper", "gamma"] {
        assert_eq!(report[key], 1, "{key}");
    }
    assert_eq!((&report["delta"], &report["b_upper"]), (&json!(1.0), &json!(28)));
    assert_eq!(report["marked"], json!({ "1": 4, "2": 4, "4": 4, "8": 1 }));
    assert_eq!(report["distinct"]["8"], 1);
    let plain = sandbox.json("measure flat.pgm --json");
    assert!(plain.get("gamma").is_none() && plain.get("distinct").is_none());
    assert!(sandbox.ok("measure flat.pgm").contains("delta + sqrt(n delta) = 3.8"));
}

#[test]
fn a_window_measures_the_same_from_any_kind_of_input() {
    let sandbox = Sandbox::new();
    sandbox.write("part.pgm", pgm(50, 31, |x, y| cell(x + 9, y + 4)));
    let mut expected = sandbox.json("measure part.pgm --json");
    expected["window"] = json!({ "x": 9, "y": 4, "width": 50, "height": 31 });
    for input in ["map.pgm", "map.bt2d"] {
        let options = "--window 9,4,50,31 --max-cells 1550 --json";
        assert_eq!(sandbox.json(&format!("measure {input} {options}")), expected);
        let piped = sandbox.pipe(&format!("measure - {options}"), &sandbox.read(input));
        assert_eq!(text(&piped.stdout).parse::<serde_json::Value>().unwrap(), expected);
        sandbox.fails(&format!("measure {input} --window 350,0,11,1"), 1, "outside");
        sandbox.fails(&format!("measure {input} --max-cells 1000"), 1, "--window");
        sandbox.fails(&format!("measure {input} --exact --attractor-out a.csv"), 1, "256 cells");
    }
}

#[test]
fn a_3d_array_is_measured_in_cubes() {
    let sandbox = Sandbox::new();
    let header = "{'descr': '|u1', 'fortran_order': False, 'shape': (3, 4, 5), }\n";
    let mut npy = [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes()].concat();
    npy.extend((0..60).map(|at| u8::from(at == 20 + 2 * 5 + 3)));
    sandbox.write("cube.npy", npy);
    let report = sandbox.json("measure cube.npy --exact --all-sides --json --attractor-out a.csv");
    assert_eq!(report["distinct"], json!({ "1": 2, "2": 9, "3": 5 }));
    assert_eq!((&report["depth"], &report["gamma"]), (&json!(3), &json!(2)));
    assert!(report.get("marked").is_none());
    assert!(text(&sandbox.read("a.csv")).contains("\n3,2,1\n"));
    assert_eq!(sandbox.json("measure cube.npy --window 0,0,3,4 --json")["delta"], 1.0);
    sandbox.fails("measure cube.npy --max-cells 59", 1, "--max-cells");
}

#[test]
fn both_markings_give_files_with_the_same_cells_and_metadata() {
    let sandbox = Sandbox::new();
    let report = sandbox.json("measure map.pgm --attractor-out a.csv --json");
    assert_eq!(report["gamma_upper"], text(&sandbox.read("a.csv")).lines().count() - 1);
    sandbox.fails("measure map.pgm --attractor-out a.csv", 1, "--force");
    sandbox.ok("decode map.bt2d expected.tif");
    // The sample has 64,800 cells, a delta of 11 and an attractor of a few dozen positions.
    for (options, sides) in [
        ("first-occurrence", vec![512, 256, 128, 64, 32, 16, 8, 4, 2, 1]),
        ("first-occurrence --arity 4 --top-grid delta", vec![64, 16, 4, 1]),
        ("attractor --arity 8", vec![512, 64, 8, 1]),
        ("attractor --attractor a.csv --top-grid attractor", vec![32, 16, 8, 4, 2, 1]),
    ] {
        sandbox.ok(&format!("encode map.bt2d tree.bt2d --force --marking {options}"));
        sandbox.ok("verify tree.bt2d");
        sandbox.ok("decode tree.bt2d tree.tif --force");
        assert!(sandbox.read("tree.tif") == sandbox.read("expected.tif"), "{options}");
        let info = sandbox.json("info tree.bt2d --json");
        let levels = info["levels"].as_array().unwrap();
        assert_eq!(levels.iter().map(|level| level["side"].clone()).collect::<Vec<_>>(), sides);
    }
}

#[test]
fn a_wrong_attractor_or_option_is_refused() {
    let sandbox = Sandbox::new();
    let fails = |options: &str, status, words| {
        sandbox.fails(&format!("encode map.pgm tree.bt2d {options}"), status, words);
    };
    for (positions, words) in [
        ("0,0\n", "a.csv: the positions are not an attractor"),
        ("360,0\n", "a.csv: the position x=360, y=0 is outside"),
        ("0,0\n1,x\n", "a.csv: line 2"),
    ] {
        sandbox.write("a.csv", positions);
        fails("--marking attractor --attractor a.csv", 1, words);
    }
    fails("--marking first-occurrence --max-cells 1000", 1, "--max-cells");
    fails("--marking first-occurrence --attractor a.csv", 2, "--marking attractor");
    fails("--marking attractor --arity 3", 2, "2, 4, 8");
    fails("--marking attractor --profile small", 2, "--profile");
    fails("--arity 4", 2, "--marking");
}
