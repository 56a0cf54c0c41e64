//! Names the squares of every side in turn, by refining a partition of the cells.
//!
//! At side k, two cells are in one class when the k×k squares that start there are equal. A square
//! of side k+1 is the four squares of side k that cover it, so a class splits by the names of three
//! neighbours (seven in 3D). The largest piece of a class keeps its name, and only cells beside a
//! renamed one are looked at again. Each cell is thus renamed at most log2(cells) times over all
//! sides together, as in Hopcroft's minimisation of automata. Nothing is hashed.

use super::bitset::{BitSet, ones};
use super::order::SuffixOrder;
use super::shape::Shape;

/// Flags the name of a cell that is alone in its class. The other bits are the cell's rank.
const ALONE: u32 = 1 << 31;

#[derive(Clone, Copy, Default)]
struct Class {
    /// The class owns the ranks `start..start + len` of the suffix order.
    start: u32,
    len: u32,
    /// A range of `lists` with every member, and cells that have left since it was written.
    list: (u32, u32),
}

/// A cell with its own name and its neighbours', two to a word, its own foremost.
#[derive(Clone, Copy)]
struct NamedCell<const WORDS: usize> {
    names: [u64; WORDS],
    cell: u32,
}

impl<const WORDS: usize> NamedCell<WORDS> {
    fn class(&self) -> u32 {
        (self.names[0] >> 32) as u32
    }

    /// The names as wide integers, which compare without branches.
    fn key(&self) -> (u128, u128) {
        let wide = |pair: &[u64]| u128::from(pair[0]) << 64 | u128::from(pair[1]);
        (wide(&self.names), self.names.get(2..4).map_or(0, wide))
    }
}

struct Partition {
    shape: Shape,
    steps: Vec<usize>,
    side: u32,
    /// The number of distinct squares of this side.
    distinct: u32,
    names: Vec<u32>,
    classes: Vec<Class>,
    lists: Vec<u32>,
    /// The cells that have no rank yet.
    open: BitSet,
    /// The open cells that have a renamed neighbour.
    touched: BitSet,
    renamed: Vec<u32>,
    cells_by_rank: Vec<u32>,
    shared: Vec<u16>,
}

/// Sorts all squares. `symbols` are dense, and below `alphabet`.
pub(super) fn suffix_order(shape: Shape, symbols: &[u32], alphabet: usize) -> SuffixOrder {
    let mut partition = Partition::new(shape, symbols, alphabet);
    let distinct = partition.refine(|_, _| true);
    SuffixOrder { shape, cells: partition.cells_by_rank, shared: partition.shared, distinct }
}

/// Hands each side and its number of distinct squares to `go_on`, until that returns false.
pub(super) fn count_squares(
    shape: Shape,
    symbols: &[u32],
    alphabet: usize,
    go_on: impl FnMut(u32, u64) -> bool,
) {
    Partition::new(shape, symbols, alphabet).refine(go_on);
}

impl Partition {
    fn new(shape: Shape, symbols: &[u32], alphabet: usize) -> Self {
        let mut classes = vec![Class::default(); alphabet];
        for &symbol in symbols {
            classes[symbol as usize].len += 1;
        }
        let mut start = 0;
        for class in &mut classes {
            class.start = start;
            start += class.len;
        }
        let commonest = (0..alphabet as u32).max_by_key(|&symbol| classes[symbol as usize].len);
        let cells = 0..symbols.len() as u32;
        let mut partition = Self {
            shape,
            steps: shape.steps(),
            side: 1,
            distinct: alphabet as u32,
            names: symbols.to_vec(),
            classes,
            lists: Vec::new(),
            open: BitSet::full(symbols.len()),
            touched: BitSet::empty(symbols.len()),
            renamed: cells.filter(|&cell| Some(symbols[cell as usize]) != commonest).collect(),
            cells_by_rank: vec![0; symbols.len()],
            shared: vec![0; symbols.len()],
        };
        partition.rewrite_lists();
        partition
    }

    fn refine(&mut self, go_on: impl FnMut(u32, u64) -> bool) -> Vec<u64> {
        match self.shape.depth {
            None => self.refine_with::<2>(go_on),
            Some(_) => self.refine_with::<4>(go_on),
        }
    }

    fn refine_with<const WORDS: usize>(
        &mut self,
        mut go_on: impl FnMut(u32, u64) -> bool,
    ) -> Vec<u64> {
        let mut counts = Vec::new();
        let mut records = Vec::<NamedCell<WORDS>>::new();
        while self.side <= self.shape.short_side() {
            counts.push(u64::from(self.distinct));
            if !go_on(self.side, self.distinct.into()) {
                break;
            }
            self.retire_cells_at_the_edge();
            if self.lists.len() > 2 * self.names.len() {
                self.rewrite_lists();
            }
            let words = self.touch_neighbours();
            self.gather(&words, &mut records);
            records.sort_unstable_by_key(NamedCell::key);
            for members in records.chunk_by(|a, b| a.class() == b.class()) {
                self.split(members);
            }
            for word in words {
                self.touched.set_word(word as usize, 0);
            }
            self.side += 1;
        }
        counts
    }

