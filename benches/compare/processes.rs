//! Whole commands: ours, and the outside tools that are installed.

use std::ffi::OsStr;
use std::path::Path;
use std::process::{Command, Stdio};

use bt2d::Profile;

use crate::common::Raster;
use crate::table::{Figure, Tables};
use crate::timing::nanoseconds;

const BT2D: &str = env!("CARGO_BIN_EXE_bt2d");
const GDAL: &str = "gdal_translate -q -of GTiff -co TILED=YES -co COMPRESS=DEFLATE";
/// `cjxl` and `cwebp` take minutes and gigabytes on more cells than this.
const MOST_CELLS_FOR_PICTURE_TOOLS: u64 = 30_000_000;

/// The words of `line`, then the files.
fn command<'a>(line: &'a str, files: &[&'a Path]) -> Vec<&'a OsStr> {
    let words = line.split(' ').map(|word| OsStr::new(if word == "bt2d" { BT2D } else { word }));
    words.chain(files.iter().map(|file| file.as_os_str())).collect()
}

/// The time in seconds; `None` if the program is missing or fails.
fn run(words: &[&OsStr]) -> Option<f64> {
    let mut succeeded = false;
    let time = nanoseconds(|| {
        let status = Command::new(words[0])
            .args(&words[1..])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .status();
        succeeded = status.is_ok_and(|status| status.success());
    });
    succeeded.then_some(time / 1e9)
}

fn best_time(words: &[&OsStr]) -> Option<f64> {
    (0..3).map_while(|_| run(words)).reduce(f64::min)
}

/// In megabytes, by GNU time.
fn peak_memory(raster: &Raster, words: &[&OsStr]) -> Option<f64> {
    let report = raster.scratch.path().join("memory");
    run(&[&command("time -f %M -o", &[&report]), words].concat())?;
    Some(std::fs::read_to_string(report).ok()?.trim().parse::<f64>().ok()? * 1024.0 / 1e6)
}

pub fn tool_sizes(raster: &Raster) -> [(&'static str, Option<usize>); 4] {
    let path = |name: &str| raster.scratch.path().join(name);
    let decoded = |name: &str| {
        run(&command("bt2d decode --force", &[&raster.file(Profile::Fast), &path(name)]))
            .map(|_| path(name))
    };
    let size = |line: &str, input: Option<&Path>, flag: &[&Path], output: &str| {
        let output = path(output);
        run(&command(line, &[&[input?], flag, &[&output]].concat()))?;
        Some(output.metadata().ok()?.len() as usize)
    };
    let small_enough =
        u64::from(raster.width) * u64::from(raster.height) <= MOST_CELLS_FOR_PICTURE_TOOLS;
    let (png, pbm) = (
        small_enough.then(|| decoded("in.png")).flatten(),
        raster.is_binary().then(|| decoded("in.pbm")).flatten(),
    );
    let gdal = if raster.is_binary() { format!("{GDAL} -co NBITS=1") } else { GDAL.into() };
    [
        ("`gdal_translate`", size(&gdal, decoded("in.tif").as_deref(), &[], "out.tif")),
        ("`cjxl`", size("cjxl -d 0 -e 7", png.as_deref(), &[], "out.jxl")),
        (
            "`cwebp`",
            size("cwebp -lossless -exact -z 6", png.as_deref(), &[Path::new("-o")], "out.webp"),
        ),
        ("`pbmtojbg`", size("pbmtojbg -q", pbm.as_deref(), &[], "out.jbg")),
    ]
}

pub fn measure(raster: &Raster, tables: &mut Tables) {
    let (output, picture) =
        (raster.scratch.path().join("out"), raster.scratch.path().join("out.png"));
    let (files, encoded) = ([raster.source.as_path(), &output], raster.file(Profile::Fast));
    let [fast, alone, small, gdal] = [
        "bt2d encode --force",
        "bt2d encode --force --threads 1",
        "bt2d encode --force --profile small",
        GDAL,
    ]
    .map(|line| command(line, &files));
    let times = [&fast, &alone, &small, &gdal].map(|words| best_time(words));
    let mut row: Vec<_> = ["fast", "fast, one thread", "small", "`gdal_translate`"]
        .into_iter()
        .zip(times.map(Figure::number))
        .collect();
    row.extend([
        ("fast ÷ GDAL", Figure::ratio(times[0], times[3])),
        ("small ÷ GDAL", Figure::ratio(times[2], times[3])),
    ]);
    tables.add("Encode, whole process, in s", &raster.name, &row);

    let (x, y) = raster.boundary[0];
    let (x, y) = (x.to_string(), y.to_string());
    let commands = [
        ("encode, fast", fast),
        ("encode, small", small),
        ("`gdal_translate`", gdal),
        ("decode to PNG", command("bt2d decode --force", &[&encoded, &picture])),
        ("one `get`", command("bt2d get", &[&encoded, Path::new(&x), Path::new(&y)])),
    ];
    tables.add(
        "Peak memory, in MB",
        &raster.name,
        &commands.map(|(name, words)| (name, Figure::number(peak_memory(raster, &words)))),
    );
}
