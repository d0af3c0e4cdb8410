//! The `twinvm` command.

#![forbid(unsafe_code)]
#![no_main]

#[global_allocator]
static ALLOCATOR: twinvm_runtime::RefusingAllocator = twinvm_runtime::RefusingAllocator;

twinvm_runtime::entry_point!(twinvm::run_command);
