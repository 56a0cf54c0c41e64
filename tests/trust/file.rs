//! The container as the specification gives it, free to hold anything. The fuzz targets share it.

const HEADER_BYTES: usize = 28;
const ENTRY_BYTES: usize = 24;
pub const REQUIRED: u32 = 1;

#[derive(Clone)]
pub struct Section {
    pub tag: [u8; 4],
    pub flags: u32,
    pub bytes: Vec<u8>,
}

#[derive(Clone)]
pub struct File {
    pub version: u16,
    pub page_shift: u8,
    pub flags: u8,
    pub reserved: u16,
    pub sections: Vec<Section>,
}

/// A little-endian integer of up to 8 bytes.
pub fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Mends the header's checksum.
pub fn seal_header(file: &mut [u8]) {
    let checksum = crc32fast::hash(&file[..24]);
    file[24..HEADER_BYTES].copy_from_slice(&checksum.to_le_bytes());
}

/// Mends every checksum that the header lets a reader find.
pub fn seal(file: &mut [u8]) {
    seal_header(file);
    let page = 1 << file[10].min(24);
    let length = usize::try_from(number(&file[16..24])).unwrap_or(usize::MAX);
    if let Some((body, trailer)) = file.split_at_mut_checked(length) {
        for (page, checksum) in body.chunks(page).zip(trailer.chunks_exact_mut(4)) {
            checksum.copy_from_slice(&crc32fast::hash(page).to_le_bytes());
        }
    }
}

impl File {
    pub fn empty() -> Self {
        Self { version: 1, page_shift: 14, flags: 0, reserved: 0, sections: Vec::new() }
    }

    /// Takes the sections one after another, and checks nothing else.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (header, rest) = bytes.split_at_checked(HEADER_BYTES)?;
        let count = number(&header[12..14]) as usize;
        let (directory, mut rest) = rest.split_at_checked(ENTRY_BYTES * count)?;
        let mut sections = Vec::new();
        for entry in directory.chunks(ENTRY_BYTES) {
            let (content, after) = rest.split_at_checked(number(&entry[16..]).try_into().ok()?)?;
            let (tag, flags) = (entry[..4].try_into().ok()?, number(&entry[4..8]) as u32);
            sections.push(Section { tag, flags, bytes: content.to_vec() });
            rest = after;
        }
        Some(Self {
            version: number(&header[8..10]) as u16,
            page_shift: header[10].clamp(12, 24),
            flags: header[11],
            reserved: number(&header[14..16]) as u16,
            sections,
        })
    }

    pub fn with(mut self, tag: &[u8; 4], flags: u32, bytes: impl Into<Vec<u8>>) -> Self {
        self.sections.push(Section { tag: *tag, flags, bytes: bytes.into() });
        self
    }

    pub fn find(&self, tag: &[u8; 4]) -> Option<&[u8]> {
        self.sections.iter().find(|section| section.tag == *tag).map(|section| &*section.bytes)
    }

    pub fn section(&mut self, tag: &[u8; 4]) -> &mut Vec<u8> {
        &mut self.sections.iter_mut().find(|section| section.tag == *tag).unwrap().bytes
    }

    /// The name that messages give to the part that holds the byte at `offset`.
    pub fn part_at(&self, offset: usize) -> String {
        let mut end = HEADER_BYTES + ENTRY_BYTES * self.sections.len();
        if offset < end {
            return if offset < HEADER_BYTES { "header" } else { "directory" }.into();
        }
        for section in &self.sections {
            end += section.bytes.len();
            if offset < end {
                return format!("section {}", section.tag.escape_ascii());
            }
        }
        "trailer".into()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut offset = HEADER_BYTES + ENTRY_BYTES * self.sections.len();
        let body = offset + self.sections.iter().map(|section| section.bytes.len()).sum::<usize>();
        let mut file = [
            &b"\x89BT2D\r\n\x1a"[..],
            &self.version.to_le_bytes(),
            &[self.page_shift, self.flags],
            &(self.sections.len() as u16).to_le_bytes(),
            &self.reserved.to_le_bytes(),
            &(body as u64).to_le_bytes(),
            &[0; 4],
        ]
        .concat();
        for Section { tag, flags, bytes } in &self.sections {
            file.extend(tag.iter().chain(&flags.to_le_bytes()));
            file.extend([offset, bytes.len()].iter().flat_map(|&n| (n as u64).to_le_bytes()));
            offset += bytes.len();
        }
        file.extend(self.sections.iter().flat_map(|section| &section.bytes));
        file.resize(body + 4 * body.div_ceil(1 << self.page_shift), 0);
        file.extend(b"BT2D.END");
        seal(&mut file);
        file
    }
}
