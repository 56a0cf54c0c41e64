//! What a cell means: alpha, masks, bands, stacks and orientation.

use bt2d::{FLOAT_NODATA, SampleType};
use png::ColorType;

use crate::made::{FLOAT, SIGNED, Tiff, UNSIGNED, npy, png, tiff_file};
use crate::support::{Scratch, assert_has, cells};

#[test]
fn values_beside_alpha_are_kept_at_any_depth_and_hidden_cells_are_nodata() {
    let scratch = Scratch::new();
    let float = |number: f32| u64::from(number.to_bits());
    for (layout, one, opaque, nodata) in [
        ((UNSIGNED, 1), 1, 1, 255),
        ((UNSIGNED, 4), 1, 15, 255),
        ((UNSIGNED, 8), 1, 255, 255),
        ((UNSIGNED, 12), 1, 4095, 65535),
        ((UNSIGNED, 16), 1, 255, 65535),
        ((UNSIGNED, 16), 1, 65535, 65535),
        ((SIGNED, 16), 1, 32767, -32768),
        ((UNSIGNED, 32), 1, 255, u32::MAX.into()),
        ((SIGNED, 64), 1, 255, i32::MIN.into()),
        ((FLOAT, 32), float(1.0), float(255.0), FLOAT_NODATA),
    ] {
        for planar in [false, true] {
            let bands: [&[u64]; 2] =
                [&[one, 0, 0, one, one, 0], &[opaque, 0, opaque, 0, opaque, 0]];
            scratch.write("a.tif", Tiff::new(3, layout, &bands, planar).with_alpha().file());
            let (raster, warnings) = scratch.encode_warned("a.tif");
            assert_eq!(cells(&raster), [1, nodata, 0, nodata, 1, nodata], "{layout:?} {planar}");
            assert_eq!(raster.metadata().unwrap().nodata_value(), Some(nodata));
            assert_has(&warnings, "nodata");
        }
    }
}

#[test]
fn a_palette_beside_alpha_is_kept_and_partial_alpha_is_no_mask() {
    let scratch = Scratch::new();
    let with_palette = |tiff: Tiff| tiff.with(262, &[3]).with(320, &[7 * 257; 768]).file();
    let beside = |alpha: &[u64]| Tiff::bytes(&[&[42, 9], alpha]).with_alpha();
    scratch.write("a.tif", with_palette(beside(&[255, 0])));
    let raster = scratch.encode("a.tif");
    assert_eq!(cells(&raster), [42, 255]);
    assert_eq!(raster.metadata().unwrap().palette.as_ref().unwrap()[42], [7, 7, 7, 255]);

    scratch.write("a.tif", beside(&[255, 255]).file());
    let (raster, warnings) = scratch.encode_warned("a.tif");
    assert_eq!((cells(&raster), raster.metadata().unwrap().nodata), (vec![42, 9], None));
    assert_eq!(warnings, "");

    scratch.write("a.tif", with_palette(beside(&[255, 128])));
    scratch.assert_refused("a.tif", "--band 1");
    assert_eq!(cells(&scratch.encode("a.tif --band 1")), [42, 9]);
    scratch.write("a.tif", beside(&[128, 128]).file());
    let (raster, warnings) = scratch.encode_warned("a.tif");
    assert_eq!(raster.metadata().unwrap().palette.as_ref().unwrap()[0], [42, 42, 42, 128]);
    assert_has(&warnings, "--band");
}

#[test]
fn grey_and_alpha_in_a_png_are_values_only_on_a_map() {
    let scratch = Scratch::new();
    scratch.write("a.png", png(ColorType::GrayscaleAlpha, &[42, 255, 0, 0], |_| {}));
    assert_has(&scratch.encode_warned("a.png").1, "--band");
    scratch.write("a.pgw", "1\n0\n0\n-1\n0\n0\n");
    assert_eq!(cells(&scratch.encode("a.png")), [42, 255]);
}

