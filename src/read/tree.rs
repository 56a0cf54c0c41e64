//! Where the parts of the tree lie in a file, and how to read one node.

use std::ops::Range;
use std::sync::OnceLock;

use crate::bits::cpu::Cpu;
use crate::bits::{Bytes, low_bits, rank, width_of};
use crate::format::container::{Container, DATA, HEAD, LEAF, NODE, SRCS, Tag, VALS};
use crate::format::fault::{Fault, Rule};
use crate::format::group::{self, GROUP_NODES, Group, Record, SymbolList};
use crate::format::head::{Coding, Head, blocks_across};
use crate::format::pages::Guarded;
use crate::format::pointer::PointerLayout;
use crate::format::values::Values;
use crate::leaf::{Model, Vocabulary};
use crate::{Result, Window};

#[derive(Clone)]
pub(super) struct Level {
    pub shift: u32,
    /// This level's shift less the next one's; 0 on the last level.
    pub step: u32,
    /// The offset of the level's first record in the file.
    pub records: u64,
    record_bytes: u64,
    pub nodes: u64,
    pub pointers: PointerLayout,
}

impl Level {
    #[inline(always)]
    pub fn is_last(&self) -> bool {
        self.step == 0
    }

    #[inline(always)]
    pub fn record_offset(&self, node: u64) -> u64 {
        self.records + node / GROUP_NODES as u64 * self.record_bytes
    }

    /// The node on the next level of a split node's first child.
    #[inline(always)]
    pub fn first_child(&self, record: &Record, slot: u32) -> u64 {
        (record.tail + rank(record.splits(), slot)) << (2 * self.step)
    }

    /// Which child holds a cell.
    #[inline(always)]
    pub fn child_at(&self, x: u32, y: u32) -> u64 {
        let place = |coordinate: u32| {
            low_bits(u64::from(coordinate) >> (self.shift - self.step), self.step)
        };
        place(y) << self.step | place(x)
    }
}

/// A node's place in its group.
#[inline(always)]
pub(super) fn slot_of(node: u64) -> u32 {
    (node % GROUP_NODES as u64) as u32
}

pub(super) struct Tree {
    pub head: Head,
    pub levels: Vec<Level>,
    /// Copies of the first and the last level, which a read reaches without a load or a test.
    pub top: Level,
    pub last: Level,

    pub top_columns: u64,

    pub symbol_bits: u32,
    pub values: Values,
    /// The least and the greatest value.
    pub extremes: [i64; 2],
    pub data: Range<u64>,
    pub vocabulary: Vocabulary,
    leaf_tables: Range<u64>,
    /// Parsed when a context leaf is first read.
    model: OnceLock<Result<Model, Fault>>,
    pub cpu: Cpu,
}

impl Tree {
    pub fn open(container: &Container, file: &[u8]) -> Result<Self> {
        let required = |tag: Tag| {
            let missing = || {
                Rule::MissingSection.error(format!(
                    "section {}, not in the directory at offset 28",
                    tag.escape_ascii()
                ))
            };
            container.find(tag).ok_or_else(missing)
        };
        let head_range = required(HEAD)?;
        let head = Head::parse(container.load(file, head_range.clone())?, head_range.start)?;
        required(NODE)?;
        let span = |tag: Tag| {
            let range = container.range(tag);
            range.start as u64..range.end as u64
        };
        let require_end = |tag: Tag, end: u64| {
            let place = || format!("section {}, offset {}", tag.escape_ascii(), span(tag).start);
            if span(tag).end == end { Ok(()) } else { Err(Rule::SectionLength.error(place())) }
        };

        let (mut records, mut anchors) = (span(NODE).start, span(SRCS).start);
        let mut levels = Vec::with_capacity(head.levels.len());
        for (depth, level) in head.levels.iter().enumerate() {
            let step = head.levels.get(depth + 1).map_or(0, |next| level.shift - next.shift);
            let pointers = PointerLayout::new(head.width, head.height, level, 8 * anchors);
            let record_bytes = group::record_bytes(step == 0);
            let level = Level {
                shift: level.shift,
                step,
                records,
                record_bytes,
                nodes: level.nodes,
                pointers,
            };
            records += level.nodes.div_ceil(GROUP_NODES as u64) * record_bytes;
            anchors += pointers.anchors_bits().div_ceil(8);
            levels.push(level);
        }
        require_end(NODE, records)?;
        require_end(SRCS, anchors)?;

        let bytes = Guarded { file, pages: &container.pages };
        let leaf_tables = span(LEAF);
        let mut vocabulary = Vocabulary::default();
        match head.coding {
            Coding::None | Coding::Packed => require_end(LEAF, leaf_tables.start)?,
            Coding::BinaryPatches | Coding::LayeredPatches => {
                vocabulary =
                    Vocabulary::load(bytes, leaf_tables.start, leaf_tables.end - leaf_tables.start)
                        .map_err(|fault| container.explain(file, fault, leaf_tables.start))?;
                container.load(file, container.range(LEAF))?;
            }
            Coding::Context => {}
        }

        let values_place =
            container.find(VALS).map_or(head_range.start + 16, |range| range.start) as u64;
        let values = Values::new(&head, span(VALS))
            .map_err(|fault| container.explain(file, fault, values_place))?;
        let extremes = || {
            let extremes = [values.get(bytes, 0)?, values.get(bytes, (head.symbols - 1) as u16)?];
            Rule::Values
                .require(extremes.iter().all(|value| head.sample_type.range().contains(value)))?;
            Ok(extremes)
        };

        Ok(Self {
            top: levels[0].clone(),
            top_columns: blocks_across(head.width, levels[0].shift),
            last: levels[levels.len() - 1].clone(),
            symbol_bits: width_of(u64::from(head.symbols) - 1),
            extremes: extremes().map_err(|fault| container.explain(file, fault, values_place))?,
            values,
            data: span(DATA),
            vocabulary,
            leaf_tables,
            model: OnceLock::new(),
            cpu: Cpu::detect(),
            levels,
            head,
        })
    }

