//! The bridge between the machines: [`translate`] turns P-Code into MINIMAL, and a [`CrossCheck`]
//! runs both, each on both engines, and finds the first point at which they differ. A
//! [`Lockstep`] runs both an instruction at a time, for a person to watch.

#![forbid(unsafe_code)]

mod crosscheck;
mod lockstep;
mod translate;

pub use crosscheck::{Agreement, CheckError, CrossCheck, Difference, Verdict, Way};
pub use lockstep::{Lockstep, Progress, Turn};
pub use translate::{TooLarge, translate};
