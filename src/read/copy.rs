//! The bytes of a file at hand, for an encoder that builds another file from them.

use super::Reader;
use crate::Result;
use crate::format::container::Tag;

const COPIED_AT_ONCE: usize = 1 << 20;

impl Reader {
    pub(crate) fn front_sections(&self) -> Result<Vec<(Tag, Vec<u8>)>> {
        let (front, file) = (self.file.front(), self.index.source.bytes());
        front
            .sections
            .iter()
            .map(|section| Ok((section.tag, front.load(file, section.range.clone())?.to_vec())))
            .collect()
    }

    /// Gives `emit` the bytes of the root of a file of parts, which then leave memory.
    pub(crate) fn emit_root(&self, emit: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let (source, start) = (&self.index.source, self.index.start);
        let end = start + self.index.grid.root.length();
        for start in (start..end).step_by(COPIED_AT_ONCE) {
            let end = end.min(start + COPIED_AT_ONCE as u64);
            emit(&source.bytes()[start as usize..end as usize])?;
            source.release(start..end);
        }
        Ok(())
    }
}