    /// Ranks the cells that start no larger square. No larger square is made of theirs either, so
    /// their neighbours need not hear of it.
    fn retire_cells_at_the_edge(&mut self) {
        let shape = self.shape;
        shape.for_each_with_room(self.side, |cell| {
            if self.open.remove(cell as usize) {
                let class = &mut self.classes[self.names[cell as usize] as usize];
                class.len -= 1;
                let rank = (class.start + class.len) as usize;
                self.cells_by_rank[rank] = cell;
                if class.len > 0 {
                    self.shared[rank] = self.side as u16;
                    return;
                }
            }
            self.distinct -= 1;
        });
    }

    /// Fills `touched` and returns its words that are not zero, in order.
    fn touch_neighbours(&mut self) -> Vec<u32> {
        let mut words = Vec::new();
        for renamed in self.renamed.drain(..) {
            // A step that wraps round an edge lands on a retired cell.
            for cell in self.steps.iter().filter_map(|&step| (renamed as usize).checked_sub(step)) {
                let bit = self.open.word(cell / 64) & 1 << (cell % 64);
                let word = self.touched.word(cell / 64);
                if word == 0 && bit != 0 {
                    words.push((cell / 64) as u32);
                }
                self.touched.set_word(cell / 64, word | bit);
            }
        }
        words.sort_unstable();
        words
    }

    fn gather<const WORDS: usize>(&self, words: &[u32], records: &mut Vec<NamedCell<WORDS>>) {
        let step = |index: usize| if index == 0 { 0 } else { self.steps[index - 1] };
        let steps: [_; WORDS] = std::array::from_fn(|word| (step(2 * word), step(2 * word + 1)));
        records.clear();
        for &word in words {
            records.extend(ones(self.touched.word(word as usize)).map(|bit| {
                let cell = word as usize * 64 + bit;
                let name = |step: usize| u64::from(self.names[cell + step]);
                let names = steps.map(|(high, low)| name(high) << 32 | name(low));
                NamedCell { names, cell: cell as u32 }
            }));
        }
    }

    /// Splits one class into the runs of its sorted `touched` members and the rest.
    fn split<const WORDS: usize>(&mut self, touched: &[NamedCell<WORDS>]) {
        let name = touched[0].class() as usize;
        let class = self.classes[name];
        let pieces = || touched.chunk_by(|a, b| a.names == b.names);
        let rest = class.len - touched.len() as u32;
        let largest = pieces().map(|piece| piece.len() as u32).max().unwrap_or(0);
        let mut name_taken = rest >= largest;

        self.classes[name].len = rest;
        if !name_taken && rest > 0 {
            let first = self.renamed.len();
            let listed = &self.lists[class.list.0 as usize..class.list.1 as usize];
            self.renamed.extend(listed.iter().filter(|&&cell| {
                let cell = cell as usize;
                self.names[cell] == name as u32
                    && self.open.contains(cell)
                    && !self.touched.contains(cell)
            }));
            self.found_class(first, class.start);
        }

        let mut start = class.start + rest;
        for piece in pieces() {
            let (len, cells) = (piece.len() as u32, piece.iter().map(|record| record.cell));
            if start > class.start {
                self.shared[start as usize] = self.side as u16;
                self.distinct += 1;
            }
            if !name_taken && len == largest && len > 1 {
                name_taken = true;
                // A list is scanned once at most, which pays for the cells that had left it.
                let first = self.lists.len() as u32;
                self.lists.extend(cells);
                self.classes[name] = Class { start, len, list: (first, first + len) };
            } else {
                let first = self.renamed.len();
                self.renamed.extend(cells);
                self.found_class(first, start);
            }
            start += len;
        }
    }

    /// Gives the cells `renamed[first..]` a new name and the ranks from `start` on.
    fn found_class(&mut self, first: usize, start: u32) {
        let members = &self.renamed[first..];
        if let [cell] = *members {
            self.names[cell as usize] = ALONE | start;
            self.cells_by_rank[start as usize] = cell;
            self.open.remove(cell as usize);
            return;
        }
        for &cell in members {
            self.names[cell as usize] = self.classes.len() as u32;
        }
        let (listed, len) = (self.lists.len() as u32, members.len() as u32);
        self.lists.extend_from_slice(members);
        self.classes.push(Class { start, len, list: (listed, listed + len) });
    }

    /// Drops from the lists all cells that have left their class, to keep memory linear.
    fn rewrite_lists(&mut self) {
        let mut end = 0;
        for class in &mut self.classes {
            class.list = (end, end);
            end += class.len;
        }
        self.lists.resize(end as usize, 0);
        for (cell, &name) in self.names.iter().enumerate() {
            if self.open.contains(cell) {
                let next = &mut self.classes[name as usize].list.1;
                self.lists[*next as usize] = cell as u32;
                *next += 1;
            }
        }
    }
}
