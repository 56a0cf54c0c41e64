//! A coordinate reference system, kept as GeoTIFF keys.

use std::fmt;

use crate::{Error, Result};

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const CITATION: u16 = 1026;
const GEOGRAPHIC_CRS: u16 = 2048;
const GEOGRAPHIC_CITATION: u16 = 2049;
const PROJECTED_CRS: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;

const MODEL_PROJECTED: u16 = 1;
const MODEL_GEOGRAPHIC: u16 = 2;
const PIXEL_IS_AREA: u16 = 1;
const IN_DIRECTORY: u16 = 0;
const IN_ASCII: u16 = 34737;
const EPSG_CODES: std::ops::RangeInclusive<u16> = 1024..=32766;

/// A coordinate reference system. It is kept as the source's GeoTIFF keys and never interpreted
/// further than its code and name: there is no reprojection.
///
/// ```
/// let crs = bt2d::Crs::parse("EPSG:32633")?;
/// assert_eq!(crs.epsg(), Some(32633));
/// assert!(!crs.is_geographic());
/// # Ok::<(), bt2d::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Crs {
    /// GeoKeyDirectoryTag: a header of four numbers, then four for each key.
    pub(crate) keys: Vec<u16>,
    /// GeoDoubleParamsTag.
    pub(crate) doubles: Vec<f64>,
    /// GeoAsciiParamsTag, without its closing zero byte.
    pub(crate) ascii: Vec<u8>,
}

impl Crs {
    /// Reads an EPSG code such as `EPSG:4326`. Whether the code exists is not checked.
    pub fn parse(text: &str) -> Result<Self> {
        let lower = text.trim().to_ascii_lowercase();
        let code = lower.strip_prefix("epsg:").unwrap_or(&lower).parse().ok();
        let Some(code) = code.filter(|code| EPSG_CODES.contains(code)) else {
            return Err(Error::invalid_input(format!(
                "{text:?} is not an EPSG code from 1024 to 32766; give one such as EPSG:4326, or \
                 put the CRS in a GeoTIFF first: gdal_translate -a_srs CRS INPUT out.tif"
            )));
        };
        let (model, key) = if is_geographic_code(code) {
            (MODEL_GEOGRAPHIC, GEOGRAPHIC_CRS)
        } else {
            (MODEL_PROJECTED, PROJECTED_CRS)
        };
        let mut keys = vec![1, 1, 0, 3];
        for (key, value) in [(MODEL_TYPE, model), (RASTER_TYPE, PIXEL_IS_AREA), (key, code)] {
            keys.extend([key, IN_DIRECTORY, 1, value]);
        }
        Ok(Self { keys, doubles: Vec::new(), ascii: Vec::new() })
    }

    /// The EPSG code, unless the source spelt the system out instead.
    pub fn epsg(&self) -> Option<u32> {
        let key = if self.is_geographic() { GEOGRAPHIC_CRS } else { PROJECTED_CRS };
        self.number(key).filter(|code| EPSG_CODES.contains(code)).map(u32::from)
    }

    /// Whether coordinates are longitude and latitude.
    pub fn is_geographic(&self) -> bool {
        match self.number(MODEL_TYPE) {
            Some(model) => model == MODEL_GEOGRAPHIC,
            None => self.number(GEOGRAPHIC_CRS).is_some() && self.number(PROJECTED_CRS).is_none(),
        }
    }

    /// Whether a GeoTIFF with these keys ties coordinates to the centres of cells.
    #[cfg(feature = "io")]
    pub(crate) fn pixel_is_point(&self) -> bool {
        self.number(RASTER_TYPE) == Some(2)
    }

    /// A key's count and its value or offset, if it is kept in `location`.
    fn entry(&self, key: u16, location: u16) -> Option<(u16, u16)> {
        let count = usize::from(*self.keys.get(3)?);
        let entry = self.keys.chunks_exact(4).skip(1).take(count).find(|entry| entry[0] == key)?;
        (entry[1] == location).then_some((entry[2], entry[3]))
    }

    fn number(&self, key: u16) -> Option<u16> {
        self.entry(key, IN_DIRECTORY).map(|(_, value)| value)
    }

    fn name(&self) -> Option<String> {
        [PROJECTED_CITATION, CITATION, GEOGRAPHIC_CITATION].into_iter().find_map(|key| {
            let (length, start) = self.entry(key, IN_ASCII)?;
            let text = self.ascii.get(usize::from(start)..)?.get(..usize::from(length))?;
            let name = text.split(|&byte| byte == b'|').next().filter(|name| !name.is_empty())?;
            Some(String::from_utf8_lossy(name).replace(char::is_control, "\u{fffd}"))
        })
    }
}

