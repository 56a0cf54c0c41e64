//! Gaps, stray quotes, units, row names, WKT, minutes and multi-byte code pages.

use super::*;

/// All the warnings of a table, in one string.
fn warnings(input: &[u8], options: &Options) -> String {
    let mut table = Table::open(input, options).unwrap();
    while table.next_batch(&mut Batch::default()).unwrap() {}
    table.warnings().concat() + &table.closing_warnings().collect::<String>()
}

#[track_caller]
fn check_warning(input: &str, expected: &str) {
    let found = warnings(input.as_bytes(), &Options::new(Space::Degrees));
    assert!(found.contains(expected) && found.is_empty() == expected.is_empty(), "{found:?}");
}

#[test]
fn a_missing_coordinate_leaves_its_row_without_a_value() {
    for word in ["", "NA", "nan", "NULL", "#N/A", "\"NA\"", "\\N", "None", "-"] {
        for (header, added) in [("n,x,y", ",value"), ("z,NA,NA", ",")] {
            let input = format!("{header}\na,{word},{word}\nb,1,2\nc,3,{word}\nd\n");
            let expected =
                format!("{header}{added}\na,{word},{word},\nb,1,2,<1 2>\nc,3,{word},\nd,,,\n");
            assert_eq!(run(Space::Degrees, &input), expected);
        }
    }
    assert_eq!(run(Space::Cells, "x y\nNA NA\n1 2\n"), "x y value\nNA NA \n1 2 <1 2>\n");
    assert_eq!(run(Space::Cells, "#N/A,#N/A\n1,2\n"), "#N/A,#N/A,\n1,2,<1 2>\n");
    check_warning("n,x,y\n# note\na,,\n,,\nb,1,2\nc,NA,2\n", "in 2 rows, from line 3");
    check_error(Space::Degrees, "x,y\n1,2\nNA,oops\n", "line 3: \"oops\"");
}

#[test]
fn a_stray_quote_joins_nothing() {
    for delimiter in ['\t', ',', ';'] {
        for names in [
            ["\"Old mill", "ford", "pool 12\""],
            ["\"Old mill", "pool 12\"", "ford"],
            ["\"Old mill", "ford", "pool"],
            ["\"Old mill", "\"ford\"", "\"pool"],
            ["\"", "\"", "\""],
        ] {
            for header in ["n|x|y|value\n", "\"n|x|y|value\n", "\"Sites\nn|x|y|value\n", ""] {
                let rows = names.map(|name| format!("{name}|1|2|<1 2>\n")).concat();
                let table = format!("{header}{rows}").replace('|', &delimiter.to_string());
                check(Space::Degrees, delimiter, &table);
            }
        }
    }
    check(Space::Cells, '\t', "x\ty\tn\tvalue\n1\t2\t\"a\t<1 2>\n3\t4\t12\"\t<3 4>\n");
    check(Space::Cells, '\t', "m\tn\tx\ty\tz\tvalue\n\"a\t12\"\t1\t2\t3\t<1 2>\n");
    check(Space::Cells, ',', "x,y,n,value\n# see,\"a\n1,2,b,<1 2>\n3,4,12\",<3 4>\n");
    check_warning("n\tx\ty\n\"a\t1\t2\nb\"\t3\t4\n", "--quotes");
}

#[test]
fn a_stray_quote_may_be_further_from_the_next_than_a_row_is_long() {
    let input = format!("n,x,y\n\"a,1,2\n{}", "b,3,4\n".repeat(30_000));
    let options = Options { max_line_bytes: 100, ..Options::new(Space::Cells) };
    let out = run_with(input.as_bytes(), &options).unwrap();
    assert_eq!(out.iter().filter(|&&byte| byte == b'<').count(), 30_001);
}

