//! One program under the page's control: moving it, and saying where it has got to.

mod start;

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use self_cell::{MutBorrow, self_cell};
use serde::{Deserialize, Serialize};
use twinvm::{Loader, playground};
use twinvm_bridge::{Lockstep, Turn};
use twinvm_inspect::{
    Debugger, Direction, Journey, Level, Motion, Pause, Place, PointId, Purpose, Subject,
};
use twinvm_pcode as pcode;
use twinvm_runtime::{CodePos, Diagnostics, Outcome, StopReason};

use self::start::{Machine, Started};
use crate::columns::{Column, Highlight, Kin};
use crate::document::{Document, Language};
use crate::picture::Picture;
use crate::surroundings::{Surroundings, Written};

self_cell! {
    /// A debugger with all that it borrows, so that it can wait for the page's next request.
    struct Held {
        owner: MutBorrow<(Machine, Subject)>,
        #[not_covariant]
        dependent: Debugger,
    }
}

#[derive(Deserialize)]
pub(crate) struct Move {
    extent: Extent,
    #[serde(default)]
    back: bool,
    /// The column whose lines are the steps.
    column: usize,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Extent {
    Step,
    Over,
    Out,
    Run,
}

/// Why the machine is where it is.
#[derive(Clone, Serialize)]
#[serde(tag = "kind", content = "text", rename_all = "lowercase")]
pub(crate) enum Status {
    Start,
    /// It has gone back as far as it can.
    Earliest,
    Running,
    Paused,
    Breakpoint,
    Stopped,
    /// The run can go no further.
    Ended(String),
    Fault(String),
    /// A SNOBOL4 program has made an error, which it reports if it goes on.
    Error(String),
}

impl From<Outcome> for Status {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Exit(0) => Status::Ended("The program has ended.".to_owned()),
            Outcome::Exit(status) => {
                Status::Ended(format!("The program has ended, with status {status}."))
            }
            Outcome::Fault(fault) => Status::Fault(fault.to_string()),
            Outcome::HostFailure(why) => Status::Fault(why),
            _ => Status::Stopped,
        }
    }
}

#[derive(Serialize)]
pub(crate) struct State {
    status: Status,
    /// One for each column.
    highlights: Vec<Highlight>,
    /// There is none while the machine runs.
    picture: Option<Picture>,
    files: Vec<Written>,
}

pub(crate) struct Session {
    held: Held,
    pcode: Option<Arc<pcode::Program>>,
    /// What the debugger calls the first column's text, if that is a source.
    source: String,
    columns: Vec<Column>,
    surroundings: Surroundings,
    /// Each with its column.
    breakpoints: Vec<(usize, PointId)>,
    /// With the column that it steps by.
    journey: Option<(Journey, usize)>,
    status: Status,
    /// The picture at the last pause, which the next is compared with.
    before: Option<Picture>,
}

/// Both machines, if the debugger has both.
pub(crate) fn lockstep<'a>(debugger: &'a Debugger<'_>) -> Option<&'a Lockstep> {
    (debugger.machine() as &dyn Any).downcast_ref()
}

impl Session {
    /// The session with its warnings, or all that is wrong with a program that cannot run.
    pub(crate) fn start(
        loader: &Loader,
        document: &Document,
    ) -> Result<(Self, Diagnostics), Diagnostics> {
        let program = document.load(loader)?;
        let (surroundings, system) = Surroundings::new(document);
        let Started {
            machine,
            subject,
            columns,
        } = start::start(loader, document, &program, system)?;
        let findings = match &machine {
            Machine::One(run) => Some(run.findings()),
            Machine::Both(_) => None,
        };
        let mut held = Held::new(MutBorrow::new((machine, subject)), |owner| {
            let (machine, subject) = owner.borrow_mut();
            Debugger::new(machine.debuggee(), subject)
        });

        let mut found = playground::warnings(&program).clone();
        let pause = held.with_dependent_mut(|_, debugger| {
            let pause = debugger.start();
            found.extend(findings.iter().flat_map(|of| of(debugger.machine())));
            // A first step by instruction would otherwise go back to where SPITBOL starts.
            debugger.set_out(Direction::Forward, Motion::Line);
            pause
        });
        let pcode = playground::pcode(&program).cloned();
        let session = Self {
            held,
            source: (pcode.as_ref()).map_or_else(|| document.file(), |it| it.main().file.clone()),
            pcode,
            columns,
            surroundings,
            breakpoints: Vec::new(),
            journey: None,
            status: match pause {
                Pause::Ended(outcome) => outcome.into(),
                _ => Status::Start,
            },
            before: None,
        };
        Ok((session, found.into_result()?))
    }

    pub(crate) fn columns(&self) -> &[Column] {
        &self.columns
    }

    fn require(&self, column: usize) -> Result<(), String> {
        (self.columns.get(column).map(drop)).ok_or_else(|| format!("there is no column {column}"))
    }

