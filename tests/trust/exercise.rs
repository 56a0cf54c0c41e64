//! Puts a file through every read call. The fuzz targets share this module.

use std::collections::BTreeMap;

use bt2d::{Reader, Window};

/// `get`, `get_many`, `read_window`, `rows` and `counts`.
pub const READ_CALLS: usize = 5;
const MOST_POINTS: usize = 24;

/// Small windows at the first cell, at the last, and across the middle of a raster of any size.
pub fn windows(reader: &Reader) -> [Window; 3] {
    let (width, height) = (reader.width(), reader.height());
    let from =
        |x: u32, y: u32, side: u32| Window::new(x, y, side.min(width - x), side.min(height - y));
    [
        from(0, 0, 48),
        from(width.saturating_sub(19), height.saturating_sub(19), 19),
        from(width / 2, height / 3, 35),
    ]
}

fn points_of(window: Window) -> impl Iterator<Item = (u32, u32)> {
    let Window { x, y, width, height } = window;
    (y..y + height).flat_map(move |y| (x..x + width).map(move |x| (x, y)))
}

fn sample_points(window: Window) -> Vec<(u32, u32)> {
    let mut random = fastrand::Rng::with_seed(window.area());
    let Window { x, y, width, height } = window;
    (0..MOST_POINTS).map(|_| (x + random.u32(..width), y + random.u32(..height))).collect()
}

fn streamed(reader: &Reader, window: Window) -> bt2d::Result<Vec<i64>> {
    let (mut rows, mut cells) = (reader.rows::<i64>(window)?, Vec::new());
    while let Some(row) = rows.next_row()? {
        cells.extend_from_slice(row);
    }
    Ok(cells)
}

/// Reads a window by every call, and returns how many gave an answer.
///
/// # Panics
/// If an answer is not what `cell` says.
pub fn agreeing_reads(reader: &Reader, window: Window, cell: impl Fn(u32, u32) -> i64) -> usize {
    let cells: Vec<i64> = points_of(window).map(|(x, y)| cell(x, y)).collect();
    let mut counts = BTreeMap::new();
    for run in cells.chunk_by(i64::eq) {
        *counts.entry(run[0]).or_insert(0) += run.len() as u64;
    }
    let points = sample_points(window);
    let at_points: Vec<i64> = points.iter().map(|&(x, y)| cell(x, y)).collect();
    let (mut many, mut painted) = (vec![0i64; points.len()], vec![0i64; cells.len()]);
    let singles: Vec<_> =
        points.iter().map(|&(x, y)| reader.get(x, y).map(|value| value == cell(x, y))).collect();
    assert!(!singles.iter().any(|single| matches!(single, Ok(false))), "get is wrong");
    let answers = [
        ("get", singles.into_iter().try_fold(true, |_, single| single)),
        ("get_many", reader.get_many(&points, &mut many).map(|()| many == at_points)),
        ("read_window", reader.read_window(window, &mut painted).map(|()| painted == cells)),
        ("rows", streamed(reader, window).map(|streamed| streamed == cells)),
        ("counts", reader.counts(window).map(|found| found.into_iter().eq(counts))),
    ];
    for (call, answer) in &answers {
        assert!(!matches!(answer, Ok(false)), "{call} is wrong in {window:?}");
    }
    answers.iter().filter(|(_, answer)| answer.is_ok()).count()
}

/// Makes every call on bytes that may break any rule, and returns whether they are a valid file.
///
/// # Panics
/// If a file passes `verify` and then a read fails, or two reads differ.
pub fn exercise(bytes: &[u8]) -> bool {
    let Ok(reader) = Reader::from_bytes(bytes.to_vec()) else { return false };
    let valid = reader.verify().is_ok();
    let values = reader.values();
    assert!(!valid || values.as_ref().is_ok_and(|values| values.is_sorted_by(|a, b| a < b)));
    if let Ok(metadata) = reader.metadata() {
        let _ = metadata.crs.as_ref().map(|crs| (crs.epsg(), crs.is_geographic(), crs.to_string()));
        for (x, y) in [(0.0, 0.0), (180.0, -90.0), (-1e300, 1e-300)] {
            let inside = |(x, y)| x < reader.width() && y < reader.height();
            assert!(reader.cell_at(x, y).ok().flatten().is_none_or(inside));
        }
    }
    for window in windows(&reader) {
        let mut cells = vec![0i64; window.area() as usize];
        let painted = reader.read_window(window, &mut cells);
        let _ = reader.read_window(window, &mut vec![0u8; cells.len()]);
        if valid {
            painted.unwrap();
            let cell = |x, y| cells[((y - window.y) * window.width + (x - window.x)) as usize];
            assert_eq!(agreeing_reads(&reader, window, cell), READ_CALLS);
        } else {
            let points = sample_points(window);
            points.iter().for_each(|&(x, y)| drop(reader.get(x, y)));
            let _ = reader.get_many(&points, &mut [0i64; MOST_POINTS]);
            let _ = (streamed(&reader, window), reader.counts(window));
        }
    }
    valid
}
