//! Nodata that is rounded, too long for a float, or beside NaN or a colour key.

use bt2d::{FLOAT_NODATA, Nodata};
use png::ColorType;
use serde_json::json;

use crate::made::{FLOAT, SIGNED, Tiff, UNSIGNED, npy, png};
use crate::support::{Scratch, assert_has, cells};

/// The bytes of the cells of `out.bt2d`.
fn decoded(scratch: &Scratch) -> Vec<u8> {
    scratch.run("bt2d decode out.bt2d - --format npy").split_off(128)
}

#[test]
fn a_rounded_tag_matches_and_the_cells_come_back_as_they_were() {
    let scratch = Scratch::new();
    for (tag, cell) in [
        ("-3.40282e+38", f32::MIN),
        ("-3.4e38", f32::MIN),
        ("-3.4e38", -3.4e38),
        ("3.40283e38", f32::MAX),
        ("-999.9", -999.9),
        ("-99999999", -1e8),
        ("-2.147484e+09", i32::MIN as f32),
    ] {
        scratch.write("a.tif", Tiff::floats(&[42.0, cell]).with_nodata(tag).file());
        let raster = scratch.encode("a.tif");
        assert_eq!(
            cells(&raster),
            [42, raster.metadata().unwrap().nodata_value().unwrap()],
            "{tag}"
        );
        assert_eq!(decoded(&scratch)[4..], cell.to_le_bytes(), "{tag}");
    }
    for tag in ["-1.79769e+308", "-1.79769313486232e+308"] {
        let lowest = Tiff::new(1, (FLOAT, 64), &[&[f64::MIN.to_bits()]], false);
        scratch.write("a.tif", lowest.with_nodata(tag).file());
        assert_eq!(scratch.encode("a.tif").metadata().unwrap().nodata, Some(f64::MIN));
    }
    scratch.write("a.tif", Tiff::floats(&[-1e38]).with_nodata("-3.4e38").file());
    scratch.assert_refused("a.tif", "--nodata");
}

#[test]
fn the_nodata_asked_for_comes_before_the_cells() {
    let scratch = Scratch::new();
    let floats = [42.0, f32::MIN].map(f32::to_le_bytes);
    scratch.write("a.npy", npy("<f4", false, "1, 2", floats.as_flattened()));
    scratch.assert_refused("a.npy", "--nodata");
    assert_eq!(cells(&scratch.encode("a.npy --nodata -3.4028234663852886e38")), [42, FLOAT_NODATA]);

    // Cells of the old nodata could not be stored as themselves, so they follow it.
    scratch.run("bt2d decode out.bt2d a.tif && cp out.bt2d a.bt2d");
    for name in ["a.tif", "a.bt2d"] {
        let (raster, warnings) = scratch.encode_warned(&format!("{name} --nodata -1"));
        assert_eq!(cells(&raster), [42, -1]);
        assert_has(&warnings, "become -1");
    }
}

#[test]
fn nan_beside_another_nodata_is_counted() {
    let scratch = Scratch::new();
    let row = [1.0, -9999.0, f32::NAN, f32::NAN];
    scratch.write("a.tif", Tiff::floats(&row).with_nodata("-9999").file());
    scratch.encode("a.tif");
    assert_eq!(scratch.text("bt2d get out.bt2d 3 0"), "nan\n");
    let counts = || scratch.json("bt2d stats out.bt2d --json")["counts"].clone();
    assert_eq!(counts(), json!({"nan": 2, "-9999": 1, "1": 1}));
    assert_eq!(decoded(&scratch), row.map(f32::to_le_bytes).as_flattened());
    scratch.encode("out.bt2d --nodata 1");
    assert_eq!(counts()["nan"], 2);

    let lowest = "-3.4028234663852886e38";
    scratch.write("a.tif", Tiff::floats(&[1.0, f32::MIN, f32::NAN]).with_nodata(lowest).file());
    assert_has(&scratch.encode_warned("a.tif").1, "NaN");
    assert_eq!(counts(), json!({lowest: 2, "1": 1}));
}

