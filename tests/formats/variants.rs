//! One raster saved in many ways by other programs, which also say what it holds.

use bt2d::{FLOAT_NODATA, Reader};

use crate::gdal::assert_gdal_round_trip;
use crate::support::{Scratch, cells};

const WIDTH: usize = 301;
const HEIGHT: usize = 277;

/// Patches of six classes with some noise, and a corner of zeros for sparse tiles.
fn classes(seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let class = |at: usize| match (at % WIDTH, at / WIDTH) {
        (..70, ..70) => 0,
        _ if random.u8(..16) == 0 => random.u8(..6),
        (x, y) => ((x / 23 + y / 17 + x * y / 5000) % 6) as u8,
    };
    (0..WIDTH * HEIGHT).map(class).collect()
}

/// A folder with `classes.pgm`, `colours.ppm`, `other.ppm` (a part changed) and `bits.pbm`.
fn sources() -> Scratch {
    let scratch = Scratch::new();
    let header = |kind: u8, max: &str| format!("P{kind}\n{WIDTH} {HEIGHT}\n{max}\n").into_bytes();
    let colours =
        |classes: &[u8]| classes.iter().flat_map(|&c| [c * 50, 200 - c * 7, c % 2]).collect();
    let mut other = classes(1);
    other[WIDTH * 100..WIDTH * 120].copy_from_slice(&classes(2)[WIDTH * 150..WIDTH * 170]);
    scratch.write("classes.pgm", [header(5, "255"), classes(1)].concat());
    scratch.write("colours.ppm", [header(6, "255"), colours(&classes(1))].concat());
    scratch.write("other.ppm", [header(6, "255"), colours(&other)].concat());
    let bits = classes(1).iter().map(|class| b'0' + class % 2).collect();
    scratch.write("bits.pbm", [header(1, ""), bits].concat());
    scratch
}

fn assert_cells_as_gdal(scratch: &Scratch, name: &str, what: &str) {
    let raster = scratch.encode(name);
    let nodata = raster.metadata().unwrap().nodata.unwrap_or(f64::NAN);
    let (ours, theirs) = (cells(&raster), scratch.gdal_cells(name));
    let same = |(&ours, &theirs): (&i64, &f64)| match ours {
        FLOAT_NODATA => theirs.is_nan() || theirs as f32 == nodata as f32,
        _ => ours as f64 == theirs,
    };
    assert!(ours.len() == theirs.len() && ours.iter().zip(&theirs).all(same), "{what}");
}

