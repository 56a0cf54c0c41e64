//! Chooses which blocks of one level stay stored, so that the rest can point at them.
//!
//! Every class needs one occurrence whose blocks are all stored, and storing a block forgoes what
//! a pointer would have saved. That is a weighted set cover. It starts from first occurrences,
//! which overlap well, and improves by local moves.

use super::store::Store;
use super::tier::Tier;
use crate::format::pointer::block_of;

const ROUNDS: usize = 3;
/// A block that more classes lean on is not worth trying to free.
const MOST_EVICTED: u32 = 24;
/// Choices that can never cost anything; a few, so that anchors can be shared.
const ENOUGH_FREE: usize = 3;
const NONE: u32 = u32::MAX;

/// A place where a class occurs.
#[derive(Clone, Copy)]
struct Choice {
    corner: (u32, u32),
    /// The blocks under it that would otherwise gain from being pointers.
    blocks: [u32; 4],
}

impl Choice {
    fn blocks(self) -> impl Iterator<Item = usize> {
        self.blocks.into_iter().take_while(|&block| block != NONE).map(|block| block as usize)
    }
}

/// The corners of an area, which between them lie in every block of its size that it touches.
pub(super) fn corners((x, y): (u32, u32), (width, height): (u32, u32)) -> [(u32, u32); 4] {
    let (right, bottom) = (x + width - 1, y + height - 1);
    [(x, y), (right, y), (x, bottom), (right, bottom)]
}

struct SetCover<'a> {
    gains: &'a [u64],
    choices: Vec<Choice>,
    /// Class `c` has `choices[starts[c]..starts[c + 1]]`; none if no block of it gains.
    starts: Vec<usize>,
    chosen: Vec<usize>,
    /// How many classes lean on each block.
    users: Vec<u32>,
}

impl SetCover<'_> {
    fn choices_of(&self, class: usize) -> std::ops::Range<usize> {
        self.starts[class]..self.starts[class + 1]
    }

    /// What taking a choice would forgo.
    fn price(&self, choice: usize) -> u64 {
        self.choices[choice]
            .blocks()
            .filter(|&block| self.users[block] == 0)
            .map(|block| self.gains[block])
            .sum()
    }

    fn take(&mut self, class: usize, choice: usize) {
        self.chosen[class] = choice;
        self.choices[choice].blocks().for_each(|block| self.users[block] += 1);
    }

    /// Returns what is won back.
    fn release(&mut self, class: usize) -> u64 {
        self.choices[self.chosen[class]].blocks().for_each(|block| self.users[block] -= 1);
        self.price(self.chosen[class])
    }

    fn cheapest(&self, class: usize, avoid: u32) -> Option<(u64, usize)> {
        let mut best: Option<(u64, usize)> = None;
        for choice in
            self.choices_of(class).filter(|&choice| !self.choices[choice].blocks.contains(&avoid))
        {
            let price = self.price(choice);
            if best.is_none_or(|(least, _)| price < least) {
                best = Some((price, choice));
            }
            if price == 0 {
                break;
            }
        }
        best
    }

    fn movable(&self) -> Vec<usize> {
        (0..self.chosen.len()).filter(|&class| self.choices_of(class).len() > 1).collect()
    }

    /// Moves each class alone to its cheapest choice.
    fn settle(&mut self, movable: &[usize]) {
        for &class in movable.iter().rev() {
            self.release(class);
            let choice =
                self.cheapest(class, NONE - 1).map_or(self.chosen[class], |(_, choice)| choice);
            self.take(class, choice);
        }
    }

    /// Moves all the classes off a block together, where that pays.
    fn evict(&mut self, movable: &[usize]) {
        let mut leaning: Vec<(u32, u32)> = Vec::new();
        for &class in movable {
            let blocks = self.choices[self.chosen[class]].blocks();
            leaning.extend(
                blocks
                    .filter(|&block| self.users[block] <= MOST_EVICTED)
                    .map(|block| (block as u32, class as u32)),
            );
        }
        leaning.sort_unstable();
        let mut before = Vec::new();
        for pairs in leaning.chunk_by(|a, b| a.0 == b.0).rev() {
            let block = pairs[0].0;
            before.clear();
            before.extend(
                pairs.iter().map(|&(_, class)| (class as usize, self.chosen[class as usize])),
            );
            before.retain(|&(_, choice)| self.choices[choice].blocks.contains(&block));
            if before.len() != self.users[block as usize] as usize {
                continue;
            }
            let mut budget: u64 = before.iter().map(|&(class, _)| self.release(class)).sum();
            let mut moved = 0;
            for &(class, _) in &before {
                let Some((price, choice)) =
                    self.cheapest(class, block).filter(|&(price, _)| price < budget)
                else {
                    break;
                };
                self.take(class, choice);
                budget -= price;
                moved += 1;
            }
            if moved < before.len() {
                for &(class, _) in &before[..moved] {
                    self.release(class);
                }
                before.iter().for_each(|&(class, choice)| self.take(class, choice));
            }
        }
    }

    /// Among choices that cost nothing more, prefers those that start in a popular block, since
    /// fewer anchors make shorter pointers.
    fn share_anchors(&mut self, movable: &[usize], shift: u32) {
        let free: Vec<Vec<usize>> = movable
            .iter()
            .map(|&class| {
                self.choices_of(class).filter(|&choice| self.price(choice) == 0).collect()
            })
            .collect();
        let anchor = |choice: usize| block_of(self.choices[choice].corner, shift);
        let mut votes = rustc_hash::FxHashMap::<_, u32>::default();
        free.iter().flatten().for_each(|&choice| *votes.entry(anchor(choice)).or_default() += 1);
        for _ in 0..ROUNDS {
            let mut next = rustc_hash::FxHashMap::default();
            for (&class, free) in movable.iter().zip(&free) {
                let favourite = free.iter().rev().max_by_key(|&&choice| votes.get(&anchor(choice)));
                self.chosen[class] = favourite.copied().unwrap_or(self.chosen[class]);
                *next.entry(anchor(self.chosen[class])).or_default() += 1;
            }
            votes = next;
        }
    }
}

