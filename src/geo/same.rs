//! Whether two sets of keys are one system. Programs word their citations as they like.

use std::collections::BTreeSet;

use super::Crs;
use super::keys::*;

const VERTICAL_CITATION: u16 = 4097;
const CITATIONS: [u16; 4] = [CITATION, GEOGRAPHIC_CITATION, PROJECTED_CITATION, VERTICAL_CITATION];

impl Crs {
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        if let (Some(own), Some(others)) = (self.epsg(), other.epsg()) {
            return own == others;
        }
        let keys: BTreeSet<u16> = self.key_numbers().chain(other.key_numbers()).collect();
        let texts_count = !self.is_spelt_out();
        keys.into_iter().filter(|&key| key != RASTER_TYPE).all(|key| {
            let (own, others) = (self.doubles_of(key), other.doubles_of(key));
            let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * a.abs().max(b.abs());
            self.number(key) == other.number(key)
                && own.len() == others.len()
                && own.iter().zip(others).all(is_close)
                && (self.text(key) == other.text(key) || (CITATIONS.contains(&key) && !texts_count))
        })
    }

    fn key_numbers(&self) -> impl Iterator<Item = u16> {
        let count = self.keys.get(3).map_or(0, |&count| count.into());
        self.keys.chunks_exact(4).skip(1).take(count).map(|entry| entry[0])
    }

    fn doubles_of(&self, key: u16) -> &[f64] {
        let (count, start) = self.entry(key, IN_DOUBLES).unwrap_or_default();
        self.doubles.get(start.into()..usize::from(start) + usize::from(count)).unwrap_or_default()
    }

    /// Whether the numbers define the system. Otherwise a citation may hold all that is known of it.
    fn is_spelt_out(&self) -> bool {
        let has_code = |keys: &[u16]| keys.iter().any(|&key| self.code(key).is_some());
        match self.is_geographic() {
            true => {
                has_code(&[GEOGRAPHIC_CRS, DATUM, ELLIPSOID])
                    || self.double(SEMI_MAJOR_AXIS).is_some()
            }
            false => {
                has_code(&[PROJECTED_CRS, PROJECTION]) || self.number(PROJECTION_METHOD).is_some()
            }
        }
    }
}

#[test]
fn citations_count_only_where_the_numbers_say_nothing() {
    let crs = |method: u16, meridian: f64, citation: &[u8; 2]| Crs {
        keys: [
            [1, 1, 0, 4],
            [MODEL_TYPE, 0, 1, 1],
            [CITATION, IN_ASCII, 2, 0],
            [method, 0, 1, 11],
            [ORIGIN_LONGITUDE, IN_DOUBLES, 1, 0],
        ]
        .concat(),
        doubles: vec![meridian],
        ascii: citation.to_vec(),
    };
    let albers = crs(PROJECTION_METHOD, -96.0, b"a|");
    assert!(albers.is_same_as(&crs(PROJECTION_METHOD, -96.000_000_000_01, b"b|")));
    assert!(!albers.is_same_as(&crs(PROJECTION_METHOD, -95.0, b"a|")));
    assert!(!crs(LINEAR_UNIT, 0.0, b"a|").is_same_as(&crs(LINEAR_UNIT, 0.0, b"b|")));
}
