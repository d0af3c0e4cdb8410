//! What generated code needs of the host: pages to stand in, a way in, and a way out of a fault.
//!
//! A port defines `CodePages`, `StackPages` and `Run::execute`.

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod linux;
#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
mod unavailable;

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
pub(crate) use linux::{CodePages, StackPages};
use twinvm_runtime::Stop;
#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
pub(crate) use unavailable::{CodePages, StackPages};

use crate::state::Header;

/// Where `perf` looks for the names of this process's generated code.
pub(crate) fn perf_map_path() -> String {
    format!("/tmp/perf-{}.map", std::process::id())
}

/// One run of some code. The numbers are host addresses.
#[cfg_attr(
    not(all(target_arch = "x86_64", target_os = "linux")),
    expect(dead_code, reason = "no code runs on this host")
)]
pub(crate) struct Run<'a> {
    pub pages: &'a CodePages,
    /// How many bytes at the start of the code a stop request disables.
    pub stoppable_len: usize,
    pub stack: &'a StackPages,
    pub forgets_calls: bool,
    pub enter: usize,
    pub leave: usize,
    pub underflow: usize,
    pub entry: usize,
    pub guest_base: usize,
    pub stop: Stop,
    pub header: *mut Header,
    pub services: *mut (),
}
