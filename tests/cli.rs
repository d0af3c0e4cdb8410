//! The command as a whole: its contract, its tools, and the files and limits it must cope with.

#[cfg(unix)]
mod cache;
mod contract;
mod dap;
mod debugger;
pub mod failures;
pub mod guests;
mod help;
mod library;
mod limits;
#[cfg(target_os = "linux")]
mod outputs;
#[cfg(target_os = "linux")]
mod process;
mod saved_forms;
pub mod seeing;
mod toolchain;
mod tutorial;
