//! What a tiled ZSTD GeoTIFF costs at best: tiles in memory, one reused decoder, no file access.

use zstd::bulk::{Compressor, Decompressor};

use super::{Cells, Raster};

const SIDE: u32 = 256;
const LEVEL: i32 = 9;

pub struct ZstdTiles {
    columns: u32,
    bits: usize,
    tiles: Vec<Vec<u8>>,
    decoder: Decompressor<'static>,
    buffer: Vec<u8>,
}

impl ZstdTiles {
    pub fn new(raster: &Raster) -> Self {
        let (columns, rows) = (raster.width.div_ceil(SIDE), raster.height.div_ceil(SIDE));
        let mut encoder = Compressor::new(LEVEL).expect("the level is valid");
        let tile = |nth: u32| {
            let samples = raster.samples((nth % columns * SIDE, nth / columns * SIDE), SIDE, SIDE);
            encoder.compress(&samples).expect("there is memory")
        };
        let bits = if raster.is_binary() { 1 } else { 8 * raster.cell_bytes() };
        Self {
            columns,
            bits,
            tiles: (0..columns * rows).map(tile).collect(),
            decoder: Decompressor::new().expect("there is memory"),
            buffer: vec![0; (SIDE * SIDE) as usize * bits / 8],
        }
    }

    /// With an offset and a length for each tile.
    pub fn bytes(&self) -> usize {
        self.tiles.iter().map(|tile| tile.len() + 8).sum()
    }
}

impl Cells for ZstdTiles {
    fn get(&mut self, x: u32, y: u32) -> i64 {
        let tile = &self.tiles[(y / SIDE * self.columns + x / SIDE) as usize];
        self.decoder
            .decompress_to_buffer(tile, self.buffer.as_mut_slice())
            .expect("the tile is whole");
        let nth = (y % SIDE * SIDE + x % SIDE) as usize;
        match self.bits {
            1 => (self.buffer[nth / 8] >> (7 - nth % 8) & 1).into(),
            8 => self.buffer[nth].into(),
            _ => u16::from_be_bytes([self.buffer[2 * nth], self.buffer[2 * nth + 1]]).into(),
        }
    }
}
