//! `.bt2d` files opened by the `image` crate.

use bt2d::{EncodeOptions, Metadata, Sample};
use image::{DynamicImage, ImageError, ImageResult};

fn load<T: Sample>(cells: &[T], metadata: &Metadata) -> ImageResult<DynamicImage> {
    bt2d::register_image_hooks();
    let file = bt2d::encode(cells, cells.len() as u32, 1, metadata, &EncodeOptions::default());
    image::load_from_memory(&file.unwrap())
}

#[test]
fn values_become_greys() {
    let plain = Metadata::default();
    assert_eq!(**load(&[true, false], &plain).unwrap().as_luma8().unwrap(), [255, 0]);
    assert_eq!(**load(&[3u8, 200], &plain).unwrap().as_luma8().unwrap(), [3, 200]);
    assert_eq!(**load(&[3u16, 60000], &plain).unwrap().as_luma16().unwrap(), [3, 60000]);
    assert!(matches!(load(&[-1i8], &plain), Err(ImageError::Unsupported(_))));
}

#[test]
fn a_palette_becomes_colours() {
    let mut metadata = Metadata::default();
    metadata.palette = Some(vec![[1, 2, 3, 255], [4, 5, 6, 255]]);
    assert_eq!(**load(&[1u8, 0], &metadata).unwrap().as_rgb8().unwrap(), [4, 5, 6, 1, 2, 3]);
    metadata.palette = Some(vec![[1, 2, 3, 9]]);
    let with_a_value_past_the_palette = load(&[0u8, 1], &metadata).unwrap();
    assert_eq!(**with_a_value_past_the_palette.as_rgba8().unwrap(), [1, 2, 3, 9, 0, 0, 0, 255]);
}
