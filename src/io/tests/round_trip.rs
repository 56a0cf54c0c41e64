use super::*;
use crate::io::ImageFormat::*;
use crate::metadata::Channels;
use crate::{Crs, ErrorKind, FLOAT_NODATA, Resolution, ResolutionUnit, SampleType, Window};

#[test]
fn every_format_keeps_the_values_that_it_can_hold_and_refuses_the_rest() {
    let mut random = fastrand::Rng::with_seed(1);
    for (sample_type, low, high, max_value) in [
        (SampleType::Bool, 0, 1, None),
        (SampleType::U8, 0, 1, Some(1)),
        (SampleType::U8, 0, 3, Some(3)),
        (SampleType::U8, 0, 5, Some(5)),
        (SampleType::U8, 0, 15, Some(15)),
        (SampleType::U8, 0, 255, None),
        (SampleType::I8, -128, 127, None),
        (SampleType::U16, 0, 9, None),
        (SampleType::U16, 0, 65535, None),
        (SampleType::I16, -300, 300, None),
        (SampleType::U32, 0, u32::MAX.into(), None),
        (SampleType::I32, 0, 200, None),
        (SampleType::U64, 0, i64::MAX, None),
        (SampleType::I64, i64::MIN, i64::MAX, None),
        (SampleType::F32, -1 << 24, 1 << 24, None),
        (SampleType::F64, 0, 1 << 53, None),
    ] {
        for (width, height) in [(2, 1), (1, 259), (13, 7), (259, 3)] {
            let mut values: Vec<i64> =
                (0..width * height).map(|_| random.i64(low..=high)).collect();
            values[..2].copy_from_slice(&[low, high]);
            let metadata =
                Metadata { sample_type: Some(sample_type), max_value, ..Metadata::default() };
            let raster = raster(&values, width, &metadata);
            let limits =
                [(Pbm, 1), (Gif, 255), (Bmp, 255), (Png, 65535), (Pgm, 65535), (Pnm, 65535)];
            for (format, limit) in limits {
                match write(&raster, format) {
                    Ok(bytes) => {
                        assert_eq!(read(&bytes).values, values, "{sample_type:?} {format:?}")
                    }
                    Err(error) => {
                        assert!(low < 0 || high > limit, "{sample_type:?} {format:?}: {error}");
                        assert!(error.to_string().contains(".tif"));
                    }
                }
            }
            for format in [Npy, Tiff] {
                let back = read(&write(&raster, format).unwrap());
                assert_eq!(
                    (back.width, &back.values),
                    (width, &values),
                    "{sample_type:?} {format:?}"
                );
                let as_bytes = (format, sample_type) == (Tiff, SampleType::Bool);
                let expected = if as_bytes { SampleType::U8 } else { sample_type };
                assert_eq!(back.metadata.sample_type, Some(expected));
            }
        }
    }
}

#[test]
fn netpbm_comes_back_byte_for_byte() {
    let files: [&[u8]; 5] = [
        b"P4\n3 2\n\xa0\x40",
        b"P5\n2 1\n5\n\x05\x01",
        b"P5\n2 1\n1000\n\x03\xe8\0\x01",
        b"P6\n2 1\n7\n\x07\x03\0\x01\x02\x06",
        b"P6\n1 1\n65535\n\x01\x01\xfe\xfe\0\0",
    ];
    for file in files {
        assert_eq!(write(&read(file).encoded(), Pnm).unwrap(), file);
    }
}

#[test]
fn a_fax_keeps_its_values_and_its_look() {
    let fax = read(b"P1 2 1 01").encoded();
    let png = read(&write(&fax, Png).unwrap());
    assert_eq!((&png.values, png.colours()), (&vec![0, 1], vec![[255; 4], [0, 0, 0, 255]]));
    assert_eq!(write(&png.encoded(), Pnm).unwrap(), b"P4\n2 1\n\x40");
    assert!(read(&write(&fax, Tiff).unwrap()).metadata.min_is_white);
    assert!(export(&fax, fax.bounds(), Pbm, &mut Vec::new()).unwrap().warnings.is_empty());
    assert!(export(&fax, fax.bounds(), Pgm, &mut Vec::new()).unwrap().warnings.len() == 1);
}

#[test]
fn true_colour_is_written_as_true_colour() {
    let palette: Vec<[u8; 4]> =
        (0..300u16).map(|n| [n as u8, (n >> 8) as u8, 7, !n as u8]).collect();
    let true_colour = Some(Channels::Rgba);
    let metadata = Metadata { palette: Some(palette.clone()), true_colour, ..Metadata::default() };
    let raster = raster(&(0..300).collect::<Vec<u16>>(), 20, &metadata);
    for format in [Png, Tiff, Bmp] {
        let back = read(&write(&raster, format).unwrap());
        assert_eq!((back.colours(), back.metadata.true_colour), (palette.clone(), true_colour));
        assert_eq!(back.metadata.sample_type, Some(SampleType::U16));
    }
    for format in [Ppm, Gif] {
        assert_eq!(write(&raster, format).unwrap_err().kind(), ErrorKind::Unsupported);
    }
}

