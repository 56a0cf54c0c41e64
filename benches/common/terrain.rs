//! Endless fractal terrain that never repeats, made in integers so that it is the same everywhere.

/// The spacing of the finest detail, in cells.
const FINEST: u32 = 2;

fn lattice(seed: u32, octave: u32, x: u32, y: u32) -> i64 {
    let mut hash = (u64::from(x) << 32 | u64::from(y))
        ^ u64::from(seed << 5 | octave).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    for factor in [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb_u64] {
        hash = (hash ^ hash >> 31).wrapping_mul(factor);
    }
    (hash >> 48) as i64 - (1 << 15)
}

/// Row `y` of heights around 0, with hills up to 2^`coarsest` cells wide and about 2^15 high.
pub fn heights(seed: u32, coarsest: u32, width: u32, y: u32) -> Vec<i32> {
    // Each octave doubles the samples of the one before, then adds its own detail.
    let mut samples = vec![0; (width >> coarsest) as usize + 2];
    let mut weight = 256;
    for octave in (0..=coarsest).rev() {
        if octave < coarsest {
            let between = |nth: usize| (samples[nth / 2] + samples[nth.div_ceil(2)]) / 2;
            samples = (0..(width >> octave) as usize + 2).map(between).collect();
        }
        if octave >= FINEST {
            let (row, down) = (y >> octave, i64::from(y % (1 << octave)));
            for (column, sample) in (0..).zip(&mut samples) {
                let (top, bottom) =
                    (lattice(seed, octave, column, row), lattice(seed, octave, column, row + 1));
                *sample += (((top + (((bottom - top) * down) >> octave)) * weight) >> 8) as i32;
            }
            weight = weight * 9 / 16;
        }
    }
    samples.truncate(width as usize);
    samples
}
