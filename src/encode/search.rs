//! One scan that finds where each tile occurs, at any position.
//!
//! A larger block can occur only where its rarest tile does, so this serves every level.
//! Fingerprints may collide: callers confirm a match by content.

use rustc_hash::FxHashMap;

use super::store::{MIXED, Store, TILE};
use crate::bits::cpu::{Cpu, accelerated};
use crate::parallel;

/// The earliest occurrences are the likeliest to be stored, and a few dozen give enough choice.
pub(super) const MOST_OCCURRENCES: usize = 32;
/// Tiles scanned as one piece, so that its rows stay in the first cache.
const SPAN: usize = 16;
const SPAN_CELLS: usize = (SPAN + 1) * TILE;
/// Strips between two merges. Tiles that have enough occurrences are dropped at a merge.
const STRIPS_AT_ONCE: usize = 16;

/// In a periodic strip every position is a hit, so those that the merge would drop go early.
const MOST_HITS: usize = 1 << 17;

const DOWN: u32 = 0x9e37_79b5;
const DOWN_OUT: u32 = DOWN.wrapping_pow(TILE as u32);
const ACROSS: [u32; 4] = [0x85eb_ca6b, 0xc2b2_ae35, 0x27d4_eb2f, 0x1656_67b1];

/// Joins the fingerprints of 16 columns by doubling, in place.
#[inline(always)]
fn join_columns(prints: &mut [u32]) {
    for (round, factor) in ACROSS.into_iter().enumerate() {
        let reach = 1 << round;
        for x in 0..prints.len() - reach {
            prints[x] =
                prints[x].wrapping_mul(factor).rotate_left(15).wrapping_add(prints[x + reach]);
        }
    }
}

fn fingerprint(store: &Store, tile: u32) -> u32 {
    let mut columns = [0u32; TILE];
    for y in 0..TILE {
        let row = store.tiles.row(tile, y);
        (0..TILE)
            .for_each(|x| columns[x] = columns[x].wrapping_mul(DOWN).wrapping_add(row[x].into()));
    }
    join_columns(&mut columns);
    columns[0]
}

/// The tiles still looked for.
struct Wanted {
    tiles: FxHashMap<u32, u32>,
    /// Two bits of one word for each fingerprint, which turns most positions away at one load.
    filter: Vec<u64>,
    shift: u32,
}

impl Wanted {
    fn new(tiles: FxHashMap<u32, u32>) -> Self {
        let words = (tiles.len() / 3).next_power_of_two().max(512);
        let mut wanted = Self { tiles, filter: vec![0; words], shift: 32 - words.ilog2() };
        for &print in wanted.tiles.keys() {
            let (word, bits) = Self::probe(wanted.shift, print);
            wanted.filter[word] |= bits;
        }
        wanted
    }

    #[inline(always)]
    fn probe(shift: u32, print: u32) -> (usize, u64) {
        ((print.wrapping_mul(DOWN) >> shift) as usize, 1 << (print & 63) | 1 << (print >> 6 & 63))
    }

    #[inline(always)]
    fn may_hold(&self, print: u32) -> bool {
        let (word, bits) = Self::probe(self.shift, print);
        self.filter[word] & bits == bits
    }
}

/// A tile, and a top left cell where it occurs.
type Hit = (u32, (u32, u32));

