//! Bounds on what a program may ask of the host. Each is far above real use, except in a web page.

use crate::os::IS_WEB;

/// How much of the host one running guest may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Bytes of guest heap (P-Code) or data area (MINIMAL).
    pub memory: usize,
    /// Bytes of guest stack.
    pub stack: usize,
    /// Files and pipes that may be open at once.
    pub open_files: usize,
}

impl Limits {
    /// Bytes in one program file.
    pub const SOURCE_SIZE: usize = 64 << 20;
    /// Includes within includes.
    pub const INCLUDE_DEPTH: usize = 64;
    /// Files included by one program, counting repeats.
    pub const INCLUDES: usize = 4096;
    /// Depth of anything that nests in source text: blocks, expressions, conditionals, macros.
    pub const NESTING: usize = if IS_WEB { 64 } else { 256 };
    /// Bytes that a guest may write to one file held in memory. A fuzzer would spend its time
    /// filling so many.
    #[expect(unexpected_cfgs, reason = "cargo-fuzz sets it")]
    pub const BUFFER_SIZE: usize = match (cfg!(fuzzing), IS_WEB) {
        (true, _) => 1 << 20,
        (_, true) => 16 << 20,
        _ => 1 << 30,
    };
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            memory: if IS_WEB { 32 << 20 } else { 2 << 30 },
            stack: if IS_WEB { 16 << 20 } else { 256 << 20 },
            open_files: 1000,
        }
    }
}
