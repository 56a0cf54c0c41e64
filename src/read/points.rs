//! Batches of points, sorted out among the parts that hold them.

use rustc_hash::FxHashMap;

use super::Reader;
use super::batch::Sink;
use super::index::Found;
use super::part::Part;
use crate::{Result, Sample};

/// Points are sorted out this many at a time, which bounds the memory that it takes.
const SORTED_AT_ONCE: usize = 1 << 20;

/// The points of a batch that lie in one part.
struct Share<'a> {
    part: &'a Part,
    layer: u32,
    cells: Vec<(u32, u32)>,
    /// The place of each in the batch.
    places: Vec<u32>,
}

impl Reader {
    /// Fills `out` with the values at `points`, each a column and a row.
    ///
    /// Faster than [`Reader::get`] for each: the points go down the tree together, and a leaf of
    /// the small profile is decoded once for all the points in it.
    ///
    /// ```
    /// # let bytes = bt2d::encode(&[1u8, 2, 3, 4], 2, 2, &Default::default(), &Default::default())?;
    /// # let raster = bt2d::Reader::from_bytes(bytes)?;
    /// let mut values = [0u8; 2];
    /// raster.get_many(&[(1, 0), (0, 1)], &mut values)?;
    /// assert_eq!(values, [2, 3]);
    /// # Ok::<(), bt2d::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a point is outside the raster, the slices differ in length, `T` cannot hold every value
    /// of the raster, or the file is damaged. The content of `out` is then arbitrary.
    pub fn get_many<T: Sample>(&self, points: &[(u32, u32)], out: &mut [T]) -> Result<()> {
        self.check_buffer(out.len(), points.len() as u64)?;
        self.check_holds::<T>()?;
        self.get_many_into(points, &mut |start, values| {
            out[start..]
                .iter_mut()
                .zip(values)
                .for_each(|(out, &value)| *out = T::from_value(value));
        })
    }

    fn get_many_into(&self, points: &[(u32, u32)], sink: Sink) -> Result<()> {
        if let Some(&(x, y)) =
            points.iter().find(|&&(x, y)| x >= self.width() || y >= self.height())
        {
            return Err(self.outside(x, y));
        }
        if let Some(whole) = &self.whole {
            return whole.get_many(points, sink);
        }
        for (nth, points) in points.chunks(SORTED_AT_ONCE).enumerate() {
            sink(nth * SORTED_AT_ONCE, &self.get_many_in_parts(points)?);
        }
        Ok(())
    }

    /// Says that these cells, which are inside the raster, will soon be read in each band.
    #[cfg(feature = "cli")]
    pub(crate) fn expect_points(
        &self,
        points: impl Iterator<Item = (u32, u32)> + Clone,
    ) -> Result<()> {
        match self.index.remote.as_ref().filter(|_| self.band_count() > 1) {
            Some(remote) => remote.fetch_ahead(&self.index, self.band_range(), points),
            None => Ok(()),
        }
    }

    pub(super) fn get_many_in_parts(&self, points: &[(u32, u32)]) -> Result<Vec<i64>> {
        let (mut values, mut shares) = (vec![0; points.len()], FxHashMap::default());
        let band = self.chosen_band()?;
        if let Some(remote) = &self.index.remote {
            return remote.get_many(&self.index, band, points);
        }
        for (place, &point) in points.iter().enumerate() {
            match self.index().find(band, point)? {
                Found::Uniform(value) => values[place] = value,
                Found::InPart(part, layer, cell) => {
                    let fresh = || Share { part, layer, cells: Vec::new(), places: Vec::new() };
                    let share =
                        shares.entry(part.container.pages.checked().start).or_insert_with(fresh);
                    share.cells.push(cell);
                    share.places.push(place as u32);
                }
            }
        }
        for Share { part, layer, cells, places } in shares.into_values() {
            let take = &mut |start: usize, found: &[i64]| {
                places[start..]
                    .iter()
                    .zip(found)
                    .for_each(|(&place, &value)| values[place as usize] = value);
            };
            part.get_many_in(layer, &cells, take)?;
        }
        Ok(values)
    }
}
