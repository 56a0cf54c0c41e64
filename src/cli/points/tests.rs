mod forms;

use super::*;

/// The output, with each point's coordinates where its value would go.
fn run_with(input: impl Read, options: &Options) -> Result<Vec<u8>> {
    let mut table = Table::open(input, options)?;
    let (mut batch, mut out) = (Batch::default(), Vec::new());
    while table.next_batch(&mut batch)? {
        let points = batch.points();
        batch.write(&mut out, |out, i| write!(out, "<{} {}>", points[i].0, points[i].1))?;
    }
    Ok(out)
}

fn run(space: Space, input: &str) -> String {
    match run_with(input.as_bytes(), &Options::new(space)) {
        Ok(out) => String::from_utf8(out).unwrap(),
        Err(error) => error.to_string(),
    }
}

/// Checks a table given as its own output, from which the input is cut.
#[track_caller]
fn check(space: Space, delimiter: char, expected: &str) {
    let mut input = expected.replace(&format!("{delimiter}value"), "");
    while let Some(start) = input.find('<') {
        input.replace_range(start - 1..=input.find('>').unwrap(), "");
    }
    assert_eq!(run(space, &input), expected);
}

#[track_caller]
fn check_error(space: Space, input: &str, expected: &str) {
    let message = run(space, input);
    assert!(message.starts_with(expected), "{input:?} gave {message:?}");
}

#[test]
fn columns_are_found_by_name_in_any_order_and_case() {
    for header in [
        "id,y,x",
        "id,LAT,Lon",
        "\"id\", \"Latitude (°N)\" , \"Longitude (°E)\"",
        "gbifID,decimalLatitude,decimalLongitude",
        "n,site_lat,site_lng",
        "lat_error,lat,long",
    ] {
        check(Space::Degrees, ',', &format!("{header},value\n7,2.5,-1,<-1 2.5>\n"));
    }
    check(Space::Cells, ',', "row,col,value\n1,2.0,<2 1>\n");
}

#[test]
fn the_raster_decides_between_two_pairs_of_columns() {
    check(Space::Degrees, ',', "x,y,lon,lat,value\n1,2,3,4,<3 4>\n");
    check(Space::Projected, ',', "x,y,lon,lat,value\n1,2,3,4,<1 2>\n");
    check_error(Space::Cells, "lon,lat\n1,2\n", "line 1: \"lon\" and \"lat\" name map coordinates");
    check_error(Space::Degrees, "from_lon,from_lat,to_lon,to_lat\n1,2,3,4\n", "line 1: column 1");
}

#[test]
fn a_guess_that_may_be_wrong_is_a_warning() {
    for (space, input, expected) in [
        (Space::Cells, "a,1,2\n", ""),
        (Space::Cells, "a,1,2\n7,3,4\n", "x is taken from column 2"),
        (Space::Projected, "lon,lat\n1,2\n", "no reprojection"),
        (Space::Cells, "x,y,value\n1,2,3\n", "--value-column"),
    ] {
        let warnings = Table::open(input.as_bytes(), &Options::new(space)).unwrap().layout.warnings;
        assert_eq!(warnings.is_empty(), expected.is_empty(), "{input:?}");
        assert!(warnings.concat().contains(expected), "{input:?}");
    }
}

#[test]
fn flags_choose_columns_by_name_or_number() {
    let run = |x: &str, y: &str, input: &str| {
        let (x_column, y_column) = (Some(x.into()), Some(y.into()));
        let options = Options { x_column, y_column, ..Options::new(Space::Degrees) };
        run_with(input.as_bytes(), &options).map(|out| String::from_utf8(out).unwrap())
    };
    assert_eq!(run("länge", "x", "x,y,Länge\n1,2,3").unwrap(), "x,y,Länge,value\n1,2,3,<3 1>\n");
    assert_eq!(run("3", "2", "a,b,c\n1,2,3").unwrap(), "a,b,c,value\n1,2,3,<3 2>\n");
    assert_eq!(run("3", "2", "1,2,3").unwrap(), "1,2,3,<3 2>\n");
    assert!(run("east", "y", "x,y\n1,2").unwrap_err().to_string().contains("\"east\""));
    assert!(run("9", "2", "1,2").unwrap_err().to_string().contains("column 9"));
}

#[test]
fn delimiters_are_told_from_decimal_commas() {
    for header in [true, false] {
        for (delimiter, row) in [
            (',', "2.5,-4.25"),
            (',', "2.5, -4.25"),
            (',', "\"2,5\",\"-4,25\""),
            (';', "2,5;-4,25"),
            (';', "2.5;-4.25"),
            ('\t', "2,5\t-4,25"),
            ('|', "+2.5|\u{2212}4.25"),
            (' ', "  2,5   -4,25"),
            (',', "2.5°E,4.25 S"),
        ] {
            let header =
                if header { format!("x{delimiter}y{delimiter}value\n") } else { "".into() };
            check(Space::Degrees, delimiter, &format!("{header}{row}{delimiter}<2.5 -4.25>\n"));
        }
    }
    check(Space::Degrees, ';', "Paris, France;2,35;48,85;<2.35 48.85>\n");
    check(Space::Degrees, ',', "1,2,Route 66 2024,<1 2>\n3,4,b,<3 4>\n");
}

#[test]
fn titles_comments_and_blank_lines_pass_through() {
    for title in ["Sites", "Sites,,", "x y of 20 sites", "Sites by lon, lat\n", "sep=,", "# a, b"] {
        check(
            Space::Cells,
            ',',
            &format!("{title}\nx,y,value\n\n1,2,<1 2>\n,\n# c\n3,4,<3 4>\n\n"),
        );
    }
    check(Space::Cells, ',', "Survey of 2024\n1,2,<1 2>\n");
    check(Space::Cells, ' ', "# x y value\n1e+00 2e+00 <1 2>\n");
    check(Space::Cells, ',', "x,y,value\n");
}

