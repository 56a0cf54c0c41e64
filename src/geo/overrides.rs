//! Keys beside an EPSG code. Many writers repeat what the code means; some change it.

use std::f64::consts::TAU;

use super::keys::*;
use super::{Crs, epsg};

const GREENWICH: u16 = 8901;
const METRE: u16 = 9001;
const TRANSVERSE_MERCATOR: u16 = 1;

/// Allows for rounding, and still tells the US survey foot from the foot.
fn close(one: f64, other: f64) -> bool {
    (one - other).abs() <= 2e-7 * other.abs()
}

impl Crs {
    /// Whether the other keys leave the system of `code` as it is. An unknown code is trusted.
    pub(super) fn agrees_with(&self, code: u16) -> bool {
        if let Some(system) = epsg::geographic(code) {
            let turns = self.stated_turn().zip(epsg::full_turn(system.unit));
            return turns.is_none_or(|(stated, usual)| stated == usual) && self.has_datum(system);
        }
        epsg::projected(code).is_none_or(|system| {
            self.has_linear_unit(system.unit)
                && self.has_projection(system)
                && self.allows(GEOGRAPHIC_CRS, &[system.base, code])
                && epsg::geographic(system.base).is_none_or(|base| self.has_datum(base))
        })
    }

    /// How many of the angular unit that the keys name go round the globe.
    pub(super) fn stated_turn(&self) -> Option<f64> {
        if let Some(unit) = self.code(ANGULAR_UNIT) {
            return epsg::full_turn(unit);
        }
        let turn = TAU / self.double(ANGULAR_UNIT_RADIANS).filter(|size| *size > 0.0)?;
        let is_whole = (turn - turn.round()).abs() < 1e-5 * turn;
        Some(if is_whole { turn.round() } else { turn })
    }

    /// Whether `key` names no code, or one of `codes`.
    fn allows(&self, key: u16, codes: &[u16]) -> bool {
        self.code(key).is_none_or(|stated| codes.contains(&stated))
    }

    fn allows_size(&self, key: u16, size: f64) -> bool {
        self.double(key).is_none_or(|stated| close(stated, size))
    }

    fn has_linear_unit(&self, unit: u16) -> bool {
        let Some(metres) = epsg::metres_in(unit) else { return true };
        match self.code(LINEAR_UNIT) {
            Some(stated) => epsg::metres_in(stated).is_some_and(|stated| close(stated, metres)),
            None => self.allows_size(LINEAR_UNIT_METRES, metres),
        }
    }

    fn has_datum(&self, system: epsg::Geographic) -> bool {
        let has_shape = |(major, minor): (f64, f64)| {
            // A sphere's inverse flattening is written as 0.
            let minor_for = |inverse| if inverse == 0.0 { major } else { major - major / inverse };
            self.allows_size(SEMI_MAJOR_AXIS, major)
                && self.allows_size(SEMI_MINOR_AXIS, minor)
                && self.double(INVERSE_FLATTENING).is_none_or(|f| close(minor_for(f), minor))
        };
        let at_greenwich = system.meridian == GREENWICH;
        self.allows(DATUM, &[system.datum])
            && self.allows(ELLIPSOID, &[system.ellipsoid])
            && self.allows(MERIDIAN, &[system.meridian])
            && self.double(MERIDIAN_LONGITUDE).is_none_or(|east| (east == 0.0) == at_greenwich)
            && epsg::semi_axes(system.ellipsoid).is_none_or(has_shape)
    }

    /// The tables hold no parameters, so a projection that is spelt out is confirmed only for UTM.
    fn has_projection(&self, system: epsg::Projected) -> bool {
        let Some(method) = self.number(PROJECTION_METHOD).filter(|&method| method != 0) else {
            return self.allows(PROJECTION, &[system.projection]);
        };
        let (zone, false_northing) = match system.projection {
            north @ 16001..=16060 => (north - 16000, 0.0),
            south @ 16101..=16160 => (south - 16100, 10_000_000.0),
            _ => return false,
        };
        let parameters = [
            (ORIGIN_LONGITUDE, f64::from(zone) * 6.0 - 183.0),
            (ORIGIN_LATITUDE, 0.0),
            (FALSE_EASTING, 500_000.0),
            (FALSE_NORTHING, false_northing),
            (SCALE_AT_ORIGIN, 0.9996),
        ];
        (method, system.unit) == (TRANSVERSE_MERCATOR, METRE)
            && parameters.iter().all(|&(key, value)| self.allows_size(key, value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_keys(code: u32, numbers: &[(u16, u16)], doubles: &[(u16, f64)]) -> Crs {
        let mut crs = Crs::parse(&code.to_string()).unwrap();
        crs.keys[3] += (numbers.len() + doubles.len()) as u16;
        crs.keys.extend(numbers.iter().flat_map(|&(key, value)| [key, IN_DIRECTORY, 1, value]));
        for &(key, value) in doubles {
            crs.keys.extend([key, 34736, 1, crs.doubles.len() as u16]);
            crs.doubles.push(value);
        }
        crs
    }

    #[test]
    fn a_code_stands_only_beside_keys_that_repeat_it() {
        for (code, key, same, other) in [
            (26917, LINEAR_UNIT, 9001, 9003),
            (2263, LINEAR_UNIT, 9003, 9002),
            (8700, LINEAR_UNIT, 9002, 9001),
            (26917, GEOGRAPHIC_CRS, 4269, 4267),
            (26917, PROJECTION, 16017, 16018),
            (26917, PROJECTION_METHOD, 1, 8),
            (26917, DATUM, 6269, 6326),
            (4326, ANGULAR_UNIT, 9102, 9105),
            (4807, ANGULAR_UNIT, 9105, 9102),
            (4326, ELLIPSOID, 7030, 7008),
            (4326, MERIDIAN, 8901, 8903),
        ] {
            assert_eq!(with_keys(code, &[(key, same)], &[]).epsg(), Some(code), "{code} {key}");
            assert_eq!(with_keys(code, &[(key, other)], &[]).epsg(), None, "{code} {key}");
        }
    }

    #[test]
    fn sizes_are_compared_as_writers_round_them() {
        for (code, beside, key, same, other) in [
            (2263, (LINEAR_UNIT, 32767), LINEAR_UNIT_METRES, 0.304_800_61, 0.3048),
            (4326, (ANGULAR_UNIT, 32767), ANGULAR_UNIT_RADIANS, 0.017_453_3, 1.0),
            (4326, (ELLIPSOID, 32767), SEMI_MAJOR_AXIS, 6_378_137.0, 6_371_000.0),
            (4326, (ELLIPSOID, 32767), INVERSE_FLATTENING, 298.257, 0.0),
            (4326, (MERIDIAN, 32767), MERIDIAN_LONGITUDE, 0.0, 2.337),
            (32733, (PROJECTION_METHOD, 1), ORIGIN_LONGITUDE, 15.0, 16.0),
        ] {
            assert_eq!(with_keys(code, &[beside], &[(key, same)]).epsg(), Some(code), "{key}");
            assert_eq!(with_keys(code, &[beside], &[(key, other)]).epsg(), None, "{key}");
        }
    }

    #[test]
    fn the_unit_key_decides_the_turn() {
        for (code, unit, turn) in [(4807, 0, 400.0), (4807, 9102, 360.0), (4326, 9105, 400.0)] {
            assert_eq!(with_keys(code, &[(ANGULAR_UNIT, unit)], &[]).full_turn(), Some(turn));
        }
        assert_eq!(with_keys(32633, &[(ANGULAR_UNIT, 9102)], &[]).full_turn(), None);
    }
}