/// Finds the wanted tiles at the positions inside `count` tiles from (`column`, `strip`).
#[inline(always)]
fn scan_span(
    store: &Store,
    wanted: &Wanted,
    (column, strip): (usize, usize),
    count: usize,
    hits: &mut Vec<Hit>,
) {
    let cells = (count + 1) * TILE;
    let positions =
        (count * TILE).min((store.width as usize + 1).saturating_sub((column + 1) * TILE));
    let rows = TILE.min(store.height as usize + 1 - (strip + 1) * TILE);
    let (mut columns, mut passed) = ([0u32; SPAN_CELLS], [0u16; SPAN_CELLS]);
    for y in 0..TILE - 1 + rows {
        for (step, prints) in columns[..cells].as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
            let entering = store.row_of(store.entry(column + step, strip + y / TILE), y % TILE);
            let leaving = if y < TILE {
                [0; TILE]
            } else {
                store.row_of(store.entry(column + step, strip), y - TILE)
            };
            for x in 0..TILE {
                let kept = prints[x]
                    .wrapping_mul(DOWN)
                    .wrapping_sub(DOWN_OUT.wrapping_mul(leaving[x].into()));
                prints[x] = kept.wrapping_add(entering[x].into());
            }
        }
        let Some(down) = y.checked_sub(TILE - 1) else { continue };
        let mut prints = columns;
        join_columns(&mut prints[..cells]);
        let mut passes = 0;
        for (x, &print) in prints[..positions].iter().enumerate() {
            passed[passes] = x as u16;
            passes += usize::from(wanted.may_hold(print));
        }
        for x in passed[..passes].iter().map(|&x| usize::from(x)) {
            if let Some(&tile) = wanted.tiles.get(&prints[x]) {
                hits.push((tile, ((column * TILE + x) as u32, (strip * TILE + down) as u32)));
            }
        }
    }
}

/// Scans the positions in one strip of tiles, but for those whose window is surely uniform.
#[inline(always)]
fn scan_strip(store: &Store, wanted: &Wanted, strip: usize) -> Vec<Hit> {
    let below = (strip + 1).min(store.rows() - 1);
    let is_busy = |column: usize| {
        let entry = store.entry(column, strip);
        let others = [
            store.entry(column + 1, strip),
            store.entry(column, below),
            store.entry(column + 1, below),
        ];
        entry >= MIXED || others != [entry; 3]
    };
    let (mut hits, mut column, mut thin_at) = (Vec::new(), 0, MOST_HITS);
    while column < store.columns {
        let count =
            (column..store.columns).take(SPAN).take_while(|&column| is_busy(column)).count();
        if count > 0 {
            scan_span(store, wanted, (column, strip), count, &mut hits);
        }
        column += count.max(1);
        if hits.len() > thin_at {
            hits.sort_by_key(|&(tile, _)| tile);
            let by_tile = hits.chunk_by(|a, b| a.0 == b.0);
            hits = by_tile.flat_map(|hits| hits.iter().take(MOST_OCCURRENCES).copied()).collect();
            thin_at = MOST_HITS + 2 * hits.len();
        }
    }
    hits
}

/// For each tile, its first occurrences, in an order that does not depend on the threads.
pub(super) fn find_occurrences(store: &Store) -> Vec<Vec<(u32, u32)>> {
    let tiles = store.tiles.len() as u32;
    let prints: Vec<u32> = parallel::map(tiles as usize, |tile| fingerprint(store, tile as u32));
    let mut wanted = Wanted::new(prints.iter().copied().zip(0..tiles).collect());
    let mut occurrences = vec![Vec::new(); tiles as usize];
    let (cpu, strips, mut filtered) =
        (Cpu::detect(), store.height as usize / TILE, wanted.tiles.len());
    for first in (0..strips).step_by(STRIPS_AT_ONCE) {
        let scan = |strip| accelerated!(cpu, || scan_strip(store, &wanted, strip));
        let hits: Vec<_> =
            parallel::map(STRIPS_AT_ONCE.min(strips - first), |nth| scan(first + nth));
        for (tile, position) in hits.into_iter().flatten() {
            let list: &mut Vec<_> = &mut occurrences[tile as usize];
            if list.len() < MOST_OCCURRENCES {
                list.push(position);
                if list.len() == MOST_OCCURRENCES {
                    wanted.tiles.remove(&prints[tile as usize]);
                }
            }
        }
        if wanted.tiles.is_empty() {
            break;
        }
        // Common tiles fill up first and would otherwise pass the filter most often.
        if wanted.tiles.len() < filtered - filtered / 64 {
            wanted = Wanted::new(wanted.tiles);
            filtered = wanted.tiles.len();
        }
    }
    occurrences
}