    #[inline(always)]
    pub fn model(&self, bytes: impl Bytes) -> Result<&Model, Fault> {
        let Range { start, end } = self.leaf_tables;
        self.model
            .get_or_init(|| Model::load(bytes, start, end - start))
            .as_ref()
            .map_err(|&fault| fault)
    }

    #[inline(always)]
    pub fn value(&self, bytes: impl Bytes, symbol: u16) -> Result<i64, Fault> {
        self.values.get(bytes, symbol)
    }

    #[inline(always)]
    pub fn top_node(&self, x: u32, y: u32) -> u64 {
        (u64::from(y) >> self.top.shift) * self.top_columns + (u64::from(x) >> self.top.shift)
    }

    /// The group that holds a node. `last` is `level.is_last()`, which callers often know.
    #[inline(always)]
    pub fn group(
        &self,
        bytes: impl Bytes,
        level: &Level,
        node: u64,
        last: bool,
    ) -> Result<Group, Fault> {
        let record = Record::load(bytes, level.record_offset(node), last)?;
        let index_width = if last { record.tail as u32 } else { 0 };
        Ok(Group { record, start: 8 * (self.data.start + record.payload), index_width })
    }

    /// The block that holds a cell, clipped to the raster.
    #[inline(always)]
    pub fn block_at(&self, shift: u32, x: u32, y: u32) -> Window {
        let clip = |coordinate: u32, end: u32| {
            let start = u64::from(coordinate) >> shift << shift;
            (start as u32, (u64::from(end) - start).min(1 << shift) as u32)
        };
        let ((x, width), (y, height)) = (clip(x, self.head.width), clip(y, self.head.height));
        Window { x, y, width, height }
    }

    /// The symbol of a uniform node.
    #[inline(always)]
    pub fn uniform(
        &self,
        bytes: impl Bytes,
        level: &Level,
        group: &Group,
        slot: u32,
    ) -> Result<u16, Fault> {
        let marked = (group.record.marked >> slot & 1) as u16;
        if self.head.symbols <= 2 {
            return Ok(self.head.background ^ marked);
        }
        if marked == 0 {
            return Ok(self.head.background);
        }
        let list = SymbolList::load(bytes, group.symbols_start(&level.pointers), self.symbol_bits)?;
        list.symbol(bytes, rank(group.record.foregrounds(), slot))
    }

    /// The source of the pointer node whose block is `block`.
    #[inline(always)]
    pub fn source(
        &self,
        bytes: impl Bytes,
        level: &Level,
        group: &Group,
        slot: u32,
        block: Window,
    ) -> Result<Window, Fault> {
        let (x, y) = level.pointers.source(bytes, group.pointer_position(&level.pointers, slot))?;
        let inside = x + u64::from(block.width) <= self.head.width.into()
            && y + u64::from(block.height) <= self.head.height.into();
        Rule::PointerBounds.require(inside)?;
        Ok(Window { x: x as u32, y: y as u32, ..block })
    }

    /// Where a group's leaves start: past its index, pointers and symbols.
    #[inline(always)]
    pub fn leaves_start(
        &self,
        bytes: impl Bytes,
        level: &Level,
        group: &Group,
    ) -> Result<u64, Fault> {
        let (start, foregrounds) =
            (group.symbols_start(&level.pointers), group.record.foregrounds());
        if self.head.symbols <= 2 || foregrounds == 0 {
            return Ok(start);
        }
        Ok(SymbolList::load(bytes, start, self.symbol_bits)?
            .index_position(foregrounds.count_ones().into()))
    }

    /// A leaf's bits in the file. Where the index lists offsets, only the start is known.
    #[inline(always)]
    pub fn leaf(
        &self,
        bytes: impl Bytes,
        coding: Coding,
        level: &Level,
        group: &Group,
        slot: u32,
    ) -> Result<Range<u64>, Fault> {
        let nth = rank(group.record.splits(), slot);
        let entry = group.index_entry(bytes, nth)?;
        if !coding.lists_lengths() {
            return Ok(group.start + entry..group.start + entry);
        }
        let mut start = self.leaves_start(bytes, level, group)?;
        for earlier in 0..nth {
            start += group.index_entry(bytes, earlier)?;
        }
        Ok(start..start + entry)
    }
}
