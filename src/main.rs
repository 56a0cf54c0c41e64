//! The `bt2d` command.

fn main() -> std::process::ExitCode {
    bt2d::run_cli()
}
