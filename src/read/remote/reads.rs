//! Windows and batches from a file that is not at hand.

use rustc_hash::FxHashMap;

use super::{Need, Order, Remote};
use crate::read::index::{Content, Demand, Index, Keep, Meet, Met, Region, Wanted};
use crate::read::part::Part;
use crate::{Error, Result, Window};

/// A sweep fetches the rows down to a multiple of this, so that it does not ask for each strip.
const ROWS_AHEAD: u32 = 2048;

/// A part that a read has met, and what it wants there.
struct Stop {
    region: Region,
    place: std::ops::Range<u64>,
    need: Need,
}

impl Remote {
    /// Prepares as many parts at once as the cache holds, and gives each to `work` with its number.
    fn with_each(
        &self,
        index: &Index,
        stops: Vec<Stop>,
        work: &mut dyn FnMut(usize, &Region, &Part) -> Result<()>,
    ) -> Result<()> {
        let (mut stops, mut number) = (stops.into_iter(), 0);
        while stops.len() > 0 {
            let count = self.fitting(stops.as_slice().iter().map(|stop| stop.place.clone()));
            let (regions, rest): (Vec<_>, Vec<_>) = stops
                .by_ref()
                .take(count)
                .map(|stop| (stop.region, (stop.place, stop.need)))
                .unzip();
            let locators: Vec<_> = regions
                .iter()
                .map(|region| move |error: Error| index.in_region(error, region))
                .collect();
            let orders: Vec<_> = rest
                .into_iter()
                .zip(&locators)
                .map(|((place, need), locate)| Order { place, need, locate })
                .collect();
            for ((part, region), order) in self.prepare(&orders)?.iter().zip(&regions).zip(&orders)
            {
                index.check_part(part, region, order.place.start).map_err(order.locate)?;
                work(number, region, part)?;
                number += 1;
            }
        }
        Ok(())
    }

    /// As [`Index::each`]. The uniform regions come first.
    pub(in crate::read) fn each(
        &self,
        index: &Index,
        wanted: Wanted,
        demand: Demand,
        meet: Meet,
    ) -> Result<()> {
        index.fetch_tables(self, std::iter::once(wanted.clone()))?;
        let mut stops = Vec::new();
        index.visit(wanted.clone(), Keep::Open, &mut |region, content| match content {
            Content::Uniform(value) => meet(region, Met::Uniform(value)),
            Content::Part(slot) => {
                stops.push(Stop {
                    region: region.clone(),
                    place: slot.place.clone(),
                    need: need_of(&wanted, region, demand),
                });
                Ok(())
            }
        })?;
        self.with_each(index, stops, &mut |_, region, part| meet(region, Met::Part(part)))
    }

    /// Fetches what points need in several bands together, so that reading them band by band takes
    /// no more rounds. It does nothing if the cache would not keep all that.
    #[cfg(feature = "cli")]
    pub(crate) fn fetch_ahead(
        &self,
        index: &Index,
        bands: std::ops::Range<u32>,
        points: impl Iterator<Item = (u32, u32)> + Clone,
    ) -> Result<()> {
        const MOST_CELLS: usize = 1 << 16;
        if bands.len().saturating_mul(points.clone().count()) > MOST_CELLS {
            return Ok(());
        }
        let all = points.map(|(x, y)| (Window::new(x, y, 1, 1), bands.clone()));
        index.fetch_tables(self, all.clone())?;
        let mut stops = std::collections::BTreeMap::new();
        for wanted in all {
            index.visit(wanted.clone(), Keep::Open, &mut |region, content| {
                if let Content::Part(slot) = content
                    && let Need::Cells(more) = need_of(&wanted, region, Demand::Cells)
                {
                    let fresh = || (region.clone(), slot.place.clone(), Vec::new());
                    stops.entry(slot.place.start).or_insert_with(fresh).2.extend(more);
                }
                Ok(())
            })?;
        }
        let stop = |(region, place, cells)| Stop { region, place, need: Need::Points(cells) };
        let stops: Vec<Stop> = stops.into_values().map(stop).collect();
        if self.fitting(stops.iter().map(|stop| stop.place.clone())) < stops.len() {
            return Ok(());
        }
        self.with_each(index, stops, &mut |_, _, _| Ok(()))
    }

    /// The values of points inside the raster.
    pub(in crate::read) fn get_many(
        &self,
        index: &Index,
        band: u32,
        points: &[(u32, u32)],
    ) -> Result<Vec<i64>> {
        let wanted = |&(x, y): &(u32, u32)| (Window::new(x, y, 1, 1), band..band + 1);
        index.fetch_tables(self, points.iter().map(wanted))?;
        let (mut values, mut stops, mut shares) =
            (vec![0; points.len()], Vec::new(), Vec::<Vec<usize>>::new());
        let mut numbers = FxHashMap::default();
        for (place, point) in points.iter().enumerate() {
            index.visit(wanted(point), Keep::Open, &mut |region, content| {
                match content {
                    Content::Uniform(value) => values[place] = value,
                    Content::Part(slot) => {
                        let number = *numbers
                            .entry((slot.place.start, slot.place.end))
                            .or_insert_with(|| {
                                stops.push(Stop {
                                    region: region.clone(),
                                    place: slot.place.clone(),
                                    need: Need::Nothing,
                                });
                                shares.push(Vec::new());
                                shares.len() - 1
                            });
                        shares[number].push(place);
                    }
                }
                Ok(())
            })?;
        }
        let inside = |region: &Region, place: usize| {
            wanted(&points[place]).0.relative_to(region.square.area)
        };
        for (stop, share) in stops.iter_mut().zip(&shares) {
            let layer = band - stop.region.bands.start;
            stop.need = Need::Points(
                share.iter().map(|&place| (layer, inside(&stop.region, place))).collect(),
            );
        }
        self.with_each(index, stops, &mut |number, region, part| {
            let share = &shares[number];
            let cells: Vec<_> = share
                .iter()
                .map(|&place| inside(region, place))
                .map(|cell| (cell.x, cell.y))
                .collect();
            part.get_many_in(band - region.bands.start, &cells, &mut |start, found| {
                share[start..].iter().zip(found).for_each(|(&place, &value)| values[place] = value);
            })
        })?;
        Ok(values)
    }
}

fn need_of((window, bands): &Wanted, region: &Region, demand: Demand) -> Need {
    let (area, first) = (region.square.area, region.bands.start);
    let (mut window, layers) = (
        window.clipped_to(area).relative_to(area),
        bands.start.max(first) - first..bands.end.min(region.bands.end) - first,
    );
    match demand {
        Demand::Values if region.bands.len() == 1 || bands.len() > 1 => return Need::Nothing,
        Demand::Values | Demand::Counts if window.area() == area.area() => {
            return Need::Counts(layers.start);
        }
        Demand::Head => return Need::Nothing,
        Demand::Nodes => return Need::Nodes,
        Demand::Everything => return Need::Everything,
        Demand::Sweep(last) => {
            let bottom = (window.y + window.height).checked_next_multiple_of(ROWS_AHEAD);
            let bottom =
                bottom.unwrap_or(u32::MAX).min(area.height).min(last.saturating_sub(area.y));
            window.height = window.height.max(bottom.saturating_sub(window.y));
        }
        _ => {}
    }
    // The part has not been seen yet, and a few bytes of the index can claim billions of layers.
    if layers.len() > 1 << 12 {
        return Need::Everything;
    }
    let windows = layers.map(|layer| (layer, window)).collect();
    if matches!(demand, Demand::Blocks) { Need::Blocks(windows) } else { Need::Cells(windows) }
}
