//! Guest memory, faults, limits and files for both machines.

mod allocator;
mod cache;
mod clock;
mod debuggee;
mod diagnostics;
mod engine;
mod fault;
mod files;
mod limits;
mod memory;
mod source;
mod stop;
mod system;

pub use allocator::{GuestAtWork, RefusingAllocator};
pub use cache::{Cache, CacheKey};
pub use clock::{Clock, DateTime};
pub use debuggee::{CodePos, Debuggee, Listing, Snapshot, Value};
pub use diagnostics::{Diagnostic, Diagnostics, Severity, printable};
pub use engine::{Engine, StartError};
pub use fault::{Fault, Halt, Location, Outcome, Trap};
pub use files::{
    Binding, Buffer, Buffering, FileId, Files, Mode, deferred_buffer, describe, is_denial,
    survive_file_size_limit, write_atomically,
};
pub use limits::Limits;
pub use memory::{Addr, Memory, Overwritten, Scalar};
pub use source::{Line, Source, SourceError};
pub use stop::{Attendance, Deadline, Stop, StopReason, set_wake_hook};
pub use system::System;
