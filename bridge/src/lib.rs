//! The bridge between the machines: [`translate`] turns P-Code into MINIMAL, and a [`CrossCheck`]
//! runs both, each on both engines, and finds the first point at which they differ.

#![forbid(unsafe_code)]

mod crosscheck;
mod translate;

pub use crosscheck::{Agreement, CheckError, CrossCheck, Difference, Verdict, Way};
pub use translate::{TooLarge, translate};
