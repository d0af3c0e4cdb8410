//! What a cross-check finds.

use std::fmt;

use twinvm_runtime::{Engine, Location, Outcome};

use super::compare::describe;
use super::run::{Ending, Sink};

/// A machine and its engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// The program as it is.
    PCode(Engine),
    /// Its translation.
    Minimal(Engine),
}

impl fmt::Display for Way {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Way::PCode(engine) => f.pad(&format!("P-Code, {engine}")),
            Way::Minimal(engine) => f.pad(&format!("MINIMAL, {engine}")),
        }
    }
}

/// Whether the runs agree.
#[derive(Debug)]
pub enum Verdict {
    /// They do, from start to end.
    Agree(Agreement),
    /// They do not.
    Differ(Difference),
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Verdict::Agree(agreement) => agreement.fmt(f),
            Verdict::Differ(difference) => difference.fmt(f),
        }
    }
}

/// What all the runs did.
#[derive(Debug)]
pub struct Agreement {
    /// The runs: all four, unless the native engine cannot run here.
    pub ways: Vec<Way>,
    /// The calls and returns that were watched, if there were probed runs.
    pub events: Option<u64>,
    /// Whether those are all that the program makes.
    pub(super) watched_to_end: bool,
    /// The first value that was different in native P-Code alone, and had no effect.
    pub stray: Option<Box<Difference>>,
    pub(super) ending: Ending,
}

impl Agreement {
    /// How they ended.
    pub fn outcome(&self) -> &Outcome {
        &self.ending.outcome
    }

    /// Their standard output.
    pub fn output(&self) -> &[u8] {
        &self.ending.written[&Sink::Output]
    }
}

impl fmt::Display for Agreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.ways.len() == Way::ALL.len() {
            write!(f, "P-Code and MINIMAL agree, each on both engines:")?;
        } else if self.ways == [Way::PCode, Way::Minimal].map(|machine| machine(Engine::Interp)) {
            write!(
                f,
                "P-Code and MINIMAL agree on the interpreter, the only engine here:"
            )?;
        } else {
            write!(
                f,
                "the native engine cannot run every way here, but these agree:"
            )?;
            self.ways
                .iter()
                .try_for_each(|way| write!(f, "\n  {way}"))?;
        }
        match (self.events, self.watched_to_end) {
            (None, _) => {}
            (Some(events), true) => write!(f, "\n  the stack at {events} calls and returns")?,
            (Some(events), false) => write!(
                f,
                "\n  the stack at the first {events} calls and returns; it was watched no further"
            )?,
        }
        for (sink, bytes) in &self.ending.written {
            if *sink != Sink::Errors || !bytes.is_empty() {
                write!(f, "\n  {} bytes of {sink}", bytes.len())?;
            }
        }
        write!(f, "\n  {}", describe(self.outcome()))?;
        if let Some(stray) = &self.stray {
            let cause = "it has no effect, and may come from a variable that was never set";
            write!(
                f,
                "\nnote: native P-Code has another value for {};",
                stray.what
            )?;
            write!(f, "\n  {cause}")?;
            stray.write_details(f)?;
        }
        Ok(())
    }
}

/// The first point at which some run departs from P-Code on the interpreter.
#[derive(Debug)]
pub struct Difference {
    /// What differs, such as "the result at the return from GCD".
    pub what: String,
    /// The procedure and source line, if any accounts for it.
    pub location: Option<Location>,
    /// The calls and returns that agreed before it, if they were watched.
    pub events: Option<u64>,
    /// What P-Code on the interpreter has there.
    pub expected: String,
    /// What these ways have instead.
    pub found: String,
    /// The ways that depart so.
    pub ways: Vec<Way>,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the runs differ in {}", self.what)?;
        self.write_details(f)
    }
}

impl Difference {
    fn write_details(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(location) = &self.location {
            write!(f, "\n  in {location}")?;
        }
        if let Some(events) = self.events {
            write!(f, "\n  calls and returns that agree before it: {events}")?;
        }
        write!(f, "\n  {:17}{}", Way::ALL[0], self.expected)?;
        self.ways
            .iter()
            .try_for_each(|way| write!(f, "\n  {way:17}{}", self.found))
    }
}