/// `EPSG:4326` where there is a code, else the system's kind and the name that the source gave it.
impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(code) = self.epsg() {
            return write!(f, "EPSG:{code}");
        }
        f.write_str(match self.number(MODEL_TYPE) {
            Some(MODEL_PROJECTED) => "user-defined, projected",
            Some(MODEL_GEOGRAPHIC) => "user-defined, geographic",
            _ => "unspecified",
        })?;
        self.name().map_or(Ok(()), |name| write!(f, " ({name})"))
    }
}

/// GeoTIFF files the two kinds of code under different keys, and the numbers are interleaved.
/// These ranges hold every geographic code, and no projected one, of EPSG dataset 10.076.
#[rustfmt::skip]
fn is_geographic_code(code: u16) -> bool {
    matches!(code,
        3819..=3824 | 3888..=3889 | 3906 | 4001..=4025 | 4027..=4036 | 4040..=4047 | 4052..=4055
        | 4074..=4081 | 4120..=4216 | 4218..=4388 | 4463..=4466 | 4469..=4470 | 4472 | 4475..=4483
        | 4490 | 4555..=4558 | 4600..=4646 | 4657..=4765 | 4801..=4811 | 4813..=4821 | 4823..=4824
        | 4883..=5013 | 5132 | 5228..=5233 | 5245..=5246 | 5251..=5252 | 5263..=5264 | 5323..=5324
        | 5340..=5342 | 5353..=5354 | 5359..=5360 | 5364..=5365 | 5370..=5381 | 5392..=5393 | 5451
        | 5464 | 5467 | 5488..=5489 | 5524..=5527 | 5545..=5546 | 5560..=5561 | 5592..=5593 | 5681
        | 5830 | 5885..=5886 | 6134..=6135 | 6207 | 6310..=6311 | 6318..=6325 | 6364..=6365
        | 6667..=6668 | 6705..=6706 | 6782..=6783 | 6881..=6883 | 6892..=6894 | 6979..=6983
        | 6986..=6990 | 7034..=7042 | 7072..=7073 | 7084..=7088 | 7133..=7139 | 7372..=7373
        | 7657..=7686 | 7797..=7798 | 7816 | 7843..=7844 | 7880..=7881 | 7885..=7886 | 7900..=7931
        | 8042..=8043 | 8085..=8086 | 8231..=8255 | 8351 | 8399..=8431 | 8449 | 8542..=8545
        | 8684..=8685 | 8694..=8818 | 8860..=8902 | 8906..=8907 | 8916..=8949 | 8972..=9019
        | 9053..=9140 | 9147..=9148 | 9152..=9153 | 9183..=9184 | 9248 | 9251 | 9253 | 9267
        | 9293..=9294 | 9299 | 9308..=9309 | 9332..=9333 | 9364 | 9372 | 9379..=9384 | 9403 | 9453
        | 9469..=9470 | 9474..=9475 | 9546..=9547 | 9695..=9696 | 9701..=9702 | 9739 | 9754..=9758
        | 9763 | 9776..=9784 | 9866 | 9871 | 9893 | 9939 | 9964 | 9969 | 9974 | 9989..=9990
        | 20033..=20041)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_are_filed_by_kind() {
        for (text, code, geographic) in
            [("EPSG:4326", 4326, true), (" epsg:7844", 7844, true), ("4087", 4087, false)]
        {
            let crs = Crs::parse(text).unwrap();
            assert_eq!((crs.epsg(), crs.is_geographic()), (Some(code), geographic));
            assert_eq!(crs.to_string(), format!("EPSG:{code}"));
        }
        for text in ["", "WGS84", "EPSG:0", "EPSG:32767", "ESRI:54009"] {
            assert!(Crs::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_system_without_a_code_shows_its_name() {
        let keys = vec![1, 1, 0, 3, 1024, 0, 1, 1, 1026, 34737, 4, 0, 2048, 0, 1, 4326];
        let mut crs = Crs { keys, doubles: Vec::new(), ascii: b"a\x1bb|".to_vec() };
        assert_eq!(crs.to_string(), "user-defined, projected (a\u{fffd}b)");
        crs.ascii.clear();
        assert_eq!(crs.to_string(), "user-defined, projected");
    }
}