#[test]
fn line_endings_and_quoted_fields_are_kept() {
    for end in ["\n", "\r\n", "\r"] {
        let name = "\"a, \"\"b\"\"\nc\"";
        let table = format!("n,x,y,value{end}{name},1,2,<1 2>{end}5\" pipe,3,4,<3 4>{end}");
        check(Space::Cells, ',', &table);
    }
    assert_eq!(run(Space::Cells, "x,y\r\n1,2"), "x,y,value\r\n1,2,<1 2>\r\n");
}

#[test]
fn ragged_rows_keep_values_in_one_column() {
    assert_eq!(run(Space::Cells, "x,y,n\n1,2\n3,4,,,\n"), "x,y,n,value\n1,2,,<1 2>\n3,4,,<3 4>\n");
}

#[test]
fn every_encoding_gives_the_same_points() {
    let run = |bytes: &[u8]| run_with(bytes, &Options::new(Space::Cells)).unwrap();
    for bom in ["", "\u{feff}"] {
        let table = format!("{bom}x,y,n\n1,2,Köln\n");
        let expected = "x,y,n,value\n1,2,Köln,<1 2>\n";
        assert_eq!(run(table.as_bytes()), format!("{bom}{expected}").as_bytes());
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = table.encode_utf16().flat_map(order).collect();
            assert_eq!(run(&bytes), expected.as_bytes());
        }
    }
    assert_eq!(run(b"1,2,a\0\n"), b"1,2,a\0,<1 2>\n");
    assert_eq!(run(b"x,y,n\n1,2,K\xF6ln\n"), b"x,y,n,value\n1,2,K\xF6ln,<1 2>\n");
}

#[test]
fn thousands_are_read_only_where_the_table_leaves_no_doubt() {
    check(Space::Projected, ';', "x;y;value\n500.000;4.100.000,5;<500000 4100000.5>\n");
    check(Space::Projected, ';', "x;y;value\n1,234;1 000;<1.234 1000>\n");
    check(Space::Projected, '\t', "x\ty\tvalue\n500,000\t4,100,000\t<500000 4100000>\n");
    check(Space::Degrees, '\t', "x\ty\tvalue\n1,234\t1.234\t<1.234 1.234>\n");
    check_error(Space::Projected, "x\ty\n500,000\t2\n", "line 2: \"500,000\" in column 1 may have");
    check_error(Space::Cells, "x;y\n1.000;2\n", "line 2: \"1.000\" in column 1 may have");
}

#[test]
fn an_unreadable_row_is_an_error_with_its_line() {
    let rows = ["1,abc", "1,", "1", "nan,1", "1,5,2,5", "#N/A,#N/A", "\"1,2", "12°30,1", "1N,2E"];
    for row in rows.into_iter().chain(["2.352.200,1"]) {
        let strict = Options { strict: true, ..Options::new(Space::Degrees) };
        let error = run_with(format!("x,y\n\n1,2\n{row}\n3,4\n").as_bytes(), &strict).unwrap_err();
        assert!(error.to_string().starts_with("line 4: "), "{row}: {error}");
    }
    check_error(Space::Cells, "x,y,n\n1,2,\"a\nb\"\n1.5,2,c\n", "line 4: \"1.5\" in column 1");
    check_error(Space::Cells, "x,y\noops,2\n3,4\n", "line 2: \"oops\"");
    check_error(Space::Cells, "oops,2\n3,4\n", "line 1: \"oops\"");
    check_error(Space::Cells, "1,2\nx,y\n3,4\n", "line 2: \"x\"");
    check_error(Space::Cells, "a,b\n1,2\n", "line 1: found no columns");
    check_error(Space::Cells, "\n\n", "the table is empty");
}

#[test]
fn an_endless_line_is_refused() {
    for start in ["", "x,y\n1,2\n", "x,y\n\""] {
        let endless = start.as_bytes().chain(io::repeat(b'1'));
        let error = run_with(endless, &Options::new(Space::Cells)).unwrap_err();
        assert_eq!(error.kind(), crate::ErrorKind::LimitExceeded);
    }
}

#[test]
fn rows_survive_the_seams_between_reads_and_batches() {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut input, mut expected) = ("x,n,y\r\n".to_owned(), "x,n,y,value\r\n".to_owned());
    for x in 0..60_000 {
        let row = format!("{x},\"{}\",7", "\"\",\n".repeat(random.usize(..3)));
        input += &format!("{row}\r\n");
        expected += &format!("{row},<{x} 7>\r\n");
    }
    assert!(run(Space::Cells, &input) == expected);
}

#[test]
fn arbitrary_text_is_read_or_refused_with_a_cause() {
    let mut random = fastrand::Rng::with_seed(2);
    let pieces =
        ["x", "y", "1", "2", ",", ",", ";", " ", "\t", "\"", "\n", "\n", "\r", "#", ".", "°"];
    for _ in 0..5000 {
        let input: String =
            (0..random.usize(..30)).map(|_| random.choice(pieces).unwrap()).collect();
        match run_with(input.as_bytes(), &Options::new(Space::Projected)) {
            Ok(out) => assert!(out.ends_with(b"\n") || out.ends_with(b"\r"), "{input:?}"),
            Err(error) => assert!(error.to_string().contains("line"), "{input:?}: {error}"),
        }
    }
}
