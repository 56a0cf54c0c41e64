//! The bands of a file.

use std::ops::Range;

use super::Reader;
use super::index::Met;
use crate::raster::DEFAULT_MAX_CELLS;
use crate::{Error, ErrorKind, Result, Window};

/// What a band counts as against the limit on cells, in the history of a place.
const CELLS_A_BAND: u64 = 1 << 12;

impl Reader {
    /// How many bands there are: dates, slices or variables on one grid. Most files have one, and
    /// so has the result of [`Reader::band`].
    pub fn band_count(&self) -> u32 {
        self.band_range().len() as u32
    }

    /// One band, counted from 0, as a reader of its own that shares this one's file.
    ///
    /// ```
    /// let mut stack = bt2d::Stack::new(2, 1, &bt2d::EncodeOptions::default())?;
    /// for (name, cells) in [("2001", [4u8, 4]), ("2015", [4, 7])] {
    ///     let mut band = bt2d::Encoder::new(2, 1, &bt2d::EncodeOptions::default())?;
    ///     band.push_row(&cells)?;
    ///     stack.push_band(band, name, &bt2d::Metadata::default(), &mut ())?;
    /// }
    /// let years = bt2d::Reader::from_bytes(stack.finish()?)?;
    /// assert_eq!(years.band(0)?.get(1, 0)?, 4);
    /// assert_eq!(years.band_named("2015")?.get(1, 0)?, 7);
    /// assert_eq!(years.get_bands(1, 0)?, [4, 7]);
    /// # Ok::<(), bt2d::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is no such band, or the list of bands is damaged.
    pub fn band(&self, number: u32) -> Result<Self> {
        let Some(band) = self.band_range().nth(number as usize) else {
            let message = format!(
                "there is no band {number}; the bands run from 0 to {}",
                self.band_count() - 1
            );
            return Err(self.named(Error::new(ErrorKind::OutOfBounds, message)));
        };
        Ok(Self { band: Some(band), sample_type: self.file.sample_type(band)?, ..self.view() })
    }

    /// The first band with this name.
    ///
    /// # Errors
    /// If there is none, or the list of names is damaged.
    pub fn band_named(&self, name: &str) -> Result<Self> {
        let names = self.band_names()?;
        if let Some(number) = names.iter().position(|other| other == name && !name.is_empty()) {
            return self.band(number as u32);
        }
        let listed: Vec<_> = names
            .iter()
            .filter(|name| !name.is_empty())
            .take(12)
            .map(|name| format!("{name:?}"))
            .collect();
        let remedy = match listed.len() {
            0 => "the bands have no names, so give a number".to_owned(),
            _ => format!("give a number, or a name such as {}", listed.join(", ")),
        };
        Err(self.named(Error::new(
            ErrorKind::OutOfBounds,
            format!("no band is called {name:?}; {remedy}"),
        )))
    }

    /// The name of each band, which may be empty. If no band has one, so is the list.
    ///
    /// # Errors
    /// If their section is damaged.
    pub fn band_names(&self) -> Result<&[String]> {
        let Range { start, end } = self.band_range();
        Ok(self.file.band_names()?.get(start as usize..end as usize).unwrap_or_default())
    }

    /// The value of one cell in each band: the history of a place.
    ///
    /// # Errors
    /// If the cell is outside the raster, the file is damaged, or there are more bands than the
    /// limit on cells allows: 2^24 by default.
    pub fn get_bands(&self, x: u32, y: u32) -> Result<Vec<i64>> {
        if x >= self.width() || y >= self.height() {
            return Err(self.outside(x, y));
        }
        let mut values = Vec::new();
        // A few bytes can claim billions of bands, and no caller has sized this buffer.
        let most = self.max_cells.min(self.max_cells.max(DEFAULT_MAX_CELLS) / CELLS_A_BAND);
        if u64::from(self.band_count()) > most
            || values.try_reserve_exact(self.band_count() as usize).is_err()
        {
            let message =
                format!("{} bands are too many at once; read them one by one", self.band_count());
            return Err(self.named(Error::limit(message)));
        }
        let bands = self.band_range();
        values.resize(bands.len(), 0);
        self.index().each_kept((Window::new(x, y, 1, 1), bands.clone()), &mut |region, met| {
            let cell = (x - region.square.area.x, y - region.square.area.y);
            for band in region.bands.start.max(bands.start)..region.bands.end.min(bands.end) {
                values[(band - bands.start) as usize] = match met {
                    Met::Uniform(value) => value,
                    Met::Part(part) => part.get_in(band - region.bands.start, cell)?,
                };
            }
            Ok(())
        })?;
        Ok(values)
    }

    /// The file's bands that this reader has.
    pub(crate) fn band_range(&self) -> Range<u32> {
        self.band.map_or(0..self.index().grid.bands, |band| band..band + 1)
    }

    /// The file's band that cells are read from.
    #[inline(always)]
    pub(crate) fn chosen_band(&self) -> Result<u32> {
        self.band.ok_or_else(|| self.no_band_chosen())
    }

    #[cold]
    #[inline(never)]
    fn no_band_chosen(&self) -> Error {
        self.named(Error::invalid_input(format!(
            "the file has {} bands; choose one with --band (in code, the band method)",
            self.band_count()
        )))
    }
}
