//! Valid files that the library writes.

use bt2d::measure::{Marking, MarkingOptions, Matrix, TopGrid};
use bt2d::{EncodeOptions, Metadata, Profile};

use super::drawings::{coast, noise, patchwork, regions};
use super::valid::Golden;
use crate::corpus::text_of;
use crate::tree::Cell;

type Drawing = fn(u32, u32) -> u32;

fn cells((width, height): Cell, drawing: Drawing) -> Vec<u16> {
    (0..width * height).map(|nth| drawing(nth % width, nth / width) as u16).collect()
}

fn golden(name: String, bytes: Vec<u8>, size: Cell, drawing: Drawing) -> Golden {
    (name, bytes, text_of(size, |x, y| drawing(x, y).into()))
}

/// Drawings in the corners of a raster, which suit small leaves.
fn in_spots(x: u32, y: u32, symbols: u32) -> u32 {
    if (x / 16 % 2, y / 16 % 2) == (1, 0) {
        patchwork(x, y, 4) % symbols
    } else {
        noise(x / 16, y / 16) % symbols
    }
}

const RASTERS: [(&str, Cell, Drawing); 9] = [
    ("enlarged", (170, 110), |x, y| regions((x + 1) / 3, (y + 1) / 4)),
    ("mask", (150, 90), coast),
    ("mask-spots", (160, 96), |x, y| in_spots(x, y, 2)),
    ("map", (120, 90), regions),
    ("map-spots", (160, 64), |x, y| in_spots(x, y, 5)),
    ("labels", (70, 64), |x, y| patchwork(x, y, 4) % 900 * 7),
    ("tiles", (190, 100), |x, y| noise(x % 37, y % 21) % 2 * (patchwork(x % 37, y % 21, 6) % 3)),
    ("noise", (45, 37), |x, y| noise(x, y) % 8),
    ("uniform", (70, 3), |_, _| 9),
];

fn markings() -> Vec<Golden> {
    let (size, drawing): (Cell, Drawing) = ((32, 32), |x, y| patchwork(x % 11, y % 7, 3) % 3);
    let matrix = Matrix::new(&cells(size, drawing), size.0, size.1, 1 << 20).unwrap();
    let marked = |(name, marking, arity, top_grid): (&str, _, _, _)| {
        let mut options = MarkingOptions::default();
        (options.marking, options.arity, options.top_grid) = (marking, arity, top_grid);
        let bytes = matrix.encode(&Metadata::default(), &options).unwrap();
        golden(format!("marking-{name}"), bytes, size, drawing)
    };
    let markings = [
        ("first-occurrence", Marking::FirstOccurrence, 2, TopGrid::Root),
        ("first-occurrence-arity-4", Marking::FirstOccurrence, 4, TopGrid::Delta),
        ("attractor", Marking::Attractor(None), 2, TopGrid::Root),
        ("attractor-arity-8", Marking::Attractor(None), 8, TopGrid::Attractor),
    ];
    markings.map(marked).into()
}

pub fn encoded() -> Vec<Golden> {
    let mut files = markings();
    for (name, size, drawing) in RASTERS {
        let encode = |profile| {
            let mut options = EncodeOptions::default();
            options.profile = profile;
            bt2d::encode(&cells(size, drawing), size.0, size.1, &Metadata::default(), &options)
                .unwrap()
        };
        files.push(golden(format!("fast-{name}"), encode(Profile::Fast), size, drawing));
        if !matches!(name, "noise" | "uniform") {
            files.push(golden(format!("small-{name}"), encode(Profile::Small), size, drawing));
        }
    }
    files
}
