//! Corners of each format that the usual programs cannot be made to write.

use super::*;
use crate::FLOAT_NODATA;

#[test]
fn netpbm_headers_comments_and_pages() {
    assert_eq!(read(b"P1#a\r\n3#b\n1\r\n0 11").values, [0, 1, 1]);
    assert_eq!(read(b"P2 2 1 300 300 #c\n 7").values, [300, 7]);
    assert_eq!(read(b"P5 2 1 255\r\n\x01\x02").values, [1, 2]);
    assert_eq!(read(b"P5 2 1 255\r\n\x01").values, [10, 1]);
    assert!(refusal(b"P5 1 1 5 \x06").contains("not 0 to 5"));
    let two = b"P5 1 1 9 \x03P2 1 1 9 4\n";
    assert!(refusal(two).contains("2 pages"));
    assert_eq!(read_page(two, Some(2)).unwrap().values, [4]);
    assert!(read_page(two, Some(3)).is_err() && read_page(two, Some(0)).is_err());
}

#[test]
fn npy_orders_and_types() {
    let header = |name: &str, fortran: &str, shape: &str| {
        format!("{{'descr': '{name}', 'fortran_order': {fortran}, 'shape': {shape}}}")
    };
    let columns = npy(&header(">i2", "True", "(2L, 2L)"), &[0, 1, 0, 2, 255, 255, 0, 4]);
    assert_eq!(read(&columns).values, [1, -1, 2, 4]);
    let halves = npy(&header("<f2", "False", "(1, 2)"), &[0, 0xc5, 0, 0x7e]);
    assert_eq!(read(&halves).values, [-5, FLOAT_NODATA]);
    assert!(refusal(&npy(&header("<u8", "False", "(1, 1)"), &[255; 8])).contains("2^63"));
    assert!(refusal(&npy(&header("<U1", "False", "(1, 1)"), &[0; 4])).contains("astype"));

    let volume = npy(&header("|u1", "True", "(2, 1, 3)"), &[0, 3, 1, 4, 2, 5]);
    assert_eq!(read(&volume).values, [0, 1, 2, 3, 4, 5]);
    assert!(
        refusal(&npy(&header("|u1", "True", "(2, 2, 3)"), &[0; 12])).contains("two dimensions")
    );
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, volume).unwrap();
    let volume = crate::io::formats::npy::read_volume(file.path(), |_| Ok(())).unwrap();
    assert_eq!(volume, Some(([2, 1, 3], vec![0, 1, 2, 3, 4, 5])));
}

#[test]
fn bmp_runs_jumps_and_directions() {
    // From the bottom: a run and a literal, then a jump over one row, a run and the end.
    let runs = [3, 0x12, 0, 3, 0x34, 0x50, 0, 0, 0, 2, 4, 1, 9, 0x77, 0, 1];
    let expected = [[0; 6], [0, 0, 0, 0, 7, 7], [0; 6], [1, 2, 1, 3, 4, 5]];
    assert_eq!(read(&bmp(6, 4, 4, 2, &runs)).values, expected.as_flattened());
    assert_eq!(read(&bmp(1, -2, 8, 0, &[1, 0, 0, 0, 2, 0, 0, 0])).values, [1, 2]);
    assert_eq!(read(&bmp(1, 1, 16, 0, &[0x1f, 0x40, 0, 0])).colours(), [[132, 0, 255, 255]]);
}

#[test]
fn a_colour_map_may_hold_bytes_or_either_widening_of_them() {
    for factor in [1, 256, 257] {
        let map = [0, 255, 0, 10, 0, 128].map(|byte| byte * factor);
        let file = tiff(&[(256, &[2]), (257, &[1]), (262, &[3]), (320, &map)], &[0x40]);
        assert_eq!(read(&file).colours(), [[0, 0, 0, 255], [255, 10, 128, 255]]);
    }
}

#[test]
fn tiff_codings_that_are_rare_today() {
    let image = |bits, compression, more: (u16, &[u32]), data: &[u8]| {
        read(&tiff(&[(256, &[2]), (257, &[2]), (258, &[bits]), (259, &[compression]), more], data))
    };
    let grey: (u16, &[u32]) = (262, &[1]);
    assert_eq!(image(8, 32773, grey, &[128, 254, 7, 0, 9]).values, [7, 7, 7, 9]);
    assert_eq!(image(4, 1, (339, &[2]), &[0xf7, 0x80]).values, [-1, 7, -8, 0]);
    let old_lzw = weezl::encode::Encoder::new(weezl::BitOrder::Lsb, 8).encode(&[1, 2, 2, 1]);
    assert_eq!(image(8, 5, grey, &old_lzw.unwrap()).values, [1, 2, 2, 1]);
    // Rows of one white and one black cell, then of two white: Group 3 without end-of-line codes.
    assert_eq!(image(1, 3, grey, &[0b0001_1101, 0b0011_1000]).values, [0, 1, 0, 0]);
    assert_eq!(image(1, 32771, grey, &[0x70, 0, 0b0001_1101, 0]).values, [0, 0, 0, 1]);
}

#[test]
fn premultiplied_alpha_is_divided_out() {
    let tags: [(u16, &[u32]); 6] =
        [(256, &[1]), (257, &[1]), (258, &[8]), (262, &[2]), (277, &[4]), (338, &[1])];
    assert_eq!(read(&tiff(&tags, &[51, 0, 10, 51])).colours(), [[255, 0, 50, 51]]);
}

#[test]
fn a_png_may_have_a_huge_text_chunk() {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 2, 1);
    encoder.add_text_chunk("Comment".into(), "x".repeat(70 << 20)).unwrap();
    encoder.write_header().unwrap().write_image_data(&[4, 2]).unwrap();
    assert_eq!(read(&bytes).values, [4, 2]);
}

pub(super) fn animated_png(with_still: bool) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 3, 1);
    encoder.set_depth(png::BitDepth::Four);
    encoder.set_trns(vec![0, 9]);
    encoder.set_animated(3, 0).unwrap();
    encoder.set_sep_def_img(with_still).unwrap();
    let mut writer = encoder.write_header().unwrap();
    if with_still {
        writer.write_image_data(&[0x88, 0x80]).unwrap();
    }
    writer.write_image_data(&[0x12, 0x30]).unwrap();
    writer.set_frame_dimension(2, 1).unwrap();
    writer.set_frame_position(1, 0).unwrap();
    writer.set_blend_op(png::BlendOp::Over).unwrap();
    writer.set_dispose_op(png::DisposeOp::Background).unwrap();
    writer.write_image_data(&[0x95]).unwrap();
    writer.write_image_data(&[0x69]).unwrap();
    writer.finish().unwrap();
    bytes
}

#[test]
fn png_frames_are_drawn_over_each_other() {
    let pages = [[8, 8, 8], [1, 2, 3], [1, 2, 5], [1, 6, 9]];
    for (with_still, pages) in [(true, &pages[..]), (false, &pages[1..])] {
        let bytes = animated_png(with_still);
        assert!(refusal(&bytes).contains(&format!("{} frames", pages.len())));
        for (page, expected) in (1..).zip(pages) {
            assert_eq!(read_page(&bytes, Some(page)).unwrap().values, expected);
        }
    }
}