    /// Gives the lines that they are really at: each moves down to the next that has code.
    pub(crate) fn break_at(&mut self, column: usize, lines: &[u32]) -> Result<Vec<u32>, String> {
        self.require(column)?;
        let (own, points) = (&self.columns[column], &mut self.breakpoints);
        Ok(self.held.with_dependent_mut(|_, debugger| {
            for (_, id) in points.extract_if(.., |(its, _)| *its == column) {
                debugger.delete(id);
            }
            let set = |&number: &u32| {
                let (line, id) = if own.is_source() {
                    let file = Some(self.source.clone());
                    let id = debugger
                        .break_at(&Place::Line { file, number }, None)
                        .ok()?;
                    let Purpose::Break { location, .. } = &debugger.point(id)?.purpose else {
                        return None;
                    };
                    (location.line, id)
                } else {
                    let (line, at) = own.instruction_from(number)?;
                    (line, debugger.break_at_instructions(vec![at]))
                };
                points.push((column, id));
                Some(line)
            };
            lines.iter().filter_map(set).collect()
        }))
    }

    pub(crate) fn relate(&self, column: usize, line: u32) -> Vec<Highlight> {
        let kin = self.columns.get(column).map(|own| own.kin_of_row(line));
        let highlight = |each: &Column| each.highlight(kin.unwrap_or_default(), None);
        self.columns.iter().map(highlight).collect()
    }

    pub(crate) fn set_out(&mut self, wanted: Move) -> Result<State, String> {
        self.require(wanted.column)?;
        let motion = match (wanted.extent, self.columns[wanted.column].is_source()) {
            (Extent::Step, true) => Motion::Line,
            (Extent::Step, false) => Motion::Instruction,
            (Extent::Over, true) => Motion::LineOver,
            (Extent::Over, false) => Motion::InstructionOver,
            (Extent::Out, _) => Motion::Out,
            (Extent::Run, _) => Motion::Continue,
        };
        let direction = match wanted.back {
            true => Direction::Backward,
            false => Direction::Forward,
        };
        let journey = (self.held).with_dependent_mut(|_, it| it.set_out(direction, motion));
        self.journey = Some((journey, wanted.column));
        Ok(self.travel())
    }

    /// With two machines, a step by one's column passes over the other's instructions.
    fn others(columns: &[Column], column: usize, debugger: &Debugger<'_>) -> Range<CodePos> {
        let (Some(both), [.., pcode, minimal]) = (lockstep(debugger), columns) else {
            return Range::default();
        };
        let is_following = matches!(both.progress().turn, Turn::PCode | Turn::Minimal(_));
        match columns[column].language {
            Language::Minimal if is_following => pcode.positions(),
            _ => minimal.positions(),
        }
    }

    /// Goes on for a fraction of a second.
    pub(crate) fn travel(&mut self) -> State {
        if let Some((journey, column)) = &mut self.journey {
            self.status = self.held.with_dependent_mut(|_, debugger| {
                debugger.pass_over(Self::others(&self.columns, *column, debugger));
                let Some(pause) = debugger.travel(journey) else {
                    return Status::Running;
                };
                // Even among SPITBOL's instructions, the picture is of the user's program.
                debugger.set_level(Level::Source);
                match pause {
                    Pause::Arrived => Status::Paused,
                    Pause::Points(_) => Status::Breakpoint,
                    Pause::Error(message) => Status::Error(message),
                    Pause::Interrupted(_) => Status::Stopped,
                    Pause::Ended(outcome) => outcome.into(),
                    Pause::StartOfHistory => Status::Earliest,
                }
            });
            self.journey
                .take_if(|_| !matches!(self.status, Status::Running));
        }
        self.state()
    }

    pub(crate) fn stop(&mut self) -> State {
        if self.journey.is_some() {
            (self.held)
                .with_dependent_mut(|_, it| it.system_mut().stop.request(StopReason::Interrupt));
        }
        self.travel()
    }

    pub(crate) fn state(&mut self) -> State {
        self.held.with_dependent_mut(|_, debugger| {
            let picture = self.journey.is_none().then(|| {
                let picture = Picture::of(debugger, self.pcode.as_deref());
                let marked = picture.clone().since(self.before.as_ref());
                self.before = Some(picture);
                marked
            });
            let printed = debugger.printed();
            State {
                status: self.status.clone(),
                highlights: highlights(&self.columns, debugger),
                picture,
                files: (self.surroundings).written(&mut debugger.system_mut().files, printed),
            }
        })
    }
}

fn highlights(columns: &[Column], debugger: &Debugger<'_>) -> Vec<Highlight> {
    let (Some(both), [.., pcode, _]) = (lockstep(debugger), columns) else {
        let kin = Kin::of_line(debugger.frames(1)[0].location.line);
        let at = Some(debugger.machine().position());
        return columns.iter().map(|it| it.highlight(kin, at)).collect();
    };
    let (original, twin) = (both.original().position(), both.twin().position());
    let (original, twin) = match both.progress().turn {
        Turn::PCode => (original, Some(twin)),
        Turn::Minimal(owner) => (owner, Some(twin)),
        Turn::LeftBehind | Turn::Parted => (original, None),
    };
    let highlight = |column: &Column| match column.language {
        Language::Minimal => column.highlight(pcode.kin(original), twin),
        _ => column.highlight(pcode.kin(original), Some(original)),
    };
    columns.iter().map(highlight).collect()
}
