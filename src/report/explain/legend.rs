//! The key under the picture.

use super::pixels::{LETTER, Pixels};
use super::{HEAT_DECADES, KINDS, heat_colour};

/// The narrowest picture in which the key fits.
pub(super) const MIN_WIDTH: usize = 21 * LETTER;

pub(super) const MARGIN: usize = LETTER / 2;
pub(super) const LINE: usize = LETTER + MARGIN;

/// The room for a swatch and a label such as "uniform 100.0%".
const ENTRY_WIDTH: usize = 17 * LETTER;

pub(super) enum Legend {
    /// The share of the cells under each kind of block.
    Kinds(Vec<f64>),
    /// The top of the scale, in bits per cell.
    Heat { dearest: f32 },
}

impl Legend {
    pub(super) fn height(&self, width: usize) -> usize {
        let lines = match self {
            Self::Kinds(shares) => shares.len().div_ceil(width / ENTRY_WIDTH),
            Self::Heat { .. } => 2,
        };
        MARGIN + lines * LINE
    }

    pub(super) fn draw(&self, pixels: &mut Pixels, top: usize, width: usize) {
        let top = top + MARGIN;
        match *self {
            Self::Kinds(ref shares) => {
                let per_line = width / ENTRY_WIDTH;
                for (index, ((name, colour), share)) in KINDS.into_iter().zip(shares).enumerate() {
                    let x = MARGIN + index % per_line * ENTRY_WIDTH;
                    let y = top + index / per_line * LINE;
                    pixels.fill(x - 1..x + LETTER + 1, y - 1..y + LETTER + 1, [120.0; 3]);
                    pixels.fill(x..x + LETTER, y..y + LETTER, colour);
                    pixels.text(x + LETTER + MARGIN, y, &format!("{name} {:.1}%", 100.0 * share));
                }
            }
            Self::Heat { dearest } => {
                let length = (width - 2 * MARGIN).min(48 * LETTER);
                for x in 0..length {
                    let colour = heat_colour(x as f32 / length as f32);
                    pixels.fill(MARGIN + x..MARGIN + x + 1, top..top + LETTER, colour);
                }
                let low = brief(dearest / 10f32.powf(HEAT_DECADES));
                let high = brief(dearest);
                let room = length / LETTER - low.len() - high.len();
                let title = if room >= 28 { "bits per cell (log scale)" } else { "bits" };
                pixels.text(MARGIN, top + LINE, &format!("{low}{title:^room$}{high}"));
            }
        }
    }
}

/// A number to two significant digits, in at most seven letters.
fn brief(number: f32) -> String {
    match number {
        ..0.001 | 1e6.. => format!("{number:.1e}"),
        _ => format!("{number:.*}", (1.0 - number.log10().floor()).max(0.0) as usize),
    }
}
