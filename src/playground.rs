//! What the playground needs beyond the public API. None of it is stable.

use std::sync::Arc;

use twinvm_inspect::{Level, SourceMap, Sources, Subject};
use twinvm_pcode as pcode;
use twinvm_runtime::{Debuggee, Diagnostics, Listing, Source, System};
use twinvm_stdproc::spitbol::undefined_names;

use crate::home::Home;
use crate::machine::Running;
use crate::program::Executable;
use crate::toolchain::{self, Kind};
use crate::{Engine, Error, Language, Loader, Machine, Program};

/// What the user has given of one toolchain.
pub struct Holding {
    /// The language that it compiles.
    pub language: Language,
    /// Its own name.
    pub title: String,
    /// The address of its repository.
    pub upstream: &'static str,
    /// The names of all the files that may be part of it, in lower case.
    pub files: Vec<String>,
    /// Whether it is complete or what is wrong, if any of them has been given.
    pub state: Option<Result<(), Error>>,
}

/// A loader whose only toolchains are those among these files, given by name and contents.
pub fn loader_holding(files: &[(&str, &[u8])]) -> (Loader, [Holding; 2]) {
    let mut held = Vec::new();
    let holdings = Kind::ALL.map(|kind| Holding {
        language: match kind {
            Kind::Pascal => Language::Pascal,
            Kind::Spitbol => Language::Snobol,
        },
        title: kind.to_string(),
        upstream: kind.upstream(),
        files: toolchain::kept_files(kind).collect(),
        state: toolchain::gather(kind, files).map(|found| found.map(|it| held.push(Arc::new(it)))),
    });
    let mut loader = Loader::new();
    loader.home = Home::holding(held);
    (loader, holdings)
}

/// Loads a program from memory. `companions` stand for the files that lie beside it.
pub fn load(loader: &Loader, source: Source, companions: Vec<Source>) -> Result<Program, Error> {
    let (language, name) = (loader.named_language(source.name())?, source.name().into());
    loader.build(language, vec![name], vec![source], companions)
}

/// All that an error says.
pub fn diagnostics(error: &Error) -> &Diagnostics {
    error.diagnostics()
}

/// What was odd about a program.
pub fn warnings(program: &Program) -> &Diagnostics {
    &program.0.warnings
}

/// The P-Code, if that is what it runs as.
pub fn pcode(program: &Program) -> Option<&Arc<pcode::Program>> {
    program.pcode().ok()
}

/// The MINIMAL that runs a program in another language: SPL's own, or SPITBOL.
pub fn minimal_text(loader: &Loader, program: &Program) -> Result<Source, Error> {
    match &program.0.code {
        Executable::Snobol(_) => {
            let spitbol = toolchain::Toolchain::require(&loader.home, Kind::Spitbol)?;
            Ok(spitbol.read(&spitbol.program)?)
        }
        _ => loader.lower(&program.0.sources[0], &mut Diagnostics::new()),
    }
}

/// What the debugger needs for a machine with this listing, which starts with the P-Code's.
pub fn pcode_subject(program: &Program, listing: &dyn Listing) -> Subject {
    let sources = Sources::beside(&[], program.0.sources.clone());
    Subject {
        map: SourceMap::new(listing, &sources),
        view: program.view(),
        level: Level::Source,
    }
}

/// A machine that has started, on the interpreter.
pub struct Run(Running);

impl Run {
    /// Starts a program in these surroundings, and gives what the debugger needs for it.
    pub fn start(program: &Program, system: System) -> Result<(Self, Subject), Error> {
        let mut machine = Machine::new(program).engine(Engine::Interp);
        machine.system = system;
        let running = machine.start()?;
        let subject = program.subject(running.view(), Level::Source);
        Ok((Self(running), subject))
    }

    /// The machine.
    pub fn debuggee(&mut self) -> &mut dyn Debuggee {
        self.0.debuggee()
    }

    /// A way to ask what SPITBOL has found wrong with a program, once it has compiled that.
    pub fn findings(&self) -> impl Fn(&dyn Debuggee) -> Diagnostics + use<> {
        let (program, log) = (self.0.program.clone(), self.0.log.clone());
        move |machine| {
            let mut found = log.errors();
            if let (Executable::Snobol(snobol), false) = (&program.0.code, found.has_errors()) {
                found.extend(undefined_names(&**snobol.program(), machine.memory(), &log));
            }
            found
        }
    }
}
