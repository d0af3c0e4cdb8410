//! From a document to a machine and its columns.

use std::sync::Arc;

use twinvm::playground::{self, Run};
use twinvm::{Loader, Program};
use twinvm_bridge::{Lockstep, translate};
use twinvm_inspect::Subject;
use twinvm_pcode as pcode;
use twinvm_runtime::{Clock, Debuggee, Diagnostic, Diagnostics, Source, System};

use crate::columns::{Column, Kin};
use crate::document::{Document, Language, findings};
use crate::surroundings::Surroundings;

/// What the debugger moves.
pub(super) enum Machine {
    Both(Box<Lockstep>),
    One(Run),
}

impl Machine {
    pub(super) fn debuggee(&mut self) -> &mut dyn Debuggee {
        match self {
            Machine::Both(both) => &mut **both,
            Machine::One(run) => run.debuggee(),
        }
    }
}

pub(super) struct Started {
    pub machine: Machine,
    pub subject: Subject,
    pub columns: Vec<Column>,
}

pub(super) fn start(
    loader: &Loader,
    document: &Document,
    program: &Program,
    system: System,
) -> Result<Started, Diagnostics> {
    match playground::pcode(program) {
        Some(code) => both(document, program, code, system),
        None => minimal(loader, document, program, system),
    }
}

fn both(
    document: &Document,
    program: &Program,
    code: &Arc<pcode::Program>,
    system: System,
) -> Result<Started, Diagnostics> {
    let refusal = |cause: &dyn ToString| Diagnostic::error(cause.to_string());
    let text = translate(code, &system.limits).map_err(|it| refusal(&it))?;
    let mut systems = [system, Surroundings::new(document).1];
    // On the real one the machines would see different times, and might part.
    let clock = Clock::fixed_at_present();
    for system in &mut systems {
        system.clock = clock.clone();
    }
    let both = Lockstep::new(code, systems).map_err(|it| refusal(&it))?;

    let pcode = Column::pcode(code, &both);
    let minimal = Column::translation(&Source::generated("translation", text), &pcode, &both)?;
    let pascal = |text| Column::source(Language::Pascal, text);
    Ok(Started {
        columns: match (document.language, &*document.pascal) {
            (Language::Pascal, _) => vec![pascal(None), pcode, minimal],
            (_, "") => vec![pcode.edited(), minimal],
            (_, text) => vec![pascal(Some(text.to_owned())), pcode.edited(), minimal],
        },
        subject: playground::pcode_subject(program, &both),
        machine: Machine::Both(Box::new(both)),
    })
}

fn minimal(
    loader: &Loader,
    document: &Document,
    program: &Program,
    system: System,
) -> Result<Started, Diagnostics> {
    let text = playground::minimal_text(loader, program).map_err(findings)?;
    let (mut run, subject) = Run::start(program, system).map_err(findings)?;
    let (source, listing) = (
        Column::source(document.language, None),
        run.debuggee().listing(),
    );
    let columns = match document.language {
        Language::Spl => vec![source, Column::compiled(&text, listing, &document.file())?],
        Language::Snobol => vec![source, Column::listed(&text, listing, |_| Kin::default())],
        _ => vec![Column::minimal(&text, |_| Kin::default())?.edited()],
    };
    Ok(Started {
        machine: Machine::One(run),
        subject,
        columns,
    })
}