#[test]
fn real_quotes_still_hold_line_breaks() {
    for table in [
        "n|x|y|value\n\"a\nb\"|1|2|<1 2>\n",
        "x|y|n|value\n1|2|\"a\n\nb|c\"|<1 2>\n",
        "i|x|y|n|a|b|value\n7|1|2|\"a\nb\"|5|6|<1 2>\n",
        "i|n|x|y|value\n#12|\"a\nb\"|1|2|<1 2>\n",
        "\"site\nname\"|x|y|value\na|1|2|<1 2>\n",
        "1|2|\"a\nb\"|c|<1 2>\n3|4|d|e|<3 4>\n",
    ] {
        for delimiter in ['\t', ','] {
            check(Space::Cells, delimiter, &table.replace('|', &delimiter.to_string()));
        }
    }
    check(Space::Cells, ',', "x,y,n,value\n1,2,\"a\n3,4,b\",<1 2>\n");
    check_warning("x,y,n\n1,2,\"a\n3,4,b\"\n", "--quotes text");
    check_warning("n,x,y\n\"a\nb\",1,2\n", "");
    let csv = Options { quotes: Some(Quotes::Csv), ..Options::new(Space::Cells) };
    let out = run_with(&b"n\tx\ty\n\"a\t1\t2\nb\"\t3\t4\n"[..], &csv).unwrap();
    assert_eq!(out, b"n\tx\ty\tvalue\n\"a\t1\t2\nb\"\t3\t4\t<3 4>\n");
}

#[test]
fn a_row_of_units_is_no_point() {
    for units in
        ["UTC,degrees_north,degrees_east", ",°N,°E", "s,[deg],(decimal degrees)", ",degN,degE"]
    {
        let input = format!("time,latitude,longitude\n{units}\n2020-01-01,2,1\n");
        let expected = format!("time,latitude,longitude,value\n{units},\n2020-01-01,2,1,<1 2>\n");
        assert_eq!(run(Space::Degrees, &input), expected);
        check_warning(&input, "");
    }
    assert_eq!(run(Space::Projected, "n x y\nm m\na 1 2\n"), "n x y value\nm m \na 1 2 <1 2>\n");
    assert!(run(Space::Cells, "n,x,y\n\"a\nb\",px,px\nc,1,2\n").contains("px,px,\nc,1,2,<1 2>"));
    for units in ["degrees_west,degrees_north", "rad,rad", "°N,°E"] {
        check_error(Space::Degrees, &format!("lon,lat\n{units}\n1,2\n"), "line 2: ");
    }
}

#[test]
fn row_names_shift_the_columns() {
    for delimiter in [' ', '\t', ','] {
        for table in [
            "\"lon\"|\"lat\"|value\n\"7\"|1.5|2|<1.5 2>\n\"3\"|3|4|<3 4>\n",
            "\"id\"|\"lon\"|\"lat\"|value\n\"Old mill\"|9|1|2|<1 2>\n",
            "lon|lat|value\n1|5|6|<5 6>\n2|3|4|<3 4>\n",
            "lon|lat|value\nmill|1|2|<1 2>\n",
            "\"\"|\"lon\"|\"lat\"|value\n\"1\"|3|4|<3 4>\n",
        ] {
            check(Space::Degrees, delimiter, &table.replace('|', &delimiter.to_string()));
        }
    }
    check_warning("lon lat\n1 5 6\n2 3 4\n", "--row-names");
    for rows in ["15.1,49.9,100\n", "15,49,100\n12,44,90\n"] {
        assert!(run(Space::Degrees, &format!("lon,lat\n{rows}")).contains("add --row-names"));
    }
}

#[test]
fn points_may_be_well_known_text() {
    for point in [
        "\"POINT (1.5 -2)\"",
        "point(1.5 -2)",
        "POINT Z (1.5 -2 7)",
        "SRID=4326;POINTM(1.5 -2e0 7)",
        "MULTIPOINT ((1.5 -2))",
    ] {
        check(Space::Degrees, ',', &format!("WKT,value\n{point},<1.5 -2>\n"));
        check(Space::Degrees, ',', &format!("{point},a,<1.5 -2>\n"));
        check(Space::Degrees, '\t', &format!("Sites\na\tb\tat\tvalue\n7\t8\t{point}\t<1.5 -2>\n"));
    }
    check(Space::Degrees, ',', "geom,lon,lat,value\nPOINT(1 2),3,4,<3 4>\n");
    check(Space::Degrees, ',', "name,geometry,value\n");
    let gaps = run(Space::Degrees, "n,at\na,\nb,POINT EMPTY\nc,POINT(1 2)\n");
    assert_eq!(gaps, "n,at,value\na,,\nb,POINT EMPTY,\nc,POINT(1 2),<1 2>\n");
    for shape in ["LINESTRING (1 2, 3 4)", "MULTIPOINT (1 2, 3 4)", "POINT (1)"] {
        check_error(Space::Degrees, &format!("n,at\na,\"{shape}\"\n"), "line 2: ");
    }
    assert!(run(Space::Degrees, "a,b\nPOINT(1 2),POINT(3 4)\n").contains("--wkt-column"));
    let options = Options { epsg: Some(4326), ..Options::new(Space::Degrees) };
    assert!(warnings(b"SRID=3857;POINT(1 2)", &options).contains("EPSG:3857"));
}