#[test]
#[ignore = "needs GDAL"]
fn tiffs_from_gdal() {
    let scratch = sources();
    const TILED: &str = "-co TILED=YES -co BLOCKXSIZE=32 -co BLOCKYSIZE=48";
    const BIG: &str = "-co ENDIANNESS=BIG";
    const SIGNED: &str = "-scale 0 5 -30000 30000";
    for options in [
        format!("-co COMPRESS=PACKBITS {TILED}"),
        format!("-co COMPRESS=LZW -co PREDICTOR=2 -co BIGTIFF=YES {BIG}"),
        format!("-co COMPRESS=ZSTD -co PREDICTOR=2 -ot Int16 {SIGNED} {BIG} {TILED}"),
        format!("-co COMPRESS=DEFLATE -co PREDICTOR=2 -ot Int32 {SIGNED} -a_nodata -30000"),
        format!("-co COMPRESS=LZW -co PREDICTOR=3 -ot Float32 {SIGNED} {TILED}"),
        format!("-co COMPRESS=DEFLATE -co PREDICTOR=3 -ot Float64 {SIGNED}"),
        format!("-co COMPRESS=DEFLATE -co PREDICTOR=2 -ot Int64 {SIGNED} {BIG}"),
        format!("-co SPARSE_OK=YES -co COMPRESS=LZW {TILED}"),
        format!("-co SPARSE_OK=YES -ot Int16 -scale 0 5 -9999 1 -a_nodata -9999 {BIG} {TILED}"),
        format!(
            "-co SPARSE_OK=YES -ot UInt16 -co NBITS=11 -scale 0 5 1500 0 -a_nodata 1500 {TILED}"
        ),
        format!(
            "-co SPARSE_OK=YES -ot Float32 -co NBITS=16 -scale 0 5 -99 1 -a_nodata -99 {TILED}"
        ),
        format!("-co NBITS=3 {TILED} {BIG}"),
        format!("-ot UInt32 -co NBITS=24 -scale 0 5 0 16000000 {BIG}"),
        "-ot UInt32 -co NBITS=24 -scale 0 5 0 16000000".into(),
        "-ot UInt32 -co NBITS=19 -scale 0 5 0 500000".into(),
        "-co NBITS=2 -scale 0 5 0 3 -co COMPRESS=ZSTD -co BLOCKYSIZE=277".into(),
        "-co NBITS=1 -scale 0 5 0 1 -co COMPRESS=CCITTRLE".into(),
        "-co NBITS=1 -scale 0 5 0 1 -co COMPRESS=CCITTFAX3".into(),
        format!("-co NBITS=1 -scale 0 5 0 1 -co COMPRESS=CCITTFAX4 {TILED}"),
        "-of COG -co BLOCKSIZE=128 -mask 1".into(),
    ] {
        scratch.run(&format!("gdal_translate -q {options} classes.pgm v.tif"));
        assert_cells_as_gdal(&scratch, "v.tif", &options);
    }
}

