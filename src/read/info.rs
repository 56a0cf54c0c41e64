//! What a file holds and is made of.

use super::Reader;
use super::tree::{Level, Tree};
use crate::format::container::VERSION;
use crate::format::fault::Fault;
use crate::format::pages::Guarded;
use crate::geo::extent;
use crate::{Metadata, Result, SampleType};

/// What a file holds and is made of, from [`Reader::info`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The number of columns.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
    /// The type in which the source stored its cells.
    pub sample_type: SampleType,
    /// The distinct values, ascending.
    pub values: Vec<i64>,
    /// The palette, georeferencing and the like.
    pub metadata: Metadata,
    /// The version of the file format.
    pub version: u16,
    /// The name of the profile that writes such leaves, such as `fast`.
    pub profile: &'static str,
    /// The name of the leaves' coding, such as `binary-patches`.
    pub leaf_coding: &'static str,
    /// How many columns and rows one cell of the tree covers.
    pub scale: [u32; 2],
    /// The size of the file.
    pub bytes: u64,
    /// The levels of the tree, from the top.
    pub levels: Vec<LevelInfo>,
    /// The name and size of everything in the file. The sizes add up to `bytes`.
    pub sections: Vec<(String, u64)>,
}

/// The nodes of one level of a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LevelInfo {
    /// The side of a block, in cells.
    pub side: u64,
    /// Blocks of one value. Those outside the raster count too.
    pub uniform: u64,
    /// Blocks that are split; on the last level, leaves.
    pub split: u64,
    /// Blocks that copy cells from elsewhere.
    pub pointer: u64,
}

impl Info {
    /// The west, south, east and north edges in map coordinates, if there is a transform.
    pub fn bounds(&self) -> Option<[f64; 4]> {
        self.metadata.transform.map(|transform| extent(transform, self.width, self.height))
    }

    /// The size of the file over the number of cells.
    pub fn bits_per_cell(&self) -> f64 {
        8.0 * self.bytes as f64 / (u64::from(self.width) * u64::from(self.height)) as f64
    }
}

impl Tree {
    fn level_info(&self, bytes: Guarded, level: &Level) -> Result<LevelInfo, Fault> {
        let (mut split, mut pointer) = (0, 0);
        for (_, first) in self.groups(bytes, level) {
            let record = first?.group.record;
            split += u64::from(record.splits().count_ones());
            pointer += u64::from(record.pointers().count_ones());
        }
        let uniform = level.nodes.saturating_sub(split + pointer);
        Ok(LevelInfo { side: 1 << level.shift, uniform, split, pointer })
    }
}

impl Reader {
    /// The report of `bt2d info`. It reads the nodes of the tree, but no leaf.
    ///
    /// ```
    /// let info = bt2d::Reader::open("corpus/valid/example.bt2d")?.info()?;
    /// assert_eq!((info.width, info.height), (48, 16));
    /// assert_eq!(info.sections.iter().map(|(_, bytes)| bytes).sum::<u64>(), info.bytes);
    /// # Ok::<(), bt2d::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the file is damaged.
    pub fn info(&self) -> Result<Info> {
        let tree = &self.tree;
        let levels: Result<_, Fault> =
            tree.levels.iter().map(|level| tree.level_info(self.guarded(), level)).collect();
        let (bytes, listed) = (self.storage.bytes().len(), &self.container.sections);
        let mut sections = vec![("header".to_owned(), listed[0].range.start as u64)];
        sections.extend(
            listed.iter().map(|s| (s.tag.escape_ascii().to_string(), s.range.len() as u64)),
        );
        sections.push(("trailer".to_owned(), (bytes - self.container.pages.body()) as u64));
        Ok(Info {
            width: self.width(),
            height: self.height(),
            sample_type: self.sample_type(),
            levels: levels.map_err(|fault| self.error_of(fault))?,
            metadata: self.metadata()?.clone(),
            values: self.values()?,
            version: VERSION,
            profile: if tree.leaves.coding.is_sequential() { "small" } else { "fast" },
            leaf_coding: tree.leaves.coding.name(),
            scale: self.scale.map_or([1, 1], |scale| [scale.across.factor, scale.down.factor]),
            bytes: bytes as u64,
            sections,
        })
    }
}
