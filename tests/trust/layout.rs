//! A whole file with its index, parts and overviews, as the specification gives them and free to
//! hold anything. The fuzz targets share it.

use crate::file::{File, REQUIRED, Section, number};

/// The fields of `GRID` before its root.
const GRID_FIELDS: usize = 34;
const PART_PAGE: usize = 1 << 14;
/// The names that a [`Change`] gets for a table, and for a part's list of sections.
pub const TABLE: &[u8; 4] = b"tabl";
pub const LIST: &[u8; 4] = b"list";

/// Is shown each piece of a file by its tag, before that is measured and sealed.
pub type Change<'a> = &'a mut dyn FnMut(&[u8; 4], &mut Vec<u8>);

pub fn var(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number > 127 {
        bytes.push(number as u8 | 128);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}

pub fn svar(number: i64) -> Vec<u8> {
    var((number << 1 ^ number >> 63) as u64)
}

pub fn take_var(bytes: &mut &[u8]) -> Option<u64> {
    let length = 1 + bytes.iter().take(10).position(|&byte| byte < 128)?;
    let digits = bytes.split_off(..length)?.iter().rev();
    Some(digits.fold(0, |number, &byte| number << 7 | u64::from(byte & 127)))
}

fn take<'a>(bytes: &mut &'a [u8], length: u64) -> Option<&'a [u8]> {
    bytes.split_off(..usize::try_from(length).ok()?)
}

#[derive(Clone)]
pub enum Content {
    Uniform {
        value: i64,
        repeats: u64,
    },
    Part(Vec<Section>),
    /// Each child comes with its number of bands, which only a step of 0 writes.
    Table {
        step: u8,
        children: Vec<(u64, Content)>,
    },
    /// An entry as it is written, and its bytes.
    Raw(Vec<u8>, Vec<u8>),
}

fn part_bytes(sections: &[Section], change: Change) -> Vec<u8> {
    let (mut list, mut body) = (vec![sections.len() as u8], Vec::new());
    for Section { tag, flags, mut bytes } in sections.iter().cloned() {
        change(&tag, &mut bytes);
        list.extend(tag);
        list.extend(var(2 * bytes.len() as u64 + u64::from(flags & REQUIRED)));
        body.append(&mut bytes);
    }
    change(LIST, &mut list);
    let pages = (list.len() + body.len()).div_ceil(PART_PAGE - 4);
    let mut part = [vec![0; 4 * pages], list, body].concat();
    for page in 0..pages {
        let checked = (page * PART_PAGE).max(4 * pages)..part.len().min((page + 1) * PART_PAGE);
        let checksum = crc32fast::hash(&part[checked]);
        part[4 * page..][..4].copy_from_slice(&checksum.to_le_bytes());
    }
    part
}

impl Content {
    pub fn uniform(value: i64) -> Self {
        Self::Uniform { value, repeats: 1 }
    }

    pub fn squares(step: u8, children: impl IntoIterator<Item = Self>) -> Self {
        Self::Table { step, children: children.into_iter().map(|child| (0, child)).collect() }
    }

    pub fn bands(children: impl IntoIterator<Item = (u64, Self)>) -> Self {
        Self::Table { step: 0, children: children.into_iter().collect() }
    }

    /// Adds its entry to `entries`, and its bytes to `bytes`.
    fn write(&self, entries: &mut Vec<u8>, bytes: &mut Vec<u8>, change: Change) {
        let (entry, mut own) = match self {
            Self::Uniform { value, repeats } => {
                ([var((repeats - 1) << 2), svar(*value)].concat(), Vec::new())
            }
            Self::Part(sections) => {
                let part = part_bytes(sections, change);
                (var((part.len() as u64) << 2 | 1), part)
            }
            Self::Table { step, children } => {
                let (mut table, mut below) = (vec![*step], Vec::new());
                for (bands, child) in children {
                    if *step == 0 {
                        table.extend(var(*bands));
                    }
                    child.write(&mut table, &mut below, change);
                }
                change(TABLE, &mut table);
                table.extend(crc32fast::hash(&table).to_le_bytes());
                let (own, length) = (table.len() as u64, (table.len() + below.len()) as u64);
                ([var(length << 2 | 2), var(own)].concat(), [table, below].concat())
            }
            Self::Raw(entry, bytes) => (entry.clone(), bytes.clone()),
        };
        entries.extend(entry);
        bytes.append(&mut own);
    }

    /// Takes an entry from `entries` and its bytes from `bytes`, and checks nothing else.
    fn parse(entries: &mut &[u8], bytes: &mut &[u8]) -> Option<Self> {
        let first = take_var(entries)?;
        if first & 3 == 0 {
            let value = take_var(entries).map(|n| (n >> 1) as i64 ^ -((n & 1) as i64))?;
            return Some(Self::Uniform { value, repeats: (first >> 2) + 1 });
        }
        let bytes = &mut take(bytes, first >> 2)?;
        if first & 3 == 1 {
            take(bytes, 4 * bytes.len().div_ceil(PART_PAGE) as u64)?;
            let listed = (0..take(bytes, 1)?[0])
                .map(|_| Some((take(bytes, 4)?.try_into().ok()?, take_var(bytes)?)));
            let listed: Vec<([u8; 4], u64)> = listed.collect::<Option<_>>()?;
            let section = |(tag, n): (_, u64)| {
                Some(Section { tag, flags: n as u32 & 1, bytes: take(bytes, n >> 1)?.to_vec() })
            };
            return listed.into_iter().map(section).collect::<Option<_>>().map(Self::Part);
        }
        let (table, _) = take(bytes, take_var(entries)?)?.split_last_chunk::<4>()?;
        let ((&step, mut table), mut children) = (table.split_first()?, Vec::new());
        while !table.is_empty() {
            let bands = if step == 0 { take_var(&mut table)? } else { 0 };
            children.push((bands, Self::parse(&mut table, bytes)?));
        }
        Some(Self::Table { step, children })
    }

