//! Guest memory, faults, limits and files for both machines.

mod debuggee;
mod engine;
mod fault;
mod memory;
mod stop;
mod system;

pub use debuggee::{CodePos, Debuggee, Listing, Snapshot, Value};
pub use engine::{Engine, StartError};
pub use fault::{Fault, Halt, Location, Outcome, Trap};
pub use memory::{Addr, Memory, Overwritten, Scalar};
pub use stop::{Attendance, Deadline, Stop, StopReason, set_wake_hook};
pub use system::System;
