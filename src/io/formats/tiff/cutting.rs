//! How an image is cut into strips or tiles, and where those lie in the file.

use std::ops::Range;

use super::directory::{Directory, invalid};
use super::tags;
use crate::Result;
use crate::io::common::input::check_claim;
use crate::io::common::unpack::Layout;

/// The size and samples of an image.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) width: u32,
    pub(super) height: u32,
    pub(super) layout: Layout,
    pub(super) bands: usize,
    /// The only band that is wanted.
    pub(super) band: Option<usize>,
    /// How far the chunks lie after their listed places, for an image of a stack.
    pub(super) shift: u64,
}

/// How an image is cut into chunks.
pub(super) struct Cutting {
    tiled: bool,
    pub(super) chunk_width: u32,
    pub(super) chunk_height: u32,
    pub(super) across: usize,
    pub(super) down: usize,
    /// 1, or the number of bands if each has chunks of its own.
    pub(super) planes: usize,
    /// The planes that are read.
    pub(super) wanted: Range<usize>,
    /// The samples in a row of one chunk.
    pub(super) samples: u64,
}

impl Cutting {
    pub(super) fn read(directory: &mut Directory, shape: Shape) -> Result<Self> {
        let Shape { width, height, bands, band, .. } = shape;
        let tiled = directory.has(tags::TILE_WIDTH);
        let (chunk_width, chunk_height) = if tiled {
            (directory.number(tags::TILE_WIDTH, 0)?, directory.number(tags::TILE_LENGTH, 0)?)
        } else {
            let rows = directory.number(tags::ROWS_PER_STRIP, 0)?;
            (width, if rows == 0 { height } else { rows })
        };
        if chunk_width == 0 || chunk_height == 0 {
            return Err(invalid("its tiles are empty"));
        }
        let separate = directory.number(tags::PLANAR_CONFIGURATION, 1u16)? == 2;
        let planes = if separate { bands } else { 1 };
        let wanted = band.filter(|_| separate).map_or(0..planes, |band| band..band + 1);
        let samples = u64::from(chunk_width) * (bands / planes) as u64;
        let across = width.div_ceil(chunk_width) as usize;
        let down = height.div_ceil(chunk_height) as usize;
        Ok(Self { tiled, chunk_width, chunk_height, across, down, planes, wanted, samples })
    }

    /// Whether the chunks of a row can be put together without shifting bits.
    pub(super) fn meets_on_bytes(&self, layout: Layout) -> bool {
        let ends_on_a_byte = (self.samples * u64::from(layout.bits)).is_multiple_of(8);
        (self.across == 1 || ends_on_a_byte)
            && (self.wanted.len() == 1 || layout.bits.is_multiple_of(8))
    }

    /// Whether a row of chunks is one chunk, which can then be read row by row.
    pub(super) fn is_streamed(&self) -> bool {
        self.across == 1 && self.wanted.len() == 1
    }

    /// The rows of the image that lie in this row of chunks.
    pub(super) fn rows_in(&self, chunk_row: usize, height: u32) -> u32 {
        (height - chunk_row as u32 * self.chunk_height).min(self.chunk_height)
    }

    /// The offset and length of each chunk of the wanted planes. Both are 0 for one left out.
    pub(super) fn places(
        &self,
        directory: &mut Directory,
        shape: Shape,
        ratio: u64,
    ) -> Result<Vec<(u64, u64)>> {
        // Some old writers list tiles under the tags for strips.
        let [offsets, lengths] = if self.tiled && directory.has(tags::TILE_OFFSETS) {
            [tags::TILE_OFFSETS, tags::TILE_BYTE_COUNTS]
        } else {
            [tags::STRIP_OFFSETS, tags::STRIP_BYTE_COUNTS]
        };
        let listed = match directory.count(lengths) {
            0 => directory.count(offsets),
            lengths => directory.count(offsets).min(lengths),
        };
        let in_plane = self.across as u64 * self.down as u64;
        let count = in_plane.saturating_mul(self.planes as u64);
        if count > listed {
            return Err(invalid(format!("it claims {count} strips or tiles but lists {listed}")));
        }
        let wanted = self.wanted.start as u64 * in_plane..self.wanted.end as u64 * in_plane;
        let offsets: Vec<u64> = directory.some_numbers(offsets, wanted.clone())?;
        let lengths: Vec<u64> = directory.some_numbers(lengths, wanted)?;
        let file_bytes = directory.input.limits.file_bytes;
        let place = |chunk: usize| {
            let offset = offsets[chunk].saturating_add(shape.shift);
            let rest = file_bytes.saturating_sub(offset);
            let length = match lengths.get(chunk) {
                _ if offset == 0 => return Ok((0, 0)),
                None => rest,
                // A writer that streams one strip may not go back to fill in its length.
                Some(0) if count == 1 => rest,
                Some(0) => return Ok((0, 0)),
                Some(&length) => length.min(rest),
            };
            let rows = self.rows_in(chunk / self.across % self.down, shape.height);
            check_claim(rows, shape.layout.row_bytes(self.samples), length, ratio)
                .map(|()| (offset, length))
        };
        (0..offsets.len()).map(place).collect()
    }
}
