//! Reads under criterion, beside the peers: `cargo bench` in this folder.
//!
//! `BT2D_RASTERS` names another folder than `corpus`, and `BT2D_ONLY` picks files by name.

#[path = "../common/mod.rs"]
mod common;

use std::path::Path;
use std::time::Duration;

use bt2d::{Profile, Reader, Window};
use common::{Raster, formats, load_folder};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

const POINTS_AT_ONCE: usize = 1000;

fn gets(criterion: &mut Criterion, raster: &Raster) {
    let mut formats = formats(raster);
    formats.iter().for_each(|format| {
        println!("{}/size/{}: {} bytes", raster.name, format.name, format.bytes)
    });
    for (kind, points) in [("uniform", &raster.uniform), ("boundary", &raster.boundary)] {
        let mut group = criterion.benchmark_group(format!("{}/1000 gets/{kind}", raster.name));
        group.throughput(Throughput::Elements(POINTS_AT_ONCE as u64));
        for format in &mut formats {
            let mut chunks = points.chunks_exact(POINTS_AT_ONCE).cycle();
            group.bench_function(format.name, |bencher| {
                bencher.iter(|| format.cells.get_each(chunks.next().unwrap_or_default()));
            });
        }
    }
}

fn areas(criterion: &mut Criterion, raster: &Raster) {
    for (name, profile) in [("fast", Profile::Fast), ("small", Profile::Small)] {
        let (reader, path) = (raster.open(profile), raster.file(profile));
        let mut group = criterion.benchmark_group(format!("{}/{name}", raster.name));
        group.bench_function("open", |bencher| {
            bencher.iter(|| Reader::open(&path).expect("it opens"))
        });
        let (mut chunks, mut values) =
            (raster.uniform.chunks_exact(100_000).cycle(), vec![0i64; 100_000]);
        group.bench_function("batch of 100000", |bencher| {
            bencher.iter(|| {
                reader.get_many(chunks.next().unwrap_or_default(), &mut values).expect("it reads")
            });
        });
        for side in [64, 1024] {
            let (width, height) = (raster.width.min(side), raster.height.min(side));
            let window = |&(x, y): &(u32, u32)| {
                Window::new(
                    x.min(raster.width - width),
                    y.min(raster.height - height),
                    width,
                    height,
                )
            };
            let (mut windows, mut cells) =
                (raster.uniform.iter().map(window).cycle(), vec![0i64; (width * height) as usize]);
            group.bench_function(format!("window of {side}"), |bencher| {
                bencher.iter(|| {
                    windows
                        .next()
                        .map(|window| reader.read_window(window, &mut cells).expect("it reads"))
                });
            });
        }
    }
}

fn reads(criterion: &mut Criterion) {
    let folder = std::env::var("BT2D_RASTERS").unwrap_or_else(|_| "../../corpus".into());
    for raster in load_folder(Path::new(&folder), &std::env::var("BT2D_ONLY").unwrap_or_default()) {
        gets(criterion, &raster);
        areas(criterion, &raster);
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(20).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = reads
}
criterion_main!(benches);
