//! A scratch folder in which to run `bt2d` and the programs that judge it.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use bt2d::Reader;

pub fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path)
}

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn copy_in(&self, source: &Path, name: &str) {
        let bytes = std::fs::read(source);
        self.write(name, bytes.unwrap_or_else(|error| panic!("{}: {error}", source.display())));
    }

    /// Runs a shell command, in which `bt2d` is the binary under test.
    pub fn attempt(&self, command: &str) -> Output {
        Command::new("sh")
            .args(["-c", &format!("bt2d() {{ \"$BT2D\" \"$@\"; }}; {command}")])
            .env("BT2D", env!("CARGO_BIN_EXE_bt2d"))
            .env("GDAL_PAM_ENABLED", "NO")
            .current_dir(self.0.path())
            .output()
            .unwrap()
    }

    /// The standard output of a command that must succeed.
    pub fn run(&self, command: &str) -> Vec<u8> {
        let output = self.attempt(command);
        assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    /// Encodes to `out.bt2d` and opens that.
    pub fn encode(&self, arguments: &str) -> Reader {
        self.run(&format!("bt2d encode {arguments} out.bt2d --force"));
        Reader::from_bytes(self.read("out.bt2d")).unwrap()
    }

    /// Encodes to `out.bt2d`, and gives that with the warnings.
    #[track_caller]
    pub fn encode_warned(&self, arguments: &str) -> (Reader, String) {
        let warnings = self.warnings(&format!("bt2d encode {arguments} out.bt2d --force"));
        (Reader::from_bytes(self.read("out.bt2d")).unwrap(), warnings)
    }

    /// The warnings of a command that must succeed.
    #[track_caller]
    pub fn warnings(&self, command: &str) -> String {
        let output = self.attempt(command);
        let messages = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{command}: {messages}");
        messages.split_inclusive('\n').filter(|line| line.starts_with("warning: ")).collect()
    }

    /// The message of a command that must end with status 1.
    #[track_caller]
    pub fn error(&self, command: &str) -> String {
        let output = self.attempt(command);
        assert_eq!(output.status.code(), Some(1), "{command}: {output:?}");
        String::from_utf8_lossy(&output.stderr).into()
    }

    pub fn text(&self, command: &str) -> String {
        String::from_utf8(self.run(command)).unwrap()
    }

    pub fn json(&self, command: &str) -> serde_json::Value {
        serde_json::from_slice(&self.run(command)).unwrap()
    }

    pub fn assert_refused(&self, name: &str, word: &str) {
        let output = self.attempt(&format!("bt2d encode '{name}' refused.bt2d"));
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{name}: {message}");
        assert!(message.contains(name), "{name}: {message}");
        assert!(message.replace(name, "").contains(word), "{name}: no {word:?} in {message}");
        assert!(!self.path("refused.bt2d").exists(), "{name}");
    }

    /// The first band as GDAL reads it.
    pub fn gdal_cells(&self, name: &str) -> Vec<f64> {
        self.run(&format!("gdal_translate -q -b 1 -of ENVI -ot Float64 {name} cells.raw"));
        self.read("cells.raw").as_chunks().0.iter().map(|&cell| f64::from_ne_bytes(cell)).collect()
    }

    /// The colours as ImageMagick reads them.
    pub fn magick_colours(&self, arguments: &str) -> Vec<[u8; 4]> {
        self.run(&format!("convert {arguments} -depth 8 rgba:-")).as_chunks().0.to_vec()
    }
}

pub fn cells(raster: &Reader) -> Vec<i64> {
    let mut cells = vec![0; raster.bounds().area() as usize];
    raster.read_window(raster.bounds(), &mut cells).unwrap();
    cells
}

#[track_caller]
pub fn assert_has(text: &str, words: &str) {
    assert!(text.contains(words), "no {words:?} in {text:?}");
}
