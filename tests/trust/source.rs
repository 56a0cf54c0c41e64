//! Files in memory that are read by ranges, rightly or badly. The fuzz targets share this module.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use bt2d::RangeSource;

use crate::file::Section;
use crate::layout::Layout;

pub struct Honest(pub Arc<Vec<u8>>);

impl RangeSource for Honest {
    fn length(&self) -> io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Vec<u8>>> {
        assert!(ranges.is_sorted_by(|a, b| a.end <= b.start), "{ranges:?}");
        Ok(ranges.iter().map(|at| self.0[at.start as usize..at.end as usize].to_vec()).collect())
    }
}

/// Spoils about one answer in three.
pub struct Faulty(pub Honest, pub Mutex<fastrand::Rng>);

impl RangeSource for Faulty {
    fn length(&self) -> io::Result<u64> {
        self.0.length()
    }

    fn read(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Vec<u8>>> {
        let (mut answers, mut random) = (self.0.read(ranges)?, self.1.lock().unwrap());
        let Some(answer) = random.choice(&mut answers).filter(|answer| !answer.is_empty()) else {
            return Ok(answers);
        };
        let at = random.usize(..answer.len());
        match random.u8(..21) {
            0 => return Err(io::ErrorKind::WouldBlock.into()),
            1 => answer.truncate(at),
            2 => answer.push(0),
            3 => answer[at..].fill(255),
            4 => answer.rotate_left(at),
            // What matters is mostly near the start of a range.
            5 => answer[at % 256] ^= 1 << random.u8(..8),
            6 => drop(answers.pop()),
            _ => {}
        }
        Ok(answers)
    }
}

/// The same raster with padding between the sections of its first tree. A small file is fetched
/// whole, whereas this one is fetched a few pages at a time.
pub fn spread(bytes: &[u8]) -> Option<Vec<u8>> {
    let pad = |sections: &mut Vec<Section>| {
        // A part lists at most 255 sections.
        if sections.len() > 16 || sections.iter().any(|section| section.tag.starts_with(b"pad")) {
            return None;
        }
        let length = (320 << 10) / sections.len().max(1);
        for nth in (0..sections.len()).rev() {
            let tag = [b'p', b'a', b'd', b'a' + nth as u8];
            sections.insert(nth, Section { tag, flags: 0, bytes: vec![0; length] });
        }
        Some(())
    };
    let mut layout = Layout::parse(bytes)?;
    match layout.root.as_mut() {
        Some(root) => pad(root.parts().first_mut()?),
        None => pad(&mut layout.front.sections),
    }?;
    Some(layout.to_bytes())
}
