//! Generated programs, which every machine and engine must run alike.

mod minimal;
mod pcode;
