//! Makes the files of the corpus that are missing, when `BT2D_EXTEND_CORPUS` is set.

pub mod drawings;
mod encoded;
mod invalid;
pub mod valid;

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;

use crate::corpus;

/// Each file by its path under `corpus/`, with the expected cells of a valid one.
fn recipes() -> BTreeMap<String, (Vec<u8>, Option<String>)> {
    let valid = valid::assembled().into_iter().chain(encoded::encoded());
    let valid = valid.map(|(name, bytes, text)| (format!("valid/{name}"), (bytes, Some(text))));
    let refused = [("invalid", invalid::invalid()), ("future", invalid::future())];
    let refused = refused.into_iter().flat_map(|(folder, files)| {
        files.into_iter().map(move |(name, bytes)| (format!("{folder}/{name}"), (bytes, None)))
    });
    valid.chain(refused).collect()
}

#[test]
fn every_recipe_has_its_file() {
    let extend = std::env::var_os("BT2D_EXTEND_CORPUS").is_some();
    for (name, (bytes, text)) in recipes() {
        let path = |extension: &str| corpus::path(&format!("corpus/{name}.{extension}"));
        // A released file must stay as it is, whatever its recipe would make today.
        if extend && !path("bt2d").exists() {
            let create = |path, bytes| fs::File::create_new(path)?.write_all(bytes);
            create(path("bt2d"), &bytes).unwrap();
            if let Some(text) = &text {
                create(path("txt"), text.as_bytes()).unwrap();
            }
        }
        assert!(path("bt2d").exists(), "{name} is missing; set BT2D_EXTEND_CORPUS=1 to add it");
    }
}
