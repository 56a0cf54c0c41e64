//! Encodes a raster from memory and reads it back: `cargo run --example encode`.

use bt2d::{EncodeOptions, Metadata, Profile, Reader};

const SIDE: u32 = 2000;

fn main() -> bt2d::Result<()> {
    let ring = |x: u32, y: u32| (f64::from(x).hypot(f64::from(y)) / 500.0) as u8 % 3;
    let cells: Vec<u8> = (0..SIDE * SIDE).map(|nth| ring(nth % SIDE, nth / SIDE)).collect();

    let mut metadata = Metadata::default();
    metadata.palette = Some(vec![[0, 90, 160, 255], [230, 210, 150, 255], [60, 140, 60, 255]]);
    let mut options = EncodeOptions::default();
    options.profile = Profile::Small;
    let bytes = bt2d::encode(&cells, SIDE, SIDE, &metadata, &options)?;
    println!("{} cells in {} bytes", cells.len(), bytes.len());

    let raster = Reader::from_bytes(bytes)?;
    println!("cell (600, 0) holds {}", raster.get(600, 0)?);
    println!("cells per value: {:?}", raster.counts(raster.bounds())?);
    Ok(())
}
