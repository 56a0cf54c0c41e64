//! The HEAD section: the raster's size and the shape of its tree.

use byteorder::{ByteOrder, LE};

use super::fault::{Rule, needs_upgrade};
use crate::raster::MAX_SYMBOLS;
use crate::{Result, SampleType, Window};

pub(crate) const FIXED_BYTES: usize = 28;
const LEVEL_BYTES: usize = 16;
/// A level's side is 2, 4 or 8 times the next one's, so that siblings share a group.
pub(crate) const MAX_STEP: u32 = 3;
pub(crate) const MAX_SHIFT: u32 = 32;

#[derive(Clone, Copy, Debug)]
pub(crate) struct LevelHead {
    /// A block's side is 2^shift.
    pub shift: u32,
    /// Sources lie on multiples of 2^alignment.
    pub alignment: u32,
    /// With none, pointers name their source's block directly.
    pub anchors: u32,
    pub nodes: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Head {
    pub width: u32,
    pub height: u32,
    pub symbols: u32,
    pub sample_type: SampleType,
    /// The number of the leaf coding.
    pub coding: u8,
    /// The size of an entry of VALS; with 0, it lists gaps instead.
    pub value_bytes: u32,
    pub least_value: i64,
    pub background: u16,
    pub levels: Vec<LevelHead>,
}

/// How many blocks of side 2^shift it takes to cover `cells`.
pub(crate) fn blocks_across(cells: u32, shift: u32) -> u64 {
    u64::from(cells).div_ceil(1 << shift)
}

/// The block of side 2^shift that holds a cell, clipped to a raster of this width and height.
#[inline(always)]
pub(crate) fn block_at(size: (u32, u32), shift: u32, cell: (u32, u32)) -> Window {
    let clip = |coordinate: u32, end: u32| {
        let start = u64::from(coordinate) >> shift << shift;
        (start as u32, (u64::from(end) - start).min(1 << shift) as u32)
    };
    let ((x, width), (y, height)) = (clip(cell.0, size.0), clip(cell.1, size.1));
    Window { x, y, width, height }
}

impl Head {
    pub fn leaf_shift(&self) -> u32 {
        self.levels.last().map_or(0, |level| level.shift)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        bytes.extend([self.width, self.height, self.symbols].iter().flat_map(|n| n.to_le_bytes()));
        bytes.extend([self.sample_type as u8, self.coding]);
        bytes.extend([self.levels.len() as u8, self.value_bytes as u8]);
        bytes.extend(self.least_value.to_le_bytes());
        bytes.extend(self.background.to_le_bytes());
        bytes.extend([0, 0]);
        for level in &self.levels {
            bytes.extend([level.shift as u8, level.alignment as u8, 0, 0]);
            bytes.extend(level.anchors.to_le_bytes());
            bytes.extend(level.nodes.to_le_bytes());
        }
        bytes
    }

    /// `offset` is the section's place in the file, for messages. `knows` is asked about the leaf coding.
    pub fn parse(bytes: &[u8], offset: usize, knows: impl Fn(u8) -> bool) -> Result<Self> {
        let require = |holds: bool, rule: Rule, at: usize| {
            if holds {
                Ok(())
            } else {
                Err(rule.error(format!("section HEAD, offset {}", offset + at)))
            }
        };
        require(bytes.len() >= FIXED_BYTES, Rule::SectionLength, 0)?;
        let (fixed, levels) = bytes.split_at(FIXED_BYTES);
        let sample_type = SampleType::ALL.get(usize::from(fixed[12]));
        let sample_type =
            *sample_type.ok_or_else(|| needs_upgrade(format!("sample type {}", fixed[12])))?;
        let coding = fixed[13];
        if !knows(coding) {
            return Err(needs_upgrade(format!("leaf coding {coding}")));
        }
        if fixed[26..] != [0, 0] {
            return Err(needs_upgrade("a new flag of the tree"));
        }
        require(levels.len() == LEVEL_BYTES * usize::from(fixed[14]), Rule::SectionLength, 14)?;
        let head = Self {
            width: LE::read_u32(fixed),
            height: LE::read_u32(&fixed[4..]),
            symbols: LE::read_u32(&fixed[8..]),
            sample_type,
            coding,
            value_bytes: fixed[15].into(),
            least_value: LE::read_i64(&fixed[16..]),
            background: LE::read_u16(&fixed[24..]),
            levels: levels.chunks_exact(LEVEL_BYTES).map(parse_level).collect::<Result<_>>()?,
        };
        let symbols_fit = (1..=MAX_SYMBOLS as u32).contains(&head.symbols);
        require(head.width > 0 && head.height > 0 && symbols_fit, Rule::Dimensions, 0)?;
        require(head.value_bytes <= 8, Rule::Values, 15)?;
        require(u32::from(head.background) < head.symbols, Rule::Background, 24)?;
        require(head.levels_form_a_tree(), Rule::Levels, FIXED_BYTES)?;
        Ok(head)
    }

    fn levels_form_a_tree(&self) -> bool {
        let Some(top) = self.levels.first() else { return false };
        let steps_down = |pair: &[LevelHead]| {
            (1..=MAX_STEP).contains(&pair[0].shift.wrapping_sub(pair[1].shift))
        };
        top.shift <= MAX_SHIFT
            && top.nodes
                == blocks_across(self.width, top.shift) * blocks_across(self.height, top.shift)
            && self.levels.windows(2).all(steps_down)
            && self
                .levels
                .iter()
                .all(|level| level.alignment <= level.shift && level.nodes < 1 << 40)
    }
}

fn parse_level(bytes: &[u8]) -> Result<LevelHead> {
    if bytes[2..4] != [0, 0] {
        return Err(needs_upgrade("a new kind of level"));
    }
    Ok(LevelHead {
        shift: bytes[0].into(),
        alignment: bytes[1].into(),
        anchors: LE::read_u32(&bytes[4..]),
        nodes: LE::read_u64(&bytes[8..]),
    })
}
