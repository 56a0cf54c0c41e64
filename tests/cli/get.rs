//! `get`.

use crate::sandbox::{Sandbox, cell, text};

#[test]
fn a_value_is_printed_alone() {
    let sandbox = Sandbox::new();
    for (arguments, (x, y)) in [
        ("359 179", (359, 179)),
        ("--geo -3.7 40.4", (176, 49)),
        ("-3.7 -.5 --geo", (176, 90)),
        ("-q -1e1 --geo -4.5e-1", (170, 90)),
        ("--geo 356.3 40.4", (176, 49)),
        ("--geo 180 -90", (0, 179)),
        ("--geo -180 90", (0, 0)),
    ] {
        assert_eq!(sandbox.ok(&format!("get map.bt2d {arguments}")), format!("{}\n", cell(x, y)));
    }
}

#[test]
fn a_point_outside_says_what_is_inside() {
    let sandbox = Sandbox::new();
    sandbox.fails("get map.bt2d 360 0", 1, "columns 0 to 359");
    sandbox.fails("get map.bt2d -1 0", 1, "--geo");
    sandbox.fails("get map.bt2d 4294967296 0", 1, "outside");
    sandbox.fails("get map.bt2d --geo 40 -100", 1, "no reprojection");
    sandbox.ok("encode map.pgm plain.bt2d");
    sandbox.fails("get plain.bt2d --geo 1 1", 1, "--bounds");
}

#[test]
fn a_table_gets_a_column_and_one_warning() {
    let table = "Ships\r\nLat;Name;Lon\r\n40,4;a;-3,7\r\n\r\n95;b;0\r\n89,5;c;-109,5\r\n-91;d;0";
    let output = Sandbox::new().pipe("get map.bt2d --geo --points -", table.as_bytes());
    let expected = "Ships\r\nLat;Name;Lon;value\r\n40,4;a;-3,7;1\r\n\r\n95;b;0;\r\n\
                    89,5;c;-109,5;10\r\n-91;d;0;\r\n";
    assert_eq!(text(&output.stdout), expected);
    let warning = text(&output.stderr);
    assert!(warning.contains("2 of 4 points are outside") && warning.lines().count() == 1);
    assert!(output.status.success());
}

#[test]
fn a_long_table_agrees_with_the_cells() {
    let mut random = fastrand::Rng::with_seed(4);
    let (mut table, mut expected) = (String::new(), String::new());
    for _ in 0..100_000 {
        let (x, y) = (random.u32(..400), random.u32(..200));
        let value = if x < 360 && y < 180 { cell(x, y).to_string() } else { String::new() };
        table += &format!("{x},{y}\n");
        expected += &format!("{x},{y},{value}\n");
    }
    let sandbox = Sandbox::new();
    sandbox.write("points.csv", table);
    assert!(sandbox.ok("get map.bt2d --points points.csv") == expected);
}

#[test]
fn a_bad_row_stops_the_table_at_its_line() {
    let sandbox = Sandbox::new();
    sandbox.write("points.csv", "a,b\n7,0\n7,seven\n8,0\n");
    let output = sandbox
        .pipe("get map.bt2d --points points.csv --x-column a --y-column 2 --value-column v", b"");
    assert_eq!((output.status.code(), &*text(&output.stdout)), (Some(1), "a,b,v\n7,0,1\n"));
    assert!(text(&output.stderr).starts_with("error: points.csv: line 3: \"seven\""));
    sandbox.fails("get map.bt2d --points absent.csv", 1, "absent.csv: ");
}

#[test]
fn missing_coordinates_get_one_warning_unless_strict() {
    let sandbox = Sandbox::new();
    let table = b"id,lon,lat\n1,-3.7,40.4\n2,NA,NA\n3,,\n4,NaN,NaN\n";
    let output = sandbox.pipe("get map.bt2d --geo --points -", table);
    let first = "id,lon,lat,value\n1,-3.7,40.4,1\n";
    assert_eq!(text(&output.stdout), format!("{first}2,NA,NA,\n3,,,\n4,NaN,NaN,\n"));
    let warning = text(&output.stderr);
    assert!(warning.contains("in 3 rows, from line 3") && warning.lines().count() == 1);
    assert!(output.status.success());

    let output = sandbox.pipe("get map.bt2d --geo --points - --strict", table);
    assert_eq!((output.status.code(), &*text(&output.stdout)), (Some(1), first));
    assert!(text(&output.stderr).contains("line 3: column 2 has no coordinate"));
}

