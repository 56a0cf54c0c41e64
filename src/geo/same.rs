//! Whether two sets of keys are one system. Programs word their citations as they like.

use std::collections::BTreeSet;

use super::Crs;
use super::keys::*;

const VERTICAL_CITATION: u16 = 4097;
const CITATIONS: [u16; 4] = [CITATION, GEOGRAPHIC_CITATION, PROJECTED_CITATION, VERTICAL_CITATION];

fn is_close((one, other): (&f64, &f64)) -> bool {
    (one - other).abs() <= 1e-9 * one.abs().max(other.abs())
}

impl Crs {
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        if let (Some(own), Some(others)) = (self.epsg(), other.epsg()) {
            return own == others;
        }
        if self.is_written_out_in(other) || other.is_written_out_in(self) {
            return true;
        }
        let keys: BTreeSet<u16> = self.key_numbers().chain(other.key_numbers()).collect();
        let texts_count = !self.is_spelt_out();
        keys.into_iter().filter(|&key| key != RASTER_TYPE).all(|key| {
            let (own, others) = (self.doubles_of(key), other.doubles_of(key));
            self.number(key) == other.number(key)
                && own.len() == others.len()
                && own.iter().zip(others).all(is_close)
                && (self.text(key) == other.text(key) || (CITATIONS.contains(&key) && !texts_count))
        })
    }

    /// Whether `other` is only the WKT of a side file, with this system's name and all its numbers.
    fn is_written_out_in(&self, other: &Self) -> bool {
        let text = String::from_utf8_lossy(&other.ascii);
        let numbers: Vec<f64> =
            text.split([',', ']']).filter_map(|n| n.trim().parse().ok()).collect();
        let is_there =
            |own: &f64| *own == 0.0 || numbers.iter().any(|number| is_close((own, number)));
        // A name such as "unknown" tells nothing, and a projection's code has no numbers to compare.
        let is_telling = |name: &String| {
            self.number(PROJECTION_METHOD).is_some() || !["unknown", "unnamed"].contains(&&**name)
        };
        self.is_spelt_out()
            && !other.is_spelt_out()
            && self
                .name()
                .filter(is_telling)
                .is_some_and(|name| text.split('"').nth(1) == Some(&name))
            && self.doubles.iter().all(is_there)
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

    let written = |meridian: i32| {
        let ascii = format!("ESRI PE String = PROJCS[\"a\",PARAMETER[\"m\",{meridian}]]|").into();
        Crs { keys: vec![1, 1, 0, 0], doubles: Vec::new(), ascii }
    };
    assert!(written(-96).is_same_as(&albers) && !albers.is_same_as(&written(-95)));
}
