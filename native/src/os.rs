//! What generated code needs of the host: pages to stand in, a way in, and a way out of a fault.
//!
//! The pages come from `twinvm_runtime::os`, so a port defines only `Berth` and `Watch::during`.

#![cfg_attr(
    not(any(
        all(
            target_os = "linux",
            any(target_arch = "x86_64", target_arch = "aarch64")
        ),
        all(windows, target_arch = "x86_64")
    )),
    expect(dead_code, reason = "no code runs on this host")
)]

#[cfg(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
mod linux;
mod pages;
#[cfg(any(
    all(
        target_os = "linux",
        any(target_arch = "x86_64", target_arch = "aarch64")
    ),
    all(windows, target_arch = "x86_64")
))]
mod run;
#[cfg(all(windows, target_arch = "x86_64"))]
mod windows;

#[cfg(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
use linux as port;
pub(crate) use pages::{CodePages, StackPages};
pub(crate) use port::Berth;
use twinvm_runtime::Stop;
#[cfg(all(windows, target_arch = "x86_64"))]
use windows as port;

use crate::state::Header;

/// Where `perf` looks for the names of this process's generated code.
pub(crate) fn perf_map_path() -> String {
    format!("/tmp/perf-{}.map", std::process::id())
}

/// One run of some code. The numbers are host addresses.
pub(crate) struct Run<'a> {
    pub pages: &'a CodePages,
    pub stack: &'a StackPages,
    pub enter: usize,
    pub leave: usize,
    pub underflow: usize,
    pub entry: usize,
    pub guest_base: usize,
    pub stop: Stop,
    pub header: *mut Header,
    pub services: *mut (),
}

#[cfg(not(any(
    all(
        target_os = "linux",
        any(target_arch = "x86_64", target_arch = "aarch64")
    ),
    all(windows, target_arch = "x86_64")
)))]
mod port {
    use super::{Run, StackPages, Stop};

    impl Run<'_> {
        pub(crate) unsafe fn execute(&self) -> (crate::Exit, Option<usize>) {
            unreachable!("no memory is made for native code on this host")
        }
    }

    pub(crate) struct Berth;

    impl Berth {
        pub(crate) fn take(_: &StackPages, _: usize, _: &Stop) -> Option<Berth> {
            None
        }
    }
}
