//! Undoes the differences that TIFF's predictors store in place of samples.

use crate::io::common::unpack::{Layout, Number};
use crate::{Error, Result};

pub(super) struct Predictor {
    /// Whether the bytes of floats were regrouped by significance before taking differences.
    regrouped: bool,
    layout: Layout,
    /// The samples in a cell.
    channels: usize,
    scratch: Vec<u8>,
}

impl Predictor {
    pub(super) fn new(tag: u16, layout: Layout, channels: usize) -> Result<Option<Self>> {
        let regrouped = match (tag, layout.bits) {
            (1, _) => return Ok(None),
            (2, 8 | 16 | 32 | 64) => false,
            (3, _) if layout.number == Number::Float => true,
            (_, bits) => {
                return Err(Error::unsupported(format!(
                    "TIFF predictor {tag} on these {bits}-bit samples is not read; rewrite the \
                     file first: gdal_translate -co COMPRESS=DEFLATE INPUT out.tif"
                )));
            }
        };
        Ok(Some(Self { regrouped, layout, channels, scratch: Vec::new() }))
    }

    /// Restores one row of a strip or tile.
    pub(super) fn undo(&mut self, row: &mut [u8]) {
        let (size, big_endian) = (usize::from(self.layout.bits / 8), self.layout.big_endian);
        match if self.regrouped { 1 } else { size } {
            1 => accumulate::<1>(row, self.channels, false),
            2 => accumulate::<2>(row, self.channels, big_endian),
            4 => accumulate::<4>(row, self.channels, big_endian),
            _ => accumulate::<8>(row, self.channels, big_endian),
        }
        if self.regrouped {
            self.scratch.clear();
            self.scratch.extend_from_slice(row);
            for (rank, group) in self.scratch.chunks_exact(row.len() / size).enumerate() {
                let place = if big_endian { rank } else { size - 1 - rank };
                row.chunks_exact_mut(size).zip(group).for_each(|(to, &byte)| to[place] = byte);
            }
        }
    }
}

fn accumulate<const SIZE: usize>(row: &mut [u8], channels: usize, big_endian: bool) {
    let samples = row.as_chunks_mut::<SIZE>().0;
    for channel in 0..channels {
        let mut sum = 0u64;
        for sample in samples.iter_mut().skip(channel).step_by(channels) {
            let mut bytes = [0; 8];
            if big_endian {
                sample.reverse();
            }
            bytes[..SIZE].copy_from_slice(sample);
            sum = sum.wrapping_add(u64::from_le_bytes(bytes));
            sample.copy_from_slice(&sum.to_le_bytes()[..SIZE]);
            if big_endian {
                sample.reverse();
            }
        }
    }
}
