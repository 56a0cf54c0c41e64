//! Keeps a decoded chunk that a read has cut, until the rest of it has been read too.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use crate::Result;
use crate::io::common::chunks::{ChunkGrid, StoredChunks};
use crate::io::common::input::allocate;
use crate::io::common::locked;

const MOST_BYTES: usize = 64 << 20;
/// About what an entry takes beside its cells.
const ENTRY_BYTES: usize = 160;

/// The numbers of an image and of its chunk.
type Key = (u64, u64);

struct Entry {
    bytes: Arc<Vec<u8>>,
    cells_unread: u64,
    age: u64,
}

/// Any number of images share one, and so its bound on memory. The oldest chunks go first.
#[derive(Default)]
pub(super) struct ChunkCache {
    entries: FxHashMap<Key, Entry>,
    by_age: BTreeMap<u64, Key>,
    bytes: usize,
    clock: u64,
}

impl ChunkCache {
    fn tick(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    /// A chunk, of which this many more cells are now read.
    fn take(&mut self, key: Key, cells: u64) -> Option<Arc<Vec<u8>>> {
        let entry = self.entries.get_mut(&key)?;
        entry.cells_unread = entry.cells_unread.saturating_sub(cells);
        if entry.cells_unread == 0 { self.remove(key) } else { Some(entry.bytes.clone()) }
    }

    fn remove(&mut self, key: Key) -> Option<Arc<Vec<u8>>> {
        let entry = self.entries.remove(&key)?;
        self.by_age.remove(&entry.age);
        self.bytes -= entry.bytes.len() + ENTRY_BYTES;
        Some(entry.bytes)
    }

    /// Another thread may have been quicker.
    fn offer(&mut self, key: Key, bytes: Arc<Vec<u8>>, cells_unread: u64) {
        if self.entries.contains_key(&key) {
            return;
        }
        self.bytes += bytes.len() + ENTRY_BYTES;
        while self.bytes > MOST_BYTES
            && let Some((_, &oldest)) = self.by_age.first_key_value()
        {
            self.remove(oldest);
        }
        let age = self.tick();
        self.by_age.insert(age, key);
        self.entries.insert(key, Entry { bytes, cells_unread, age });
    }
}

/// One image's chunks behind a cache.
pub(super) struct CachedChunks {
    pub(super) chunks: Arc<dyn StoredChunks>,
    cache: Arc<Mutex<ChunkCache>>,
    image: u64,
}

impl CachedChunks {
    pub(super) fn new(chunks: Arc<dyn StoredChunks>, cache: &Arc<Mutex<ChunkCache>>) -> Self {
        Self { chunks, cache: cache.clone(), image: locked(cache).tick() }
    }

    pub(super) fn grid(&self) -> &ChunkGrid {
        self.chunks.grid()
    }

    /// A chunk of which `cells` are wanted. Its memory is that of `last`, where that is free.
    pub(super) fn get<'a>(
        &self,
        index: u64,
        cells: u64,
        last: &'a mut Arc<Vec<u8>>,
    ) -> Result<&'a [u8]> {
        let (grid, key) = (self.grid(), (self.image, index));
        let area = grid.area(index);
        let is_cut = cells < area.area();
        if let Some(bytes) = is_cut.then(|| locked(&self.cache).take(key, cells)).flatten() {
            *last = bytes;
            return Ok(last);
        }
        let length = grid.row_bytes() * area.height as usize;
        if last.len() != length || Arc::get_mut(last).is_none() {
            *last = Arc::new(allocate(length as u64)?);
        }
        let bytes = Arc::make_mut(last);
        if grid.is_blank(area) {
            grid.fill_blank(bytes);
        } else {
            self.chunks.decode(index, bytes)?;
        }
        if is_cut {
            let mut cache = locked(&self.cache);
            cache.offer(key, last.clone(), area.area());
            cache.take(key, cells);
        }
        Ok(last)
    }
}