    /// The sections of each part, in the order of the file.
    pub fn parts(&mut self) -> Vec<&mut Vec<Section>> {
        match self {
            Self::Part(sections) => vec![sections],
            Self::Table { children, .. } => {
                children.iter_mut().flat_map(|(_, child)| child.parts()).collect()
            }
            _ => Vec::new(),
        }
    }
}

#[derive(Clone)]
pub struct Layout {
    /// Without `OVRS` and `OVRD` if there are overviews, and with `GRID` only up to its root.
    pub front: File,
    /// `None` in a file of one tree.
    pub root: Option<Content>,
    pub overviews: Vec<Content>,
}

impl Layout {
    pub fn of_tree(front: File) -> Self {
        Self { front, root: None, overviews: Vec::new() }
    }

    /// A file of parts, of signed 64-bit values from `least` to `greatest`.
    pub fn of_parts(
        [width, height, bands]: [u32; 3],
        [least, greatest]: [i64; 2],
        root: Content,
    ) -> Self {
        let grid = [
            &width.to_le_bytes()[..],
            &height.to_le_bytes(),
            &[8, 0],
            &least.to_le_bytes(),
            &greatest.to_le_bytes(),
            &bands.to_le_bytes(),
            b"any.",
        ];
        let front = File { flags: 2, ..File::empty() }.with(b"GRID", REQUIRED, grid.concat());
        Self { front, root: Some(root), overviews: Vec::new() }
    }

    pub fn with(self, tag: &[u8; 4], flags: u32, bytes: impl Into<Vec<u8>>) -> Self {
        Self { front: self.front.with(tag, flags, bytes), ..self }
    }

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let file = File::parse(bytes)?;
        let mut layout = Self::of_tree(file.clone());
        let mut rest = file.find(b"OVRD").unwrap_or_default();
        if file.flags == 2 {
            let body = number(&bytes[16..24]);
            rest = bytes;
            take(&mut rest, body.checked_add(4 * body.div_ceil(1 << file.page_shift) + 8)?)?;
            let mut entry = file.find(b"GRID")?.get(GRID_FIELDS..)?;
            layout.root = Some(Content::parse(&mut entry, &mut rest)?);
            layout.front.section(b"GRID").truncate(GRID_FIELDS);
        }
        let mut entries = file.find(b"OVRS").unwrap_or_default();
        while !entries.is_empty() {
            layout.overviews.push(Content::parse(&mut entries, &mut rest)?);
            layout.front.sections.retain(|section| ![b"OVRS", b"OVRD"].contains(&&section.tag));
        }
        Some(layout)
    }

    /// The sections of each part of the raster, then of its overviews.
    pub fn parts(&mut self) -> Vec<&mut Vec<Section>> {
        self.root.iter_mut().chain(&mut self.overviews).flat_map(Content::parts).collect()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.changed(&mut |_, _| {})
    }

    /// The file with any of its pieces changed, and all lengths and checksums made to fit.
    pub fn changed(&self, change: Change) -> Vec<u8> {
        let (mut front, [mut own, mut entries, mut further]) =
            (self.front.clone(), [const { Vec::new() }; 3]);
        self.overviews.iter().for_each(|root| root.write(&mut entries, &mut further, change));
        if !entries.is_empty() {
            front = front.with(b"OVRS", 0, entries);
        }
        if let Some(root) = &self.root {
            root.write(front.section(b"GRID"), &mut own, change);
            front.section(b"GRID").extend(var(further.len() as u64));
            own.append(&mut further);
            own.extend(b"BT2D.END.OF.GRID");
        } else if !further.is_empty() {
            front = front.with(b"OVRD", 0, further);
        }
        for section in front.sections.iter_mut().filter(|section| section.tag != *b"OVRD") {
            change(&section.tag, &mut section.bytes);
        }
        [front.to_bytes(), own].concat()
    }

    /// [`Layout::changed`] in one piece, chosen at random.
    pub fn mutated(
        &self,
        random: &mut fastrand::Rng,
        mut change: impl FnMut(&mut Vec<u8>, &mut fastrand::Rng),
    ) -> Vec<u8> {
        let (mut pieces, mut nth) = (0, 0);
        self.changed(&mut |_, _| pieces += 1);
        let chosen = random.usize(..pieces.max(1));
        self.changed(&mut |_, bytes| {
            if nth == chosen {
                change(bytes, random);
            }
            nth += 1;
        })
    }
}
