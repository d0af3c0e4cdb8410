//! Rewriting: turns each instruction into an [`Op`], and builds the tables of calls and switches.

mod dispatch;

use twinvm_runtime::{CodePos, Diagnostic, Diagnostics, printable};

use super::Context;
use super::operands::Operands;
use super::order::Orders;
use super::scopes::ScopeRecorder;
use super::symbols::has_position;
use crate::isa::{Mnemonic, Section};
use crate::op::{Arithmetic, CallId, DeadEnd, Linkage, Op, Operand, Test};
use crate::program::{CallSite, Callee, Entry, Meaning, Procedure, Program, Switch};
use crate::syntax::Statement;

/// The largest value on an `iff`.
const MAX_CASE: u32 = 0xffff;
/// The most table slots in all the switches of a program, which bounds their memory.
const MAX_CASES: usize = 1 << 24;

/// Builds the code, a statement at a time.
struct Rewriter<'c, 'a> {
    context: &'c Context<'a>,
    orders: Orders,
    program: &'c mut Program,
    /// The statements of the code sections, and the index of the one being built.
    statements: &'c [Statement<'a>],
    index: usize,
    /// The linkage and number of exits of the enclosing `prc`.
    procedure: Option<(Linkage, u8)>,
    cases: usize,
}

impl<'a> Context<'a> {
    pub(super) fn build_code(
        &self,
        statements: &[Statement<'a>],
        orders: Orders,
        program: &mut Program,
        diagnostics: &mut Diagnostics,
    ) {
        let statements =
            &statements[statements.partition_point(|each| each.section < Section::Program)..];
        let mut scopes = ScopeRecorder::new(self.source.name());
        let mut rewriter = Rewriter {
            context: self,
            orders,
            program,
            statements,
            index: 0,
            procedure: None,
            cases: 0,
        };
        for (index, statement) in statements.iter().enumerate() {
            rewriter.index = index;
            let op = rewriter
                .instruction(statement)
                .unwrap_or_else(|diagnostic| {
                    diagnostics.push(diagnostic);
                    Op::Nop
                });
            if has_position(statement) {
                rewriter.program.code.push(op);
                let linkage = rewriter.procedure.map(|(linkage, _)| linkage);
                scopes.record(statement, linkage, &mut rewriter.program.names);
            }
        }
        scopes.finish(&mut rewriter.program.names);
        if let Err(diagnostic) = rewriter.choose_start() {
            diagnostics.push(diagnostic);
        }
    }
}

impl<'c, 'a> Rewriter<'c, 'a> {
    fn here(&self) -> CodePos {
        CodePos(self.program.code.len() as u32)
    }

    fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.context
            .error(self.statements[self.index].operation, message)
    }

