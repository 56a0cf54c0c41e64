//! `bt2d man`.

use std::io::{self, Write};

use clap::{Command, CommandFactory};
use clap_mangen::Man;

use super::Cli;
use super::output::to_stdout;
use crate::Result;

/// Print the manual page
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {}

const EXAMPLES: &str = "\
Examples:
  bt2d man | man -l -
  bt2d man > ~/.local/share/man/man1/bt2d.1";

/// Prints one page that covers every command.
pub(super) fn run(_: &Args) -> Result<()> {
    let cli = Cli::command();
    to_stdout(|out| {
        let page = Man::new(cli.clone());
        page.render_title(out)?;
        page.render_name_section(out)?;
        page.render_synopsis_section(out)?;
        page.render_options_section(out)?;
        write_examples(out, &cli)?;
        for command in cli.get_subcommands() {
            let name = format!("bt2d {}", command.get_name());
            writeln!(out, ".SH \"{}\"", name.to_uppercase())?;
            let page = Man::new(command.clone().bin_name(name).disable_help_flag(true));
            for render in [
                Man::render_description_section,
                Man::render_synopsis_section,
                Man::render_options_section,
            ] {
                let mut section = Vec::new();
                render(&page, &mut section)?;
                // Inside a command, clap's headings become paragraphs.
                for line in String::from_utf8_lossy(&section).lines() {
                    writeln!(out, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
                }
            }
            write_examples(out, command)?;
        }
        Ok(())
    })
}

fn write_examples(out: &mut dyn Write, command: &Command) -> io::Result<()> {
    let text = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    writeln!(out, ".PP\n.nf\n{}\n.fi", text.replace('\\', "\\e").replace('-', "\\-"))
}
