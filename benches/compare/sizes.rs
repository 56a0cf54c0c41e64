//! File sizes.

use bt2d::Profile;

use crate::common::{Format, Raster};
use crate::processes::tool_sizes;
use crate::table::{Figure, Tables};

/// The raster as the `png` crate writes it by default, at 1, 8 or 16 bits a cell.
pub fn png_of(raster: &Raster) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, raster.width, raster.height);
    encoder.set_depth(match raster.cell_bytes() {
        _ if raster.is_binary() => png::BitDepth::One,
        1 => png::BitDepth::Eight,
        _ => png::BitDepth::Sixteen,
    });
    // Filters suit photographs; on labels they make the file larger and slower.
    encoder.set_filter(png::Filter::NoFilter);
    let samples = raster.samples((0, 0), raster.width, raster.height);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&samples))
        .expect("it fits a PNG");
    file
}

/// The least of some columns of peers.tsv, in the raster's row.
fn listed_size(listed: &str, raster: &Raster, columns: &[&str]) -> Option<usize> {
    let header = listed.lines().next()?.split('\t');
    let row = listed.lines().find(|line| line.split('.').next() == Some(&raster.name))?.split('\t');
    header
        .zip(row)
        .filter(|(column, _)| columns.contains(column))
        .filter_map(|(_, size)| size.parse().ok())
        .min()
}

pub fn measure(raster: &Raster, formats: &[Format], png: usize, listed: &str, tables: &mut Tables) {
    let size =
        |name: &str| formats.iter().find(|format| format.name == name).map(|format| format.bytes);
    let mut row = ["fast", "small", "ZSTD tiles", "k²-tree", "bit-packed"]
        .map(|name| (name, Figure::bytes(size(name))))
        .to_vec();
    row.push(("`png` crate", Figure::Bytes(png)));
    row.extend(tool_sizes(raster).map(|(tool, bytes)| (tool, Figure::bytes(bytes))));
    tables.add("Size, in bytes", &raster.name, &row);

    let ratio = |name: &str, theirs: Option<usize>| {
        Figure::ratio(size(name).map(|ours| ours as f64), theirs.map(|theirs| theirs as f64))
    };
    let zstd = listed_size(listed, raster, &["tiff_zstd9"]).or(size("ZSTD tiles"));
    let best = listed_size(listed, raster, &["tiff_zstd19", "tiff_g4", "png", "webp", "jxl"]);
    let row = [
        ("fast ÷ ZSTD GeoTIFF", ratio("fast", zstd)),
        ("small ÷ best of TIFF, PNG, WebP, JPEG XL", ratio("small", best)),
        (
            "fast ÷ fast without pointers",
            ratio("fast", Some(raster.bytes_without_pointers(Profile::Fast))),
        ),
        (
            "small ÷ small without pointers",
            ratio("small", Some(raster.bytes_without_pointers(Profile::Small))),
        ),
    ];
    tables.add("Size, as a ratio", &raster.name, &row);
}
