//! Bounds on what a program may ask of the host. Each is far above real use.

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
    pub const NESTING: usize = 256;
    /// Bytes that a guest may write to one file held in memory. A fuzzer would spend its time
    /// filling so many.
    #[expect(unexpected_cfgs, reason = "cargo-fuzz sets it")]
    pub const BUFFER_SIZE: usize = if cfg!(fuzzing) { 1 << 20 } else { 1 << 30 };
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            memory: 2 << 30,
            stack: 256 << 20,
            open_files: 1000,
        }
    }
}
