//! What every image parser yields: rows of samples as they are stored, and how to read them.

use super::colours::{PaletteMaker, TrueColour};
use super::input::Limits;
use super::rows::{Row, RowSource};
use super::unpack::{Layout, Unpacker};
use crate::{Metadata, Result};

/// Rows of decompressed samples, from the top. Each row starts on a byte.
pub(crate) trait StoredRows {
    fn read_row(&mut self, row: &mut [u8]) -> Result<()>;

    /// Checks what follows the last row, such as a checksum.
    fn finish(&mut self) -> Result<()> {
        Ok(())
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
    pub(crate) true_colour: Option<TrueColour>,
    /// Where `sample_type` or `max_value` is `None`, `layout` decides it.
    pub(crate) metadata: Metadata,
    pub(crate) rows: Box<dyn StoredRows>,
}

impl StoredImage {
    pub(crate) fn into_source(mut self, limits: Limits) -> Result<impl RowSource> {
        limits.check_size(self.width, self.height)?;
        let metadata = &mut self.metadata;
        metadata.sample_type.get_or_insert(self.layout.sample_type());
        metadata.max_value = metadata.max_value.or(self.layout.max_value());
        let channels = self.true_colour.map_or(1, |colour| colour.channels as u64);
        let samples = u64::from(self.width) * channels;
        let max_sample =
            metadata.max_value.unwrap_or(if self.layout.bits > 8 { 65535 } else { 255 });
        let maker =
            |colour| PaletteMaker::new(colour, max_sample, metadata.nodata, self.width, limits);
        Ok(ImageSource {
            unpacker: Unpacker::new(self.layout, samples, metadata.nodata, limits)?,
            bytes: limits.buffer(self.layout.row_bytes(samples))?,
            colours: self.true_colour.map(maker).transpose()?,
            rows_left: self.height,
            image: self,
        })
    }
}

struct ImageSource {
    image: StoredImage,
    rows_left: u32,
    bytes: Vec<u8>,
    unpacker: Unpacker,
    colours: Option<PaletteMaker>,
}

impl RowSource for ImageSource {
    fn width(&self) -> u32 {
        self.image.width
    }

    fn height(&self) -> u32 {
        self.image.height
    }

    fn next_row(&mut self) -> Result<Row<'_>> {
        self.rows_left = self.rows_left.checked_sub(1).ok_or_else(super::rows::no_more_rows)?;
        self.image.rows.read_row(&mut self.bytes)?;
        if self.rows_left == 0 {
            self.image.rows.finish()?;
        }
        let samples = self.unpacker.unpack(&self.bytes)?;
        match &mut self.colours {
            Some(colours) => colours.index(samples),
            None => Ok(samples),
        }
    }

    fn metadata(&self) -> Metadata {
        let mut metadata = self.image.metadata.clone();
        if let Some(colours) = &self.colours {
            colours.describe(&mut metadata);
        }
        metadata
    }
}
