//! Small matrices to measure.

use bt2d::measure::{DEFAULT_MAX_CELLS, Matrix, MeasureOptions, Measures};
use fastrand::Rng;

#[derive(Clone, Debug)]
pub struct Grid {
    pub width: u32,
    pub height: u32,
    pub depth: Option<u32>,
    pub cells: Vec<i64>,
}

impl Grid {
    pub fn new(width: u32, height: u32, mut value: impl FnMut(u32, u32) -> u32) -> Self {
        let cells = (0..width * height).map(|at| value(at % width, at / width).into()).collect();
        Self { width, height, depth: None, cells }
    }

    pub fn volume(size: [u32; 3], mut value: impl FnMut(u32, u32, u32) -> u32) -> Self {
        let [width, height, depth] = size;
        let layers =
            Self::new(width, height * depth, |x, row| value(x, row % height, row / height));
        Self { height, depth: Some(depth), ..layers }
    }

    /// Noise, or a sheared tiling with a few cells changed, with sides of up to `longest`.
    pub fn random(rng: &mut Rng, longest: u32) -> Self {
        let (width, height) = (rng.u32(1..=longest), rng.u32(1..=longest));
        let alphabet = [1, 2, 2, 2, 3, 5, 40][rng.usize(..7)];
        let noisy = rng.u32(..4) == 0;
        let (across, down, shear) = (rng.u32(1..6), rng.u32(1..6), rng.u32(..3));
        let tile = Self::new(across, down, |_, _| rng.u32(..alphabet));
        let mut grid = Self::new(width, height, |x, y| match noisy {
            true => rng.u32(..alphabet),
            false => tile.at((x + y / down * shear) % across, y % down),
        });
        for _ in 0..rng.u32(..4) {
            grid.cells[rng.usize(..(width * height) as usize)] = rng.i64(0..3);
        }
        grid
    }

    pub fn at(&self, x: u32, y: u32) -> u32 {
        self.cells[(y * self.width + x) as usize] as u32
    }

    pub fn crop(&self, left: u32, top: u32, width: u32, height: u32) -> Self {
        Self::new(width, height, |x, y| self.at(left + x, top + y))
    }

    pub fn matrix(&self) -> Matrix {
        let Self { width, height, ref cells, .. } = *self;
        match self.depth {
            None => Matrix::new(cells, width, height, DEFAULT_MAX_CELLS),
            Some(depth) => Matrix::new_3d(cells, [width, height, depth], DEFAULT_MAX_CELLS),
        }
        .unwrap()
    }

    pub fn measure(&self) -> Measures {
        self.matrix().measure(&MeasureOptions::default()).unwrap()
    }

    pub fn measure_exactly(&self) -> Measures {
        let mut options = MeasureOptions::default();
        options.exact = true;
        self.matrix().measure(&options).unwrap()
    }

    pub fn delta(&self) -> f64 {
        self.matrix().delta().value
    }
}

/// `count` seeded matrices with sides of up to `longest`.
pub fn samples(seed: u64, count: usize, longest: u32) -> impl Iterator<Item = Grid> {
    let mut rng = Rng::with_seed(seed);
    (0..count).map(move |_| Grid::random(&mut rng, longest))
}
