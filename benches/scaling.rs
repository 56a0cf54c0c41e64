//! Ten times the cells: `cargo bench --bench scaling`. Needs Linux for the memory figures.
//!
//! Each raster is made and encoded in a process of its own, so that its peak memory is its own.

#[path = "common/terrain.rs"]
mod terrain;

use std::error::Error;
use std::hint::black_box;
use std::process::Command;
use std::time::{Duration, Instant};

use bt2d::{EncodeOptions, Encoder, Metadata, Reader};

const CASES: [(&str, u32); 4] =
    [("terrain", 31_623), ("terrain", 100_000), ("noise", 3163), ("noise", 10_000)];

fn timed<R>(work: impl FnOnce() -> R) -> (Duration, R) {
    let start = Instant::now();
    let result = work();
    (start.elapsed(), result)
}

/// The time leaves out the making of the rows.
fn encode(content: &str, side: u32) -> bt2d::Result<(Duration, Vec<u8>)> {
    let (mut encoder, mut spent) =
        (Encoder::new(side, side, &EncodeOptions::default())?, Duration::ZERO);
    let mut rng = fastrand::Rng::with_seed(1);
    for y in 0..side {
        let row: Vec<bool> = match content {
            "noise" => (0..side).map(|_| rng.bool()).collect(),
            _ => terrain::heights(1, 11, side, y).into_iter().map(|height| height > 6000).collect(),
        };
        let (time, pushed) = timed(|| encoder.push_row(&row));
        spent += pushed.map(|()| time)?;
    }
    let (time, bytes) = timed(|| encoder.finish(&Metadata::default()));
    Ok((spent + time, bytes?))
}

fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim().trim_end_matches(" kB").parse::<f64>().ok()? * 1024.0 / 1e6)
}

/// Warm reads in the upper half, where the other half's pages are still unchecked and where all
/// have passed. The two take turns, so that they share the machine's moods.
fn get_times(path: &std::path::Path, side: u32) -> bt2d::Result<[f64; 2]> {
    let readers = [Reader::open(path)?, Reader::open(path)?];
    readers[1].verify()?;
    let mut rng = fastrand::Rng::with_seed(2);
    let points: Vec<_> = (0..500_000).map(|_| (rng.u32(..side), rng.u32(..side / 2))).collect();
    let mut best = [f64::MAX; 2];
    for turn in 0..40 {
        let reader = &readers[turn % 2];
        let (time, read) =
            timed(|| points.iter().try_for_each(|&(x, y)| black_box(reader.get(x, y)).map(drop)));
        best[turn % 2] =
            best[turn % 2].min(read.map(|()| time.as_nanos() as f64 / points.len() as f64)?);
    }
    Ok(best)
}

fn measure(content: &str, side: u32) -> Result<(), Box<dyn Error>> {
    let (time, bytes) = encode(content, side)?;
    let memory = peak_megabytes().unwrap_or(f64::NAN);
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, &bytes)?;
    let open = (0..50).map(|_| timed(|| Reader::open(&file)).0).min().unwrap_or_default();
    let [guarded, plain] = get_times(file.path(), side)?;
    println!(
        "| {content} | {:.0e} | {:.2} | {:.3} | {memory:.0} | {} | {guarded:.1} | {plain:.1} |",
        f64::from(side).powi(2),
        bytes.len() as f64 / 1e6,
        time.as_secs_f64(),
        open.as_micros(),
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    if let [_, content, side] = std::env::args().collect::<Vec<_>>().as_slice() {
        return measure(content, side.parse()?);
    }
    println!(
        "| raster | cells | file, MB | encode, s | peak memory, MB | open, µs | `get`, half checked, ns | `get`, all checked, ns |"
    );
    println!("| --- |{}", " --: |".repeat(7));
    for (content, side) in CASES {
        if !Command::new(std::env::current_exe()?)
            .args([content, &side.to_string()])
            .status()?
            .success()
        {
            return Err(format!("{content} of side {side} failed").into());
        }
    }
    Ok(())
}
