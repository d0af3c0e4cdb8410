//! One compilation of a live program, and where its statements and calls are in the result.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use twinvm_minimal as minimal;
use twinvm_runtime::{CodePos, Diagnostic, Diagnostics, Source};

use super::ledger::Ledger;
use super::{Direct, Image, LineId, Request, Script};
use crate::emit::{self, Notes, Situations};
use crate::files::Files;
use crate::ir::{Op, Program};
use crate::lower::live::{Findings, Input, Lowered, Marked, lower_live};
use crate::name::Name;
use crate::report::Report;
use crate::scopes::BlockId;
use crate::view::{Compiled, Names};
use crate::{Options, judge, syntax, with_room};

/// The block, and its function, that direct statements go in if they share no other's variables.
pub const LOBBY: &str = "DIRECT'STATEMENT";

/// A place at which a run can pause.
#[derive(Clone, Copy, Debug)]
pub struct Statement {
    /// The line on which it starts.
    pub line: LineId,
    /// Its first instruction.
    pub position: CodePos,
    /// Whether it does anything, which `ELSE` or a heading does not.
    pub is_step: bool,
}

pub struct Build {
    pub compiled: Rc<Compiled>,
    pub code: Arc<minimal::Program>,
    pub names: Names,
    pub findings: Findings,
    /// The identity of each line of the whole source, and the reverse.
    lines: Vec<LineId>,
    numbers: FxHashMap<LineId, u32>,
    blocks: FxHashMap<Name, BlockId>,
}

/// The identity of the lobby's line.
const NO_LINE: LineId = LineId(u32::MAX);

/// The text that is compiled: the script, then the lobby, then each direct statement.
struct Whole<'a> {
    files: Files,
    /// The identity of each line.
    lines: Vec<LineId>,
    directs: &'a [Direct],
}

impl<'a> Whole<'a> {
    fn new(script: &Script, directs: &'a [Direct]) -> Self {
        let lobby = format!("PROGRAM {LOBBY}; FUNCTION {LOBBY}(); END;");
        let own = [script.source.clone(), Source::generated(LOBBY, lobby)];
        let typed = directs.iter().map(|direct| {
            // The blank keeps a `*` from starting a comment.
            Source::generated(
                direct.file_name(),
                [b" ", &direct.request.text[..]].concat(),
            )
        });
        let later = [NO_LINE]
            .into_iter()
            .chain(directs.iter().map(|it| it.line));
        Whole {
            files: Files::join(&Vec::from_iter(own.into_iter().chain(typed))),
            lines: script.lines.iter().copied().chain(later).collect(),
            directs,
        }
    }

    fn lower(&self, options: Options, ledger: &Ledger) -> (Lowered, Report<'_>) {
        let (source, mut report) = (self.files.whole(), Report::on(&self.files, options));
        let parts = self.files.parts()[2..].iter().zip(self.directs);
        let places = parts.map(|(part, direct)| (part.offset as usize, direct.request.home()));
        let (blocks, statements) = syntax::parse_live(source, &Vec::from_iter(places), &mut report);
        let input = Input {
            blocks: &blocks,
            directs: &Vec::from_iter(self.directs.iter().zip(statements)),
            source,
            lines: &self.lines,
        };
        (lower_live(&input, &mut report, ledger), report)
    }
}

impl Request {
    /// The block that it is compiled into.
    pub(crate) fn home(&self) -> Name {
        Name::new(self.block.as_deref().unwrap_or(LOBBY))
    }
}

impl Build {
    /// Also gives the ledger as it is to be from now on.
    pub fn new(
        options: Options,
        script: &Script,
        directs: &[Direct],
        ledger: &Ledger,
    ) -> Result<(Self, Ledger), Diagnostics> {
        let (whole, mut notes) = (Whole::new(script, directs), Notes::default());
        let (lowered, text) = with_room(|| {
            let (lowered, report) = whole.lower(options, ledger);
            report.finish()?;
            let text = emit::emit(&lowered.program, whole.files.whole(), Some(&mut notes));
            Ok((lowered, text))
        })?;
        let Lowered {
            program,
            names,
            findings,
            ledger,
        } = lowered;
        let source = Source::generated("workspace.min", text.as_bytes());
        let code = minimal::Program::load(&source, &minimal::Options::default())?;
        let situations = Situations::new(notes, &text, &code)
            .ok_or_else(|| Diagnostic::error("the compiler's notes do not fit its code"))?;

        let lines = whole.lines;
        let named = program.bodies.iter().zip(0..);
        let build = Build {
            blocks: (named.filter_map(|(body, id)| Some((body.name?, id)))).collect(),
            numbers: lines.iter().copied().zip(1..).collect(),
            lines,
            compiled: Rc::new(Compiled {
                program,
                situations,
            }),
            code: Arc::new(code),
            names,
            findings,
        };
        Ok((build, ledger))
    }

