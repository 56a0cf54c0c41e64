//! Which of several bands is drawn, and what the picture says of it.

use std::collections::BTreeMap;

use crate::read::index::{Demand, Met};
use crate::{Reader, Result, Window};

/// More of a name would not fit the widest picture.
const MOST_LETTERS: usize = 256;

impl Reader {
    /// A band from the middle, since that of a volume is seldom empty. Of two neighbours, the one
    /// that is stored against another has more to show.
    pub(crate) fn band_to_explain(&self, window: Window) -> Result<Self> {
        let middle = self.band_count() / 2;
        let leaning = |number: u32| {
            let band = self.band(number)?;
            Result::<_>::Ok((references(&band, window)?.values().sum::<u64>(), band))
        };
        if middle == 0 {
            return self.band(0);
        }
        let (before, after) = (leaning(middle - 1)?, leaning(middle)?);
        Ok(if before.0 > after.0 { before.1 } else { after.1 })
    }
}

/// The file's bands that a window of one is stored against, each with the cells that this holds for.
fn references(band: &Reader, window: Window) -> Result<BTreeMap<u32, u64>> {
    band.check_inside(window)?;
    let (own, mut cells) = (band.chosen_band()?, BTreeMap::new());
    band.index().pass_over((window, own..own + 1), Demand::Head, &mut |region, met| {
        let Met::Part(part) = met else { return Ok(()) };
        let (first, layers) = (region.bands.start, part.tree.layers.as_ref());
        if let Some(layer) = layers.and_then(|layers| layers.references[(own - first) as usize]) {
            *cells.entry(first + layer).or_default() +=
                window.clipped_to(region.square.area).area();
        }
        Ok(())
    })?;
    Ok(cells)
}

/// The lines under the legend, in the letters that the font has; none in a file of one band.
pub(super) fn caption(band: &Reader, window: Window) -> Result<Vec<String>> {
    let (number, count) = (band.band_range().end, band.index().grid.bands);
    if count == 1 {
        return Ok(Vec::new());
    }
    let drawable = |letter: char| if matches!(letter, ' '..='~') { letter } else { '?' };
    let name = band.band_names()?.concat();
    let name: String = name.chars().take(MOST_LETTERS).map(drawable).collect();
    let colon = if name.is_empty() { "" } else { ": " };
    let others = references(band, window)?.into_keys().take(MOST_LETTERS);
    let others: Vec<_> = others.map(|other| (other + 1).to_string()).collect();
    let reference = match others.len() {
        0 => "stored on its own".to_owned(),
        1 => format!("against band {}", others[0]),
        _ => format!("against bands {}", others.join(", ")),
    };
    Ok(vec![format!("band {number} of {count}{colon}{name}"), reference])
}
