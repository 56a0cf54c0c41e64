//! Read times within one process.

use std::io::Cursor;

use bt2d::{Profile, Reader, Sample, Window};

use crate::common::{Format, Point, Raster};
use crate::plot::Dot;
use crate::table::{Figure, Tables};
use crate::timing::{affordable, best_of, mean, percentiles};

const PROFILES: [Profile; 2] = [Profile::Fast, Profile::Small];

pub fn gets(raster: &Raster, formats: &mut [Format], tables: &mut Tables) -> Vec<Dot> {
    let (mut dots, mut spreads) = (Vec::new(), Vec::new());
    for (kind, points) in [("uniform", &raster.uniform), ("boundary", &raster.boundary)] {
        let mut means = Vec::new();
        for format in formats.iter_mut() {
            let points = affordable(points, |points| format.cells.get_each(points));
            means.push((format.name, mean(points, |points| format.cells.get_each(points))));
            if ["fast", "small", "ZSTD tiles"].contains(&format.name) {
                let (median, tail) = percentiles(points, &mut *format.cells);
                spreads.push((format!("{}, {kind}", format.name), Figure::Pair(median, tail)));
            }
        }
        let time =
            |name: &str| means.iter().find(|(other, _)| *other == name).map(|&(_, time)| time);
        let mut row = ["fast", "small", "ZSTD tiles", "k²-tree", "bit-packed"]
            .map(|name| (name, Figure::number(time(name))))
            .to_vec();
        row.push(("ZSTD ÷ fast", Figure::ratio(time("ZSTD tiles"), time("fast"))));
        row.push(("ZSTD ÷ small", Figure::ratio(time("ZSTD tiles"), time("small"))));
        tables.add(&format!("One cell at {kind} points, mean in ns"), &raster.name, &row);
        if kind == "uniform" {
            let tiles = formats
                .iter()
                .find(|format| format.name == "ZSTD tiles")
                .map_or(1, |format| format.bytes);
            let dot = |(format, &(_, time)): (&Format, &(&str, f64))| Dot {
                raster: raster.name.clone(),
                format: format.name,
                size: format.bytes as f64 / tiles as f64,
                time,
            };
            dots.extend(formats.iter().zip(&means).map(dot));
        }
    }
    let row: Vec<_> = spreads.iter().map(|(column, figure)| (column.as_str(), *figure)).collect();
    tables.add("One cell, median / 99th percentile in ns", &raster.name, &row);
    dots
}

pub fn batches(raster: &Raster, formats: &mut [Format], tables: &mut Tables) {
    let points = &raster.uniform;
    let batch = |reader: &Reader, points: &[Point], out: &mut [i64]| {
        reader.get_many(points, out).expect("it reads")
    };
    let (mut values, readers) =
        (vec![0; points.len()], PROFILES.map(|profile| raster.open(profile)));
    let each = |nanoseconds: f64| nanoseconds / points.len() as f64;
    let [fast, small] =
        readers.each_ref().map(|reader| each(best_of(5, || batch(reader, points, &mut values))));
    let two_threads = each(best_of(5, || {
        let halves = points.chunks(points.len() / 2).zip(values.chunks_mut(points.len() / 2));
        std::thread::scope(|scope| {
            for (points, out) in halves {
                scope.spawn(|| batch(&readers[0], points, out));
            }
        });
    }));
    let packed = formats.iter_mut().find(|format| format.name == "bit-packed");
    let packed = packed.map(|format| each(best_of(5, || format.cells.get_each(points))));
    let row = [
        ("fast", Figure::Number(fast)),
        ("fast, two threads", Figure::Number(two_threads)),
        ("small", Figure::Number(small)),
        ("bit-packed", Figure::number(packed)),
        ("fast ÷ bit-packed", Figure::ratio(Some(fast), packed)),
    ];
    tables.add("A batch of a million uniform points, in ns a point", &raster.name, &row);
}

/// The mean time of windows of this side at random places.
fn window_time<T: Sample>(raster: &Raster, reader: &Reader, side: u32) -> f64 {
    let (width, height) = (raster.width.min(side), raster.height.min(side));
    let mut cells = vec![T::default(); width as usize * height as usize];
    let mut read = |points: &[Point]| {
        for &(x, y) in points {
            let window = Window::new(
                x.min(raster.width - width),
                y.min(raster.height - height),
                width,
                height,
            );
            reader.read_window(window, &mut cells).expect("it reads");
        }
    };
    if side == u32::MAX {
        best_of(3, || read(&[(0, 0)]))
    } else {
        mean(affordable(&raster.uniform, &mut read), read)
    }
}

fn png_time(file: &[u8], transformations: png::Transformations) -> f64 {
    let mut cells = Vec::new();
    best_of(4, || {
        let mut decoder =
            png::Decoder::new_with_limits(Cursor::new(file), png::Limits { bytes: usize::MAX });
        decoder.set_transformations(transformations);
        let mut reader = decoder.read_info().expect("it was just written");
        cells.resize(reader.output_buffer_size().expect("it fits in memory"), 0);
        reader.next_frame(&mut cells).expect("it was just written");
    })
}

pub fn areas(raster: &Raster, png: &[u8], tables: &mut Tables) {
    let readers = PROFILES.map(|profile| raster.open(profile));
    let time = |side: u32| {
        readers.each_ref().map(|reader| {
            match (raster.values[0], raster.values[raster.values.len() - 1]) {
                (0.., ..=255) => window_time::<u8>(raster, reader, side),
                (0.., ..=65_535) => window_time::<u16>(raster, reader, side),
                _ => window_time::<i64>(raster, reader, side),
            }
        })
    };
    let open = PROFILES.map(|profile| best_of(50, || drop(raster.open(profile))));
    let times =
        [open, time(64), time(1024)].concat().into_iter().map(|time| Figure::Number(time / 1e3));
    let columns = [
        "open, fast",
        "open, small",
        "64×64, fast",
        "64×64, small",
        "1024×1024, fast",
        "1024×1024, small",
    ];
    tables.add(
        "Opening, and windows, in µs",
        &raster.name,
        &columns.into_iter().zip(times).collect::<Vec<_>>(),
    );

    let [fast, small] = time(u32::MAX).map(|time| time / 1e6);
    let expanded = png_time(png, png::Transformations::EXPAND) / 1e6;
    let packed = raster.is_binary().then(|| png_time(png, png::Transformations::IDENTITY) / 1e6);
    let row = [
        ("fast", Figure::Number(fast)),
        ("small", Figure::Number(small)),
        ("`png` crate", Figure::Number(expanded)),
        ("`png` crate, to packed bits", Figure::number(packed)),
        ("fast ÷ `png`", Figure::Ratio(fast / expanded)),
    ];
    tables.add("Full decode to memory on one thread, in ms", &raster.name, &row);
}