#[test]
fn a_mask_hides_cells_inside_the_file_or_beside_it() {
    let scratch = Scratch::new();
    let image = Tiff::bytes(&[&[0, 0, 255, 7]]);
    scratch.write("inside.tif", tiff_file([image.clone(), Tiff::mask(&[1, 0, 1, 0])]));
    scratch.write("beside.tif", image.clone().file());
    scratch.write("beside.tif.MSK", Tiff::bytes(&[&[255, 0, 9, 0]]).file());
    for name in ["inside.tif", "beside.tif"] {
        let (raster, warnings) = scratch.encode_warned(name);
        assert_eq!(cells(&raster), [0, 254, 255, 254]);
        assert_has(&warnings, "254");
        assert_eq!(cells(&scratch.encode(&format!("{name} --nodata 9"))), [0, 9, 255, 9]);
    }
    assert_eq!(cells(&scratch.encode("- < inside.tif")), [0, 254, 255, 254]);
    let raster = scratch.encode("inside.tif --nodata -1");
    assert_eq!((cells(&raster), raster.sample_type()), (vec![0, -1, 255, -1], SampleType::I16));

    scratch.write("inside.tif.msk", scratch.read("beside.tif.MSK"));
    assert_has(
        &scratch.encode_warned("inside.tif").1,
        "inside.tif.msk: this side file is not used",
    );
    scratch.write("beside.tif.MSK", Tiff::bytes(&[&[0]]).file());
    let (raster, warnings) = scratch.encode_warned("beside.tif");
    assert_eq!(cells(&raster), [0, 0, 255, 7]);
    assert_has(&warnings, "1 x 1");

    let pages = [image.clone(), image.with_nodata("3"), Tiff::mask(&[0, 1, 1, 1])];
    scratch.write("pages.tif", tiff_file(pages));
    assert_eq!(cells(&scratch.encode("pages.tif --page 1")), [0, 0, 255, 7]);
    assert_eq!(cells(&scratch.encode("pages.tif --page 2")), [3, 0, 255, 7]);
}

#[test]
fn hidden_cells_find_a_value_whatever_the_others_are() {
    let scratch = Scratch::new();
    let masked = |image: Tiff, mask: &[u64]| {
        scratch.write("a.tif", tiff_file([image, Tiff::mask(mask)]));
        scratch.encode("a.tif")
    };
    let every_byte: Vec<u64> = (0..=255).chain([0]).collect();
    let raster = masked(Tiff::bytes(&[&every_byte]), &[vec![1; 256], vec![0]].concat());
    assert_eq!((raster.get(256, 0).unwrap(), raster.sample_type()), (256, SampleType::U16));

    let raster = masked(Tiff::bytes(&[&[0, 5]]), &[0, 1]);
    assert_eq!((cells(&raster), raster.metadata().unwrap().nodata), (vec![0, 5], Some(0.0)));
    assert_eq!(cells(&masked(Tiff::floats(&[0.5, 5.0]), &[0, 1])), [FLOAT_NODATA, 5]);

    let raster = masked(Tiff::bytes(&[&[1, 1], &[2, 2], &[3, 3]]).with(262, &[2]), &[1, 0]);
    let metadata = raster.metadata().unwrap();
    assert_eq!((cells(&raster), metadata.nodata), (vec![1, 0], Some(0.0)));
    assert_eq!(metadata.palette, Some(vec![[255, 255, 255, 0], [1, 2, 3, 255]]));
}

#[test]
fn a_band_of_any_input_is_taken_as_it_is_stored() {
    let scratch = Scratch::new();
    let years: [&[u64]; 5] = [&[1, 2], &[3, 4], &[11, 12], &[5, 6], &[7, 8]];
    scratch.write("years.tif", Tiff::bytes(&years).file());
    scratch.write("planar.tif", Tiff::new(2, (UNSIGNED, 5), &years, true).file());
    scratch.write("deep.tif", Tiff::new(2, (SIGNED, 32), &years, false).file());
    scratch.write("cmyk.tif", Tiff::bytes(&years[..4]).with(262, &[5]).file());
    scratch.write("rgb.png", png(ColorType::Rgb, &[1, 3, 11, 2, 4, 12], |_| {}));
    scratch.write("rgb.ppm", "P3 2 1 999  1 3 11  2 4 12");
    scratch.run("bt2d encode rgb.png && bt2d decode rgb.bt2d rgb.bmp");
    for name in [
        "years.tif",
        "planar.tif",
        "deep.tif",
        "cmyk.tif",
        "rgb.png",
        "rgb.ppm",
        "rgb.bmp",
        "rgb.bt2d",
    ] {
        let (raster, warnings) = scratch.encode_warned(&format!("{name} --band 3"));
        assert_eq!((cells(&raster), warnings), (vec![11, 12], String::new()), "{name}");
        assert_eq!(raster.metadata().unwrap().palette, None);
        assert_has(&scratch.error(&format!("bt2d encode {name} x.bt2d --band 6")), "no band 6");
    }
    scratch.assert_refused("years.tif", "--band");

    scratch.write("alpha.tif", Tiff::bytes(&[&[42, 9], &[255, 0]]).with_alpha().file());
    let (raster, warnings) = scratch.encode_warned("alpha.tif --band 1");
    assert_eq!(cells(&raster), [42, 9]);
    assert_has(&warnings, "transparent");
    assert_eq!(cells(&scratch.encode("alpha.tif --band 2")), [255, 0]);
}

