//! `bt2d completions`.

use std::io::Write;

use clap::CommandFactory;

use super::Cli;
use super::output::to_stdout;
use crate::Result;

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

const EXAMPLES: &str = "\
Examples:
  bt2d completions bash > ~/.local/share/bash-completion/completions/bt2d
  bt2d completions fish > ~/.config/fish/completions/bt2d.fish";

pub(super) fn run(args: &Args) -> Result<()> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "bt2d", &mut script);
    to_stdout(|out| Ok(out.write_all(&script)?))
}