#[test]
#[ignore = "needs GDAL"]
fn georeferencing_and_nodata_from_gdal() {
    let scratch = sources();
    scratch.run(
        "gdal_translate -q -a_srs EPSG:32633 -a_ullr 1000.1 9000.7 4000.3 20 classes.pgm a.tif",
    );
    let rotated = format!(
        "<VRTDataset rasterXSize='{WIDTH}' rasterYSize='{HEIGHT}'><SRS>EPSG:3857</SRS>\
         <GeoTransform>10,2,0.5,90,0.25,-3</GeoTransform><VRTRasterBand dataType='Byte' band='1'>\
         <SimpleSource><SourceFilename>a.tif</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    );
    scratch.write("rotated.vrt", rotated);
    for command in [
        "gdal_translate -q -mo AREA_OR_POINT=Point -mo NOTE=kept a.tif v.tif",
        "gdal_translate -q -mo AREA_OR_POINT=Point rotated.vrt v.tif",
        "gdal_translate -q -a_srs ESRI:54009 -a_ullr 0 0 10 10 a.tif v.tif",
        "gdal_translate -q -gcp 0 0 5 6 -gcp 10 0 7 6 -gcp 0 10 5 2 -a_srs EPSG:4326 a.tif v.tif",
        "gdal_translate -q -co PIXELTYPE=SIGNEDBYTE -scale 0 5 0 250 a.tif v.tif",
        "gdal_translate -q -ot Float32 -a_nodata nan a.tif v.tif",
        "gdal_translate -q -ot Int64 -a_nodata -9223372036854775808 a.tif v.tif",
        "gdalwarp -q -overwrite -ot Float32 -srcnodata 2 -dstnodata nan a.tif v.tif",
        "gdalwarp -q -overwrite -ot Float32 -srcnodata 2 -dstnodata -3.4028234663852886e38 a.tif v.tif",
        "gdalwarp -q -overwrite -ot Float64 -srcnodata 2 -dstnodata -1.7e308 a.tif v.tif",
        "gdalwarp -q -overwrite -ot Float32 -srcnodata 2 -dstnodata -999.9 a.tif v.tif",
        "gdal_translate -q -a_nodata 99 -b 1 -b 1 -b 1 -co PHOTOMETRIC=RGB -co INTERLEAVE=BAND \
         -co TILED=YES a.tif v.tif",
        "gdal_translate -q -co COMPRESS=LZW -co PREDICTOR=2 -b 1 -b 2 -b 3 -b 1 colours.ppm v.tif \
         -colorinterp red,green,blue,alpha",
    ] {
        scratch.run(command);
        assert_gdal_round_trip(&scratch, "v.tif", command);
    }
}

#[test]
#[ignore = "needs GDAL, netpbm and libtiff-tools"]
fn faxes_and_other_tiffs_from_libtiff() {
    let scratch = sources();
    scratch.run(
        "pnmtotiff -miniswhite bits.pbm > white.tif; pnmtotiff -minisblack bits.pbm > black.tif",
    );
    // Runs of more than 2,560 cells take several make-up codes.
    scratch.run(
        "pnmpad -white -left 3000 bits.pbm | pnmpad -black -right 6000 | pnmtotiff > wide.tif",
    );
    for options in [
        "-c g3:1d white.tif",
        "-c g3:1d:fill -f lsb2msb black.tif",
        "-c g3:2d -r 1000 white.tif",
        "-c g3:2d:fill -r 7 wide.tif",
        "-c g4 -B wide.tif",
        "-c g4 -t -w 64 -l 32 -f lsb2msb black.tif",
        "-c none -f lsb2msb white.tif",
        "-c lzw -f lsb2msb white.tif",
        "-c zip -r 1 -8 black.tif",
        "-c packbits wide.tif",
    ] {
        scratch.run(&format!("tiffcp {options} v.tif"));
        assert_cells_as_gdal(&scratch, "v.tif", options);
    }
    scratch.run("tiffcp white.tif black.tif wide.tif pages.tif");
    scratch.assert_refused("pages.tif", "3 pages");
    assert_eq!(cells(&scratch.encode("pages.tif --page 2")), cells(&scratch.encode("black.tif")));
    for name in ["white.tif", "black.tif"] {
        assert_gdal_round_trip(&scratch, name, name);
    }
}

/// The raster's colours as the `image` crate is given them.
fn colours(raster: Reader) -> Vec<[u8; 4]> {
    let decoder = bt2d::Bt2dDecoder::new(raster).unwrap();
    let picture = image::DynamicImage::from_decoder(decoder).unwrap().into_rgba8();
    picture.pixels().map(|pixel| pixel.0).collect()
}

/// Programs differ over the colour under a fully transparent cell.
fn visible(colours: Vec<[u8; 4]>) -> Vec<[u8; 4]> {
    colours.into_iter().map(|colour| if colour[3] == 0 { [0; 4] } else { colour }).collect()
}

#[test]
#[ignore = "needs ImageMagick, netpbm and webp"]
fn pictures_keep_their_colours() {
    let scratch = sources();
    const CLEAR: &str = "colours.ppm -transparent '#00c800'";
    for (name, command) in [
        ("v.bmp", "convert bits.pbm bmp2:v.bmp".into()),
        ("v.bmp", "convert colours.ppm -type Palette -compress none bmp3:v.bmp".into()),
        ("v.bmp", "convert colours.ppm -type Palette -compress RLE v.bmp".into()),
        ("v.bmp", "ppmtobmp -os2 colours.ppm > v.bmp".into()),
        ("v.bmp", "ppmtobmp -bpp 24 colours.ppm > v.bmp".into()),
        ("v.bmp", format!("convert {CLEAR} -type TrueColorAlpha v.bmp")),
        ("v.gif", format!("convert {CLEAR} v.gif")),
        ("v.gif", "pamtogif -interlace colours.ppm > v.gif".into()),
        ("v.png", format!("convert {CLEAR} -interlace PNG png24:v.png")),
        ("v.png", "convert colours.ppm png48:v.png".into()),
        ("v.ppm", "pnmtoplainpnm colours.ppm > v.ppm".into()),
        ("v.ppm", "pamdepth 15 colours.ppm > v.ppm".into()),
        ("v.pbm", "pamtopnm bits.pbm > v.pbm".into()),
        ("v.tif", "convert colours.ppm -type Palette -compress LZW v.tif".into()),
        ("v.tif", "pnmtotiff colours.ppm > v.tif".into()),
        ("v.tif", "convert colours.ppm -type TrueColor -depth 16 -interlace plane v.tif".into()),
        ("v.tif", "convert colours.ppm -type TrueColor -depth 2 v.tif".into()),
        ("v.tif", format!("convert {CLEAR} -type TrueColorAlpha -compress zip v.tif")),
        ("v.webp", "cwebp -quiet -lossless colours.ppm -o v.webp".into()),
        ("v.webp", format!("convert {CLEAR} t.png && cwebp -quiet -lossless t.png -o v.webp")),
    ] {
        scratch.run(&command);
        let expected = visible(scratch.magick_colours(name));
        assert!(visible(colours(scratch.encode(name))) == expected, "{command}");
        let opaque = expected.iter().all(|colour| colour[3] == 255);
        let formats: &[&str] =
            if opaque { &["png", "gif", "bmp", "tif", "ppm"] } else { &["png", "gif"] };
        for format in formats {
            scratch.run(&format!("bt2d decode out.bt2d back.{format} --force"));
            let back = visible(scratch.magick_colours(&format!("back.{format}")));
            assert!(back == expected, "{command}, as {format}");
        }
    }
}

#[test]
#[ignore = "needs ImageMagick and webp"]
fn a_frame_is_what_a_viewer_shows() {
    let scratch = sources();
    const FRAMES: &str = "colours.ppm other.ppm \\( other.ppm -negate \\)";
    scratch.run(&format!("convert {FRAMES} -layers Optimize v.gif"));
    scratch.run(&format!("convert {FRAMES} frame%d.png && convert {FRAMES} v.ppm"));
    scratch.run("img2webp -lossless frame0.png frame1.png frame2.png -o v.webp");
    for name in ["v.gif", "v.webp", "v.ppm"] {
        scratch.assert_refused(name, "has 3");
        for page in 0..3 {
            let ours = colours(scratch.encode(&format!("{name} --page {}", page + 1)));
            assert!(ours == scratch.magick_colours(&format!("frame{page}.png")), "{name} {page}");
        }
    }
}

#[test]
#[ignore = "needs GDAL, ImageMagick and webp"]
fn refusals_name_their_cause_and_a_command() {
    let scratch = sources();
    for (name, word, command) in [
        (
            "v.tif",
            "JPEG",
            "gdal_translate -co COMPRESS=JPEG -co PHOTOMETRIC=YCBCR colours.ppm v.tif",
        ),
        ("v.tif", "-b 1", "gdal_translate -co PHOTOMETRIC=MINISBLACK colours.ppm v.tif"),
        ("v.tif", "multi-band", "gdal_translate -ot Int16 -b 1 -b 2 colours.ppm v.tif"),
        ("v.tif", "fractions", "gdal_translate -ot Float32 -scale 0 5 0 1 classes.pgm v.tif"),
        ("v.tif", "complex", "gdal_translate -ot CInt16 classes.pgm v.tif"),
        ("v.tif", "COMPRESS=DEFLATE", "gdal_translate -co COMPRESS=LZMA classes.pgm v.tif"),
        ("v.tif", "CMYK", "convert colours.ppm -colorspace CMYK v.tif"),
        ("v.webp", "lossy", "cwebp colours.ppm -o v.webp"),
        ("v.ppm", "65,536", "convert -seed 1 -size 400x400 xc: +noise Random -depth 8 v.ppm"),
        ("v.gz", "gunzip", "gzip < classes.pgm > v.gz"),
    ] {
        scratch.run(command);
        scratch.assert_refused(name, word);
    }
}
