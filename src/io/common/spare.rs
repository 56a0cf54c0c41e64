//! The choice of a nodata for a raster that has none.

use crate::SampleType;

/// The values to try, in order. The usual choices lie at the far end of a type, and past 32 bits
/// none is needed.
#[derive(Clone, Copy)]
pub(crate) struct SpareValues {
    first: i64,
    step: i64,
    /// How many lie in the type.
    pub(crate) count: i64,
}

impl SpareValues {
    pub(crate) fn of(sample_type: SampleType) -> Self {
        let (low, high) = sample_type.range().into_inner();
        let (low, high) = (low.max(i32::MIN.into()), high.min(u32::MAX.into()));
        let (first, step) = if low < 0 { (low, 1) } else { (high, -1) };
        Self { first, step, count: high - low + 1 }
    }

    pub(crate) fn nth(self, place: i64) -> i64 {
        self.first + place * self.step
    }

    /// The opposite of [`Self::nth`]. Other values give a place outside `0..count`.
    pub(crate) fn place(self, value: i64) -> i64 {
        value.saturating_sub(self.first).saturating_mul(self.step)
    }

    /// The value just past the far end, for a raster that uses all the others.
    pub(crate) fn beyond(self) -> i64 {
        self.nth(-1)
    }
}

/// `own`, or else the narrowest type that holds its values and this one.
pub(crate) fn type_with_room(own: SampleType, value: i64) -> Option<SampleType> {
    let (low, high) = own.range().into_inner();
    let has_room =
        |other: &SampleType| [low, high, value].iter().all(|n| other.range().contains(n));
    let wider = SampleType::ALL.into_iter().filter(|_| own != SampleType::U64);
    [own].into_iter().chain(wider).find(has_room)
}
