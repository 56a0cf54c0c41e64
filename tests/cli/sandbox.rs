//! A folder to run the binary in.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

pub const BINARY: &str = env!("CARGO_BIN_EXE_bt2d");

/// The size of the sample raster: a globe in cells of one degree.
pub const WIDTH: u32 = 360;
pub const HEIGHT: u32 = 180;

/// A cell of the sample raster.
pub fn cell(x: u32, y: u32) -> u8 {
    ((x / 7 + y / 5) % 11) as u8
}

pub fn pgm(width: u32, height: u32, mut cell: impl FnMut(u32, u32) -> u8) -> Vec<u8> {
    let mut bytes = format!("P5\n{width} {height}\n255\n").into_bytes();
    for y in 0..height {
        bytes.extend((0..width).map(|x| cell(x, y)));
    }
    bytes
}

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    /// A folder that holds the sample raster as `map.pgm` and, georeferenced, as `map.bt2d`.
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.write("map.pgm", pgm(WIDTH, HEIGHT, cell));
        sandbox.ok("encode map.pgm --bounds -180,-90,180,90 --crs EPSG:4326 --nodata 10");
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The names of all files, sorted.
    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// A program to run in the folder, with arguments split at spaces and every stream piped.
    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn pipe(&self, arguments: &str, input: &[u8]) -> Output {
        feed(self.command(BINARY, arguments), input)
    }

    /// The standard output of a run that must succeed.
    #[track_caller]
    pub fn ok(&self, arguments: &str) -> String {
        let output = self.pipe(arguments, b"");
        assert!(output.status.success(), "{arguments}: {}", text(&output.stderr));
        text(&output.stdout)
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(arguments)).unwrap()
    }

    /// Checks that a run ends with `status` and `words`, and has no other effect.
    #[track_caller]
    pub fn fails(&self, arguments: &str, status: i32, words: &str) {
        let before = self.files();
        let output = self.pipe(arguments, b"");
        let message = text(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{arguments}: {message}");
        assert!(message.contains(words), "{arguments}: {message}");
        assert_eq!(text(&output.stdout), "", "{arguments}");
        assert_eq!(self.files(), before, "{arguments}");
    }
}

pub fn feed(mut command: Command, input: &[u8]) -> Output {
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        // A program that fails may stop reading.
        scope.spawn(move || stdin.write_all(input).ok());
        child.wait_with_output().unwrap()
    })
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}
