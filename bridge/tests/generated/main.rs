//! Generated programs, which every machine and engine must run alike.
//!
//! `TWINVM_PROGRAMS` sets how many each test tries, and `TWINVM_SEED` which ones. A failure is
//! shrunk, and the smallest program that still fails is saved and named.

mod dice;
mod minimal;
mod pcode;
mod search;
mod sketch;