/// For each block of the tier, its source if it becomes a pointer.
///
/// `gains` is what each block would save as a pointer; one with no gain is always stored.
/// Classes occur at their own first block, and at `occurrences` if those are given.
pub(super) fn choose_sources(
    store: &Store,
    tier: &Tier,
    gains: &[u64],
    occurrences: &[Vec<(u32, u32)>],
) -> Vec<Option<(u32, u32)>> {
    let mut gaining = vec![false; tier.classes.len()];
    tier.blocks
        .iter()
        .zip(gains)
        .for_each(|(block, &gain)| gaining[block.class as usize] |= gain > 0);
    let (chosen, users) = (vec![0; gaining.len()], vec![0; gains.len()]);
    let mut cover = SetCover { gains, choices: Vec::new(), starts: vec![0], chosen, users };
    for (number, class) in tier.classes.iter().enumerate() {
        let first = cover.choices.len();
        if gaining[number] {
            let (size, mut free) = (store.clipped(class.corner, tier.shift), 0);
            for &corner in occurrences.get(number).into_iter().flatten().chain([&class.corner]) {
                let (mut blocks, mut count) = ([NONE; 4], 0);
                for block in
                    corners(corner, size).into_iter().filter_map(|cell| tier.block_at(cell))
                {
                    if gains[block] > 0 && !blocks.contains(&(block as u32)) {
                        blocks[count] = block as u32;
                        count += 1;
                    }
                }
                cover.choices.push(Choice { corner, blocks });
                free += usize::from(count == 0);
                if free == ENOUGH_FREE {
                    break;
                }
            }
            // By the strip that an occurrence ends in, so that one that overlaps the class's own
            // block from above does not come first.
            cover.choices[first..].sort_by_key(|choice| {
                let (column, row) = block_of(corners(choice.corner, size)[3], tier.shift);
                (row, column, choice.corner != class.corner)
            });
            cover.take(number, first);
        }
        cover.starts.push(cover.choices.len());
    }
    let movable = cover.movable();
    for _ in 0..ROUNDS {
        cover.settle(&movable);
        cover.evict(&movable);
    }
    cover.share_anchors(&movable, tier.shift);
    let source = |(block, class): (usize, u32)| {
        (gains[block] > 0 && cover.users[block] == 0)
            .then(|| cover.choices[cover.chosen[class as usize]].corner)
    };
    tier.blocks.iter().map(|block| block.class).enumerate().map(source).collect()
}
