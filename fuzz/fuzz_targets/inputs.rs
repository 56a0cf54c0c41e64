//! Every parser of outside input: images and arrays, their side files, tables of names and of
//! points, attractors and CRS names.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // These entry points exist only in a build for fuzzing.
    #[cfg(fuzzing)]
    match bytes.first() {
        // What starts like an image is kept from the parsers of text, which would take its time.
        Some(0x89 | 0x93 | b'B' | b'G' | b'I' | b'M' | b'P' | b'R') => bt2d::fuzz_input(bytes),
        _ => {
            bt2d::fuzz_input(bytes);
            bt2d::fuzz_points(bytes);
            let _ = bt2d::measure::read_attractor(bytes);
        }
    }
    if let Ok(Ok(crs)) = str::from_utf8(bytes).map(bt2d::Crs::parse) {
        assert_eq!(bt2d::Crs::parse(&crs.to_string()).ok(), Some(crs));
    }
});