#[test]
fn options_settle_what_a_table_leaves_open() {
    let sandbox = Sandbox::new();
    for (options, table, values) in [
        ("--quotes text", &b"x,y,n\n7,0,\"a\n14,0,b\"\n"[..], ",1 ,2"),
        ("--row-names", b"x,y\n21,7,0\n", ",1"),
        ("--wkt-column to", b"from,to\nPOINT(7 0),POINT(14 0)\n", ",2"),
        ("--encoding cp932 --x-column ポ", b"\x83||y\n7|0\n", "|1"),
    ] {
        let output = sandbox.pipe(&format!("get map.bt2d --points - {options}"), table);
        let rows = text(&output.stdout);
        let found: Vec<&str> = rows.lines().skip(1).map(|row| &row[row.len() - 2..]).collect();
        assert_eq!((found.join(" "), text(&output.stderr)), (values.into(), "".into()));
    }
    sandbox.fails("get map.bt2d --points - --encoding klingon", 2, "shift_jis");
}

#[test]
fn the_limit_on_a_line_is_a_flag() {
    let sandbox = Sandbox::new();
    sandbox.write("points.csv", format!("7,0,{}\n", "a".repeat(3 << 20)));
    sandbox.fails("get map.bt2d --points points.csv", 1, "--max-line-bytes");
    let table = sandbox.ok("get map.bt2d --points points.csv --max-line-bytes 4000000");
    assert!(table.ends_with("aa,1\n"));
}

#[test]
fn a_float_raster_shows_its_nodata() {
    let sandbox = Sandbox::new();
    for (nodata, shown) in [(f64::NAN, "nan"), (-3.4e38, "-3.4e38")] {
        let mut metadata = bt2d::Metadata::default();
        (metadata.sample_type, metadata.nodata) = (Some(bt2d::SampleType::F64), Some(nodata));
        let cells = [5, bt2d::FLOAT_NODATA];
        sandbox
            .write("f.bt2d", bt2d::encode(&cells, 2, 1, &metadata, &Default::default()).unwrap());
        assert_eq!(sandbox.ok("get f.bt2d 1 0"), format!("{shown}\n"));
        assert_eq!(
            text(&sandbox.pipe("get f.bt2d --points -", b"1,0").stdout),
            format!("1,0,{shown}\n")
        );
        assert_eq!(sandbox.json("stats f.bt2d --json")["counts"][shown], 1);
        assert!(sandbox.ok("info f.bt2d").contains(&format!("{shown}, 5")));
    }
}

#[test]
fn class_names_are_added_on_request_and_stay_text() {
    let sandbox = Sandbox::new();
    sandbox.write("names.tsv", "0\t=SUM(A1)\n1\tforêt, 6\" \x1b\n3\topen sea\n");
    sandbox.ok("encode map.bt2d named.bt2d --names names.tsv");
    assert_eq!(sandbox.ok("get named.bt2d 7 0"), "1\n");
    assert_eq!(sandbox.ok("get named.bt2d 7 0 --names"), "1\tforêt, 6\" \\u{1b}\n");
    assert_eq!(sandbox.ok("get named.bt2d 14 0 --names"), "2\n");
    assert!(text(&sandbox.pipe("get map.bt2d 0 0 --names", b"").stderr).contains("no class names"));

    let table = |options: &str, points: &[u8]| {
        sandbox.pipe(&format!("get named.bt2d --names --points - {options}"), points)
    };
    let rows = [
        "x,y,value,value_name",
        "0,0,0,'=SUM(A1)",
        r#"7,0,1,"forêt, 6"" \u{1b}""#,
        "14,0,2,",
        "999,0,,",
        "NA,0,,\n",
    ];
    assert_eq!(text(&table("", b"x,y\n0,0\n7,0\n14,0\n999,0\nNA,0\n").stdout), rows.join("\n"));
    let blanks = table("--value-column cover", b"x y\n21 0\n").stdout;
    assert_eq!(text(&blanks), "x y cover cover_name\n21 0 3 \"open sea\"\n");

    let legacy = b"x;y;site\n7;0;caf\xe9\n";
    assert!(text(&table("", legacy).stderr).contains("--encoding"));
    assert!(table("--encoding latin1", legacy).stdout.windows(5).any(|word| word == b"for\xeat"));
}
