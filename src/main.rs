//! The `bt2d` command.

fn main() {}
