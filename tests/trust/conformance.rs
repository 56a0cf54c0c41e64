//! The library against the committed files.

use bt2d::{ErrorKind, OpenOptions, Reader, Resolution, ResolutionUnit};

use crate::corpus::{Entry, entries, page, refusal};
use crate::exercise::{READ_CALLS, agreeing_reads, exercise, windows};
use crate::file::File;
use crate::generate::drawings::regions;
use crate::tree::{Leaves, Tree};

#[test]
fn valid_files_hold_their_cells() {
    for entry in entries("valid") {
        println!("{}", entry.name);
        let rows = entry.rows();
        let cell = |x: u32, y: u32| rows[y as usize][x as usize];
        for map in [true, false] {
            let mut options = OpenOptions::default();
            options.map = map;
            let reader = Reader::open_with(&entry.path, &options).unwrap();
            reader.verify().unwrap();
            assert_eq!(
                (reader.width(), reader.height()),
                (rows[0].len() as u32, rows.len() as u32)
            );
            for window in windows(&reader).into_iter().chain([reader.bounds()]) {
                assert_eq!(agreeing_reads(&reader, window, cell), READ_CALLS);
            }
            let points: Vec<_> = (0..reader.height())
                .flat_map(|y| (0..reader.width()).map(move |x| (x, y)))
                .collect();
            assert!(points.iter().all(|&(x, y)| reader.get(x, y).unwrap() == cell(x, y)));
            let mut values = vec![0i64; points.len()];
            reader.get_many(&points, &mut values).unwrap();
            assert!(values == rows.concat());
            if let Some(name) = entry.name.strip_prefix("type-") {
                assert_eq!(reader.sample_type().name(), name);
            }
        }
    }
}

#[test]
fn metadata_sections_hold_their_fields() {
    let reader = Reader::from_bytes(Entry::read("valid", "metadata-map").bytes).unwrap();
    let metadata = reader.metadata().unwrap();
    assert_eq!(metadata.palette, Some(vec![[1, 2, 3, 255], [0, 0, 0, 7], [0, 0, 0, 255]]));
    assert_eq!(metadata.nodata, Some(255.0));
    assert_eq!(metadata.resolution, Some(Resolution::new(300.0, 150.0, ResolutionUnit::Inch)));
    assert_eq!(metadata.transform, Some([-180.0, 7.5, 0.0, 90.0, 0.0, -11.25]));
    assert_eq!(metadata.crs.as_ref().unwrap().epsg(), Some(4326));
    assert_eq!(metadata.gdal_metadata.as_deref(), Some(&b"<GDALMetadata></GDALMetadata>"[..]));

    // Some fields are not public, but must survive being written again.
    for name in ["map", "tone", "control-points", "names", "premultiplied", "nodata-int64"] {
        let old = Entry::read("valid", &format!("metadata-{name}")).bytes;
        let reader = Reader::from_bytes(old.clone()).unwrap();
        let new = bt2d::encode(&[0u8], 1, 1, reader.metadata().unwrap(), &Default::default());
        let new = File::parse(&new.unwrap()).unwrap();
        for section in File::parse(&old).unwrap().sections.iter().filter(|s| s.flags == 0) {
            assert_eq!(new.find(&section.tag), Some(&section.bytes[..]), "{name}");
        }
    }
}

#[test]
fn names_and_long_nodata_are_read_exactly() {
    let metadata = |name| {
        Reader::from_bytes(Entry::read("valid", name).bytes).unwrap().metadata().unwrap().clone()
    };
    assert_eq!(
        metadata("metadata-names").names,
        [(-1, "<b>\x1b".into()), (1, "forêt".into())].into()
    );
    assert_eq!(metadata("metadata-nodata-int64").nodata_value(), Some(i64::MAX - 1));

    let unsigned = metadata("metadata-nodata-uint64");
    assert_eq!(unsigned.exact_nodata(), Some(bt2d::Nodata::Integer(u64::MAX.into())));
    assert_eq!(unsigned.nodata_value(), Some(bt2d::UINT64_NODATA));
    // A reader that skipped this section would take the stand-in for a label.
    let again = bt2d::encode(&[0u64], 1, 1, &unsigned, &Default::default()).unwrap();
    let sections = File::parse(&again).unwrap().sections;
    assert_eq!(sections.iter().find(|section| section.tag == *b"NODU").unwrap().flags, 1);
}

#[test]
fn invalid_files_are_refused_by_rule_and_place() {
    let mut wrong = Vec::new();
    for entry in entries("invalid") {
        let error = refusal(&entry.name, &entry.bytes);
        let message = error.to_string();
        let named = message.contains(&format!("rule {})", entry.rule()));
        if error.kind() != ErrorKind::Corrupt || !named || !message.contains("offset ") {
            wrong.push(format!("{}: {message}", entry.name));
        }
        assert!(!exercise(&entry.bytes));
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn future_files_ask_for_an_upgrade() {
    for entry in entries("future") {
        let error = Reader::open(&entry.path).unwrap_err();
        let message = error.to_string();
        assert_eq!(error.kind(), ErrorKind::Unsupported, "{message}");
        assert!(message.contains("upgrade") && !message.contains("damaged"), "{message}");
    }
}

#[test]
fn trees_that_the_encoder_would_not_write_are_read_too() {
    let mut random = fastrand::Rng::with_seed(1);
    for seed in 0..150 {
        let (leaves, last) = match seed % 5 {
            0 => (Leaves::None, 0),
            1 => (Leaves::Packed, random.u32(1..6)),
            nth => (
                [Leaves::Binary, Leaves::Layered, Leaves::Plain][nth as usize - 2],
                random.u32(4..6),
            ),
        };
        let mut shifts = vec![last];
        for _ in 0..random.u8(..4) {
            shifts.insert(0, shifts[0] + random.u32(1..4));
        }
        let size = (random.u32(1..140), random.u32(1..90));
        let mut tree = match leaves {
            Leaves::Binary => Tree::new(size, 2, leaves, &shifts, |x, y| regions(x, y) % 2),
            _ => Tree::new(size, 5, leaves, &shifts, regions),
        };
        tree.background = random.u16(..2);
        tree.levels.iter_mut().for_each(|level| level.alignment = random.u32(..=level.shift));
        tree.scatter_pointers(seed, 30, random.bool());
        let reader = Reader::from_bytes(tree.file().to_bytes()).unwrap();
        reader.verify().unwrap();
        assert_eq!(agreeing_reads(&reader, reader.bounds(), |x, y| tree.cell(x, y)), READ_CALLS);
    }
}

#[test]
fn the_example_page_lists_the_example_file() {
    let mut listed = Vec::new();
    for line in page("spec/example.md").lines() {
        let columns: Vec<&str> = line.split('|').map(str::trim).collect();
        let ["", offset, hex, ..] = columns[..] else { continue };
        let (Ok(offset), Some(hex)) = (offset.parse::<usize>(), hex.strip_prefix('`')) else {
            continue;
        };
        assert_eq!(offset, listed.len(), "{line}");
        let hex = hex.trim_end_matches('`').split(' ');
        listed.extend(hex.map(|byte| u8::from_str_radix(byte, 16).unwrap()));
    }
    assert_eq!(listed, Entry::read("valid", "example").bytes);
}
