//! Small input files, made byte by byte so that no other program is needed.

use std::collections::BTreeMap;

pub const UNSIGNED: u32 = 1;
pub const SIGNED: u32 = 2;
pub const FLOAT: u32 = 3;

/// One directory of a little-endian TIFF, with a strip for each row of each plane.
#[derive(Clone)]
pub struct Tiff {
    /// The type, count and bytes of each tag.
    tags: BTreeMap<u16, (u16, usize, Vec<u8>)>,
    /// An empty one is left out of the file.
    pub strips: Vec<Vec<u8>>,
    /// What follows the strips.
    pub more: Vec<u8>,
}

/// Samples of whole bytes in little-endian order, and others from the high bit down.
fn packed(samples: impl Iterator<Item = u64>, bits: u32) -> Vec<u8> {
    if bits.is_multiple_of(8) {
        return samples.flat_map(|s| s.to_le_bytes().into_iter().take(bits as usize / 8)).collect();
    }
    let spelt: Vec<_> = samples.flat_map(|s| (0..bits).rev().map(move |at| s >> at & 1)).collect();
    from_bits(spelt.into_iter().map(|bit| bit == 1))
}

pub fn from_bits(bits: impl Iterator<Item = bool>) -> Vec<u8> {
    let byte = |bits: &[bool]| (0..).zip(bits).map(|(at, &bit)| u8::from(bit) << (7 - at)).sum();
    bits.collect::<Vec<_>>().chunks(8).map(byte).collect()
}

impl Tiff {
    /// Each band has the bits of its samples, row by row.
    pub fn new(width: usize, (format, bits): (u32, u32), bands: &[&[u64]], planar: bool) -> Self {
        let height = bands[0].len() / width;
        let row = |bands: &[&[u64]], y: usize| {
            let cells = y * width..(y + 1) * width;
            packed(cells.flat_map(|at| bands.iter().map(move |band| band[at])), bits)
        };
        let planes = bands.chunks(if planar { 1 } else { bands.len() });
        let strips = planes.flat_map(|plane| (0..height).map(move |y| row(plane, y))).collect();
        Self { tags: BTreeMap::new(), strips, more: Vec::new() }
            .with(256, &[width as u32])
            .with(257, &[height as u32])
            .with(258, &vec![bits; bands.len()])
            .with(262, &[1])
            .with(277, &[bands.len() as u32])
            .with(278, &[1])
            .with(284, &[1 + u32::from(planar)])
            .with(339, &vec![format; bands.len()])
    }

    /// One row of bytes in each band.
    pub fn bytes(bands: &[&[u64]]) -> Self {
        Self::new(bands[0].len(), (UNSIGNED, 8), bands, false)
    }

    pub fn floats(row: &[f32]) -> Self {
        let bits: Vec<u64> = row.iter().map(|number| number.to_bits().into()).collect();
        Self::new(row.len(), (FLOAT, 32), &[&bits], false)
    }

    /// A mask of one row, as a directory after its image's.
    pub fn mask(row: &[u64]) -> Self {
        Self::new(row.len(), (UNSIGNED, 1), &[row], false).with(254, &[4]).with(262, &[4])
    }

    pub fn with(mut self, tag: u16, numbers: &[u32]) -> Self {
        let bytes = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
        self.tags.insert(tag, (4, numbers.len(), bytes));
        self
    }

    pub fn with_text(mut self, tag: u16, text: &str) -> Self {
        self.tags.insert(tag, (2, text.len() + 1, [text.as_bytes(), &[0]].concat()));
        self
    }

    pub fn with_nodata(self, text: &str) -> Self {
        self.with_text(42113, text)
    }

    pub fn with_alpha(self) -> Self {
        self.with(338, &[2])
    }

    /// With its top left corner at (10, 50), and cells 1 wide.
    pub fn placed(mut self, scale_y: f64) -> Self {
        for (tag, numbers) in
            [(33550, &[1.0, scale_y, 0.0][..]), (33922, &[0., 0., 0., 10., 50., 0.])]
        {
            let bytes = numbers.iter().flat_map(|number: &f64| number.to_le_bytes()).collect();
            self.tags.insert(tag, (12, numbers.len(), bytes));
        }
        self
    }

    pub fn file(self) -> Vec<u8> {
        tiff_file([self])
    }
}

pub fn tiff_file(directories: impl IntoIterator<Item = Tiff>) -> Vec<u8> {
    let (mut file, mut link) = (b"II*\0\0\0\0\0".to_vec(), 4);
    for directory in directories {
        let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
        for strip in &directory.strips {
            offsets.push(if strip.is_empty() { 0 } else { file.len() as u32 });
            lengths.push(strip.len() as u32);
            file.extend(strip);
        }
        file.extend(&directory.more);
        let tags = directory.with(273, &offsets).with(279, &lengths).tags;
        let mut entries = (tags.len() as u16).to_le_bytes().to_vec();
        for (tag, (kind, count, mut bytes)) in tags {
            entries.extend([tag.to_le_bytes(), kind.to_le_bytes()].as_flattened());
            entries.extend((count as u32).to_le_bytes());
            if bytes.len() > 4 {
                let place = (file.len() as u32).to_le_bytes().to_vec();
                file.extend(std::mem::replace(&mut bytes, place));
            }
            bytes.resize(4, 0);
            entries.extend(bytes);
        }
        let place = (file.len() as u32).to_le_bytes();
        file[link..link + 4].copy_from_slice(&place);
        file.extend(entries);
        link = file.len();
        file.extend([0; 4]);
    }
    file
}

pub fn npy(kind: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': ({shape})}}");
    [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes(), data].concat()
}

/// One row of 8-bit samples. `prepare` may add a palette, transparency and the like.
pub fn png(
    colour: png::ColorType,
    samples: &[u8],
    prepare: impl Fn(&mut png::Info<'_>),
) -> Vec<u8> {
    let mut info = png::Info::with_size((samples.len() / colour.samples()) as u32, 1);
    info.color_type = colour;
    prepare(&mut info);
    let mut bytes = Vec::new();
    let encoder = png::Encoder::with_info(&mut bytes, info).unwrap();
    encoder.write_header().unwrap().write_image_data(samples).unwrap();
    bytes
}
