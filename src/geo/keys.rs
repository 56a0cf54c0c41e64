//! GeoTIFF's keys, and how a [`Crs`] holds their values.

use super::Crs;

pub(super) const MODEL_TYPE: u16 = 1024;
pub(super) const RASTER_TYPE: u16 = 1025;
pub(super) const CITATION: u16 = 1026;
pub(super) const GEOGRAPHIC_CRS: u16 = 2048;
pub(super) const GEOGRAPHIC_CITATION: u16 = 2049;
pub(super) const DATUM: u16 = 2050;
pub(super) const MERIDIAN: u16 = 2051;
pub(super) const ANGULAR_UNIT: u16 = 2054;
pub(super) const ANGULAR_UNIT_RADIANS: u16 = 2055;
pub(super) const ELLIPSOID: u16 = 2056;
pub(super) const SEMI_MAJOR_AXIS: u16 = 2057;
pub(super) const SEMI_MINOR_AXIS: u16 = 2058;
pub(super) const INVERSE_FLATTENING: u16 = 2059;
pub(super) const MERIDIAN_LONGITUDE: u16 = 2061;
pub(super) const PROJECTED_CRS: u16 = 3072;
pub(super) const PROJECTED_CITATION: u16 = 3073;
pub(super) const PROJECTION: u16 = 3074;
pub(super) const PROJECTION_METHOD: u16 = 3075;
pub(super) const LINEAR_UNIT: u16 = 3076;
pub(super) const LINEAR_UNIT_METRES: u16 = 3077;
pub(super) const ORIGIN_LONGITUDE: u16 = 3080;
pub(super) const ORIGIN_LATITUDE: u16 = 3081;
pub(super) const FALSE_EASTING: u16 = 3082;
pub(super) const FALSE_NORTHING: u16 = 3083;
pub(super) const SCALE_AT_ORIGIN: u16 = 3092;
pub(super) const VERTICAL_CRS: u16 = 4096;
/// GeoTIFF has keys only for the parts of a compound system. This one is in its private range.
pub(super) const COMPOUND_CRS: u16 = 32768;

pub(super) const IN_DIRECTORY: u16 = 0;
pub(super) const IN_DOUBLES: u16 = 34736;
pub(super) const IN_ASCII: u16 = 34737;

/// The values that are EPSG codes, rather than "undefined" or "user-defined".
pub(super) const EPSG_CODES: std::ops::RangeInclusive<u16> = 1024..=32766;

impl Crs {
    /// A key's count and its value or offset, if it is kept in `location`.
    pub(super) fn entry(&self, key: u16, location: u16) -> Option<(u16, u16)> {
        let count = usize::from(*self.keys.get(3)?);
        let entry = self.keys.chunks_exact(4).skip(1).take(count).find(|entry| entry[0] == key)?;
        (entry[1] == location).then_some((entry[2], entry[3]))
    }

    pub(super) fn number(&self, key: u16) -> Option<u16> {
        self.entry(key, IN_DIRECTORY).map(|(_, value)| value)
    }

    pub(super) fn code(&self, key: u16) -> Option<u16> {
        self.number(key).filter(|code| EPSG_CODES.contains(code))
    }

    pub(super) fn double(&self, key: u16) -> Option<f64> {
        self.doubles.get(usize::from(self.entry(key, IN_DOUBLES)?.1)).copied()
    }

    pub(super) fn text(&self, key: u16) -> Option<&[u8]> {
        let (length, start) = self.entry(key, IN_ASCII)?;
        self.ascii.get(usize::from(start)..)?.get(..usize::from(length))
    }
}
