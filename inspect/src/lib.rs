//! The debugger, tracer, profiler and listings.
//!
//! They know a machine only as a [`Debuggee`](twinvm_runtime::Debuggee), so each works the same
//! way on P-Code and on MINIMAL.

#![forbid(unsafe_code)]

mod debugger;
mod listing;
mod profile;
mod source_map;
mod style;
mod trace;

pub use debugger::{Commands, Debugger, Ending};
pub use listing::write_listing;
pub use profile::Profile;
pub use source_map::{SourceMap, Sources};
pub use trace::Tracer;
use twinvm_runtime::{Debuggee, Outcome};

/// Runs a machine to its end, one instruction at a time, under a tracer, a profile or both.
pub fn observe(
    machine: &mut dyn Debuggee,
    mut tracer: Option<&mut Tracer<'_>>,
    mut profile: Option<&mut Profile<'_>>,
) -> Outcome {
    let stop = machine.system_mut().stop.clone();
    let _attendance = stop.attend();
    loop {
        if let Err(reason) = stop.check() {
            return Outcome::Stopped(reason);
        }
        if let Some(profile) = &mut profile {
            profile.count(machine.position(), machine.depth());
        }
        let ended = match &mut tracer {
            Some(tracer) => tracer.step(machine),
            None => machine.step(),
        };
        if let Some(outcome) = ended {
            return outcome;
        }
    }
}
