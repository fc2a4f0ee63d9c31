//! The `mvrem` command.

fn main() {}
