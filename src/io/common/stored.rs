//! What every image parser yields: rows of samples as they are stored, and how to read them.

use std::sync::Arc;

use super::band::Band;
use super::chunks::{ChunkGrid, StoredChunks};
use super::colours::TrueColour;
use super::unpack::Layout;
use crate::{Metadata, Nodata, Result};

/// What is wanted from a file.
#[derive(Clone, Copy, Default)]
pub(crate) struct Request {
    /// From 1.
    pub(crate) page: Option<u32>,
    /// From 0. A format whose bands lie apart gives rows of this band alone.
    pub(crate) band: Option<u32>,
    /// A side file's nodata, which fills the tiles that are left out.
    pub(crate) nodata: Option<Nodata>,
    /// Whether it is for a stack, which keeps a band's name apart from its metadata.
    pub(crate) is_stacked: bool,
}

/// The pages or frames of a file. Taking them in order costs no more than reading the file once.
pub(crate) trait Pages {
    /// At least 1.
    fn count(&self) -> usize {
        1
    }

    /// What messages call them.
    fn noun(&self) -> &'static str {
        "pages"
    }

    /// How many bands of a stack a page makes. The channels of a picture make one.
    fn bands(&mut self, _page: usize) -> Result<u32> {
        Ok(1)
    }

    /// `page` is the index of the one that `request` asks for.
    fn image(&mut self, page: usize, request: Request) -> Result<StoredImage>;
}

/// Rows of decompressed samples, from the top. Each row starts on a byte.
pub(crate) trait StoredRows {
    fn read_row(&mut self, row: &mut [u8]) -> Result<()>;

    /// Checks what follows the last row, such as a checksum.
    fn finish(&mut self) -> Result<()> {
        Ok(())
    }

    /// What had to be repaired in the rows so far.
    fn warning(&self) -> Option<String> {
        None
    }
}

/// For the codings that cannot be streamed, the whole image and the offset of its next row.
pub(crate) struct HeldRows(Vec<u8>, usize);

impl HeldRows {
    pub(crate) fn boxed(bytes: Vec<u8>) -> Box<dyn StoredRows> {
        Box::new(Self(bytes, 0))
    }
}

impl StoredRows for HeldRows {
    fn read_row(&mut self, row: &mut [u8]) -> Result<()> {
        row.copy_from_slice(&self.0[self.1..][..row.len()]);
        self.1 += row.len();
        Ok(())
    }
}

/// An image whose header has been read.
pub(crate) struct StoredImage {
    pub(crate) width: u32,
    pub(crate) height: u32,
    pub(crate) layout: Layout,
    /// How the bands make colours, if they can.
    pub(crate) true_colour: Option<TrueColour>,
    /// Where `sample_type` or `max_value` is `None`, `layout` decides it.
    pub(crate) metadata: Metadata,
    pub(crate) rows: Box<dyn StoredRows>,
    /// The same samples, if they can be decoded in any order.
    pub(crate) chunks: Option<Arc<dyn StoredChunks>>,
    /// What the file calls the band, or nothing.
    pub(crate) name: String,
    /// The bands or channels in the file.
    pub(crate) bands: usize,
    /// The samples of a cell in `rows`: one for each band, or only that of the band requested.
    pub(crate) per_cell: usize,
    /// The index of the alpha band.
    pub(crate) alpha: Option<usize>,
    /// Whether the format is one of pictures, in which a grey beside alpha is a colour.
    pub(crate) is_picture: bool,
    /// An image of the same size, whose zeros hide cells of this one.
    pub(crate) mask: Option<Box<StoredImage>>,
    pub(crate) warnings: Vec<String>,
}

impl StoredImage {
    /// An image of one band, or of the channels of `true_colour`.
    pub(crate) fn new(
        [width, height]: [u32; 2],
        layout: Layout,
        true_colour: Option<TrueColour>,
        metadata: Metadata,
        rows: Box<dyn StoredRows>,
    ) -> Self {
        let bands = true_colour.map_or(1, |colour| colour.channels as usize);
        Self {
            width,
            height,
            layout,
            true_colour,
            metadata,
            rows,
            chunks: None,
            name: String::new(),
            bands,
            per_cell: bands,
            alpha: matches!(bands, 2 | 4).then(|| bands - 1),
            is_picture: true,
            mask: None,
            warnings: Vec::new(),
        }
    }

    /// Where the band of this index lies in a row.
    pub(crate) fn band(&self, index: usize) -> Band {
        let index = if self.per_cell == 1 { 0 } else { index };
        Band { layout: self.layout, per_cell: self.per_cell, index }
    }

    pub(crate) fn grid(&self) -> Option<&ChunkGrid> {
        self.chunks.as_deref().map(StoredChunks::grid)
    }

    pub(crate) fn cell_bits(&self) -> u64 {
        u64::from(self.layout.bits) * self.per_cell as u64
    }

    pub(crate) fn row_bytes(&self) -> u64 {
        self.layout.row_bytes(u64::from(self.width) * self.per_cell as u64)
    }
}
