//! What the command does, through the library alone.

use std::error::Error as _;

use bt2d::{
    EncodeOptions, ErrorKind, ExplainOptions, ExportOptions, ImageFormat, ImportOptions, Metadata,
    Observer, Progress, Reader, Warning, Window,
};

fn raster() -> Reader {
    let cells: Vec<u8> = (0..60 * 40).map(|nth| (nth % 60 / 7 + nth / 600) as u8).collect();
    let mut metadata = Metadata::default();
    metadata.set_bounds([10.0, 46.0, 16.0, 50.0], 60, 40).unwrap();
    let bytes = bt2d::encode(&cells, 60, 40, &metadata, &EncodeOptions::default());
    Reader::from_bytes(bytes.unwrap()).unwrap()
}

fn cells(reader: &Reader, window: Window) -> Vec<i64> {
    let mut cells = vec![0; window.area() as usize];
    reader.read_window(window, &mut cells).unwrap();
    cells
}

/// Stops the work once it has heard of this many steps.
struct Impatient(u64, Vec<Progress>);

impl Observer for Impatient {
    fn progress(&mut self, progress: Progress) {
        self.1.push(progress);
    }

    fn is_cancelled(&mut self) -> bool {
        self.1.len() as u64 >= self.0
    }
}

#[test]
fn an_exported_window_comes_back_with_its_place() {
    let (folder, raster) = (tempfile::tempdir().unwrap(), raster());
    let (path, window) = (folder.path().join("part.TIF"), Window::new(10, 20, 30, 15));
    let mut options = ExportOptions::default();
    options.window = Some(window);
    let mut heard = Impatient(u64::MAX, Vec::new());
    raster.export(&path, &options, &mut heard).unwrap();
    assert!(heard.1.last().is_some_and(|last| last.done == last.total));

    let (encoder, metadata) =
        bt2d::import(&path, &ImportOptions::default(), &EncodeOptions::default()).unwrap();
    let again = Reader::from_bytes(encoder.finish(&metadata).unwrap()).unwrap();
    assert_eq!(cells(&again, again.bounds()), cells(&raster, window));
    assert_eq!(again.info().unwrap().bounds(), Some([11.0, 46.5, 14.0, 48.0]));

    let exists = raster.export(&path, &options, &mut ()).unwrap_err();
    assert_eq!(exists.io_kind(), Some(std::io::ErrorKind::AlreadyExists));
    let unnamed = raster.export(folder.path().join("part.jpg"), &options, &mut ()).unwrap_err();
    assert!(unnamed.to_string().contains("part.jpg: the name gives no format"), "{unnamed}");
}

#[test]
fn a_cancelled_export_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.npy");
    let stopped = raster().export(path, &ExportOptions::default(), &mut Impatient(1, Vec::new()));
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn warnings_are_values() {
    let bytes = bt2d::encode(&[0u8, 1], 2, 1, &Metadata::default(), &EncodeOptions::default());
    let mut options = ExportOptions::default();
    options.format = Some(ImageFormat::Pbm);
    let (mut pbm, mut warnings) = (Vec::new(), Vec::<Warning>::new());
    Reader::from_bytes(bytes.unwrap())
        .unwrap()
        .export_to(&mut pbm, &options, &mut warnings)
        .unwrap();
    assert_eq!(pbm, b"P4\n2 1\n\x40");
    assert!(matches!(&warnings[..], [only] if only.to_string().contains("negative")));
}

#[test]
fn the_report_and_the_picture_are_open_to_all() {
    let raster = raster();
    let report: serde_json::Value =
        serde_json::from_str(&raster.info().unwrap().to_json()).unwrap();
    assert_eq!(report["values"], serde_json::json!(raster.values().unwrap()));
    assert_eq!(report["bounds"], serde_json::json!([10.0, 46.0, 16.0, 50.0]));

    let mut options = ExplainOptions::default();
    options.size = 600;
    let picture = std::io::Cursor::new(raster.explain(&options).unwrap());
    assert_eq!(png::Decoder::new(picture).read_info().unwrap().info().width, 600);
    options.size = 0;
    assert_eq!(raster.explain(&options).unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn an_error_keeps_its_cause() {
    let missing = Reader::open("no such file.bt2d").unwrap_err();
    let cause = missing.source().unwrap().downcast_ref::<std::io::Error>().unwrap();
    assert_eq!(cause.kind(), std::io::ErrorKind::NotFound);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("broken.png");
    std::fs::write(&path, b"\x89PNG and then no chunk at all").unwrap();
    let broken = bt2d::import(path, &ImportOptions::default(), &EncodeOptions::default());
    assert!(broken.unwrap_err().source().unwrap().is::<png::DecodingError>());
}
