//! A SNOBOL4 program as the debugger, the tracer and the profiler see it.

mod assign;
mod keywords;
mod object;
mod scopes;

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use twinvm_runtime::debuggee::{
    Event, Found, Notation, Scope, Statement, Statements, Variable, View,
};
use twinvm_runtime::{CodePos, Debuggee, Listing, Location, Value};

use super::image::Image;
use super::symbols::Role;
use super::undefined::Prospects;
use super::{Anatomy, Log, Reporter};
use crate::blocks::WORD;
use crate::external::{Registers, Symbols};

/// The view of the run that keeps `log`, if the program is a SPITBOL that can be read.
pub fn view<P>(spitbol: &Arc<P>, log: &Log) -> Option<Box<dyn View>>
where
    P: Symbols + Listing + 'static,
{
    let marks = Marks {
        statement: spitbol.find("stgo1")?,
        call: spitbol.find("bpf8a")?,
        // It takes two instructions there to restore the last variable.
        ret: spitbol.find("rtn10")?.next().next(),
        error: spitbol.find("labo1")?,
    };
    Some(Box::new(Snobol {
        names: Rc::new(Anatomy::of(&**spitbol)?),
        spitbol: spitbol.clone(),
        marks,
        log: log.clone(),
        prospects: OnceCell::new(),
    }))
}

struct Snobol {
    spitbol: Arc<dyn Symbols>,
    names: Rc<Anatomy>,
    marks: Marks,
    log: Log,
    prospects: OnceCell<Prospects>,
}

/// The instructions of SPITBOL before which there is an event.
struct Marks {
    statement: CodePos,
    call: CodePos,
    ret: CodePos,
    error: CodePos,
}

fn image<'a>(names: &'a Anatomy, machine: &'a dyn Debuggee) -> Image<'a> {
    let memory = machine.memory();
    Image { names, memory }
}

fn register(machine: &dyn Debuggee, name: &str) -> Option<u64> {
    match machine.register(name)? {
        Value::Word(word) => Some(word),
        _ => None,
    }
}

fn numbered(statement: u64) -> Statement {
    Statement(statement as u32)
}

impl Snobol {
    fn error(&self, machine: &dyn Debuggee) -> Option<String> {
        let registers = Registers {
            cp: register(machine, "cp")?,
            xs: register(machine, "xs")?,
            ..Registers::default()
        };
        let notes = self.log.notes();
        Reporter::new(&self.names, machine.memory(), &*self.spitbol, &notes).headline(&registers)
    }

    /// Whether a name that means nothing yet may come to be a label or a function.
    fn is_expected(&self, machine: &dyn Debuggee, name: &str) -> bool {
        let prospects = self
            .prospects
            .get_or_init(|| Prospects::of(&self.log.notes().deck));
        // A guess gives way to a name in SPITBOL's source.
        let is_spitbols = || machine.listing().find(name).is_some();
        [Role::Function, Role::Label].into_iter().any(|role| {
            prospects.name(role, name.as_bytes())
                || prospects.include(role, name.as_bytes()) && !is_spitbols()
        })
    }
}

impl View for Snobol {
    fn notation(&self) -> Notation {
        Notation::Snobol
    }

    fn statements(&self) -> Option<&dyn Statements> {
        Some(self)
    }

    fn variables(&self, machine: &dyn Debuggee, frame: usize, scope: Scope) -> Vec<Variable> {
        let image = image(&self.names, machine);
        match scope {
            _ if image.is_collecting() => Vec::new(),
            Scope::Arguments => self.own_variables(image, frame, true),
            Scope::Locals => self.own_variables(image, frame, false),
            Scope::Enclosing => Vec::new(),
            Scope::Globals => self.globals(image, frame),
            Scope::Keywords => self.keywords(image),
        }
    }

    fn lookup(&self, machine: &dyn Debuggee, frame: usize, name: &str) -> Option<Variable> {
        let image = image(&self.names, machine);
        match name.strip_prefix('&') {
            Some(keyword) => self.keyword(image, keyword),
            None => self.variable(image, frame, name),
        }
    }
}

impl Statements for Snobol {
    fn marks(&self) -> Vec<CodePos> {
        let marks = &self.marks;
        vec![marks.statement, marks.call, marks.ret, marks.error]
    }

    fn event(&self, machine: &dyn Debuggee) -> Option<Event> {
        let image = image(&self.names, machine);
        Some(match machine.position() {
            at if at == self.marks.statement => {
                Event::Statement(numbered(image.word(self.names.kvstn)?))
            }
            at if at == self.marks.call => {
                Event::Call(image.function_name(image.activations().next()?))
            }
            at if at == self.marks.ret => Event::Return(numbered(image.frames().next()?.statement)),
            at if at == self.marks.error => Event::Error(self.error(machine)?),
            _ => return None,
        })
    }

    fn depth(&self, machine: &dyn Debuggee) -> usize {
        image(&self.names, machine).depth()
    }

    fn frames(&self, machine: &dyn Debuggee, limit: usize) -> Vec<Location> {
        let (image, notes) = (image(&self.names, machine), self.log.notes());
        let mut frames: Vec<_> = image.frames().take(limit).collect();
        // The function is about to turn from its caller's code to its own, which is in XR.
        if machine.position() == self.marks.call
            && let Some(first) = frames.first_mut()
            && let Some(entered) =
                register(machine, "xr").and_then(|it| image.frame(first.call, it))
        {
            *first = entered;
        }
        let locate = |frame| image.location(&notes.deck, frame);
        frames.into_iter().map(locate).collect()
    }

    fn lines(&self, machine: &dyn Debuggee) -> Vec<(Statement, String, u32)> {
        let (image, notes) = (image(&self.names, machine), self.log.notes());
        let [start, end] =
            [self.names.dnamb, self.names.dnamp].map(|at| image.word(at).unwrap_or(0));
        let end = end.min(machine.memory().end().word());
        // Other data hardly ever hold both a code block's type word and a credible length.
        let is_credible = |&code: &u64| {
            let length = image.field(code, self.names.cdlen).unwrap_or(0);
            length > 0 && length % WORD == 0 && length <= end - code
        };
        let mut lines: Vec<_> = (start..end)
            .step_by(WORD as usize)
            .filter(is_credible)
            .filter_map(|code| image.frame(None, code))
            .map(|frame| {
                let (file, line) = image.place(&notes.deck, frame);
                (numbered(frame.statement), file, line)
            })
            .collect();
        lines.sort();
        lines
    }

    fn find(&self, machine: &dyn Debuggee, name: &str) -> Found {
        let image = image(&self.names, machine);
        let statement = image.symbol(name.as_bytes()).and_then(|symbol| {
            let entry = image.function(symbol).and_then(|it| image.entry(it));
            image.statement_number(image.label(entry.unwrap_or(symbol))?)
        });
        match statement {
            Some(statement) => Found::At(numbered(statement)),
            None if self.is_expected(machine, name) => Found::Later,
            None => Found::Nowhere,
        }
    }
}
