//! What the paper proves.

use bt2d::measure::{MacroScheme, Measures, Phrase, Position};
use fastrand::Rng;

use crate::families::*;
use crate::grid::{Grid, samples};

fn most_marked(measures: &Measures) -> u64 {
    measures.marked.iter().map(|&(_, blocks)| blocks).max().unwrap()
}

#[test]
fn a_constant_matrix_has_delta_and_gamma_1_and_a_scheme_of_four_phrases() {
    for side in [2, 7, 16] {
        let grid = Grid::new(side, side, |_, _| 9);
        let measures = grid.measure_exactly();
        assert_eq!((measures.delta.value, measures.delta.side, measures.gamma), (1.0, 1, Some(1)));
        let mut phrases = vec![Phrase::Explicit { at: (0, 0), value: 9 }];
        let copy = |at| Phrase::Copy { at, side: side - 1, source: (0, 0) };
        phrases.extend([(0, 1), (1, 0), (1, 1)].map(copy));
        let check =
            |phrases| grid.matrix().check_macro_scheme(&MacroScheme::new(side, side, phrases));
        check(phrases.clone()).unwrap();
        for left_out in 0..4 {
            let mut three = phrases.clone();
            three.remove(left_out);
            assert!(check(three).is_err());
        }
    }
    let large = Grid::new(300, 200, |_, _| 0).measure();
    assert_eq!((large.gamma_lower, large.gamma_upper), (1, 1));
}

#[test]
fn gamma_is_not_monotone() {
    // The paper allows n = 1 too, where the positions 2 and 5 of abbbaab suffice.
    assert_eq!(repeated_row("abbbaab").measure_exactly().gamma, Some(2));
    for n in 2..=9 {
        let word = format!("abbb{}ab", "a".repeat(n));
        let (part, whole) = (repeated_row(&word), repeated_row(&format!("{word}b")));
        assert_eq!(whole.crop(0, 0, part.width, part.height).cells, part.cells);
        assert_eq!(part.measure_exactly().gamma, Some(3));
        assert_eq!(whole.measure_exactly().gamma, Some(2));
        let underlined = [3, n as u32 + 4].map(|x| Position::new(x, 0));
        whole.matrix().check_attractor(&underlined).unwrap();
        assert!(part.matrix().check_attractor(&underlined).is_err());
    }
}

#[test]
fn delta_is_at_most_gamma_and_transposing_changes_neither() {
    for grid in samples(1, 150, 9) {
        let measures = grid.measure_exactly();
        assert!(measures.delta.value <= measures.gamma.unwrap() as f64, "{grid:?}");
        let transposed = Grid::new(grid.height, grid.width, |x, y| grid.at(y, x)).measure_exactly();
        assert_eq!((transposed.delta, transposed.gamma), (measures.delta, measures.gamma));
    }
}

#[test]
fn delta_is_monotone_and_one_edit_moves_it_by_at_most_1() {
    let mut rng = Rng::with_seed(2);
    for mut grid in samples(3, 300, 30) {
        let delta = grid.delta();
        let (x, y) = (rng.u32(..grid.width), rng.u32(..grid.height));
        let part = grid.crop(x, y, rng.u32(1..=grid.width - x), rng.u32(1..=grid.height - y));
        assert!(part.delta() <= delta, "{grid:?}");
        grid.cells[(y * grid.width + x) as usize] = rng.i64(0..50);
        assert!((grid.delta() - delta).abs() <= 1.0 + 1e-9, "{grid:?}");
    }
}

#[test]
fn a_hard_first_row_has_constant_delta_but_root_n_for_gamma_and_marked_blocks() {
    for root in [4, 8, 16, 32] {
        let measures = hard_first_row(root).measure();
        assert_eq!(measures.delta.value, 3.0);
        assert!(measures.gamma_lower >= u64::from(root / 2 - 1));
        assert!(measures.gamma_upper >= u64::from(root / 2));
        // Every block of side 4√n on the top edge is a first occurrence.
        let level = measures.marked.iter().find(|&&(side, _)| side == 4 * root).unwrap();
        assert!(level.1 >= u64::from(root / 4));
        let bound = 3.0 + f64::from(root) * 3_f64.sqrt();
        assert!(most_marked(&measures) as f64 <= 4.0 * bound);
    }
}

#[test]
fn a_hard_face_has_constant_delta_but_needs_a_position_for_each_run() {
    for root in [2, 4] {
        let measures = hard_face(root).measure();
        assert_eq!(measures.delta.value, 3.0);
        assert!(measures.gamma_lower >= u64::from(root * root / 4 - 1));
        assert!(measures.gamma_upper >= u64::from(root * root / 4));
    }
}

#[test]
fn coprime_periods_have_a_scheme_of_order_k_but_delta_of_order_k_squared() {
    for k in [3, 4, 8, 16] {
        let (matrix, scheme) = (coprime_periods(k).matrix(), coprime_periods_scheme(k));
        matrix.check_macro_scheme(&scheme).unwrap();
        assert_eq!(scheme.phrases.len() as u32, 4 * k + 3);
        assert!(matrix.delta().value >= f64::from(k * (k - 1) - 1) / 4.0);
    }
}

/// The families' table in docs/measures.md.
#[test]
#[ignore = "takes some seconds; prints a table with --nocapture"]
fn the_families_stay_within_their_bounds() {
    let rows = [8, 16, 32, 48].map(|root| (hard_first_row(root), None));
    let periods = [8, 16, 32].map(|k| (coprime_periods(k), Some(coprime_periods_scheme(k))));
    for (grid, scheme) in rows.into_iter().chain(periods) {
        let measures = grid.measure();
        let (n, delta, marked) = (grid.width, measures.delta.value, most_marked(&measures));
        let bound = delta + (f64::from(n) * delta).sqrt();
        assert!(marked as f64 <= 36.0 * bound);
        let Measures { gamma_lower, gamma_upper, b_upper, .. } = measures;
        let phrases = scheme.map(|scheme| scheme.phrases.len());
        println!(
            "| {n} | {delta:.2} | {gamma_lower} to {gamma_upper} | {marked} | {bound:.1} \
             | {b_upper:?} | {phrases:?} |"
        );
    }
}
