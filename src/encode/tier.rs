//! The raster cut into blocks of each side from 16 up, with equal blocks in one class.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::search::MOST_OCCURRENCES;
use super::store::{MIXED, Store, TILE_SHIFT};
use crate::bits::cpu::{Cpu, accelerated};
use crate::format::head::blocks_across;
use crate::format::pointer::block_of;
use crate::parallel;

/// Above the tiles each occurrence is confirmed at once, which costs the block's area.
const MOST_CONFIRMED: usize = 6;
const SAMPLED_CLASSES: usize = 256;

/// A block that is not uniform.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub corner: (u32, u32),
    pub class: u32,
}

/// A tile inside a block, by which the block's occurrences are found.
#[derive(Clone, Copy)]
struct Landmark {
    /// The number of occurrences; the fewer the better.
    commonness: u32,
    tile: u32,
    offset: (u32, u32),
}

pub(super) struct Class {
    /// The corner of the first block with these cells.
    pub corner: (u32, u32),
    landmark: Option<Landmark>,
    /// How many of its tiles are not uniform.
    busy_tiles: u64,
}

pub(super) struct Tier {
    pub shift: u32,
    pub columns: usize,
    /// Row by row: a symbol, or `MIXED` plus a place in `blocks`.
    pub grid: Vec<u32>,
    pub blocks: Vec<Block>,
    pub classes: Vec<Class>,
    occurrences: OnceLock<Vec<Vec<(u32, u32)>>>,
}

impl Tier {
    /// `describe` gives a block's symbol if it is uniform, and otherwise a key for its cells.
    fn build(
        store: &Store,
        shift: u32,
        describe: impl Fn(usize, usize) -> Result<u32, [u32; 4]>,
        class_of: impl Fn((u32, u32), [u32; 4]) -> Class,
    ) -> Self {
        let (columns, rows) = (
            blocks_across(store.width, shift) as usize,
            blocks_across(store.height, shift) as usize,
        );
        let (mut grid, mut blocks, mut classes) =
            (Vec::with_capacity(columns * rows), Vec::new(), Vec::new());
        let mut by_key = FxHashMap::default();
        for row in 0..rows {
            for column in 0..columns {
                grid.push(describe(column, row).unwrap_or_else(|key| {
                    let corner =
                        (((column as u64) << shift) as u32, ((row as u64) << shift) as u32);
                    let class =
                        *by_key.entry((key, store.clipped(corner, shift))).or_insert_with(|| {
                            classes.push(class_of(corner, key));
                            classes.len() as u32 - 1
                        });
                    blocks.push(Block { corner, class });
                    MIXED + blocks.len() as u32 - 1
                }));
            }
        }
        Self { shift, columns, grid, blocks, classes, occurrences: OnceLock::new() }
    }

    fn of_tiles(store: &Store, occurrences: &[Vec<(u32, u32)>]) -> Self {
        let describe = |column, row| match store.entry(column, row) {
            symbol @ ..MIXED => Ok(symbol),
            entry => Err([entry - MIXED, 0, 0, 0]),
        };
        let landmark = |corner, [tile, ..]: [u32; 4]| {
            // A clipped tile was looked for with its padding, so its list misses most occurrences.
            let clipped = store.clipped(corner, TILE_SHIFT) != (16, 16);
            let commonness =
                occurrences.get(tile as usize)?.len() + usize::from(clipped) * MOST_OCCURRENCES;
            Some(Landmark { commonness: commonness as u32, tile, offset: (0, 0) })
        };
        Self::build(store, TILE_SHIFT, describe, |corner, key| Class {
            corner,
            landmark: landmark(corner, key),
            busy_tiles: 1,
        })
    }

    fn doubled(&self, store: &Store) -> Self {
        let (right, bottom) = (self.columns - 1, self.grid.len() / self.columns - 1);
        let describe = |column: usize, row: usize| {
            // A quarter past the edge stands in as its neighbour, which changes no comparison.
            let quarters = [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(across, down)| {
                self.grid
                    [(2 * row + down).min(bottom) * self.columns + (2 * column + across).min(right)]
            });
            if quarters[0] < MIXED && quarters == [quarters[0]; 4] {
                return Ok(quarters[0]);
            }
            Err(quarters.map(|entry| {
                entry
                    .checked_sub(MIXED)
                    .map_or(entry, |block| MIXED + self.blocks[block as usize].class)
            }))
        };
        let class_of = |corner, quarters: [u32; 4]| {
            let moved = |(nth, entry): (u32, u32)| {
                let landmark = self.classes[entry.checked_sub(MIXED)? as usize].landmark?;
                let (x, y) = landmark.offset;
                Some(Landmark {
                    offset: (x + ((nth & 1) << self.shift), y + (nth >> 1 << self.shift)),
                    ..landmark
                })
            };
            let landmark =
                (0..).zip(quarters).filter_map(moved).min_by_key(|landmark| landmark.commonness);
            let classes = quarters.into_iter().filter_map(|entry| entry.checked_sub(MIXED));
            Class {
                corner,
                landmark,
                busy_tiles: classes.map(|class| self.classes[class as usize].busy_tiles).sum(),
            }
        };
        Self::build(store, self.shift + 1, describe, class_of)
    }

    /// For each class, whether it has more than one block.
    pub fn repeats_on_grid(&self) -> Vec<bool> {
        let mut repeats = vec![false; self.classes.len()];
        for block in &self.blocks {
            repeats[block.class as usize] |=
                block.corner != self.classes[block.class as usize].corner;
        }
        repeats
    }

