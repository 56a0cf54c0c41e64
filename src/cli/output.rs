//! Where a command's result goes: a file that appears whole or not at all, or standard output.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::args::is_dash;
use super::print;
use crate::io::atomic::{AtomicFile, ON_NAMED_TEMPORARY, abandon_all_and};
use crate::{Error, ErrorKind, Result};

const STANDARD_OUTPUT: &str = "standard output";
const BUFFER_BYTES: usize = 64 << 10;

/// The status that shells give a command stopped by Ctrl-C.
const INTERRUPTED: i32 = 130;

/// An output that is opened before the work starts, so that a refusal comes at once.
pub(super) struct Output {
    /// `None` for standard output.
    file: Option<AtomicFile>,
    name: PathBuf,
}

impl Output {
    pub(super) fn create(path: &Path, force: bool) -> Result<Self> {
        refuse_address(path)?;
        if is_dash(path) {
            refuse_terminal_output(force)?;
            return Ok(Self { file: None, name: STANDARD_OUTPUT.into() });
        }
        Ok(Self { file: Some(AtomicFile::create(path, force)?), name: path.to_owned() })
    }

    /// What messages call this output.
    pub(super) fn name(&self) -> &Path {
        &self.name
    }

    pub(super) fn write_all(self, bytes: &[u8]) -> Result<()> {
        self.write(|out| Ok(out.write_all(bytes)?))
    }

    /// Runs `write` and, if it succeeds, puts the file in place.
    pub(super) fn write(self, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let Some(mut file) = self.file else { return to_stdout(|out| write(out)) };
        buffered(file.file(), &self.name, |out| write(out))?;
        file.commit()
    }
}

pub(super) fn refuse_address(output: &Path) -> Result<()> {
    if crate::is_address(output) {
        let message = "an address cannot be the output; write a file, and upload that";
        return Err(Error::invalid_input(message).in_file(output));
    }
    Ok(())
}

pub(super) fn refuse_terminal_output(force: bool) -> Result<()> {
    if io::stdout().is_terminal() && !force {
        return Err(Error::invalid_input(
            "standard output is a terminal; redirect it, name a file, or add --force",
        ));
    }
    Ok(())
}

/// Runs `write` on buffered standard output. What it wrote is flushed even if it fails.
pub(super) fn to_stdout(
    write: impl FnOnce(&mut BufWriter<io::StdoutLock<'static>>) -> Result<()>,
) -> Result<()> {
    buffered(io::stdout().lock(), Path::new(STANDARD_OUTPUT), write)
}

fn buffered<W: Write>(
    out: W,
    name: &Path,
    write: impl FnOnce(&mut BufWriter<W>) -> Result<()>,
) -> Result<()> {
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
    let written = write(&mut out).and_then(|()| Ok(out.flush()?));
    written.map_err(|error| if error.kind() == ErrorKind::Io { error.in_file(name) } else { error })
}

/// Keeps a signal from leaving unfinished output.
pub(super) fn handle_signals() {
    ON_NAMED_TEMPORARY.get_or_init(|| explain_signals);
    // A write past the limit of `ulimit -f` then fails like a full disk.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}

/// From now on, a signal that ends the process also says what became of the output.
pub(super) fn explain_signals() {
    let caught = Arc::new(AtomicUsize::new(0));
    let signal = caught.clone();
    let stop = move || {
        abandon_all_and(|| {
            print::message(format_args!(
                "error: interrupted; no unfinished file is left, and an older output is as it was"
            ));
            end_by(signal.load(Ordering::Relaxed) as i32)
        })
    };
    // This declines where a signal is already handled, or ignored as under nohup.
    if ctrlc::try_set_handler(stop).is_ok() {
        #[cfg(unix)]
        for signal in [signal_hook::consts::SIGHUP, signal_hook::consts::SIGTERM] {
            let _ = signal_hook::flag::register_usize(signal, caught.clone(), signal as usize);
        }
    }
}

/// `signal` is 0 for Ctrl-C. A shell leaves its loop only if the command dies of the signal.
#[cfg_attr(not(unix), allow(unused_variables))]
fn end_by(signal: i32) {
    #[cfg(unix)]
    let _ = signal_hook::low_level::emulate_default_handler(match signal {
        0 => signal_hook::consts::SIGINT,
        other => other,
    });
    std::process::exit(INTERRUPTED)
}
