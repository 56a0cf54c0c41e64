//! Seeded rasters of many kinds.

use bt2d::{EncodeOptions, Metadata, Profile, Window};
use fastrand::Rng;

pub const PROFILES: [Profile; 2] = [Profile::Fast, Profile::Small];

#[derive(Clone, Copy, Debug)]
pub enum Content {
    Noise,
    Sparse,
    Discs,
    Periodic,
    /// A few stamps, repeated off the block grid.
    Stamped,
    /// Noise, repeated further down and to the right.
    Shifted,
}

pub const CONTENTS: [Content; 6] = [
    Content::Noise,
    Content::Sparse,
    Content::Discs,
    Content::Periodic,
    Content::Stamped,
    Content::Shifted,
];

#[derive(Clone)]
pub struct Plain {
    pub width: u32,
    pub height: u32,
    pub cells: Vec<i64>,
}

impl Plain {
    pub fn from_fn(width: u32, height: u32, mut cell: impl FnMut(u32, u32) -> i64) -> Self {
        let cells =
            (0..height).flat_map(|y| (0..width).map(move |x| (x, y))).map(|(x, y)| cell(x, y));
        Self { width, height, cells: cells.collect() }
    }

    pub fn generate(
        content: Content,
        width: u32,
        height: u32,
        symbols: i64,
        rng: &mut Rng,
    ) -> Self {
        let noise =
            |rng: &mut Rng, width, height| Self::from_fn(width, height, |_, _| rng.i64(0..symbols));
        let mut raster = Self::from_fn(width, height, |_, _| 0);
        let shapes = width * height / 1500 + 2;
        match content {
            Content::Noise => raster = noise(rng, width, height),
            Content::Sparse => (0..shapes)
                .for_each(|_| raster.set(rng.u32(..width), rng.u32(..height), rng.i64(0..symbols))),
            Content::Discs => {
                for _ in 0..shapes {
                    let (x, y, radius, value) =
                        (rng.u32(..width), rng.u32(..height), rng.u32(2..40), rng.i64(0..symbols));
                    for (dx, dy) in
                        (0..4 * radius * radius).map(|nth| (nth % (2 * radius), nth / (2 * radius)))
                    {
                        if dx.abs_diff(radius).pow(2) + dy.abs_diff(radius).pow(2) < radius * radius
                        {
                            raster.set(x + dx, y + dy, value);
                        }
                    }
                }
            }
            Content::Periodic => {
                let (across, down) = (rng.u32(1..40), rng.u32(1..40));
                let period = noise(rng, across, down);
                raster = Self::from_fn(width, height, |x, y| period.get(x % across, y % down));
            }
            Content::Stamped => {
                let stamps = [noise(rng, 23, 19), noise(rng, 50, 41), noise(rng, 9, 9)];
                for _ in 0..shapes / 3 + 1 {
                    raster.paste(&stamps[rng.usize(..3)], rng.u32(..width), rng.u32(..height));
                }
            }
            Content::Shifted => {
                raster = noise(rng, width, height);
                let top = raster.clone().crop(height / 2);
                raster.paste(&top, rng.u32(0..9), height / 2);
            }
        }
        raster
    }

    fn crop(mut self, height: u32) -> Self {
        self.cells.truncate((self.width * height) as usize);
        Self { height, ..self }
    }

    fn paste(&mut self, stamp: &Self, x: u32, y: u32) {
        for (nth, &value) in (0..).zip(&stamp.cells) {
            self.set(x + nth % stamp.width, y + nth / stamp.width, value);
        }
    }

    fn set(&mut self, x: u32, y: u32, value: i64) {
        if x < self.width && y < self.height {
            self.cells[(y * self.width + x) as usize] = value;
        }
    }

    pub fn get(&self, x: u32, y: u32) -> i64 {
        self.cells[(y * self.width + x) as usize]
    }

    pub fn window(&self, window: Window) -> Vec<i64> {
        Self::from_fn(window.width, window.height, |x, y| self.get(window.x + x, window.y + y))
            .cells
    }

    pub fn encode_with(&self, change: impl FnOnce(&mut EncodeOptions)) -> Vec<u8> {
        let mut options = EncodeOptions::default();
        change(&mut options);
        bt2d::encode(&self.cells, self.width, self.height, &Metadata::default(), &options).unwrap()
    }

    pub fn encode(&self, profile: Profile) -> Vec<u8> {
        self.encode_with(|options| options.profile = profile)
    }
}
