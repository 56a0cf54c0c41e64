//! Macro schemes.

use bt2d::ErrorKind;
use bt2d::measure::{DEFAULT_MAX_CELLS, MacroScheme, Phrase};

use crate::brute;
use crate::grid::{Grid, samples};

#[test]
fn the_induced_scheme_is_valid_and_has_b_upper_phrases() {
    for grid in samples(60, 400, 40) {
        let matrix = grid.matrix();
        let scheme = matrix.macro_scheme().unwrap();
        assert_eq!(Some(scheme.phrases.len() as u64), grid.measure().b_upper, "{grid:?}");
        assert_eq!(scheme.rebuild(DEFAULT_MAX_CELLS).unwrap(), grid.cells, "{grid:?}");
        matrix.check_macro_scheme(&scheme).unwrap();
    }
}

#[test]
fn at_a_power_of_two_the_phrases_are_the_leaves_and_copy_first_occurrences() {
    for grid in samples(61, 200, 30).filter(|grid| grid.width.min(grid.height) >= 16) {
        let grid = grid.crop(0, 0, 16, 16);
        let phrases = grid.matrix().macro_scheme().unwrap().phrases;
        let inner: usize = [2, 4, 8, 16].iter().map(|&side| brute::marked(&grid, side).len()).sum();
        assert_eq!(phrases.len(), 3 * inner + 1);
        for phrase in phrases {
            if let Phrase::Copy { at: (x, y), side, source } = phrase {
                assert_eq!(source, brute::first_occurrence(&grid, x, y, side));
            }
        }
    }
}

#[test]
fn each_way_to_be_invalid_is_named() {
    let matrix = Grid::new(3, 1, |x, _| x % 2).matrix();
    let explicit = |x, value| Phrase::Explicit { at: (x, 0), value };
    let copy = |x, side, from| Phrase::Copy { at: (x, 0), side, source: (from, 0) };
    let check = |phrases| matrix.check_macro_scheme(&MacroScheme::new(3, 1, phrases));
    check(vec![copy(0, 1, 2), explicit(1, 1), explicit(2, 0)]).unwrap();
    // A cycle does no harm if an overlapping phrase leads out of it.
    check(vec![copy(0, 1, 2), copy(2, 1, 0), explicit(1, 1), explicit(2, 0)]).unwrap();
    for (phrases, words) in [
        (vec![explicit(0, 0), explicit(1, 1)], "from the cell at x=2"),
        (vec![copy(0, 1, 2), explicit(1, 1), copy(2, 1, 0)], "from the cell at x=0"),
        (vec![explicit(0, 0), explicit(1, 1), copy(2, 1, 1)], "gives 1 at x=2"),
        (vec![explicit(0, 0), explicit(1, 1), explicit(2, 0), copy(2, 1, 1)], "is both"),
        (vec![explicit(3, 0)], "outside"),
        (vec![copy(0, 1, u32::MAX)], "outside"),
        (vec![copy(0, 2, 1)], "outside"),
        (vec![copy(0, 0, 1)], "empty"),
    ] {
        let message = check(phrases).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let turned = matrix.check_macro_scheme(&MacroScheme::new(1, 3, vec![]));
    assert!(turned.unwrap_err().to_string().contains("the matrix is 3 x 1"));
}

#[test]
fn rebuilding_keeps_to_the_limit() {
    let whole = Phrase::Copy { at: (0, 0), side: 10, source: (0, 0) };
    for scheme in [MacroScheme::new(u32::MAX, 9, vec![]), MacroScheme::new(10, 10, vec![whole; 9])]
    {
        assert_eq!(scheme.rebuild(100).unwrap_err().kind(), ErrorKind::LimitExceeded);
    }
}
