//! Rewriting: rewrites each instruction into [`Op`]s, verifying its operands and the stack.
//!
//! One pass through a procedure does both. After an error the operations are of no use, but the
//! pass goes on, to report the rest.

mod append;
mod blocks;
mod calls;
mod control;
mod dispatch;
mod input;
mod scalars;
mod sets;
mod stack;
mod standard;
mod strings;

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;
use twinvm_runtime::{Addr, CodePos, Relation, Source, printable};
use twinvm_stdproc::pascal::{Procedures, Routine};

use self::calls::Mark;
use self::control::Flow;
use self::stack::Slot;
use crate::isa::{Instruction, Type};
use crate::layout::{MAX_FRAME, NIL, frame};
use crate::load::{Body, Image, Reporter, Survey, Symbols, Uses, pascal_file};
use crate::program::Origin;
use crate::syntax::Statement;
use crate::{CaseTable, Op, Pc, ProcId, Procedure, Returns, Var, Width};

/// Carrying operands across jumps multiplies the code, so the limit on statements is not enough.
const MAX_OPERATIONS: usize = 8_000_000;

/// What is known before any procedure is rewritten.
pub(crate) struct Context<'a> {
    pub(crate) symbols: &'a Symbols<'a>,
    pub(crate) survey: &'a Survey,
    pub(crate) standard: &'a Procedures,
    pub(crate) files: &'a [Source],
    pub(crate) counters: Range<Addr>,
}

/// The parts of a [`Program`](crate::Program), as they grow.
#[derive(Default)]
pub(crate) struct Output<'a> {
    pub(crate) code: Vec<Op>,
    pub(crate) procedures: Vec<Procedure>,
    pub(crate) uses: Vec<Uses<'a>>,
    pub(crate) cases: Vec<CaseTable>,
    pub(crate) undefined: IndexSet<String>,
    pub(crate) image: Image,
    pub(crate) origins: Vec<Origin>,
    pub(crate) labels: Vec<(CodePos, String)>,
    links: Links<'a>,
}

/// What must wait until all procedures are rewritten.
#[derive(Default)]
struct Links<'a> {
    passed: Vec<ProcId>,
    /// Library routines that are passed as parameters, each of which gets a procedure of its own.
    wrapped: Vec<(Routine, &'a Statement<'a>)>,
    long_jumps: Vec<(Pc, &'a [u8])>,
    landings: rustc_hash::FxHashMap<(ProcId, &'a [u8]), Pc>,
}

impl<'a> Output<'a> {
    pub(crate) fn new(image: Image) -> Self {
        Output {
            image,
            ..Output::default()
        }
    }

    pub(crate) fn rewrite_all(&mut self, context: &'a Context<'a>, reporter: &mut Reporter) {
        let bodies = &context.symbols.bodies;
        let statements = bodies.iter().map(|body| body.statements.len()).sum();
        self.origins.reserve(statements);
        self.code.reserve(statements + statements / 4);
        for body in bodies {
            Rewriter::new(context, body, self, reporter).run();
            if self.code.len() > MAX_OPERATIONS {
                self.procedures.clear();
                return;
            }
        }

        let links = std::mem::take(&mut self.links);
        for (routine, statement) in links.wrapped {
            self.wrap(routine, statement, context);
        }
        for id in links.passed {
            self.procedures[id.index()].is_passed = true;
        }
        for (pc, label) in links.long_jumps {
            if let Op::LongJump { procedure, target } = &mut self.code[pc.index()] {
                *target = links
                    .landings
                    .get(&(*procedure, label))
                    .copied()
                    .unwrap_or_default();
            }
        }
    }

    fn pc(&self) -> Pc {
        Pc(self.code.len() as u32)
    }

    /// Starts the operations of an instruction.
    fn begin(&mut self, statement: &Statement) {
        self.origins.push(Origin {
            first: self.pc(),
            line: statement.line,
            source: statement.source,
            offset: statement.offset,
        });
    }

    /// A procedure that starts here, and about which nothing more is known yet.
    fn declare(&self, name: &[u8], level: u8, returns: Returns, file: &Source) -> Procedure {
        Procedure {
            name: printable(name),
            label: printable(name),
            file: pascal_file(file),
            level,
            parent: None,
            frame_size: frame::MIN_CALL_OFFSET,
            variables_end: None,
            returns,
            code: self.pc()..self.pc(),
            reachable: false,
            is_passed: false,
            in_display: false,
            landings: Vec::new(),
        }
    }
}

/// Rewrites one procedure.
struct Rewriter<'a, 'o, 'r> {
    context: &'a Context<'a>,
    body: &'a Body<'a>,
    out: &'o mut Output<'a>,
    reporter: &'o mut Reporter<'r>,

    procedure: Procedure,
    uses: Uses<'a>,
    /// The index of the statement being rewritten.
    at: usize,
    stack: Vec<Slot>,
    /// Whether an error has made `stack` a guess, about which nothing should be reported.
    is_confused: bool,
    flow: Flow<'a>,
    marks: Vec<Mark>,
    /// For each set built so far, the operations that say how long it is.
    recipes: Vec<Vec<Pc>>,
    /// The depth of the stack at each open `XBG`.
    tentative: Vec<usize>,
    /// The end of the frame as the text has it. Temporaries of our own follow.
    declared_size: u32,
    /// The variables that `VPU` writes and something else reads.
    live_marks: FxHashSet<(u32, i32)>,
}

