//! Any bytes as a .bt2d file. Checksums always pass in a build for fuzzing.
#![no_main]

#[path = "../../tests/trust/exercise.rs"]
mod exercise;
#[allow(dead_code)]
#[path = "../../tests/trust/file.rs"]
mod file;

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};

fuzz_target!(|bytes: &[u8]| {
    exercise::exercise(bytes);
});

// A change of length anywhere breaks the container, so most changes go to one section, and the
// file is then laid out afresh.
fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let mut random = fastrand::Rng::with_seed(seed.into());
    let parsed = file::File::parse(&data[..size]).filter(|file| !file.sections.is_empty());
    let Some(mut file) = parsed.filter(|_| random.u8(..8) > 0) else {
        return fuzzer_mutate(data, size, max_size);
    };
    let chosen = random.usize(..file.sections.len());
    let section = &mut file.sections[chosen].bytes;
    let length = section.len();
    let room = length + if random.bool() { 32 } else { usize::from(length == 0) };
    section.resize(room, 0);
    let length = fuzzer_mutate(section, length, room);
    section.truncate(length);
    let bytes = file.to_bytes();
    if bytes.len() > max_size {
        return fuzzer_mutate(data, size, max_size);
    }
    data[..bytes.len()].copy_from_slice(&bytes);
    bytes.len()
});
