//! Files that are not at hand, and are read a range at a time.

use std::io;
use std::ops::Range;

use crate::{Error, Result};

/// How much of a file is asked for first. It holds the front and the root of the index.
pub(crate) const FIRST_BYTES: u64 = 64 << 10;
/// Ranges this close are asked for as one, since a request costs more than these bytes.
const WIDEST_GAP: u64 = 32 << 10;
/// Longer ranges are cut up, so that they can be fetched side by side.
const LONGEST_RANGE: u64 = 4 << 20;

/// A file that is read by ranges of bytes, such as one on a server. See [`Reader::from_source`].
///
/// The reader asks for all that a step of a batch or window needs in one call, with near ranges
/// merged, so a source can fetch them in parallel. It checks every byte against its checksum.
///
/// A source that must not block can note the ranges that it lacks and fail with
/// [`WouldBlock`](io::ErrorKind::WouldBlock). Once it has them, the same read gets further.
///
/// [`Reader::from_source`]: crate::Reader::from_source
pub trait RangeSource: Send + Sync {
    /// The length of the file in bytes.
    fn length(&self) -> io::Result<u64>;

    /// The bytes of each range, in order. The ranges ascend, and lie inside the file. It must be an
    /// error if the file has changed since the first call.
    fn read(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Vec<u8>>>;
}

/// Sorted ranges that neither meet nor touch.
#[derive(Clone, Default)]
pub(crate) struct Ranges(Vec<Range<u64>>);

impl Ranges {
    /// Joins up ranges that are at most `gap` apart.
    pub fn joined(mut ranges: Vec<Range<u64>>, gap: u64) -> Self {
        ranges.retain(|range| !range.is_empty());
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|next, last| {
            let joins = next.start <= last.end.saturating_add(gap);
            last.end = if joins { last.end.max(next.end) } else { last.end };
            joins
        });
        Self(ranges)
    }

    pub fn as_slice(&self) -> &[Range<u64>] {
        &self.0
    }

    pub fn bytes(&self) -> u64 {
        self.0.iter().map(|range| range.end - range.start).sum()
    }

    /// The parts of `range` that are not among them.
    pub fn gaps_in(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let later = &self.0[self.0.partition_point(|held| held.end <= range.start)..];
        let held = later.iter().take_while(move |held| held.start < range.end).cloned();
        let mut next = range.start;
        let gap = move |held: Range<u64>| {
            std::mem::replace(&mut next, held.end)..held.start.min(range.end)
        };
        held.chain([range.end..range.end]).map(gap).filter(|gap| !gap.is_empty())
    }

    pub fn covers(&self, range: Range<u64>) -> bool {
        self.gaps_in(range).next().is_none()
    }
}

/// What one round of requests brought: runs of bytes with their offsets, ascending.
pub(super) struct Delivery(Vec<(u64, Vec<u8>)>);

impl Delivery {
    /// Gets at least `wanted`. `first` is the start of the file, which is not asked for again.
    pub fn fetch(source: &dyn RangeSource, first: &[u8], wanted: Vec<Range<u64>>) -> Result<Self> {
        let known = first.len() as u64;
        let mut runs = Vec::new();
        if wanted.iter().any(|range| range.start < known) {
            runs.push((0, first.to_vec()));
        }
        let wanted = Ranges::joined(
            wanted.into_iter().map(|range| range.start.max(known)..range.end).collect(),
            WIDEST_GAP,
        );
        let cut = |range: Range<u64>| {
            range
                .clone()
                .step_by(LONGEST_RANGE as usize)
                .map(move |start| start..range.end.min(start + LONGEST_RANGE))
        };
        let ranges: Vec<_> = wanted.0.into_iter().flat_map(cut).collect();
        if !ranges.is_empty() {
            let answers = source.read(&ranges)?;
            let lengths = answers.iter().map(|bytes| bytes.len() as u64);
            if !lengths.eq(ranges.iter().map(|range| range.end - range.start)) {
                let message = "the source gave other bytes than were asked for; check that the file is whole and does not change";
                return Err(Error::from(io::Error::new(io::ErrorKind::InvalidData, message)));
            }
            runs.extend(ranges.iter().map(|range| range.start).zip(answers));
        }
        Ok(Self(runs))
    }

    /// The bytes that lie in `place`, in runs, each with its offset from the start of that.
    pub fn within(&self, place: Range<u64>) -> impl Iterator<Item = (u64, &[u8])> {
        let later = &self.0
            [self.0.partition_point(|(start, bytes)| start + bytes.len() as u64 <= place.start)..];
        later.iter().take_while(move |run| run.0 < place.end).map(move |(start, bytes)| {
            let (from, to) = (place.start.max(*start), place.end.min(start + bytes.len() as u64));
            (from - place.start, &bytes[(from - start) as usize..(to - start) as usize])
        })
    }

    /// All of a range that was wanted.
    pub fn bytes(&self, place: Range<u64>) -> Vec<u8> {
        self.within(place).map(|(_, bytes)| bytes).collect::<Vec<_>>().concat()
    }
}

#[test]
fn ranges_know_their_gaps() {
    let ranges = Ranges::joined(vec![20..30, 0..5, 6..10, 7..7, 22..25], 1);
    assert_eq!((ranges.as_slice(), ranges.bytes()), (&[0..10, 20..30][..], 20));
    assert_eq!(ranges.gaps_in(5..40).collect::<Vec<_>>(), [10..20, 30..40]);
    assert!(ranges.covers(21..30) && ranges.covers(15..15) && !ranges.covers(9..11));
}
