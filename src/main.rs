//! The `twinvm` command.

#![forbid(unsafe_code)]

fn main() -> std::process::ExitCode {
    twinvm::run_command(std::env::args_os())
}
