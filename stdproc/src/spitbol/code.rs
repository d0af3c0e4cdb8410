//! SPITBOL's error numbers. Its source gives them no names, but its manual fixes them.

pub const UNDEFINED_FUNCTION: u64 = 22;
pub const UNDEFINED_LABEL: u64 = 38;
pub const MEMORY_OVERFLOW: u64 = 204;
pub const MISSING_END: u64 = 216;
pub const MISUSED_OPERATOR: u64 = 233;
pub const STACK_OVERFLOW: u64 = 246;
pub const UNDEFINED_ENTRY: u64 = 286;

/// The errors that are about a file's name, a statement's label, and its goto field.
pub const IN_FILE_NAME: [u64; 2] = [116, 160];
pub const IN_LABEL: [u64; 2] = [214, 217];
pub const IN_GOTO: [u64; 10] = [20, 23, 24, 36, 37, 38, 242, 321, 331, 332];