#[test]
fn a_band_keeps_only_its_own_gdal_metadata() {
    let scratch = Scratch::new();
    let item =
        |band: u8, year: u16| format!("  <Item name=\"YEAR\" sample=\"{band}\">{year}</Item>\n");
    let xml = |items: String| format!("<GDALMetadata>\n{items}</GDALMetadata>\n");
    let both = xml(item(0, 2001) + &item(1, 2015));
    scratch.write("a.tif", Tiff::bytes(&[&[1], &[2]]).with_text(42112, &both).file());
    let raster = scratch.encode("a.tif --band 2");
    assert_eq!(raster.metadata().unwrap().gdal_metadata, Some(xml(item(0, 2015)).into()));
}

#[test]
fn channels_that_may_be_data_get_a_warning() {
    let scratch = Scratch::new();
    let colours = Tiff::bytes(&[&[1], &[2], &[3]]).with(262, &[2]);
    scratch.write("picture.tif", colours.clone().file());
    assert_eq!(scratch.encode_warned("picture.tif").1, "");
    scratch.write("map.tif", colours.placed(1.0).file());
    scratch.write("ids.png", png(ColorType::Rgb, &[42, 42, 42, 7, 7, 7], |_| {}));
    for name in ["map.tif", "ids.png"] {
        assert_has(&scratch.encode_warned(name).1, "--band");
    }
}