#[test]
fn nodata_of_64_bits_survives_exactly() {
    let scratch = Scratch::new();
    for (format, nodata) in [
        (SIGNED, i128::from(i64::MAX - 1)),
        (SIGNED, i64::MAX.into()),
        (SIGNED, (i64::MIN + 1).into()),
        (UNSIGNED, (1 << 53) + 1),
        (UNSIGNED, 1 << 63),
        (UNSIGNED, u64::MAX.into()),
    ] {
        let row = [nodata as u64, i64::MAX as u64 - 2];
        let tiff = Tiff::new(2, (format, 64), &[&row], false);
        scratch.write("tagged.tif", tiff.clone().with_nodata(&nodata.to_string()).file());
        scratch.write("bare.tif", tiff.file());
        for source in ["tagged.tif", "back.tif", "out.bt2d", &format!("bare.tif --nodata {nodata}")]
        {
            let raster = scratch.encode(source);
            assert_eq!(raster.metadata().unwrap().exact_nodata(), Some(Nodata::Integer(nodata)));
            scratch.run("bt2d decode -f out.bt2d back.tif");
        }
        assert_eq!(decoded(&scratch), row.map(u64::to_le_bytes).as_flattened());
        assert_eq!(scratch.text("bt2d get out.bt2d 0 0"), format!("{nodata}\n"));
        assert_eq!(
            scratch.json("bt2d info out.bt2d --json")["nodata"].to_string(),
            nodata.to_string()
        );
        assert_eq!(scratch.text("bt2d stats out.bt2d").matches("nodata").count(), 1);
    }
    let clash = Tiff::new(2, (UNSIGNED, 64), &[&[u64::MAX, i64::MAX as u64]], false);
    scratch.write("clash.tif", clash.with_nodata(&u64::MAX.to_string()).file());
    scratch.assert_refused("clash.tif", "renumber");
}

#[test]
fn a_sparse_strip_is_nodata_in_the_sample_type() {
    let scratch = Scratch::new();
    for (layout, nodata, expected) in [
        ((UNSIGNED, 1), "255", 255),
        ((UNSIGNED, 1), "1", 1),
        ((UNSIGNED, 4), "300", 255),
        ((UNSIGNED, 8), "-9999", 0),
        ((UNSIGNED, 12), "65535", 65535),
        ((SIGNED, 64), "9223372036854775806", i64::MAX - 1),
        ((FLOAT, 16), "-1e6", -1_000_000),
    ] {
        let mut tiff = Tiff::new(3, layout, &[&[0; 6]], false).with_nodata(nodata);
        tiff.strips[1].clear();
        scratch.write("a.tif", tiff.file());
        for name in ["a.tif", "back.tif"] {
            assert_eq!(cells(&scratch.encode(name)), [[0; 3], [expected; 3]].concat(), "{nodata}");
            scratch.run("bt2d decode -f out.bt2d back.tif");
        }
    }
}

#[test]
fn the_nodata_asked_for_wins_over_a_colour_key() {
    let scratch = Scratch::new();
    scratch.write(
        "grey.png",
        png(ColorType::Grayscale, &[0, 2], |info| info.trns = Some(vec![0, 0].into())),
    );
    let indexed = png(ColorType::Indexed, &[0, 2], |info| {
        (info.palette, info.trns) = (Some(vec![9; 9].into()), Some(vec![0].into()));
    });
    scratch.write("indexed.png", indexed);
    for name in ["grey.png", "indexed.png"] {
        assert_has(&scratch.encode_warned(&format!("{name} --nodata 2")).1, "transparent");
        scratch.run("bt2d decode -f out.bt2d back.png && bt2d decode -f out.bt2d back.gif");
        for back in ["back.png", "back.gif"] {
            assert_eq!(scratch.encode(back).metadata().unwrap().nodata, Some(2.0), "{name}");
        }
    }
}
