//! The families of matrices in the paper's proofs.

use bt2d::measure::{MacroScheme, Phrase};

use crate::grid::Grid;

const HASH: u32 = 1000;

/// The square whose every row is `text`.
pub fn repeated_row(text: &str) -> Grid {
    let side = text.len() as u32;
    Grid::new(side, side, |x, _| text.as_bytes()[x as usize].into())
}

/// n = `root`². The first row has runs of 1, 2, 3 ... ones, 2√n apart; the other rows are blank.
pub fn hard_first_row(root: u32) -> Grid {
    let (side, run) = (root * root, 2 * root);
    Grid::new(side, side, |x, y| if y == 0 { u32::from(x % run <= x / run) } else { HASH })
}

/// n = `root`³. The same runs, in rows 2n^(2/3) apart on one face of a cube.
pub fn hard_face(root: u32) -> Grid {
    let (side, run) = (root.pow(3), 2 * root * root);
    Grid::volume([side; 3], |x, y, z| match z == 0 && y % run == 0 {
        true => u32::from(x % run <= y / run * (root / 2) + x / run),
        false => HASH,
    })
}

/// n = 2k(k-1). Rows of period k and k-1 meet in the right half, where they make about k²
/// distinct 2×2 squares, but each quadrant there is a copy of one on the left.
pub fn coprime_periods(k: u32) -> Grid {
    let half = k * (k - 1);
    Grid::new(2 * half, 2 * half, |x, y| {
        let (x, y) = if x < half { (x, y) } else { (x - half, (y + half) % (2 * half)) };
        match y {
            0 => 1 + x % k,
            y if y == 2 * half - 1 => 2 + x % (k - 1),
            _ => HASH,
        }
    })
}

/// A scheme of O(k) phrases for [`coprime_periods`].
pub fn coprime_periods_scheme(k: u32) -> MacroScheme {
    let (grid, half) = (coprime_periods(k), k * (k - 1));
    let last = 2 * half - 1;
    let explicit = |x, y| Phrase::Explicit { at: (x, y), value: grid.at(x, y).into() };
    let copy = |at, side, source| Phrase::Copy { at, side, source };
    let mut phrases = vec![explicit(0, 1)];
    // Overlapping copies spread one blank cell over the rows between the first and the last.
    phrases.extend([(1, 1), (0, 2), (1, 2)].map(|at| copy(at, half - 1, (0, 1))));
    phrases.push(copy((0, half - 1), half, (0, 1)));
    for (period, row, top) in [(k, 0, 0), (k - 1, last, 2 * half - (k - 1))] {
        phrases.extend((0..period).map(|x| explicit(x, row)));
        phrases.extend((1..half / period).map(|i| copy((i * period, top), period, (0, top))));
    }
    phrases.extend([copy((half, 0), half, (0, half)), copy((half, half), half, (0, 0))]);
    MacroScheme::new(2 * half, 2 * half, phrases)
}
