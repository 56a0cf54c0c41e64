//! One node of a tree, and the step from it to its child, source or leaf.
//!
//! Every descent goes through here; no other reader looks at a node's two bits.

use std::ops::Range;

use super::tree::{Level, Tree};
use crate::Window;
use crate::bits::{Bytes, low_bits, rank};
use crate::format::fault::{Fault, Rule};
use crate::format::group::{GROUP_NODES, Group, Record, SymbolList};
use crate::leaf::Coding;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NodeKind {
    Uniform,
    Split,
    Pointer,
    Leaf,
}

#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    pub level: &'a Level,
    pub group: Group,
    slot: u32,
    /// Whether `level` is the last, which is often known when the code is compiled.
    last: bool,
}

impl<'a> Node<'a> {
    #[inline(always)]
    fn is_among(&self, slots: u64) -> bool {
        slots >> self.slot & 1 == 1
    }

    #[inline(always)]
    pub fn kind(&self) -> NodeKind {
        match (self.is_divided(), self.last) {
            (true, false) => NodeKind::Split,
            (true, true) => NodeKind::Leaf,
            _ if self.is_uniform() => NodeKind::Uniform,
            _ => NodeKind::Pointer,
        }
    }

    #[inline(always)]
    pub fn is_uniform(&self) -> bool {
        !self.is_among(self.group.record.mixed)
    }

    /// Whether it is split or a leaf.
    #[inline(always)]
    pub fn is_divided(&self) -> bool {
        self.is_among(self.group.record.splits())
    }

    /// Whether it is a pointer, or a uniform node whose symbol is in a list.
    #[inline(always)]
    pub fn is_in_payload(&self, tree: &Tree) -> bool {
        let Record { mixed, marked, .. } = self.group.record;
        self.is_among(marked & (mixed | if tree.head.symbols > 2 { u64::MAX } else { 0 }))
    }

    /// The symbol of a uniform node that is not in the payload.
    #[inline(always)]
    pub fn implied_symbol(&self, tree: &Tree) -> u16 {
        tree.head.background ^ u16::from(self.is_among(self.group.record.marked))
    }

    /// The node in another slot of the same group.
    pub fn sibling(&self, slot: u32) -> Self {
        Self { slot, ..*self }
    }

    /// The number on the next level of a split node's first child.
    #[inline(always)]
    pub fn first_child(&self) -> u64 {
        let record = &self.group.record;
        (record.tail + rank(record.splits(), self.slot)) << (2 * self.level.step)
    }

    /// The number on the next level of the child that holds a cell.
    #[inline(always)]
    pub fn child_at(&self, (x, y): (u32, u32)) -> u64 {
        let Level { shift, step, .. } = *self.level;
        let place = |coordinate: u32| low_bits(u64::from(coordinate) >> (shift - step), step);
        self.first_child() | place(y) << step | place(x)
    }

    /// The symbol of a uniform node.
    #[inline(always)]
    pub fn symbol(&self, tree: &Tree, bytes: impl Bytes) -> Result<u16, Fault> {
        if tree.head.symbols <= 2 || !self.is_among(self.group.record.marked) {
            return Ok(self.implied_symbol(tree));
        }
        self.symbol_list(tree, bytes)?
            .symbol(bytes, rank(self.group.record.foregrounds(), self.slot))
    }

    #[inline(always)]
    pub fn symbol_list(&self, tree: &Tree, bytes: impl Bytes) -> Result<SymbolList, Fault> {
        let start = self.group.symbols_start(&self.level.pointers);
        SymbolList::load(bytes, start, tree.leaves.symbol_bits)
    }

    /// The source of a pointer whose block is `block`.
    #[inline(always)]
    pub fn source(&self, tree: &Tree, bytes: impl Bytes, block: Window) -> Result<Window, Fault> {
        let layout = &self.level.pointers;
        let (x, y) = layout.source(bytes, self.group.pointer_position(layout, self.slot))?;
        let inside = x + u64::from(block.width) <= tree.head.width.into()
            && y + u64::from(block.height) <= tree.head.height.into();
        Rule::PointerBounds.require(inside)?;
        Ok(Window { x: x as u32, y: y as u32, ..block })
    }

