//! One of the four runs.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{Builder, Scope};
use std::time::{Duration, Instant};

use twinvm_minimal as minimal;
use twinvm_pcode as pcode;
use twinvm_runtime::{
    Buffer, Clock, Debuggee, Engine, FileId, Location, Outcome, Stop, StopReason, System,
};

use super::trace::{self, Report};
use super::{CheckError, Way};
use crate::translate;

/// A program for both machines.
pub(super) struct Code {
    pub(super) program: Arc<pcode::Program>,
    pub(super) translation: Arc<minimal::Program>,
}

/// Something that a program writes to.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sink {
    Output,
    Errors,
    File(PathBuf),
}

impl fmt::Display for Sink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Sink::Output => f.write_str("standard output"),
            Sink::Errors => f.write_str("standard error"),
            Sink::File(path) => write!(f, "file {}", path.display()),
        }
    }
}

/// What a run leaves behind.
#[derive(Debug)]
pub(super) struct Ending {
    pub(super) outcome: Outcome,
    pub(super) written: BTreeMap<Sink, Vec<u8>>,
}

/// Keeps a run's effects to itself.
struct Enclosure {
    output: Buffer,
    errors: Buffer,
}

impl Enclosure {
    fn around(system: &mut System) -> Enclosure {
        let (output, errors) = (Buffer::default(), Buffer::default());
        system.files.redirect(FileId::STDOUT, output.clone());
        system.files.redirect(FileId::STDERR, errors.clone());
        system.files.isolate();
        system.clock = Clock::fixed();
        Enclosure { output, errors }
    }

    fn sinks<'a>(&'a self, system: &'a System) -> impl Iterator<Item = (Sink, &'a Buffer)> {
        let files = system
            .files
            .private_copies()
            .map(|(path, buffer)| (Sink::File(path.to_owned()), buffer));
        [(Sink::Output, &self.output), (Sink::Errors, &self.errors)]
            .into_iter()
            .chain(files)
    }

    fn open(&self, outcome: Outcome, mut system: System) -> Ending {
        let outcome = system.conclude(outcome);
        let written = self
            .sinks(&system)
            .map(|(sink, buffer)| (sink, buffer.contents()))
            .collect();
        Ending { outcome, written }
    }
}

impl Code {
    /// What carries out the whole of one run.
    fn prepare(
        &self,
        way: Way,
        mut system: System,
    ) -> Result<Box<dyn FnOnce() -> Ending + Send>, CheckError> {
        let enclosure = Enclosure::around(&mut system);
        Ok(match way {
            Way::PCode(engine) => {
                let mut machine = pcode::Machine::new(self.program.clone(), system, Some(engine))?;
                Box::new(move || enclosure.open(machine.run(), machine.into_system()))
            }
            Way::Minimal(engine) => {
                let translation = self.translation.clone();
                let mut machine = translate::machine(&self.program, translation, system, engine)?;
                Box::new(move || enclosure.open(machine.run(), machine.into_system()))
            }
        })
    }
}

/// A run in progress. Dropping it ends the run.
pub(super) struct Run {
    pub(super) way: Way,
    reports: Receiver<Report>,
    /// `None` if the run has been made already, so that all its reports are waiting.
    stop: Option<Stop>,
}

impl Run {
    /// Starts one on a thread of its own.
    pub(super) fn start<'scope>(
        scope: &'scope Scope<'scope, '_>,
        way: Way,
        code: &Code,
        system: System,
    ) -> Result<Run, CheckError> {
        /// As much as a main thread has.
        const STACK: usize = 8 << 20;

        let (stop, run) = (Some(system.stop.clone()), code.prepare(way, system)?);
        let (sender, reports) = mpsc::sync_channel(1);
        let thread = Builder::new().name(way.to_string()).stack_size(STACK);
        thread.spawn_scoped(scope, move || {
            let mut started = Instant::now();
            let deliver = move |report| {
                let took = started.elapsed();
                let is_heard = sender.send(Report { took, ..report }).is_ok();
                started = Instant::now();
                is_heard
            };
            trace::record(deliver, way.has_exact_frames(), run)
        })?;
        Ok(Run { way, reports, stop })
    }

    /// Makes one here and now, as far as its end or so many events.
    pub(super) fn make(
        way: Way,
        code: &Code,
        system: System,
        most_events: u64,
    ) -> Result<Run, CheckError> {
        let ((sender, reports), mut events) = (mpsc::channel(), 0);
        let deliver = move |report: Report| {
            events += report.trace.len() as u64;
            sender.send(report).is_ok() && events < most_events
        };
        trace::record(deliver, way.has_exact_frames(), code.prepare(way, system)?);
        let stop = None;
        Ok(Run { way, reports, stop })
    }

    /// The next report. A run that outlasts our patience is stopped, and reports that.
    pub(super) fn report(
        &mut self,
        deadline: Option<Instant>,
        patience: Option<Duration>,
    ) -> Result<Report, CheckError> {
        let Some(stop) = &self.stop else {
            let next = self.reports.try_recv();
            return Ok(next.expect("no run is followed beyond its end or its last event"));
        };
        let left = deadline.map_or(Duration::MAX, |deadline| {
            deadline.saturating_duration_since(Instant::now())
        });
        let wait = patience.map_or(left, |patience| patience.min(left));
        match self.reports.recv_timeout(wait) {
            _ if left.is_zero() => Err(CheckError::TimedOut),
            Ok(report) => Ok(report),
            Err(RecvTimeoutError::Timeout) if wait == left => Err(CheckError::TimedOut),
            Err(RecvTimeoutError::Timeout) => {
                stop.request(StopReason::Timeout);
                self.report(deadline, None)
            }
            Err(RecvTimeoutError::Disconnected) => panic!("the run of {} has died", self.way),
        }
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        if let Some(stop) = &self.stop {
            stop.request(StopReason::Interrupt);
        }
    }
}

/// Runs the program once more, a step at a time, to see where it writes the byte at `offset`.
pub(super) fn find_writer(
    program: &Arc<pcode::Program>,
    mut system: System,
    sink: &Sink,
    offset: usize,
) -> Option<Location> {
    /// Some seconds' worth. The report can do without the place.
    const MOST_STEPS: u32 = 50_000_000;

    let enclosure = Enclosure::around(&mut system);
    let mut machine = pcode::Machine::new(program.clone(), system, Some(Engine::Interp)).ok()?;
    for _ in 0..MOST_STEPS {
        let at = machine.position();
        let outcome = machine.step();
        let system = machine.system_mut();
        system.files.flush_all().ok()?;
        if enclosure
            .sinks(system)
            .any(|(each, buffer)| each == *sink && buffer.len() > offset)
        {
            return Some(machine.listing().location(at));
        }
        if outcome.is_some() {
            break;
        }
    }
    None
}