impl<'a, 'o, 'r> Rewriter<'a, 'o, 'r> {
    fn new(
        context: &'a Context<'a>,
        body: &'a Body<'a>,
        out: &'o mut Output<'a>,
        reporter: &'o mut Reporter<'r>,
    ) -> Self {
        let (entry, ent) = (body.entry, &body.statements[0]);
        let name = if entry.name.is_empty() {
            ent.label
        } else {
            entry.name
        };
        let returns = calls::returns_of(entry.result).unwrap_or(Returns::Nothing);
        let file = &context.files[ent.source as usize];
        let procedure = Procedure {
            label: printable(ent.label),
            ..out.declare(name, level_of(body), returns, file)
        };
        Rewriter {
            context,
            body,
            out,
            reporter,
            procedure,
            uses: Uses::default(),
            at: 0,
            stack: Vec::new(),
            is_confused: false,
            flow: Flow::default(),
            marks: Vec::new(),
            recipes: Vec::new(),
            tentative: Vec::new(),
            declared_size: 0,
            live_marks: strings::live_marks(body.statements),
        }
    }

    fn run(mut self) {
        self.collect_labels();
        for (at, statement) in self.body.statements.iter().enumerate() {
            self.at = at;
            self.place_label(statement);
            let first = self.out.pc();
            let is_executable = statement.instruction.is_executable();
            if is_executable {
                self.out.begin(statement);
                self.flow.has_ended = false;
            }
            self.instruction(&statement.instruction);
            if is_executable && self.out.pc() == first {
                self.emit([Op::Nop]);
            }
            if self.is_confused {
                self.recover();
            }
            if self.out.code.len() > MAX_OPERATIONS {
                return self.error("the program is too large to run");
            }
        }
        self.resolve_jumps();
        self.procedure.code.end = self.out.pc();
        self.out.procedures.push(self.procedure);
        self.out.uses.push(self.uses);
    }

    /// `ENT`
    fn enter(&mut self) {
        let entry = self.body.entry;
        if entry.level != self.procedure.level.into() {
            self.error(format!("a level must be from 1 to {}", frame::MAX_LEVEL));
        }
        match calls::returns_of(entry.result) {
            None => self.bad_type(entry.result),
            Some(Returns::Nothing) => {}
            Some(_) if entry.level == 1 => self.error("the main program cannot return a value"),
            Some(_) => {}
        }
        let size = self.value_of(entry.size).unwrap_or(0);
        if !(0..=MAX_FRAME as i32).contains(&size) {
            return self.error(format!(
                "a frame of {size} bytes is beyond the limit of {MAX_FRAME}"
            ));
        }
        let size = self.context.survey.offset(entry.level, size) as u32;
        let least = if entry.level == 1 {
            frame::MIN_GLOBALS
        } else {
            frame::MIN_CALL_OFFSET
        };
        self.declared_size = size.max(least).next_multiple_of(8);
        self.procedure.frame_size = self.declared_size;
        self.save_display_for_landings();
        if entry.level == 1 {
            self.adopt_nil();
        }
    }

    /// Where nil is not -1, the program must find its own nil in an absent `osparm`.
    fn adopt_nil(&mut self) {
        let difference = self.out.image.nil().wrapping_sub(NIL);
        if difference != 0 {
            let osparm = self.local(self.context.survey.osparm());
            let load = Op::Load(Width::Int, osparm);
            self.emit([load, load, Op::Int(NIL), Op::IntCompare(Relation::Equal)]);
            self.emit([Op::Index(difference), Op::Store(Width::Int, osparm)]);
        }
    }

    fn statement(&self) -> &'a Statement<'a> {
        &self.body.statements[self.at]
    }

    /// The instruction `ahead` statements on, if no jump can come between.
    fn ahead(&self, ahead: usize) -> Option<&'a Instruction<'a>> {
        let following = self.body.statements.get(self.at + 1..=self.at + ahead)?;
        let is_straight = following.iter().all(|statement| statement.label.is_empty());
        following
            .last()
            .filter(|_| is_straight)
            .map(|last| &last.instruction)
    }

    fn previous(&self) -> Option<&'a Instruction<'a>> {
        Some(&self.body.statements[self.at.checked_sub(1)?].instruction)
    }

    fn emit<const N: usize>(&mut self, ops: [Op; N]) {
        self.out.code.extend(ops);
    }

    fn error(&mut self, message: impl Into<String>) {
        self.reporter.error(self.statement(), message);
    }

    fn bad_type(&mut self, Type(letter): Type) {
        self.error(format!(
            "this instruction has no type `{}`",
            char::from(letter)
        ));
        self.is_confused = true;
    }

    /// A variable as the text names it.
    fn var(&mut self, level: u32, offset: i32) -> Var {
        let own = self.procedure.level;
        let offset = self.context.survey.offset(level, offset);
        match u8::try_from(level) {
            Ok(level) if (1..=own).contains(&level) => {
                self.uses.levels |= 1 << level;
                Var { level, offset }
            }
            _ => {
                self.error(format!(
                    "level {level} is not visible from a procedure at level {own}"
                ));
                self.local(offset)
            }
        }
    }

    /// A variable in the procedure's own frame.
    fn local(&self, offset: i32) -> Var {
        let level = self.procedure.level;
        Var { level, offset }
    }
}

/// A procedure's level, brought into range if it is in error.
fn level_of(body: &Body) -> u8 {
    body.entry.level.clamp(1, frame::MAX_LEVEL.into()) as u8
}
