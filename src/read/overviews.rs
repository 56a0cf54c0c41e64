//! The reduced copies of a raster.

use once_cell::race::OnceBox;

use super::Reader;
use crate::{Error, ErrorKind, Metadata, Result};

impl Reader {
    /// How many overviews the file has: copies at half, a quarter, an eighth, … of the size.
    ///
    /// # Errors
    /// If their list is damaged.
    pub fn overview_count(&self) -> Result<u32> {
        Ok(self.file.overviews()?.len() as u32 - self.overview)
    }

    /// An overview as a reader of its own, with the same bands. Each cell of overview `number`
    /// stands for 2^`number` columns and rows, and its transform says so. Number 0 is the raster.
    ///
    /// ```
    /// let mut options = bt2d::EncodeOptions::default();
    /// options.overviews = true;
    /// let bytes = bt2d::encode(&[7u8, 3, 7, 7], 2, 2, &Default::default(), &options)?;
    /// let half = bt2d::Reader::from_bytes(bytes)?.overview(1)?;
    /// assert_eq!((half.width(), half.get(0, 0)?), (1, 7));
    /// # Ok::<(), bt2d::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is no such overview, or their list is damaged.
    pub fn overview(&self, number: u32) -> Result<Self> {
        let count = self.overview_count()?;
        if number > count {
            let remedy = match count {
                0 => {
                    "the file has none, so encode it again with --overviews (the overviews option)"
                        .to_owned()
                }
                _ => format!("give a number from 1 to {count}"),
            };
            return Err(self.named(Error::new(
                ErrorKind::OutOfBounds,
                format!("there is no overview {number}; {remedy}"),
            )));
        }
        if number == 0 {
            return Ok(self.view());
        }
        let overview = self.overview + number;
        let index = self.file.overviews()?[overview as usize - 1].clone();
        Ok(Self {
            width: index.grid.width,
            height: index.grid.height,
            whole: None,
            index,
            overview,
            ..self.view()
        })
    }

    /// Another reader of the same cells.
    pub(crate) fn view(&self) -> Self {
        let (whole, index, file) = (self.whole.clone(), self.index.clone(), self.file.clone());
        Self { whole, index, file, reduced_metadata: OnceBox::new(), ..*self }
    }
}

impl Metadata {
    /// That of an overview whose cells each stand for `factor` columns and rows.
    pub(super) fn reduced(&self, factor: f64) -> Self {
        let mut reduced = self.clone();
        if let Some(transform) = &mut reduced.transform {
            [1, 2, 4, 5].into_iter().for_each(|term| transform[term] *= factor);
        }
        if let Some(resolution) = &mut reduced.resolution {
            (resolution.x, resolution.y) = (resolution.x / factor, resolution.y / factor);
        }
        reduced
            .control_points
            .iter_mut()
            .for_each(|point| (point[0], point[1]) = (point[0] / factor, point[1] / factor));
        reduced
    }
}
