//! Class names: from tables and from GDAL, into every report, and back out.

use std::collections::BTreeMap;

use bt2d::{Metadata, Warning};
use serde_json::json;

use crate::made::Tiff;
use crate::support::{Scratch, assert_has};

fn named(names: &[(i64, &str)]) -> BTreeMap<i64, String> {
    names.iter().map(|&(value, name)| (value, name.into())).collect()
}

fn read(table: impl AsRef<[u8]>) -> Result<(BTreeMap<i64, String>, usize), String> {
    let (scratch, mut warnings) = (Scratch::new(), Vec::<Warning>::new());
    scratch.write("names.csv", table);
    let names = bt2d::read_names(scratch.path("names.csv"), &mut warnings);
    names.map(|names| (names, warnings.len())).map_err(|error| error.to_string())
}

#[test]
fn a_table_is_read_however_it_was_saved() {
    let expected = named(&[(-1, "Open water"), (42, "Forêt, dense")]);
    for (table, warnings) in [
        ("value,name\n-1,Open water\n42,\"Forêt, dense\"\n", 0),
        ("\u{feff}-1;Open water\r\n\r\n42,0;Forêt, dense;;\r\n43;\r\n", 0),
        ("# legend\nlabel\tcode\nOpen water\t-1\nForêt, dense\t42.0", 0),
        ("  -1   Open water\n  42   Forêt, dense\n", 0),
        ("-1 = Open water\r42 = Forêt, dense", 0),
        ("-1: Open water\n42: Forêt, dense\n42: Forêt, dense", 0),
        ("Land cover 2021\n\nid|class\n-1|Open water\n42|Forêt, dense", 1),
        (",count,colour,Value,Class_Name\n0,5,#00f,-1,Open water\n1,6,#0f0,42,\"Forêt, dense\"", 1),
    ] {
        assert_eq!(read(table), Ok((expected.clone(), warnings)), "{table}");
    }
    let table = "-1\tOpen water\n42\tForêt, dense\n";
    let utf16: Vec<u8> = table.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read([&[0xFF, 0xFE], &utf16[..]].concat()), Ok((expected.clone(), 0)));
    assert_eq!(read(table.chars().map(|c| c as u8).collect::<Vec<_>>()), Ok((expected, 1)));
    let inches = named(&[(1, "\"tall grass"), (2, "6\" snow")]);
    assert_eq!(read("1,\"tall grass\n2,6\" snow\n"), Ok((inches, 0)));
}

#[test]
fn a_doubtful_table_is_refused_at_its_line() {
    for (table, words) in [
        ("", "no names"),
        ("value,name\n", "no names"),
        ("1,sea\n\n1,land\n", "line 3: the value 1 is named both"),
        ("1,sea\n2.5,land\n", "line 2"),
        ("1-3,sea\n4,land\n", "line 1"),
        ("1;sea\n1.000;land\n", "line 2"),
        ("value,name\nn/a,sea\n4,land\n", "line 2"),
        ("value,name\n#REF!,sea\n4,land\n", "line 2"),
        ("1,sea\nland\n", "line 2"),
        ("value,name\n1,sea\n2,forest, dense\n", "quotes"),
        ("1,\"sea\n2,land\"\n", "quote"),
        ("PK\x03\x04\0\0sheet", "CSV"),
    ] {
        let message = read(table).unwrap_err();
        assert!(message.contains("names.csv: ") && message.contains(words), "{table}: {message}");
    }
}

#[test]
fn an_attribute_table_gives_names_by_value_range_or_row() {
    let scratch = Scratch::new();
    scratch.write("a.tif", Tiff::bytes(&[&[1]]).file());
    let read = |attributes: &str, columns: &[(&str, u8, u8)], rows: &[&str]| {
        let column = |(name, kind, usage): &(&str, u8, u8)| {
            format!(
                "<FieldDefn><Name>{name}</Name><Type>{kind}</Type><Usage>{usage}</Usage></FieldDefn>"
            )
        };
        let row = |row: &&str| format!("<Row><F>{}</F></Row>", row.replace(',', "</F><F>"));
        let body: String = columns.iter().map(column).chain(rows.iter().map(row)).collect();
        let table =
            format!("<GDALRasterAttributeTable {attributes}>{body}</GDALRasterAttributeTable>");
        scratch.write(
            "a.tif.aux.xml",
            format!("<PAMDataset><PAMRasterBand band='1'>{table}</PAMRasterBand></PAMDataset>"),
        );
        scratch.encode("a.tif").metadata().unwrap().names.clone()
    };
    let expected = named(&[(10, "sea"), (11, "sea"), (12, "R&D")]);
    let generic = [("OID", 0, 0), ("Hex", 2, 0), ("Value", 0, 0), ("Land Cover", 2, 0)];
    assert_eq!(read("", &generic, &["0,a,10,sea", "1,b,11,sea", "2,c,12,R&amp;D"]), expected);
    let ranges = [("From", 1, 3), ("To", 1, 4), ("Was", 2, 2)];
    assert_eq!(read("", &ranges, &["9.5,11,sea", "11,12.5,R&amp;D", "0,1e18,all"]), expected);
    assert_eq!(
        read("Row0Min='9' BinSize='1'", &[("Was", 2, 2)], &["", "sea", "sea", "R&amp;D"]),
        expected
    );
}

