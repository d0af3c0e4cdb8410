//! Runs Stanford Pascal P-Code and MINIMAL programs.

mod cli;
mod error;
mod home;
mod toolchain;

pub use cli::run_command;
pub use error::{Error, ErrorKind};