    pub fn program(&self) -> &Program {
        &self.compiled.program
    }

    pub fn block(&self, name: Name) -> Option<BlockId> {
        self.blocks.get(&name).copied()
    }

    pub fn line(&self, number: u32) -> LineId {
        (self.lines.get(number.wrapping_sub(1) as usize)).map_or(NO_LINE, |&line| line)
    }

    pub fn number(&self, line: LineId) -> Option<u32> {
        self.numbers.get(&line).copied()
    }

    /// An op, counted from the start of its block's prologue.
    pub fn op(&self, block: BlockId, at: usize) -> Option<&Op> {
        let body = self.program().bodies.get(block)?;
        match at.checked_sub(body.prologue.len()) {
            Some(at) => body.ops.get(at),
            None => body.prologue.get(at),
        }
    }

    /// The instruction that stands for an op at which a run can pause, or that calls a block.
    pub fn site(&self, block: BlockId, op: usize) -> Option<CodePos> {
        self.compiled.situations.site(block, op)
    }

    pub fn statements(&self, block: BlockId) -> &[Marked] {
        &self.findings.blocks[block].statements
    }

    /// The statement that starts on a line, or else covers it, or else comes next in the block.
    pub fn statement_at(&self, block: BlockId, number: u32) -> Option<usize> {
        let statements = self.statements(block);
        let next = statements.partition_point(|it| it.lines.0 < number);
        let starts_here = statements.get(next).is_some_and(|it| it.lines.0 == number);
        let covering = (next.checked_sub(1)).filter(|&it| statements[it].lines.1 >= number);
        let found = covering.filter(|_| !starts_here).unwrap_or(next);
        let is_near = |it: &&Marked| !it.is_direct || it.lines.0 == number;
        statements.get(found).filter(is_near).map(|_| found)
    }

    fn describe(&self, block: BlockId, statement: &Marked) -> Option<Statement> {
        Some(Statement {
            line: self.line(statement.lines.0),
            position: self.site(block, statement.op)?,
            is_step: statement.is_step,
        })
    }
}

impl Image {
    /// The errors and warnings that [`recompile`](Self::recompile) would find in a script.
    pub fn check(&self, script: &Script) -> Diagnostics {
        let (whole, options, ledger) = (Whole::new(script, &[]), self.options, &self.ledger);
        let passes = || {
            judge(options, |options| whole.lower(options, ledger))
                .1
                .finish()
        };
        with_room(passes).unwrap_or_else(|errors| errors)
    }

    /// Every statement of the text that can be run.
    pub fn statements(&self) -> impl Iterator<Item = Statement> {
        let build = &self.build;
        (0..build.findings.blocks.len()).flat_map(move |block| {
            let own = build.statements(block).iter().filter(|it| !it.is_direct);
            own.filter_map(move |statement| build.describe(block, statement))
        })
    }

    /// The statement that a line of a block stands for, if the block has been compiled.
    pub fn statement_at(&self, block: &str, line: LineId) -> Option<Statement> {
        let (build, block) = (&self.build, self.build.block(Name::new(block))?);
        let index = build.statement_at(block, build.number(line)?)?;
        build.describe(block, &build.statements(block)[index])
    }

    /// Whether a block has been compiled, and has a function.
    pub fn can_run(&self, block: &str) -> bool {
        let block = self.build.block(Name::new(block));
        block.is_some_and(|block| !self.build.program().bodies[block].entries.is_empty())
    }

    /// Whether a function has been compiled.
    pub fn has_function(&self, name: &str) -> bool {
        let mut functions = self.build.program().functions.iter();
        functions.any(|function| function.name.as_str() == name)
    }

    /// The functions that are called and have not been compiled.
    pub fn undefined(&self) -> &BTreeSet<String> {
        &self.build.findings.undefined
    }

    /// Whether a direct statement may go to a label or return.
    pub fn transfers_control(&self, direct: LineId) -> bool {
        (self.build.findings.directs.get(&direct)).is_some_and(|it| it.transfers_control)
    }
}
