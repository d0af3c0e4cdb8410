//! All the tests that run guest programs. They are one binary, which is linked once.

mod bridge;
mod cli;
mod common;
mod generated;
mod minimal;
mod native;
mod pascal;
mod pcode;
mod portability;
mod snobol;
mod spl;
mod spl_system;
mod windows;
