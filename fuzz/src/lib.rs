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

// The bridge's generators look for these two at the root of the crate.
#[path = "../../bridge/tests/generated/dice.rs"]
mod dice;
#[path = "../../bridge/tests/generated/sketch.rs"]
mod sketch;

/// The program generators of the bridge's tests.
#[path = "../../bridge/tests/generated"]
mod generators {
    pub mod minimal {
        mod control;
        mod simple;
        pub mod writer;
    }

    pub mod pcode {
        mod calls;
        mod expressions;
        mod frame;
        mod statements;
        pub mod writer;
    }
}
