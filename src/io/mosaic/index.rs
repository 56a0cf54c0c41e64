//! Finds the tiles that meet a window.

use std::ops::ControlFlow;

use crate::Window;

/// A balanced tree in an array: the middle entry of each run splits it, and bounds it all.
pub(super) struct TileIndex(Vec<Entry>);

struct Entry {
    tile: usize,
    area: Window,
    bounds: Window,
}

fn arrange(entries: &mut [Entry]) {
    let areas = || entries.iter().map(|entry| entry.area);
    let Some(bounds) = areas().reduce(|all, area| {
        let (x, y) = (all.x.min(area.x), all.y.min(area.y));
        let right = (all.x + all.width).max(area.x + area.width);
        Window::new(x, y, right - x, (all.y + all.height).max(area.y + area.height) - y)
    }) else {
        return;
    };
    // Along the axis on which the corners are further apart, whatever the shape of the tiles.
    let (right, bottom) = areas().fold((0, 0), |(x, y), area| (area.x.max(x), area.y.max(y)));
    let by_column = right - bounds.x >= bottom - bounds.y;
    let key = |entry: &Entry| if by_column { entry.area.x } else { entry.area.y };
    let (before, middle, after) = entries.select_nth_unstable_by_key(entries.len() / 2, key);
    middle.bounds = bounds;
    arrange(before);
    arrange(after);
}

fn visit(
    entries: &[Entry],
    window: Window,
    take: &mut dyn FnMut(&Entry) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let meets = |area: Window| window.clipped_to(area).area() > 0;
    let middle = entries.len() / 2;
    let Some(entry) = entries.get(middle).filter(|entry| meets(entry.bounds)) else {
        return ControlFlow::Continue(());
    };
    if meets(entry.area) {
        take(entry)?;
    }
    visit(&entries[..middle], window, take)?;
    visit(&entries[middle + 1..], window, take)
}

impl TileIndex {
    pub(super) fn new(areas: &[Window]) -> Self {
        let entry = |(tile, &area): (usize, &Window)| Entry { tile, area, bounds: area };
        let mut entries: Vec<_> = areas.iter().enumerate().map(entry).collect();
        arrange(&mut entries);
        Self(entries)
    }

    /// Whether a tile that meets the window passes the test.
    pub(super) fn any(&self, window: Window, test: impl Fn(usize) -> bool) -> bool {
        let take = &mut |entry: &Entry| match test(entry.tile) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        visit(&self.0, window, take).is_break()
    }

    /// Each tile that meets the window and the cells that they share, in the order of the tiles.
    pub(super) fn meeting(&self, window: Window) -> Vec<(usize, Window)> {
        let mut found = Vec::new();
        let _ = visit(&self.0, window, &mut |entry| {
            found.push((entry.tile, window.clipped_to(entry.area)));
            ControlFlow::Continue(())
        });
        found.sort_unstable_by_key(|found| found.0);
        found
    }

    /// Whether every cell of the window is in some tile.
    pub(super) fn covers(&self, window: Window) -> bool {
        // A row is covered as the one above it is, unless a tile ends between them.
        let mut y = window.y;
        while y < window.y + window.height {
            let (mut spans, mut next) = (Vec::new(), u32::MAX);
            let _ = visit(
                &self.0,
                Window { y, height: 1, ..window },
                &mut |&Entry { area, .. }| {
                    spans.push((area.x, area.x + area.width));
                    next = next.min(area.y + area.height);
                    ControlFlow::Continue(())
                },
            );
            spans.sort_unstable();
            let join = |reach: u32, &(start, end): &(u32, u32)| {
                if start <= reach { reach.max(end) } else { reach }
            };
            if spans.iter().fold(window.x, join) < window.x + window.width {
                return false;
            }
            y = next;
        }
        true
    }
}

#[test]
fn the_index_agrees_with_a_look_at_every_tile() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut window =
        || Window::new(random.u32(..30), random.u32(..30), random.u32(1..9), random.u32(1..9));
    let areas: Vec<_> = (0..90).map(|_| window()).collect();
    let index = TileIndex::new(&areas);
    for window in (0..300).map(|_| window()) {
        let shared = areas.iter().map(|&area| window.clipped_to(area)).enumerate();
        assert_eq!(
            index.meeting(window),
            Vec::from_iter(shared.filter(|found| found.1.area() > 0))
        );
        let cell =
            |at: u32| Window::new(window.x + at % window.width, window.y + at / window.width, 1, 1);
        let is_covered = |at| areas.iter().any(|&area| cell(at).clipped_to(area).area() > 0);
        assert_eq!(index.covers(window), (0..window.area() as u32).all(is_covered));
    }
}
