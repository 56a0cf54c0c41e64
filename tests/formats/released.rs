//! Every file that a release wrote still holds what it held.

use std::path::Path;
use std::process::Command;

use bt2d::{ExportOptions, ImageFormat, Reader};
use serde_json::{Map, Value};

/// The SHA-256 of the cells as a `.npy` file holds them.
fn digest_of_cells(reader: &Reader) -> String {
    let mut options = ExportOptions::default();
    options.format = Some(ImageFormat::Npy);
    let (mut array, cells) = (Vec::new(), tempfile::NamedTempFile::new().unwrap());
    reader.export_to(&mut array, &options, &mut ()).unwrap();
    let header = 10 + usize::from(u16::from_le_bytes([array[8], array[9]]));
    std::fs::write(&cells, &array[header..]).unwrap();
    let printed = Command::new("sha256sum").arg(cells.path()).output().unwrap().stdout;
    String::from_utf8_lossy(&printed[..64]).into_owned()
}

#[test]
#[ignore = "needs ../shared"]
fn released_files_match_their_manifests() {
    let mut checked = 0;
    let releases = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/released");
    for folder in releases.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let manifest = std::fs::read(folder.join("manifest.json")).unwrap();
        let manifest: Map<String, Value> = serde_json::from_slice(&manifest).unwrap();
        assert_eq!(folder.read_dir().unwrap().count(), manifest.len() + 1, "a file is not listed");
        for (name, expected) in manifest {
            let reader = Reader::open(folder.join(&name)).unwrap();
            reader.verify().unwrap();
            let info = reader.info().unwrap();
            let mut found: Value = serde_json::from_str(&info.to_json()).unwrap();
            found["colours"] = info.metadata.palette.map_or(0, |palette| palette.len()).into();
            found["cells_sha256"] = digest_of_cells(&reader).into();
            for (key, value) in expected.as_object().unwrap() {
                assert_eq!(&found[key], value, "{key} of {name}");
            }
            checked += 1;
        }
    }
    assert!(checked > 0);
}
