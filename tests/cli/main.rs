//! The command as a whole: its contract, its tools, and the files and limits it must cope with.

#[path = "../common/mod.rs"]
mod common;

mod toolchain;