    fn following(&self) -> &'c [Statement<'a>] {
        &self.statements[self.index + 1..]
    }

    fn previous(&self) -> Option<Mnemonic> {
        Some(self.statements[self.index.checked_sub(1)?].mnemonic)
    }

    /// A program starts at its first instruction. SPITBOL cannot, since that is an entry point
    /// or a procedure, and names its beginning `start`.
    fn choose_start(&mut self) -> Result<(), Diagnostic> {
        self.index = 0;
        match (
            self.statements[0].mnemonic,
            self.context.symbols.get(b"start"),
        ) {
            (Mnemonic::Ent | Mnemonic::Prc, Some(Meaning::Procedure { body, .. })) => {
                self.program.start = body;
                Ok(())
            }
            (Mnemonic::Prc, _) => Err(self
                .error("the program would start by falling into a procedure")
                .note("put the main program first, or call its procedure `start`")),
            _ => Ok(()),
        }
    }

    /// `sec` and `end`.
    fn end_section(&mut self) -> Op {
        self.procedure = None;
        let next = Some(CodePos(self.here().0 + 1));
        let has_code = |statement: &Statement<'_>| {
            !matches!(statement.mnemonic, Mnemonic::Sec | Mnemonic::End)
        };
        let handler = next.filter(|_| self.following().first().is_some_and(has_code));
        match self.statements[self.index].section {
            Section::Program => self.program.on_overflow = handler,
            Section::StackOverflow => {
                self.program.on_error = handler;
                // An overflow handler may set up an error code and go on into the error section.
                return Op::Nop;
            }
            _ => {}
        }
        Op::DeadEnd(DeadEnd::SectionEnd)
    }

    fn entry(&mut self, identity: Option<u64>) -> Op {
        let (at, identity) = (self.here(), identity.unwrap_or(0));
        self.program.entries.push(Entry { at, identity });
        Op::Nop
    }

    fn begin_procedure(&mut self) -> Op {
        let label = self.statements[self.index].label;
        self.procedure = match label.and_then(|label| self.context.symbols.get(label)) {
            Some(Meaning::Procedure { linkage, exits, .. }) => Some((linkage, exits)),
            // The first pass has reported why not.
            _ => Some((Linkage::Stack, u8::MAX)),
        };
        Op::DeadEnd(DeadEnd::ProcedureStart)
    }

    fn end_procedure(&mut self) -> Result<Op, Diagnostic> {
        match self.procedure.take() {
            Some(_) => Ok(Op::DeadEnd(DeadEnd::ProcedureEnd)),
            None => Err(self.error("`enp` has no `prc` before it")),
        }
    }

    fn exit(&self, exit: Option<u64>) -> Result<Op, Diagnostic> {
        let exit = exit.unwrap_or(0);
        match (self.procedure, u8::try_from(exit)) {
            (Some((linkage, exits)), Ok(exit)) if exit <= exits => Ok(Op::Exit(linkage, exit)),
            (Some((_, exits)), _) => Err(self.error(format!(
                "there is no exit {exit}: the procedure has {exits}"
            ))),
            (None, _) => Err(self.error("`exi` is outside any procedure")),
        }
    }

    fn call(&mut self, operands: &Operands<'_, 'a>) -> Result<Op, Diagnostic> {
        let following = self.following().iter();
        let given = following
            .take_while(|each| each.mnemonic.is_exit_parameter())
            .count();
        let callee = match operands.meaning(0)? {
            Meaning::Procedure {
                body,
                linkage,
                exits,
            } if usize::from(exits) == given => Callee::Internal(Procedure { body, linkage }),
            Meaning::Procedure { exits, .. } => {
                let name = printable(operands.text(0));
                return Err(self.error(format!(
                    "`{name}` has {exits} exits, but {given} `ppm` or `err` lines follow this call"
                )));
            }
            // The count on an `exp` is not checked: older sources omit it, and sbl.min has it wrong.
            Meaning::External(index) => Callee::External(index),
            _ => return Err(operands.mismatch(0)),
        };
        let exits = u8::try_from(given).map_err(|_| self.error("a call has at most 255 exits"))?;
        let (at, id) = (self.here(), CallId(self.program.calls.len() as u32));
        self.program.calls.push(CallSite { at, callee, exits });
        Ok(Op::Call(id))
    }

    /// `ppm`
    fn exit_parameter(&self, to: Option<CodePos>) -> Result<Op, Diagnostic> {
        self.check_follows_call()?;
        Ok(to.map_or(Op::DeadEnd(DeadEnd::UnexpectedExit), Op::Jump))
    }

    /// Checks that a `ppm` or `err` belongs to a call.
    fn check_follows_call(&self) -> Result<(), Diagnostic> {
        match self.previous() {
            Some(previous) if previous == Mnemonic::Jsr || previous.is_exit_parameter() => Ok(()),
            _ => Err(self.error("an exit parameter must follow a `jsr`")),
        }
    }

    /// `err` and `erb`.
    fn raise(&mut self, operands: &Operands<'_, 'a>) -> Result<Op, Diagnostic> {
        let code = operands.value_up_to(0, u16::MAX)?;
        self.program.names.error_codes.push(code);
        self.program
            .names
            .error_texts
            .push(&printable(operands.text(1)));
        Ok(Op::Error(code))
    }

    fn integer(&self, op: Arithmetic, operand: Operand) -> Op {
        let next = self.following().first().map(|next| next.mnemonic);
        Op::Integer {
            op,
            operand,
            tested: matches!(next, Some(Mnemonic::Iov | Mnemonic::Ino)),
        }
    }

    /// `iov` and `ino`, which must have something to test.
    fn branch_on_overflow(
        &self,
        wanted: bool,
        operands: &Operands<'_, 'a>,
    ) -> Result<Op, Diagnostic> {
        use Mnemonic::{Adi, Dvi, Mli, Ngi, Rmi, Sbi};
        match self.previous() {
            Some(Adi | Sbi | Mli | Dvi | Rmi | Ngi) => {
                Ok(Op::Branch(Test::IntegerOverflow(wanted), operands.get(0)?))
            }
            _ => Err(self
                .error("an overflow test must follow `adi`, `sbi`, `mli`, `dvi`, `rmi` or `ngi`")),
        }
    }

    /// `bsw`, with its cases.
    fn switch(&mut self, operands: &Operands<'_, 'a>) -> Result<Op, Diagnostic> {
        let (reg, limit) = (operands.get(0)?, operands.get::<u64>(1)?);
        let default = operands.get(2)?;
        let following = self.following();
        let count = following
            .iter()
            .take_while(|each| each.mnemonic == Mnemonic::Iff)
            .count();
        if following[count].mnemonic != Mnemonic::Esw {
            return Err(self.error("this `bsw` has no `esw` after its cases"));
        }

        let mut cases = Vec::new();
        for case in &following[..count] {
            let operands = self.context.operands(case)?;
            let value = operands.value_up_to(0, MAX_CASE)? as usize;
            let error = |message| self.context.error(operands.text(0), message);
            if value as u64 >= limit {
                return Err(error(format!(
                    "case {value} is not below the `bsw` limit of {limit}"
                )));
            }
            cases.resize(cases.len().max(value + 1), None);
            if cases[value].replace(operands.get(1)?).is_some() {
                return Err(error(format!("case {value} is given twice")));
            }
        }
        self.cases += cases.len();
        if self.cases > MAX_CASES {
            return Err(self.error(format!(
                "the program's switches span more than {MAX_CASES} values"
            )));
        }
        self.program.switches.push(Switch { cases, default });
        Ok(Op::Switch(reg, self.program.switches.len() as u32 - 1))
    }

    /// Checks that an `iff` or `esw` belongs to a switch.
    fn check_in_switch(&self) -> Result<Op, Diagnostic> {
        match self.previous() {
            Some(Mnemonic::Bsw | Mnemonic::Iff) => Ok(Op::Nop),
            _ => Err(self.error("this must follow `bsw` or `iff`")),
        }
    }
}
