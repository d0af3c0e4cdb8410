//! Runs a program four ways at once, and compares the runs as they go.
//!
//! Each run has a thread, and sends what its [probes] see in batches. The channels hold one batch,
//! so the runs keep in step and a long program needs no more memory than a short one. Without
//! threads the runs take turns, and their batches are kept.
//!
//! Probes change what an optimiser does, so they serve only to find a difference near its cause.
//! Agreement always rests on four runs of the program as it is.

mod compare;
mod probes;
mod run;
mod trace;
mod verdict;

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, thread};

use twinvm_pcode::Program;
use twinvm_runtime::{Diagnostics, Engine, StartError, System, os};

use self::compare::Comparison;
use self::run::{Code, Ending, Run};
pub use self::verdict::{Agreement, Difference, Verdict, Way};
use crate::translate::{TRANSLATION, TooLarge, load, translate};

/// Why a cross-check reached no verdict.
#[derive(Debug, thiserror::Error)]
pub enum CheckError {
    /// There is no translation.
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    /// The translation is malformed.
    #[error("the translation does not load:\n{0}")]
    Malformed(Diagnostics),
    /// A machine could not be set up.
    #[error(transparent)]
    Start(#[from] StartError),
    /// The host has no thread to spare.
    #[error("cannot start a thread: {0}")]
    Thread(#[from] io::Error),
    /// The time limit came first.
    #[error("the time limit was reached, with no difference found so far")]
    TimedOut,
}

/// How to compare the runs of a program.
#[derive(Clone, Copy)]
pub struct CrossCheck<'a> {
    /// Whether probed runs, which compare the stack at calls and returns, come before the others.
    pub watch_calls: bool,
    /// The probed runs are given up once about so many calls and returns have agreed.
    pub most_events: u64,
    /// The time allowed for the whole check.
    pub timeout: Option<Duration>,
    /// Whether each run is made before the next, on this thread. There is then no time limit.
    pub takes_turns: bool,
    /// Changes the translation before it runs, so that tests can see a wrong one caught.
    pub revise: &'a dyn Fn(String) -> String,
}

impl Default for CrossCheck<'_> {
    fn default() -> Self {
        CrossCheck {
            watch_calls: true,
            most_events: 1 << 20,
            timeout: None,
            takes_turns: os::IS_WEB,
            revise: &|translation| translation,
        }
    }
}

impl CrossCheck<'_> {
    /// `system` gives each run its input, arguments and bindings. The check adds the fixed clock
    /// and the private files, and collects the output.
    pub fn run(
        &self,
        original: &Arc<Program>,
        system: &dyn Fn() -> System,
    ) -> Result<Verdict, CheckError> {
        let deadline = self
            .timeout
            .and_then(|limit| Instant::now().checked_add(limit));
        let mut watched = None;
        if self.watch_calls {
            let (probed, sites) = probes::insert(original);
            let comparison = Comparison {
                program: original,
                sites: &sites,
                system,
            };
            match self.compare(probed, &comparison, deadline)? {
                Finding::Differ(difference) => return Ok(Verdict::Differ(difference)),
                Finding::Agree(progress) => watched = Some(progress),
            }
        }

        let comparison = Comparison {
            program: original,
            sites: &[],
            system,
        };
        Ok(
            match self.compare(original.clone(), &comparison, deadline)? {
                Finding::Differ(difference) => Verdict::Differ(difference),
                Finding::Agree(Progress { ways, ending, .. }) => Verdict::Agree(Agreement {
                    ways,
                    events: watched.as_ref().map(|watched| watched.events),
                    watched_to_end: watched
                        .as_ref()
                        .is_some_and(|watched| watched.ending.is_some()),
                    stray: watched.and_then(|watched| watched.stray),
                    ending: ending.expect("a run without probes reports only at its end"),
                }),
            },
        )
    }

    /// Runs one form of the program in every way.
    fn compare(
        &self,
        program: Arc<Program>,
        comparison: &Comparison<'_>,
        deadline: Option<Instant>,
    ) -> Result<Finding, CheckError> {
        let system = comparison.system;
        let translation = (self.revise)(translate(&program, &system().limits)?);
        let code = Code {
            program,
            translation: load(translation).map_err(CheckError::Malformed)?,
        };
        let follow_all = |start: &dyn Fn(Way) -> Result<Run, CheckError>| {
            let mut runs = Vec::new();
            for way in Way::ALL {
                match start(way) {
                    Err(CheckError::Start(StartError::NativeUnavailable(_))) => {}
                    run => runs.push(run?),
                }
            }
            follow(&mut runs, comparison, self.most_events, deadline)
        };
        match self.takes_turns {
            true => follow_all(&|way| Run::make(way, &code, system(), self.most_events)),
            false => {
                thread::scope(|scope| follow_all(&|way| Run::start(scope, way, &code, system())))
            }
        }
    }
}

/// What one set of runs shows.
enum Finding {
    Agree(Progress),
    Differ(Difference),
}

/// How far a set of runs was followed.
struct Progress {
    ways: Vec<Way>,
    events: u64,
    stray: Option<Box<Difference>>,
    /// `None` if they were given up.
    ending: Option<Ending>,
}

/// Takes a report from each run in turn, until they differ, end or pass `most_events`.
///
/// Real programs pass variables that they have not set, to procedures that ignore them. Such a
/// value is whatever memory holds, except in native P-Code. So a value that strays there alone is
/// a difference only if that run goes on to behave differently.
fn follow(
    runs: &mut [Run],
    comparison: &Comparison<'_>,
    most_events: u64,
    deadline: Option<Instant>,
) -> Result<Finding, CheckError> {
    /// A run that takes this much longer than the first is taken to be in an endless loop.
    const GRACE: Duration = Duration::from_secs(30);
    const SLOWDOWN: u32 = 1000;

    let ways: Vec<_> = runs.iter().map(|run| run.way).collect();
    let (reference, others) = runs
        .split_first_mut()
        .expect("the interpreter can always run");
    let mut events = 0;
    let mut stray = None;
    loop {
        let expected = reference.report(deadline, None)?;
        let patience = GRACE + expected.took * SLOWDOWN;
        let mut reports = Vec::new();
        for run in &mut *others {
            reports.push((run.way, run.report(deadline, Some(patience))?));
        }
        let difference = |strict| comparison.first_difference(&expected, &reports, events, strict);
        let is_native_alone =
            |difference: &Difference| difference.ways == [Way::PCode(Engine::Native)];
        stray = stray.or_else(|| difference(true).filter(is_native_alone));
        if let Some(difference) = difference(false) {
            let earlier = stray.filter(|_| is_native_alone(&difference));
            return Ok(Finding::Differ(earlier.unwrap_or(difference)));
        }
        events += expected.trace.len() as u64;
        if expected.ending.is_some() || events >= most_events {
            return Ok(Finding::Agree(Progress {
                ways,
                events,
                stray: stray.map(Box::new),
                ending: expected.ending,
            }));
        }
    }
}

impl Way {
    /// The first defines the behaviour that the others must have.
    const ALL: [Way; 4] = [
        Way::PCode(Engine::Interp),
        Way::PCode(Engine::Native),
        Way::Minimal(Engine::Interp),
        Way::Minimal(Engine::Native),
    ];

    /// Native P-Code keeps variables in registers, so its frames are not up to date.
    fn has_exact_frames(self) -> bool {
        self != Way::PCode(Engine::Native)
    }
}