    /// The cell that a cell under a pointer copies. `followed` is the shift of the pointer that
    /// led here; each must be on a lower level than the one before, which ends every read.
    #[inline(always)]
    pub fn follow(
        &self,
        tree: &Tree,
        bytes: impl Bytes,
        (x, y): (u32, u32),
        followed: &mut u8,
    ) -> Result<(u32, u32), Fault> {
        Rule::PointerLanding.require(self.level.shift < u32::from(*followed))?;
        *followed = self.level.shift as u8;
        let block = tree.block_at(self.level.shift, (x, y));
        let source = self.source(tree, bytes, block)?;
        Ok((source.x + (x - block.x), source.y + (y - block.y)))
    }

    /// Where the group's leaves start: past its index, pointers and symbols.
    #[inline(always)]
    pub fn leaves_start(&self, tree: &Tree, bytes: impl Bytes) -> Result<u64, Fault> {
        let foregrounds = self.group.record.foregrounds();
        if tree.head.symbols <= 2 || foregrounds == 0 {
            return Ok(self.group.symbols_start(&self.level.pointers));
        }
        Ok(self.symbol_list(tree, bytes)?.index_position(foregrounds.count_ones().into()))
    }

    /// A leaf's bits in the file. Where the index lists offsets, only the start is known.
    #[inline(always)]
    pub fn leaf_bits(
        &self,
        tree: &Tree,
        bytes: impl Bytes,
        coding: Coding,
    ) -> Result<Range<u64>, Fault> {
        let (group, nth) = (&self.group, rank(self.group.record.splits(), self.slot));
        let entry = group.index_entry(bytes, nth)?;
        if !coding.is_sequential() {
            return Ok(group.start + entry..group.start + entry);
        }
        let mut start = self.leaves_start(tree, bytes)?;
        for earlier in 0..nth {
            start += group.index_entry(bytes, earlier)?;
        }
        Ok(start..start + entry)
    }
}

/// What `Node::follow` starts from.
pub(crate) const NONE_FOLLOWED: u8 = u8::MAX;

impl Tree {
    /// The number of the top level's node that holds a cell.
    #[inline(always)]
    pub fn top_at(&self, (x, y): (u32, u32)) -> u64 {
        (u64::from(y) >> self.top.shift) * self.top_columns + (u64::from(x) >> self.top.shift)
    }

    /// A level's node by its number. `last` is `level.is_last()`.
    #[inline(always)]
    pub fn node<'a>(
        &self,
        bytes: impl Bytes,
        level: &'a Level,
        number: u64,
        last: bool,
    ) -> Result<Node<'a>, Fault> {
        let record = Record::load(bytes, level.record_offset(number), last)?;
        let index_width = if last { record.tail as u32 } else { 0 };
        let group = Group { record, start: 8 * (self.data.start + record.payload), index_width };
        Ok(Node { level, group, slot: (number % GROUP_NODES as u64) as u32, last })
    }

    /// The first node of each of a level's groups, with its number.
    pub fn groups<'a>(
        &'a self,
        bytes: impl Bytes,
        level: &'a Level,
    ) -> impl Iterator<Item = (u64, Result<Node<'a>, Fault>)> {
        let numbers = (0..level.nodes).step_by(GROUP_NODES);
        numbers.map(move |number| (number, self.node(bytes, level, number, level.is_last())))
    }

    /// Goes down through split nodes to the uniform node, pointer or leaf that holds a cell.
    #[inline(always)]
    pub fn descend(&self, bytes: impl Bytes, cell: (u32, u32)) -> Result<Node<'_>, Fault> {
        let mut number = self.top_at(cell);
        for level in self.levels.iter().take_while(|level| !level.is_last()) {
            let node = self.node(bytes, level, number, false)?;
            if !node.is_divided() {
                return Ok(node);
            }
            number = node.child_at(cell);
        }
        self.node(bytes, &self.last, number, true)
    }
}
