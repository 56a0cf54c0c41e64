//! Tests that need no outside file or program.

mod damage;
mod quirks;
mod round_trip;

use super::import::{read_both_ways, source_from_bytes};
use super::{ExportOptions, ImageFormat, ImportOptions};
use crate::{EncodeOptions, Metadata, Observer, Progress, Reader, Result, Sample, Warning, Window};

#[derive(Debug)]
struct Imported {
    width: u32,
    values: Vec<i64>,
    metadata: Metadata,
}

impl Imported {
    fn colours(&self) -> Vec<[u8; 4]> {
        let palette = self.metadata.palette.as_ref().unwrap();
        self.values.iter().map(|&value| palette[value as usize]).collect()
    }

    fn encoded(&self) -> Reader {
        raster(&self.values, self.width, &self.metadata)
    }
}

fn read_page(bytes: &[u8], page: Option<u32>) -> Result<Imported> {
    let options = ImportOptions { page, max_cells: 1 << 22, ..ImportOptions::default() };
    let by_area = read_both_ways(bytes, &options);
    let mut source = source_from_bytes(bytes.to_vec(), &options)?;
    let mut values = Vec::new();
    for _ in 0..source.height() {
        source.next_row()?.widen_into(&mut values);
    }
    assert_eq!(values.len() as u64, u64::from(source.width()) * u64::from(source.height()));
    assert!(by_area.unwrap() == values);
    Ok(Imported { width: source.width(), values, metadata: source.metadata() })
}

fn read(bytes: &[u8]) -> Imported {
    read_page(bytes, None).unwrap()
}

fn refusal(bytes: &[u8]) -> String {
    read_page(bytes, None).unwrap_err().to_string()
}

fn raster<T: Sample>(cells: &[T], width: u32, metadata: &Metadata) -> Reader {
    let height = cells.len() as u32 / width;
    let file = crate::encode(cells, width, height, metadata, &EncodeOptions::default());
    Reader::from_bytes(file.unwrap()).unwrap()
}

#[derive(Debug, Default)]
struct Heard {
    rows_done: u64,
    warnings: Vec<Warning>,
}

impl Observer for Heard {
    fn progress(&mut self, progress: Progress) {
        self.rows_done = progress.done;
    }

    fn warning(&mut self, warning: Warning) {
        self.warnings.push(warning);
    }
}

fn export(
    raster: &Reader,
    window: Window,
    format: ImageFormat,
    out: &mut dyn std::io::Write,
) -> Result<Heard> {
    let options = ExportOptions { window: Some(window), format: Some(format), overwrite: false };
    let mut heard = Heard::default();
    raster.export_to(out, &options, &mut heard).map(|()| heard)
}

fn write(raster: &Reader, format: ImageFormat) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let written = export(raster, raster.bounds(), format, &mut bytes).map(drop);
    assert!(written.is_ok() || bytes.is_empty(), "a refusal must come before the first byte");
    written.map(|()| bytes)
}

/// A TIFF of one strip of `data`, whose tags each hold 32-bit numbers.
fn tiff(tags: &[(u16, &[u32])], data: &[u8]) -> Vec<u8> {
    let length = [data.len() as u32];
    let tags = [tags, &[(273, &[8]), (279, &length)]].concat();
    let mut bytes = [b"II*\0\0\0\0\0", data].concat();
    let mut entries = (tags.len() as u16).to_le_bytes().to_vec();
    for (tag, numbers) in tags {
        let place = if let [only] = numbers { *only } else { bytes.len() as u32 };
        bytes.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
        let entry = [4 << 16 | u32::from(tag), numbers.len() as u32, place];
        entries.extend(entry.into_iter().flat_map(u32::to_le_bytes));
    }
    let directory = (bytes.len() as u32).to_le_bytes();
    bytes[4..8].copy_from_slice(&directory);
    [bytes, entries, vec![0; 4]].concat()
}

fn npy(dictionary: &str, data: &[u8]) -> Vec<u8> {
    [b"\x93NUMPY\x01\0", &[dictionary.len() as u8, 0][..], dictionary.as_bytes(), data].concat()
}

/// A BMP with a 40-byte header and 16 black palette entries.
fn bmp(width: i32, height: i32, bits: i32, compression: i32, data: &[u8]) -> Vec<u8> {
    let fields = [0, 0, 54 + 64, 40, width, height, bits << 16 | 1, compression, 0, 0, 0, 16, 0];
    [b"BM", fields.map(i32::to_le_bytes).as_flattened(), &[0; 64], data].concat()
}
