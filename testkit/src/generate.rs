//! A writer for each language. Each makes a valid program of any sketch.

pub mod minimal;
pub mod pascal;
pub mod pcode;
pub mod snobol;
