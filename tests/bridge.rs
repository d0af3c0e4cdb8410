//! Translation to MINIMAL, the cross-check, and Pascal's procedures as MINIMAL's externals.

mod command;
mod differences;
mod edges;
mod externals;
mod form;
mod programs;