const ODD_NAMES: [(i64, &str); 4] =
    [(-5, "=1+1"), (0, "</F> & \"so\"\non"), (2, "forêt"), (1 << 60, "far")];

fn odd_raster() -> Scratch {
    let (scratch, mut metadata) = (Scratch::new(), Metadata::default());
    metadata.names = named(&ODD_NAMES);
    let file = bt2d::encode(&[0u8, 2, 3], 3, 1, &metadata, &Default::default());
    scratch.write("odd.bt2d", file.unwrap());
    scratch
}

#[test]
fn names_are_shown_as_text() {
    let scratch = Scratch::new();
    scratch.write("a.pgm", "P2 3 1 9  0 2 3");
    scratch.write("names.csv", "0,sea\n2,\"red\x1b[31m\u{202e}\nalert\"\n");
    scratch.encode("a.pgm --names names.csv");
    for command in ["info", "stats"] {
        let report = scratch.text(&format!("bt2d {command} out.bt2d"));
        assert_has(&report, " sea\n");
        assert_has(&report, r"red\u{1b}[31m\u{202e}\nalert");
        let command = format!("bt2d {command} out.bt2d --json");
        assert!(scratch.text(&command).is_ascii());
        assert_eq!(
            scratch.json(&command)["names"],
            json!({"0": "sea", "2": "red\x1b[31m\u{202e}\nalert"})
        );
    }
    assert_has(&scratch.warnings("bt2d decode out.bt2d o.tif"), "control characters");
    assert_eq!(scratch.encode("o.tif").metadata().unwrap().names[&0], "sea");
}

#[test]
fn names_go_round_through_a_side_file_that_is_not_replaced_unasked() {
    let scratch = odd_raster();
    for name in ["o.tif", "o.png", "o.gif"] {
        assert_eq!(scratch.warnings(&format!("bt2d decode odd.bt2d {name}")), "");
        assert_eq!(scratch.warnings(&format!("bt2d decode -f odd.bt2d {name}")), "");
        assert_eq!(scratch.encode(name).metadata().unwrap().names, named(&ODD_NAMES));
    }
    for lossy in ["o.npy", "- --format tif > piped.tif"] {
        assert_has(
            &scratch.warnings(&format!("bt2d decode odd.bt2d {lossy}")),
            "names are not written",
        );
    }
    scratch.write("new.tif.aux.xml", "mine");
    assert_has(&scratch.error("bt2d decode odd.bt2d new.tif"), "new.tif.aux.xml");
    assert!(!scratch.path("new.tif").exists());
    assert_has(&scratch.warnings("bt2d decode -f odd.bt2d new.tif"), "new.tif.aux.xml");

    scratch.error("bt2d decode odd.bt2d none.tif --window 0,0,9,9");
    assert!(!scratch.path("none.tif.aux.xml").exists());
}

#[test]
#[ignore = "needs GDAL"]
fn gdal_finds_the_names_and_hands_them_back() {
    let scratch = odd_raster();
    scratch.run("bt2d decode odd.bt2d o.tif");
    let info = scratch.json("GDAL_PAM_ENABLED=YES gdalinfo -json o.tif");
    assert_eq!(info["bands"][0]["categories"], json!([ODD_NAMES[1].1, "", "forêt"]));
    scratch.run("GDAL_PAM_ENABLED=YES gdal_translate -q o.tif copy.tif");
    assert_eq!(scratch.encode("copy.tif").metadata().unwrap().names, named(&ODD_NAMES));
}