#[test]
fn a_stack_behind_one_directory_has_pages() {
    let scratch = Scratch::new();
    for description in
        ["ImageJ=1.54f\nimages=3\nslices=3\n", r#"{"shape": [3, 2, 1], "truncated": true}"#]
    {
        let mut stack = Tiff::new(1, (UNSIGNED, 8), &[&[1, 2]], false).with_text(270, description);
        stack.more = vec![3, 4, 5, 6];
        scratch.write("stack.tif", stack.file());
        scratch.assert_refused("stack.tif", "3 pages");
        assert_eq!(cells(&scratch.encode("stack.tif --page 3")), [5, 6]);
    }
    scratch.write("slice.tif", Tiff::bytes(&[&[1]]).with_text(270, "ImageJ=1\nimages=9000").file());
    assert_has(&scratch.encode_warned("slice.tif").1, "9000 images");
}

#[test]
fn arrays_lose_their_axes_of_length_1_and_give_their_bands() {
    let scratch = Scratch::new();
    let read = |fortran, shape, count: u8, options: &str| {
        scratch.write("a.npy", npy("|u1", fortran, shape, &Vec::from_iter(0..count)));
        let raster = scratch.encode(&format!("a.npy {options}"));
        (raster.width(), cells(&raster))
    };
    for shape in ["1, 2, 3", "2, 3, 1", "2, 1, 3", "1, 1, 2, 3, 1"] {
        assert_eq!(read(false, shape, 6, ""), (3, vec![0, 1, 2, 3, 4, 5]));
        assert_eq!(read(true, shape, 6, "--band 1"), (3, vec![0, 2, 4, 1, 3, 5]));
    }
    assert_eq!(read(false, "2, 1, 1", 2, ""), (1, vec![0, 1]));
    assert_eq!(read(false, "1, 1, 2", 2, ""), (2, vec![0, 1]));
    assert_eq!(read(false, "2, 2, 3", 12, "--band 2"), (3, vec![6, 7, 8, 9, 10, 11]));
    assert_eq!(read(true, "2, 2, 3", 12, "--band 2"), (3, vec![1, 5, 9, 3, 7, 11]));
    assert_eq!(read(false, "3, 3, 2", 18, "--band 2").1, [1, 3, 5, 7, 9, 11, 13, 15, 17]);
    assert_eq!(read(true, "3, 3, 2", 18, "--band 2").1, [9, 12, 15, 10, 13, 16, 11, 14, 17]);
    scratch.assert_refused("a.npy", "--band");
}

#[test]
fn premultiplied_alpha_comes_back_as_it_went_in() {
    let scratch = Scratch::new();
    // The second colour is brighter than its alpha allows, and the third is not there at all.
    let bands: [&[u64]; 4] = [&[100, 200, 9], &[50, 0, 9], &[10, 7, 9], &[128, 30, 0]];
    scratch.write("a.tif", Tiff::bytes(&bands).with(262, &[2]).with(338, &[1]).file());
    let palette = scratch.encode("a.tif").metadata().unwrap().palette.clone();
    assert_eq!(palette.as_ref().unwrap()[0], [199, 100, 20, 128]);
    scratch.run("bt2d decode out.bt2d back.tif");
    assert_eq!(scratch.encode("back.tif").metadata().unwrap().palette, palette);
    for (number, band) in (1..).zip(bands) {
        let stored = cells(&scratch.encode(&format!("back.tif --band {number}")));
        assert!(stored.iter().map(|&sample| sample as u64).eq(band.iter().copied()));
    }
}

#[test]
fn an_unusual_orientation_or_scale_gets_a_warning() {
    let scratch = Scratch::new();
    scratch.write("usual.tif", Tiff::bytes(&[&[1, 2]]).with(274, &[1]).placed(1.0).file());
    assert_eq!(scratch.encode_warned("usual.tif").1, "");
    scratch.write("turned.tif", Tiff::bytes(&[&[1, 2]]).with(274, &[6]).file());
    let exif = b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x03\0\0\0\0\0\0";
    let turn = |info: &mut png::Info<'_>| info.exif_metadata = Some(exif[..].into());
    scratch.write("turned.png", png(ColorType::Grayscale, &[1, 2], turn));
    for name in ["turned.tif", "turned.png"] {
        let (raster, warnings) = scratch.encode_warned(name);
        assert_eq!(cells(&raster), [1, 2]);
        assert_has(&warnings, "orientation");
    }
    scratch.write("negative.tif", Tiff::bytes(&[&[1, 2]]).placed(-2.0).file());
    let (raster, warnings) = scratch.encode_warned("negative.tif");
    assert_eq!(raster.metadata().unwrap().transform, Some([10.0, 1.0, 0.0, 50.0, 0.0, -2.0]));
    assert_has(&warnings, "ScaleY");
}

#[test]
#[ignore = "needs GDAL"]
fn the_alpha_and_masks_that_gdal_writes() {
    let scratch = Scratch::new();
    scratch.write("a.tif", Tiff::bytes(&[&[42, 0, 9]]).with_nodata("9").placed(1.0).file());
    const MASKED: &str = "gdal_translate -q -mask mask,1 -a_nodata none a.tif v.tif";
    const WARP: &str = "gdalwarp -q -dstalpha a.tif v.tif";
    for command in [
        WARP.into(),
        format!("{WARP} -ot UInt16 -co INTERLEAVE=BAND -co TILED=YES"),
        format!("{WARP} -ot Int16 -co COMPRESS=LZW -co PREDICTOR=2"),
        format!("{WARP} -ot Float32 -co ENDIANNESS=BIG"),
        format!("{WARP} -co NBITS=6 -co INTERLEAVE=BAND"),
        format!("{MASKED} --config GDAL_TIFF_INTERNAL_MASK NO"),
        format!("{MASKED} --config GDAL_TIFF_INTERNAL_MASK YES && gdaladdo -q v.tif 2"),
        format!("{MASKED} -of COG"),
    ] {
        scratch.run(&format!("rm -f v.*; {command}"));
        let raster = scratch.encode("v.tif");
        let nodata = raster.metadata().unwrap().nodata_value().expect(&command);
        assert!(cells(&raster) == [42, 0, nodata] && nodata != 0, "{command}");
    }
}
