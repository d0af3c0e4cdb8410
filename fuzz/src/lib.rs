//! What the fuzz targets check. Each function takes any input, and panics if it finds a bug.
//!
//! Every guest runs in the sandbox, with files in memory.

#![forbid(unsafe_code)]

pub mod generated;
pub mod minimal;
pub mod pcode;
pub mod save_file;
pub mod spl;
pub mod text;
mod world;
