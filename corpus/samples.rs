//! Draws the sample images in this folder: `cargo run --example samples -- corpus`.

#[path = "../benches/common/terrain.rs"]
mod terrain;

use std::error::Error;
use std::fs::File;
use std::path::Path;

const TILE: u32 = 24;
const CLASSES: [[u8; 3]; 8] = [
    [28, 72, 128],
    [84, 148, 200],
    [226, 210, 160],
    [196, 200, 104],
    [120, 172, 84],
    [44, 112, 64],
    [140, 128, 116],
    [244, 244, 248],
];

fn write(
    path: &Path,
    (width, height): (u32, u32),
    palette: &[[u8; 3]],
    row: impl Fn(u32) -> Vec<u8>,
) -> Result<(), Box<dyn Error>> {
    let mut encoder = png::Encoder::new(File::create(path)?, width, height);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette.as_flattened());
    encoder.set_compression(png::Compression::High);
    encoder.set_filter(png::Filter::NoFilter);
    let cells: Vec<u8> = (0..height).flat_map(row).collect();
    Ok(encoder.write_header()?.write_image_data(&cells)?)
}

fn land_cover(coarsest: u32, width: u32, y: u32) -> Vec<u8> {
    let class = |(height, rain): (i32, i32)| match height {
        ..-5000 => 0,
        -5000..0 => 1,
        0..900 => 2,
        900..19_000 => 4 + (rain / 7000).clamp(-1, 1),
        19_000..26_000 => 6,
        _ => 7,
    } as u8;
    terrain::heights(1, coarsest, width, y)
        .into_iter()
        .zip(terrain::heights(2, coarsest - 1, width, y))
        .map(class)
        .collect()
}

/// Land cover in textured tiles, whose side is no power of two.
fn tile_map(width: u32, y: u32) -> Vec<u8> {
    let (classes, texture) =
        (land_cover(4, width / TILE, y / TILE), terrain::heights(3, 3, 8 * TILE, y % TILE));
    let cell = |x: u32| match classes[(x / TILE) as usize] {
        0 => 0,
        class if texture[(u32::from(class) * TILE + x % TILE) as usize] > 9000 => class - 1,
        class => class,
    };
    (0..width).map(cell).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args().nth(1).ok_or("usage: samples FOLDER")?;
    let folder = Path::new(&folder);
    let is_land = |y| {
        terrain::heights(4, 9, 4096, y).into_iter().map(|height| u8::from(height > 6000)).collect()
    };
    write(&folder.join("islands.png"), (4096, 2048), &[CLASSES[0], CLASSES[4]], is_land)?;
    write(&folder.join("landcover.png"), (2048, 1280), &CLASSES, |y| land_cover(9, 2048, y))?;
    write(&folder.join("tilemap.png"), (1536, 1152), &CLASSES, |y| tile_map(1536, y))
}
