//! Any bytes as a .bt2d file. Checksums always pass in a build for fuzzing.
#![no_main]

#[allow(dead_code)]
#[path = "../../tests/trust/exercise.rs"]
mod exercise;
#[allow(dead_code)]
#[path = "../../tests/trust/file.rs"]
mod file;
#[allow(dead_code)]
#[path = "../../tests/trust/layout.rs"]
mod layout;
#[path = "../../tests/trust/source.rs"]
mod source;

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};

fuzz_target!(|bytes: &[u8]| {
    // Reports and reads by ranges take far longer than the rest, so only some inputs get them.
    exercise::exercise_with(bytes, crc32fast::hash(bytes).is_multiple_of(4));
});

// A change of length anywhere breaks the container, so most changes go to one section or
// table, at any depth, and the file is then laid out afresh.
fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let mut random = fastrand::Rng::with_seed(seed.into());
    let Some(layout) = layout::Layout::parse(&data[..size]).filter(|_| random.u8(..8) > 0) else {
        return fuzzer_mutate(data, size, max_size);
    };
    let bytes = layout.mutated(&mut random, |piece, random| {
        let length = piece.len();
        let room = length + if random.bool() { 32 } else { usize::from(length == 0) };
        piece.resize(room, 0);
        let length = fuzzer_mutate(piece, length, room);
        piece.truncate(length);
    });
    if bytes.len() > max_size {
        return fuzzer_mutate(data, size, max_size);
    }
    data[..bytes.len()].copy_from_slice(&bytes);
    bytes.len()
});
