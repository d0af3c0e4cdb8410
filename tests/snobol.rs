//! OSINT and SPITBOL. The tests of real SNOBOL4 need the SPITBOL toolchain, and are ignored.

mod channels;
mod command_line;
mod debugger;
mod errors;
mod generated;
pub mod guest;
mod libraries;
mod optimiser;
mod samples;
mod saves;
mod services;
mod spitbol;
mod streams;
mod warnings;
