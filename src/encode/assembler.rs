//! Collects coded squares in any order, and lays them out behind their index.

use std::io::Write;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::spool::Spool;
use super::square::{CodedSquare, ValueFacts};
use crate::format::container::{self, GRID, PARTS_END_MARK, Tag};
use crate::format::grid::{Entry, Grid, MAX_STEP, Square, Table};
use crate::observer::advance;
use crate::{EncodeOptions, Error, Observer, Result, SampleType};

const MOST_IN_MEMORY: usize = 16 << 20;

/// Some bytes of the file.
enum Extent {
    Table(Vec<u8>),
    Spooled(Range<u64>),
}

pub(super) struct Assembler {
    root: Square,
    /// The side of the squares that are coded is 2^this. Uniform ones may be larger.
    pub shift: u32,
    spool: Spool,
    /// By corner and shift: the entry, and where its bytes start in the spool.
    squares: FxHashMap<(u32, u32, u32), (Entry, u64)>,
    facts: Option<ValueFacts>,
    pub mixed_tiles: u64,
    digest: u32,
}

impl Assembler {
    pub fn new(width: u32, height: u32, options: &EncodeOptions) -> Self {
        let root = Square::root(width, height);
        Self {
            root,
            shift: options.partition.square_shift().min(root.shift),
            spool: Spool::new(options.temporary_folder.as_ref(), MOST_IN_MEMORY),
            squares: FxHashMap::default(),
            facts: None,
            mixed_tiles: 0,
            digest: 0,
        }
    }

    pub fn has(&self, square: Square) -> bool {
        self.squares.contains_key(&(square.area.x, square.area.y, square.shift))
    }

    pub fn add(&mut self, square: Square, coded: CodedSquare) -> Result<()> {
        let start = self.spool.append(&coded.bytes)?.start;
        self.squares.insert((square.area.x, square.area.y, square.shift), (coded.entry, start));
        self.facts = Some(self.facts.map_or(coded.facts, |facts| facts.joined(coded.facts)));
        self.digest = self.digest.wrapping_add(coded.digest(square));
        self.mixed_tiles += coded.mixed_tiles;
        Ok(())
    }

    /// The entry of a square inside one of side 2^`outer`. Its bytes are added to `extents`.
    fn lay_out(&self, square: Square, outer: u32, extents: &mut Vec<Extent>) -> Result<Entry> {
        let corner = |coordinate: u32, shift: u32| (u64::from(coordinate) >> shift << shift) as u32;
        let given = |shift| {
            self.squares.get(&(corner(square.area.x, shift), corner(square.area.y, shift), shift))
        };
        if let Some(&(entry, start)) = (square.shift..outer).find_map(given) {
            extents.extend(
                (entry.length() > 0).then(|| Extent::Spooled(start..start + entry.length())),
            );
            return Ok(entry);
        }
        let Some(above) = (square.shift - self.shift).checked_sub(1) else {
            let (x, y) = (square.area.x, square.area.y);
            return Err(Error::invalid_input(format!(
                "the square at {x}, {y} was not given; give every square once"
            )));
        };
        // Full tables lie lowest, so the root is the only small one.
        let (step, place) = (above % MAX_STEP + 1, extents.len());
        extents.push(Extent::Table(Vec::new()));
        let entries = square.children(step).map(|child| self.lay_out(child, square.shift, extents));
        let table = Table { step, entries: entries.collect::<Result<_>>()? };
        if let first @ Entry::Uniform(_) = table.entries[0]
            && table.entries.iter().all(|&entry| entry == first)
        {
            extents.truncate(place);
            return Ok(first);
        }
        let (bytes, below) = (table.to_bytes(), table.entries.iter().map(|entry| entry.length()));
        let own = bytes.len() as u64;
        extents[place] = Extent::Table(bytes);
        Ok(Entry::Table { own, length: own + below.sum::<u64>() })
    }

    /// Writes the file, and returns its length. Nothing is written if it is refused.
    pub fn write(
        &self,
        sample_type: SampleType,
        metadata: Vec<(Tag, Vec<u8>)>,
        out: &mut dyn Write,
        observer: &mut dyn Observer,
    ) -> Result<u64> {
        let mut extents = Vec::new();
        let root = self.lay_out(self.root, self.root.shift + 1, &mut extents)?;
        let facts = self.facts.expect("a raster that is laid out has a square");
        facts.check(sample_type)?;
        let (width, height) = (self.root.area.width, self.root.area.height);
        let grid = Grid { width, height, sample_type, extremes: facts.extremes, digest: self.digest, root };
        let front = container::write(&[vec![(GRID, grid.to_bytes())], metadata].concat());

        let (mut done, total) = (0, (front.len() + PARTS_END_MARK.len()) as u64 + root.length());
        let write = &mut |bytes: &[u8]| {
            out.write_all(bytes)?;
            done += bytes.len() as u64;
            advance(observer, done, total)
        };
        write(&front)?;
        for extent in extents {
            match extent {
                Extent::Table(bytes) => write(&bytes)?,
                Extent::Spooled(place) => self.spool.copy(place, write)?,
            }
        }
        write(&PARTS_END_MARK).map(|()| total)
    }
}
