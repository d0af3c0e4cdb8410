//! The `twinvm` command.

#![forbid(unsafe_code)]

#[global_allocator]
static ALLOCATOR: twinvm_runtime::RefusingAllocator = twinvm_runtime::RefusingAllocator;

fn main() -> std::process::ExitCode {
    twinvm::run_command(std::env::args_os())
}
