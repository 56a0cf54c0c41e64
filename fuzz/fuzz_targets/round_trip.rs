//! Rasters drawn from the fuzzer's bytes, encoded with any options and held against the array.
#![no_main]

#[allow(dead_code)]
#[path = "../../tests/trust/exercise.rs"]
mod exercise;

use bt2d::{EncodeOptions, Metadata, Profile, Reader};
use libfuzzer_sys::arbitrary::{Result, Unstructured};

const MOST_STROKES: usize = 24;

/// Few or many values, in a run, with gaps, or spread over all 64 bits.
fn values(input: &mut Unstructured) -> Result<Vec<i64>> {
    let count = *input.choose(&[2, 2, 2, 3, 4, 5, 17, 70, 300, 2000])?;
    let mut random = fastrand::Rng::with_seed(input.arbitrary::<u8>()?.into());
    let base = *input.choose(&[0, 1, -3, 250, 65_000, i64::MIN, i64::MAX - 4000])?;
    Ok(match input.int_in_range(0..=2)? {
        0 => (0..count).map(|nth| base + nth).collect(),
        1 => (0..count).map(|nth| base + nth + nth / 3).collect(),
        _ => (0..count).map(|_| random.i64(..) >> random.u32(..64)).collect(),
    })
}

/// Changes one rectangle. Copies and tilings of what is there give the encoder its pointers.
fn stroke(input: &mut Unstructured, cells: &mut [i64], width: usize, values: &[i64]) -> Result<()> {
    let height = cells.len() / width;
    let (left, top) = (input.choose_index(width)?, input.choose_index(height)?);
    let (right, bottom) =
        (width - input.choose_index(width - left)?, height - input.choose_index(height - top)?);
    let (across, down) = (1 + input.choose_index(width)?, 1 + input.choose_index(height)?);
    let (kind, ink) = (input.int_in_range(0..=6)?, input.choose_index(values.len())?);
    let mut random = fastrand::Rng::with_seed(ink as u64);
    for y in top..bottom {
        for x in left..right {
            cells[y * width + x] = match kind {
                0 => values[ink],
                1 => values[random.usize(..=ink)],
                2 if random.usize(..=across) == 0 => values[random.usize(..=ink)],
                3 => values[(x * x / across + y * y / down) / 64 % (ink + 1)],
                4 => cells[(y + down) % height * width + (x + across) % width],
                5 => cells[y % down * width + x % across],
                6 if !input.is_empty() && y == top => *input.choose(values)?,
                _ => continue,
            };
        }
    }
    Ok(())
}

fn round_trip(input: &mut Unstructured) -> Result<()> {
    let (most_wide, most_high) =
        *input.choose(&[(40, 40), (100, 100), (256, 160), (2100, 5), (5, 2100)])?;
    let (width, height) = (input.int_in_range(1..=most_wide)?, input.int_in_range(1..=most_high)?);
    let mut options = EncodeOptions::default();
    options.profile = *input.choose(&[Profile::Fast, Profile::Small])?;
    options.pointers = input.ratio(7, 8)?;
    options.threads = 1 + usize::from(!input.ratio(15, 16)?);
    let mut metadata = Metadata::default();
    metadata.nodata = input.arbitrary::<Option<i16>>()?.map(f64::from);
    metadata.palette = input.arbitrary::<Option<[u8; 4]>>()?.map(|colour| vec![colour; 3]);

    let enlarged = !input.ratio(3, 4)?;
    let mut axis = || -> Result<(u32, u32)> {
        let factor = input.int_in_range(1..=if enlarged { 5 } else { 1 })?;
        Ok((factor, input.int_in_range(0..=factor - 1)?))
    };
    let ((across, left), (down, top)) = (axis()?, axis()?);

    let values = values(input)?;
    let mut cells = vec![values[0]; (width * height) as usize];
    for _ in 0..MOST_STROKES {
        if !input.is_empty() {
            stroke(input, &mut cells, width as usize, &values)?;
        }
    }

    let shown = |nth: u32| (nth / width + top) / down * width + (nth % width + left) / across;
    let mut cells: Vec<i64> = (0..width * height).map(|nth| cells[shown(nth) as usize]).collect();

    // Rows of bytes take a path of their own through the encoder.
    let narrow: Option<Vec<u8>> = cells.iter().map(|&cell| cell.try_into().ok()).collect();
    let bytes = match narrow {
        Some(narrow) => bt2d::encode(&narrow, width, height, &metadata, &options),
        None => bt2d::encode(&cells, width, height, &metadata, &options),
    };
    let reader = Reader::from_bytes(bytes.unwrap()).unwrap();
    reader.verify().unwrap();
    assert_eq!((reader.width(), reader.height()), (width, height));
    metadata.sample_type = Some(reader.sample_type());
    assert_eq!(reader.metadata().unwrap(), &metadata);
    let cell = |x: u32, y: u32| cells[(y * width + x) as usize];
    for window in exercise::windows(&reader).into_iter().chain([reader.bounds()]) {
        assert_eq!(exercise::agreeing_reads(&reader, window, cell), exercise::READ_CALLS);
    }
    cells.sort_unstable();
    cells.dedup();
    assert_eq!(reader.values().unwrap(), cells);
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = round_trip(&mut Unstructured::new(bytes));
});