    pub fn busy_tiles_of(&self, block: &Block) -> u64 {
        self.classes[block.class as usize].busy_tiles
    }

    pub fn busy_tiles(&self) -> u64 {
        self.blocks.iter().map(|block| self.busy_tiles_of(block)).sum()
    }

    /// The entry of the block that holds a cell.
    pub fn entry_at(&self, cell: (u32, u32)) -> u32 {
        let (column, row) = block_of(cell, self.shift);
        self.grid[row as usize * self.columns + column as usize]
    }

    /// The place in `blocks` of the block that holds a cell, unless it is uniform.
    pub fn block_at(&self, cell: (u32, u32)) -> Option<usize> {
        self.entry_at(cell).checked_sub(MIXED).map(|block| block as usize)
    }
}

/// Every tier, from the tiles up to one block for the whole raster.
pub(super) struct Pyramid<'a> {
    pub store: &'a Store,
    pub tiers: Vec<Tier>,
    tile_occurrences: Vec<Vec<(u32, u32)>>,
}

impl<'a> Pyramid<'a> {
    /// Without `tile_occurrences`, blocks are known to occur only on their own grid.
    pub fn new(store: &'a Store, tile_occurrences: Vec<Vec<(u32, u32)>>) -> Self {
        let mut tiers = vec![Tier::of_tiles(store, &tile_occurrences)];
        while let Some(tier) = tiers.last().filter(|tier| tier.grid.len() > 1) {
            tiers.push(tier.doubled(store));
        }
        Self { store, tiers, tile_occurrences }
    }

    /// For a side above the whole raster's, the top tier, which has the same one block.
    pub fn tier(&self, shift: u32) -> &Tier {
        &self.tiers[((shift - TILE_SHIFT) as usize).min(self.tiers.len() - 1)]
    }

    /// The final symbol of a block of any side, if it has only one.
    pub fn uniform(&self, corner: (u32, u32), shift: u32) -> Option<u16> {
        let entry = self.tier(shift.max(TILE_SHIFT)).entry_at(corner);
        let symbol = if entry < MIXED {
            entry as u16
        } else if shift < TILE_SHIFT {
            let (width, height) = self.store.clipped(corner, shift);
            let row = |down| self.store.cells_at(corner.0, corner.1 + down);
            let first = row(0)[0];
            (0..height)
                .all(|down| row(down)[..width as usize].iter().all(|&cell| cell == first))
                .then_some(first)?
        } else {
            return None;
        };
        Some(self.store.final_symbols[usize::from(symbol)])
    }

    /// For each class of a tier, whether it occurs more than once.
    pub fn repeats(&self, tier: &'a Tier) -> Vec<bool> {
        let places = self.occurrences(tier).iter();
        tier.repeats_on_grid()
            .into_iter()
            .zip(places)
            .map(|(again, places)| again || !places.is_empty())
            .collect()
    }

    /// For each class of a tier, some places where it occurs, the earliest first. Those of tiles
    /// are many, so they are confirmed only when chosen.
    pub fn occurrences(&self, tier: &'a Tier) -> &[Vec<(u32, u32)>] {
        let (store, cpu) = (self.store, Cpu::detect());
        let find = |class: &Class| {
            let Some(Landmark { tile, offset, .. }) = class.landmark else { return Vec::new() };
            let size = store.clipped(class.corner, tier.shift);
            let corner_of = |&(x, y): &(u32, u32)| {
                let (x, y) = (x.checked_sub(offset.0)?, y.checked_sub(offset.1)?);
                (size.0 <= store.width - x && size.1 <= store.height - y && (x, y) != class.corner)
                    .then_some((x, y))
            };
            let corners = self.tile_occurrences[tile as usize].iter().filter_map(corner_of);
            if tier.shift == TILE_SHIFT {
                return corners.collect();
            }
            let confirmed = |&other: &(u32, u32)| {
                accelerated!(cpu, || store.matches(class.corner, other, size))
            };
            corners.filter(confirmed).take(MOST_CONFIRMED).collect()
        };
        // A block of common tiles has many places to try. Where a sample shows that they hardly ever
        // match, as along smooth coasts, trying them all would take most of the encoder's time.
        let is_common = |class: &Class| {
            class.landmark.is_some_and(|landmark| landmark.commonness as usize >= MOST_OCCURRENCES)
        };
        let find_all = || {
            let common: Vec<&Class> =
                tier.classes.iter().filter(|class| is_common(class)).collect();
            let step = common.len() / SAMPLED_CLASSES + 1;
            let hopeless = common.len() > 4 * SAMPLED_CLASSES && {
                let found = parallel::map(common.len().div_ceil(step), |nth| {
                    !find(common[nth * step]).is_empty()
                });
                found.into_iter().filter(|&found| found).count() < SAMPLED_CLASSES / 8
            };
            parallel::map(tier.classes.len(), |nth| {
                let class = &tier.classes[nth];
                if hopeless && is_common(class) { Vec::new() } else { find(class) }
            })
        };
        // Not `get_or_init`: a worker that waits inside it could be handed a job that waits for it.
        if tier.occurrences.get().is_none() {
            tier.occurrences.set(find_all()).ok();
        }
        tier.occurrences.get().map_or(&[], Vec::as_slice)
    }
}
