//! Tells an input's format by its first bytes.

use crate::format::container::MAGIC;
use crate::io::common::input::{Input, lossy};
use crate::io::common::stored::Pages;
use crate::io::formats::{bmp, gif, netpbm, npy, png, tiff, webp};
use crate::io::side::Precedence;
use crate::{Error, Result};

pub(crate) enum Format {
    Native,
    Image(fn(Input) -> Result<Box<dyn Pages>>, Precedence),
}

impl Format {
    pub(crate) const HEAD_BYTES: u64 = 32;

    pub(crate) fn of(head: &[u8]) -> Result<Self> {
        Ok(match head {
            _ if head.starts_with(&MAGIC[..4]) => Self::Native,
            _ if tiff::is_tiff(head) => Self::Image(tiff::open, Precedence::Aux),
            [0x89, b'P', b'N', b'G', ..] => Self::Image(png::open, Precedence::WorldAndKey),
            [b'P', b'1'..=b'6', b'\t'..=b'\r' | b' ' | b'#', ..] => {
                Self::Image(netpbm::open, Precedence::World)
            }
            [b'G', b'I', b'F', b'8', ..] => Self::Image(gif::open, Precedence::WorldAndKey),
            [b'B', b'M', ..] => Self::Image(bmp::open, Precedence::World),
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => {
                Self::Image(webp::open, Precedence::Aux)
            }
            _ if head.starts_with(npy::MAGIC) => Self::Image(npy::open, Precedence::World),
            _ => return Err(refusal(head)),
        })
    }
}

/// Says what a file of no supported format is, where that is plain, and how to prepare it.
fn refusal(head: &[u8]) -> Error {
    const GDAL: &str = "gdal_translate INPUT out.tif, or in one step with the GDAL plugin: \
                        gdal_translate -of BT2D INPUT out.bt2d";
    const KNOWN: [(&[u8], &str, &str); 15] = [
        (b"\x1f\x8b", "gzip data", "gunzip INPUT"),
        (b"PK\x03\x04", "a zip or .npz archive", "unzip INPUT"),
        (b"%PDF", "a PDF document", "pdftoppm -mono -r 300 INPUT page"),
        (b"P7\n", "a PAM image", "pamtopng INPUT > out.png"),
        (b"\xff\x0a", "a JPEG XL image", "djxl INPUT out.png"),
        (b"\0\0\0\x0cJXL ", "a JPEG XL image", "djxl INPUT out.png"),
        (b"\0\0\0\x0cjP  ", "a JPEG 2000 image", GDAL),
        (b"\x89HDF", "an HDF5 or NetCDF file", GDAL),
        (b"CDF", "a NetCDF file", GDAL),
        (b"EHFA_HEADER", "an ERDAS Imagine file", GDAL),
        (b"ncols", "an ASCII grid", GDAL),
        (b"<VRTDataset", "a GDAL virtual raster", GDAL),
        (b"SQLite format", "a GeoPackage or other SQLite file", GDAL),
        (b"version https://git-lfs", "a Git LFS pointer", "git lfs pull"),
        (b"<!DOCTYPE", "a web page, as a failed download would be", "download the image itself"),
    ];
    if head.is_empty() {
        return Error::corrupt("the file is empty; check the step that should have written it");
    }
    if head.starts_with(b"\xff\xd8\xff") {
        return lossy("a JPEG image", "jpegtopnm INPUT");
    }
    Error::unsupported(match KNOWN.iter().find(|(magic, ..)| head.starts_with(magic)) {
        Some((_, what, command)) => format!("this is {what}, which is not read; first: {command}"),
        None => format!(
            "the content is not PNG, TIFF, Netpbm, GIF, BMP, WebP, .npy or .bt2d; \
             convert it first, for example: {GDAL}"
        ),
    })
}