#[test]
fn degrees_may_have_minutes_and_seconds() {
    for point in [
        "15°06′00″W,49°54′36″N",
        "15°06'00\"W,49°54'36\"N",
        "\"15°06'00\"\"W\",49° 54' 36'' n",
        "W 15º 6’,N49º54.6’",
        "-15:06,+49:54:36",
        "-15 06 00,49 54.6",
        "15d06m00sW,49d54m36s",
        "15-06-00 West,\"49°54,6'\"",
        "0150600W,495436N",
        "－１５．１,４９．９１",
        "−15度6分,N49.91",
    ] {
        for space in [Space::Degrees, Space::Unknown] {
            check(space, ',', &format!("lon,lat,value\n{point},<-15.1 49.91>\n"));
        }
    }
    check(Space::Degrees, ',', "12:30:00,-0°30',0°30'S,<-0.5 -0.5>\n");
    let latin =
        run_with(&b"x;y\n15\xB006\x92E;1\xBA30'00\x94S\n"[..], &Options::new(Space::Degrees));
    assert!(latin.unwrap().ends_with(b"<15.1 -1.5>\n"));
    for bad in [
        "49°60'N",
        "49°5'61\"",
        "49.5°30'",
        "-49°5'S",
        "49°5'E",
        "N49°5'S",
        "49D5M3S",
        "10-12-20",
        "49543N",
    ] {
        check_error(Space::Degrees, &format!("x,y\n1,{bad}\n"), "line 2: ");
    }
    assert!(run(Space::Projected, "x,y\n15°06'E,1\n").contains("is in degrees"));
}

#[test]
fn half_of_a_character_is_no_delimiter() {
    let cases: [(&[u8], u8); 5] = [
        (b"\x83|", b'|'),             // Shift JIS
        (b"\x83|\xB1", b'|'),         // the same, then a character of one byte
        (b"\xB0|\xB0\xA1", b'|'),     // GBK or Big5
        (b"\x1B$B$,,\"\x1B(B", b','), // ISO-2022-JP
        (b"caf\xE9", b'|'),           // Latin-1, where the byte after is a delimiter
    ];
    for (name, delimiter) in cases {
        // The name is among the first rows, or far below them.
        for plain_rows in [0, 300] {
            let row = |fields: &[&[u8]]| [&fields.join(&delimiter)[..], b"\n"].concat();
            let mut input = row(&[b"m", b"x", b"y", b"n"]);
            input.extend(row(&[b"a", b"3", b"4", b"b"]).repeat(plain_rows));
            input.extend(row(&[name, b"1", b"2", name]));
            let out = run_with(&input[..], &Options::new(Space::Cells)).unwrap();
            assert!(out.ends_with(&row(&[name, b"1", b"2", name, b"<1 2>"])), "{name:?}");
        }
    }
    assert!(warnings(b"n|x|y\n\x83||1|2\n", &Options::new(Space::Cells)).contains("--encoding"));
}

#[test]
fn no_point_is_lost_without_a_word() {
    let mut random = fastrand::Rng::with_seed(5);
    let names = ["a", "\"a", "a\"", "\"a\"", "\"", "\"a\" b", "", "\"\""];
    for _ in 0..3000 {
        let (delimiter, rows) = (random.choice(["\t", ","]).unwrap(), random.usize(1..6));
        let mut input = "m|x|y|n\n".to_owned();
        for _ in 0..rows {
            let [before, after] = [(); 2].map(|()| random.choice(names).unwrap());
            input += &format!("{before}|1|2|{after}\n");
        }
        let input = input.replace('|', delimiter);
        let out = run(Space::Degrees, &input);
        if out.matches("<1 2>").count() != rows {
            assert_eq!(delimiter, ",", "{input:?} gave {out:?}");
            let told = out.starts_with("line")
                || !warnings(input.as_bytes(), &Options::new(Space::Degrees)).is_empty();
            assert!(told, "{input:?} gave {out:?}");
        }
    }
}
