//! Running a program to its end under a tracer, a profile or both.

use twinvm_runtime::debuggee::{Statements, View};
use twinvm_runtime::{Debuggee, Outcome};

use crate::{Level, Profile, Subject, Tracer};

/// The most instructions that are run between two looks for a request to stop.
const SLICE: u32 = 1 << 16;

/// Runs a machine to its end. An interpreted program is followed by statement, at source level,
/// and any other by instruction.
pub fn observe(
    machine: &mut dyn Debuggee,
    subject: &Subject,
    tracer: Option<&mut Tracer<'_>>,
    profile: Option<&mut Profile<'_>>,
) -> Outcome {
    let _attendance = machine.system_mut().stop.attend();
    let view = subject
        .view
        .as_deref()
        .filter(|_| subject.level == Level::Source);
    let Err(outcome) = match view.zip(view.and_then(View::statements)) {
        Some((view, statements)) => by_statement(machine, view, statements, tracer, profile),
        None => by_instruction(machine, tracer, profile),
    };
    outcome
}

type Endless = Result<std::convert::Infallible, Outcome>;

fn by_instruction(
    machine: &mut dyn Debuggee,
    mut tracer: Option<&mut Tracer<'_>>,
    mut profile: Option<&mut Profile<'_>>,
) -> Endless {
    let stop = machine.system_mut().stop.clone();
    loop {
        stop.check().map_err(Outcome::Stopped)?;
        if let Some(profile) = &mut profile {
            profile.count(machine.position(), machine.depth());
        }
        let ended = match &mut tracer {
            Some(tracer) => tracer.step(machine),
            None => machine.step(),
        };
        ended.map_or(Ok(()), Err)?;
    }
}

fn by_statement(
    machine: &mut dyn Debuggee,
    view: &dyn View,
    statements: &dyn Statements,
    mut tracer: Option<&mut Tracer<'_>>,
    mut profile: Option<&mut Profile<'_>>,
) -> Endless {
    let stop = machine.system_mut().stop.clone();
    let mut marks = vec![false; machine.listing().instruction_count() as usize];
    for at in statements.marks() {
        marks[at.index()] = true;
    }
    if let Some(profile) = &mut profile {
        profile.go_by_statement();
    }
    loop {
        stop.check().map_err(Outcome::Stopped)?;
        let (count, ended) = machine.run_to(&marks, SLICE);
        if let Some(profile) = &mut profile {
            profile.charge(count.into());
        }
        ended.map_or(Ok(()), Err)?;
        let at_mark = marks.get(machine.position().index()) == Some(&true);
        let Some(event) = at_mark.then(|| statements.event(machine)).flatten() else {
            continue;
        };
        if let Some(profile) = &mut profile {
            profile.note(&event, machine, statements);
        }
        if let Some(tracer) = &mut tracer {
            tracer.note(&event, machine, view, statements)?;
        }
    }
}
