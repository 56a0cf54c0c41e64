//! The paper's trees as files.

use bt2d::measure::{DEFAULT_MAX_CELLS, Marking, MarkingOptions, Matrix, Position, TopGrid};
use bt2d::{Metadata, Reader, SampleType, Window};

use crate::grid::{Grid, samples};

fn encode(matrix: &Matrix, marking: Marking, arity: u32, top: TopGrid) -> bt2d::Result<Vec<u8>> {
    let mut options = MarkingOptions::default();
    (options.marking, options.arity, options.top_grid) = (marking, arity, top);
    matrix.encode(&Metadata::default(), &options)
}

#[test]
fn every_tree_is_a_valid_file_with_the_same_cells_and_bytes_each_time() {
    let strips = [(300, 1), (1, 300), (200, 3), (5, 257)]
        .map(|(width, height)| Grid::new(width, height, |x, y| (x * x + y) % 11 % 3));
    for grid in samples(70, 60, 20).chain(samples(71, 40, 100)).chain(strips) {
        let matrix = grid.matrix();
        for marking in [Marking::FirstOccurrence, Marking::Attractor(None)] {
            for arity in [2, 4, 8] {
                for top in [TopGrid::Root, TopGrid::Delta, TopGrid::Attractor] {
                    let bytes = encode(&matrix, marking.clone(), arity, top).unwrap();
                    if arity == 4 {
                        assert!(bytes == encode(&grid.matrix(), marking.clone(), 4, top).unwrap());
                    }
                    let file = Reader::from_bytes(bytes).unwrap();
                    file.verify().unwrap();
                    let mut cells = vec![0_i64; grid.cells.len()];
                    file.read_window(file.bounds(), &mut cells).unwrap();
                    assert_eq!(cells, grid.cells, "{marking:?} {arity} {top:?} {grid:?}");
                }
            }
        }
    }
}

#[test]
fn a_set_that_is_no_attractor_and_an_odd_arity_are_refused() {
    let matrix = Grid::new(9, 9, |x, _| x % 3).matrix();
    let row = |end| Marking::Attractor(Some((0..end).map(|x| Position::new(x, 4)).collect()));
    encode(&matrix, row(3), 2, TopGrid::Root).unwrap();
    for (marking, arity, words) in
        [(row(2), 2, "not an attractor"), (row(0), 2, "not an attractor"), (row(3), 3, "2, 4 or 8")]
    {
        let message = encode(&matrix, marking, arity, TopGrid::Root).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_window_of_a_file_measures_as_its_cells_do_and_keeps_their_type() {
    let grid = Grid::new(40, 30, |x, y| (x * y + x) % 5);
    let cells: Vec<i16> = grid.cells.iter().map(|&value| -value as i16).collect();
    let mut matrix = Matrix::new(&cells, 40, 30, DEFAULT_MAX_CELLS).unwrap();
    for window in [Window::new(3, 4, 25, 20), Window::new(0, 0, 25, 20)] {
        let bytes = encode(&matrix, Marking::FirstOccurrence, 2, TopGrid::Root).unwrap();
        let file = Reader::from_bytes(bytes).unwrap();
        assert_eq!(file.sample_type(), SampleType::I16);
        assert!(Matrix::read(&file, window, 499).is_err());
        matrix = Matrix::read(&file, window, 500).unwrap();
        assert_eq!(matrix.measure(&Default::default()).unwrap(), grid.crop(3, 4, 25, 20).measure());
    }
}
