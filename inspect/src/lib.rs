//! The debugger, tracer, profiler and listings.
//!
//! They know a machine only as a [`Debuggee`](twinvm_runtime::Debuggee) and a language only as a
//! [`View`], so each works the same way on every program.
//!
//! The [`Debugger`] is a core that deals in typed pauses, frames and variables. It reads and
//! writes nothing: that is for its *faces*, the [`terminal`] and the [`dap`] server.

#![forbid(unsafe_code)]
#![cfg_attr(
    target_family = "wasm",
    expect(unused, reason = "a web page has neither of those faces")
)]

#[cfg(not(target_family = "wasm"))]
pub mod dap;
mod debugger;
mod expression;
mod listing;
mod machine_view;
mod observe;
mod profile;
mod refusal;
mod source_map;
mod style;
#[cfg(not(target_family = "wasm"))]
pub mod terminal;
mod trace;
mod values;

pub use debugger::{
    Change, Debugger, Direction, Frame, Hit, Journey, Motion, News, Pause, Place, Point, PointId,
    Purpose,
};
pub use expression::Expression;
pub use listing::write_listing;
pub use observe::observe;
pub use profile::{Cost, Profile, Tally};
pub use refusal::Refusal;
pub use source_map::{SourceMap, Sources};
pub use trace::Tracer;
use twinvm_runtime::debuggee::View;
pub use values::{Detail, show};

/// The terms in which a program is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Level {
    /// Those of the language that it was written in, as far as that has a view.
    #[default]
    Source,
    /// Those of the machine that runs it.
    Machine,
}

/// What is known of a program that is to be inspected.
pub struct Subject {
    /// Where its instructions came from.
    pub map: SourceMap,
    /// Its language's reading of the machine, if that has one.
    pub view: Option<Box<dyn View>>,
    /// The level to start at.
    pub level: Level,
}