#[test]
fn widened_colours_keep_their_depth_and_colour_key() {
    let palette = vec![[1, 2, 3, 255], [4, 5, 6, 0]];
    let metadata = Metadata {
        palette: Some(palette.clone()),
        true_colour: Some(Channels::Rgb),
        max_value: Some(65535),
        ..Metadata::default()
    };
    for (format, channels) in [(Png, Channels::Rgb), (Tiff, Channels::Rgba)] {
        let back = read(&write(&raster(&[0u8, 1], 2, &metadata), format).unwrap());
        assert_eq!(back.colours(), palette);
        assert_eq!(
            (back.metadata.true_colour, back.metadata.max_value),
            (Some(channels), Some(65535))
        );
    }
}

#[test]
fn tiff_keeps_the_metadata_and_shifts_it_for_a_window() {
    let mut palette = vec![[0, 0, 0, 255]; 256];
    palette[1] = [255, 1, 128, 255];
    let mut crs = Crs::parse("EPSG:32633").unwrap();
    crs.keys[11] = 2;
    assert!(crs.pixel_is_point());
    let metadata = Metadata {
        sample_type: Some(SampleType::U8),
        palette: Some(palette),
        colour_map_by_256: true,
        nodata: Some(-9999.0),
        transform: Some([100.0, 2.0, 0.5, 900.0, 0.25, -3.0]),
        crs: Some(crs),
        resolution: Some(Resolution::new(204.0, 97.5, ResolutionUnit::Inch)),
        gdal_metadata: Some(b"<a>\n <Item name=\"STATISTICS_MEAN\">1</Item>\n</a>".to_vec()),
        ..Metadata::default()
    };
    let raster = raster(&[0u8, 1, 2, 3, 4, 5], 3, &metadata);
    assert_eq!(read(&write(&raster, Tiff).unwrap()).metadata, metadata);

    let mut bytes = Vec::new();
    let Heard { rows_done, .. } =
        export(&raster, Window::new(2, 1, 1, 1), Tiff, &mut bytes).unwrap();
    let part = read(&bytes);
    assert_eq!((part.values, rows_done), (vec![5], 1));
    assert_eq!(part.metadata.transform, Some([104.5, 2.0, 0.5, 897.5, 0.25, -3.0]));
    assert_eq!(part.metadata.gdal_metadata.unwrap(), b"<a>\n</a>");
}

#[test]
fn nodata_and_resolution_reach_png() {
    let resolution = Some(Resolution::new(254.0, 127.0, ResolutionUnit::Inch));
    let metadata = Metadata { nodata: Some(9.0), resolution, ..Metadata::default() };
    let back = read(&write(&raster(&[1u8, 9], 2, &metadata), Png).unwrap()).metadata;
    assert_eq!((back.nodata, back.colour_key), (Some(9.0), Some(9)));
    assert_eq!(back.resolution, Some(Resolution::new(10000.0, 5000.0, ResolutionUnit::Metre)));
}

#[test]
fn a_float_nodata_is_written_back_as_itself() {
    for nodata in [f64::NAN, f32::MIN.into(), f64::NEG_INFINITY, 0.5] {
        let sample_type = Some(SampleType::F32);
        let metadata = Metadata { sample_type, nodata: Some(nodata), ..Metadata::default() };
        let raster = raster(&[FLOAT_NODATA, 4], 2, &metadata);
        assert_eq!(read(&write(&raster, Tiff).unwrap()).values, [FLOAT_NODATA, 4]);
        assert_eq!(write(&raster, Npy).unwrap()[128..132], (nodata as f32).to_le_bytes());
    }
}

#[test]
fn a_window_is_judged_by_its_own_values() {
    let raster = raster(&[-5i16, 1, 0], 3, &Metadata::default());
    let mut bytes = Vec::new();
    export(&raster, Window::new(1, 0, 2, 1), Pbm, &mut bytes).unwrap();
    assert_eq!(bytes, b"P4\n2 1\n\x80");
}

#[test]
fn a_bt2d_file_is_an_input_too() {
    let values: Vec<i64> = (0..3 * 300).map(|cell| cell / 7 - 9).collect();
    let metadata = Metadata { nodata: Some(1.0), ..Metadata::default() };
    let back = read(&crate::encode(&values, 3, 300, &metadata, &EncodeOptions::default()).unwrap());
    assert_eq!((back.values, back.metadata.nodata), (values, Some(1.0)));
}

#[test]
fn a_failed_write_is_reported_with_its_cause() {
    let raster = raster(&[0u8, 1], 2, &Metadata::default());
    for format in [Png, Pbm, Pgm, Ppm, Npy, Tiff, Bmp, Gif] {
        let full = &mut &mut [0u8; 4][..];
        let error = export(&raster, raster.bounds(), format, full).unwrap_err();
        assert_eq!(error.io_kind(), Some(std::io::ErrorKind::WriteZero), "{format:?}");
    }
}
