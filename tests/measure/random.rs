//! Seeded small matrices against brute force.

use bt2d::ErrorKind;
use bt2d::measure::{Matrix, MeasureOptions, Position};
use fastrand::Rng;

use crate::brute;
use crate::grid::{Grid, samples};

fn volumes(seed: u64, count: usize, longest: u32) -> impl Iterator<Item = Grid> {
    let mut rng = Rng::with_seed(seed);
    (0..count).map(move |_| {
        let size = [(); 3].map(|()| rng.u32(1..=longest));
        let (period, rarity) = (rng.u32(1..4), rng.u32(2..60));
        Grid::volume(size, |x, y, z| (x + 2 * y + z) % period + u32::from(rng.u32(..rarity) == 0))
    })
}

#[test]
fn counts_delta_and_the_greedy_attractor_hold() {
    for grid in samples(10, 300, 18).chain(samples(11, 6, 45)).chain(volumes(12, 80, 8)) {
        let (measures, distinct) = (grid.measure(), brute::distinct(&grid));
        assert_eq!(measures.distinct, distinct, "{grid:?}");
        let power = if grid.depth.is_some() { 3 } else { 2 };
        let ratios = (1_u32..).zip(distinct).map(|(k, d)| (d as f64 / f64::from(k.pow(power)), k));
        let best = ratios.reduce(|best, next| if next.0 > best.0 { next } else { best }).unwrap();
        assert_eq!((measures.delta.value, measures.delta.side), best, "{grid:?}");
        assert_eq!(grid.matrix().delta(), measures.delta, "{grid:?}");
        assert!(brute::is_attractor(&grid, &measures.attractor), "{grid:?}");
        assert_eq!(measures.gamma_upper, measures.attractor.len() as u64);
        assert!(best.0 <= measures.gamma_lower as f64);
        assert!(measures.gamma_lower <= measures.gamma_upper, "{grid:?}");
    }
}

#[test]
fn exact_gamma_is_the_smallest_and_lies_between_the_bounds() {
    let mut rng = Rng::with_seed(20);
    let noise: Vec<Grid> = (0..60).map(|i| Grid::new(7, 6, |_, _| rng.u32(..2 + i % 4))).collect();
    let few_values = |grid: &Grid| grid.cells.iter().all(|&value| value < 5);
    for grid in samples(21, 300, 7).filter(few_values).chain(noise).chain(volumes(22, 60, 4)) {
        let (bounds, exact, gamma) = (grid.measure(), grid.measure_exactly(), brute::gamma(&grid));
        assert_eq!(exact.gamma, Some(gamma), "{grid:?}");
        assert_eq!((exact.gamma_lower, exact.gamma_upper), (gamma, gamma));
        assert!(brute::is_attractor(&grid, &exact.attractor), "{grid:?}");
        assert!((bounds.gamma_lower..=bounds.gamma_upper).contains(&gamma), "{grid:?}");
    }
}

#[test]
fn exact_gamma_of_12_by_12_noise_is_the_same_from_either_end() {
    let mut rng = Rng::with_seed(30);
    for alphabet in [2, 3, 4, 6, 10, 30, 200] {
        let mut grid = Grid::new(12, 12, |_, _| rng.u32(..alphabet));
        let exact = grid.measure_exactly();
        assert!(brute::is_attractor(&grid, &exact.attractor));
        grid.cells.reverse();
        assert_eq!(grid.measure_exactly().gamma, exact.gamma);
    }
}

#[test]
fn the_attractor_check_agrees_with_the_definition() {
    let mut rng = Rng::with_seed(40);
    let mut verdicts = [0; 2];
    for grid in samples(41, 300, 10).chain(volumes(42, 80, 5)) {
        let mut positions = grid.measure().attractor;
        positions.swap_remove(rng.usize(..positions.len()));
        for _ in 0..rng.u32(..6) {
            let [x, y, z] =
                [grid.width, grid.height, grid.depth.unwrap_or(1)].map(|n| rng.u32(..n));
            positions.push(Position::new_3d(x, y, z));
        }
        let verdict = grid.matrix().check_attractor(&positions).is_ok();
        assert_eq!(verdict, brute::is_attractor(&grid, &positions), "{grid:?} {positions:?}");
        verdicts[usize::from(verdict)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 50), "{verdicts:?}");
}

#[test]
fn marked_blocks_are_those_of_first_superblocks() {
    for grid in samples(50, 300, 20).chain(samples(51, 10, 70)) {
        let root = grid.width.max(grid.height).next_power_of_two();
        let sides = (0..=root.ilog2()).map(|shift| 1 << shift);
        let marked = sides.map(|side| (side, brute::marked(&grid, side).len() as u64));
        assert_eq!(grid.measure().marked, marked.collect::<Vec<_>>(), "{grid:?}");
    }
}

#[test]
fn bad_arguments_are_refused_with_the_cause() {
    let refused = |error: bt2d::Error, kind, words: &str| {
        assert_eq!(error.kind(), kind);
        assert!(error.to_string().contains(words), "{error}");
    };
    let new = |cells: &[u64], width, height| Matrix::new(cells, width, height, 100).unwrap_err();
    refused(new(&[], 0, 5), ErrorKind::InvalidInput, "no cells");
    refused(new(&[1; 5], 2, 3), ErrorKind::InvalidInput, "needs 6 cells, not 5");
    refused(new(&[u64::MAX], 1, 1), ErrorKind::Unsupported, "2^63");
    refused(new(&[0; 110], 11, 10), ErrorKind::LimitExceeded, "--max-cells");
    let huge = Matrix::new_3d(&[0_u8], [u32::MAX; 3], u64::MAX).unwrap_err();
    refused(huge, ErrorKind::LimitExceeded, "at most");

    let matrix = Grid::new(20, 20, |x, y| u32::from((x, y) == (4, 7))).matrix();
    let mut options = MeasureOptions::default();
    options.exact = true;
    refused(matrix.measure(&options).unwrap_err(), ErrorKind::LimitExceeded, "--window");
    let check = |x, y| matrix.check_attractor(&[Position::new(x, y)]).unwrap_err();
    refused(check(20, 0), ErrorKind::OutOfBounds, "x=20, y=0");
    refused(check(0, 0), ErrorKind::InvalidInput, "side 1 at x=4, y=7");
    let volume = Grid::volume([2; 3], |x, _, _| x).matrix();
    refused(volume.macro_scheme().unwrap_err(), ErrorKind::Unsupported, "two-dimensional");
}
