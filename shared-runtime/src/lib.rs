//! Guest memory, faults, limits and files for both machines.

#![cfg_attr(
    target_family = "wasm",
    expect(
        dead_code,
        clippy::drop_non_drop,
        reason = "a web page has no disk and no processes"
    )
)]

mod allocator;
mod cache;
mod clock;
pub mod debuggee;
mod diagnostics;
mod engine;
mod fault;
mod files;
mod limits;
mod memory;
pub mod os;
mod paths;
mod relation;
pub mod sealed;
mod source;
mod spelling;
mod staging;
mod stop;
mod system;

pub use allocator::{GuestAtWork, RefusingAllocator};
pub use cache::{Blob, Cache, CacheEntry, Deferred, FileStamp, Table};
pub use clock::{Clock, DateTime};
pub use debuggee::{CodePos, Debuggee, Listing, Snapshot, Value};
pub use diagnostics::{Diagnostic, Diagnostics, Severity, printable};
pub use engine::{Engine, StartError};
pub use fault::{Backtrace, Fault, Halt, Location, Outcome, Trap};
pub use files::{
    Binding, Buffer, Buffering, DirectStream, FileId, Files, Mode, deferred_buffer, describe,
    is_denial, replace_file,
};
pub use limits::Limits;
pub use memory::{Addr, Journal, Memory, OwnedMemory, Scalar};
pub use relation::Relation;
pub use source::{Line, Source, SourceError};
pub use spelling::Spelling;
pub use staging::{StagedDirectory, clear_abandoned};
pub use stop::{Attendance, Deadline, Stop, StopReason, conclude_process};
pub use system::System;
