//! Labels and jumps.
//!
//! The engines are promised an empty stack at every label. Compiled code has that anyway; where
//! other code carries values across a jump, they travel through the scratch area.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use twinvm_runtime::{CodePos, Diagnostic, printable};

use super::stack::{SWAP, Slot};
use super::{Rewriter, level_of};
use crate::isa::{CaseLabel, Instruction, Name};
use crate::layout::{SCRATCH, frame};
use crate::syntax::Statement;
use crate::{CaseId, CaseTable, Dialect, Op, Pc, ProcId, Returns, Var};

/// Bytes in the display from level 1 up.
const DISPLAY_SIZE: u32 = 4 * frame::MAX_LEVEL as u32;
/// The most entries in all the case tables of a procedure, for each of its statements.
const CASES_PER_STATEMENT: usize = 16;

/// The 1979 compiler, on a little-endian host, gives the head of every `for` loop this label.
/// Each jump to it closes the innermost open loop.
const LOOP_HEAD: &[u8] = b"L0";

/// A label on code. Until the procedure is finished, jumps hold its index in place of a position.
struct Label {
    /// The index of the statement that it is on.
    statement: usize,
    pc: Pc,
    /// The stack there, once some path to it has been seen.
    stack: Option<Vec<Slot>>,
}

impl Label {
    fn on(statement: usize) -> Label {
        Label {
            statement,
            pc: Pc(0),
            stack: None,
        }
    }
}

#[derive(Clone, Copy)]
enum Meaning {
    Code(usize),
    Value(i32),
}

/// The state of control flow within a procedure.
#[derive(Default)]
pub(super) struct Flow<'a> {
    names: FxHashMap<&'a [u8], Meaning>,
    labels: Vec<Label>,
    /// The open loops, if the procedure has more than one [`LOOP_HEAD`].
    loops: Option<Vec<usize>>,
    /// The index of the first case table that belongs to this procedure.
    first_case: usize,
    case_entries: usize,
    /// Whether the latest instruction cannot pass control to the next.
    pub(super) has_ended: bool,
}

/// Whether a statement's label is local to its procedure.
fn has_local_label(statement: &Statement) -> bool {
    !statement.label.is_empty()
        && !matches!(
            statement.instruction,
            Instruction::Ent(_) | Instruction::Cst(_) | Instruction::Dfc(_)
        )
}

/// The label that is `step` further on in the compiler's numbering: `L7` and 2 give `L9`.
fn successor(label: &[u8], step: u64) -> Vec<u8> {
    let digits = label
        .iter()
        .rev()
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    let (stem, number) = label.split_at(label.len() - digits);
    let number: u32 = printable(number).parse().unwrap_or(0);
    [stem, (u64::from(number) + step).to_string().as_bytes()].concat()
}

fn scratch(index: usize) -> Var {
    Var::absolute(SCRATCH + 8 * index as u32)
}

impl<'a> Rewriter<'a, '_, '_> {
    pub(super) fn collect_labels(&mut self) {
        self.flow.first_case = self.out.cases.len();
        let statements = self.body.statements.iter().enumerate();
        for (index, statement) in statements.filter(|(_, statement)| has_local_label(statement)) {
            let Entry::Vacant(vacant) = self.flow.names.entry(statement.label) else {
                if statement.label == LOOP_HEAD && self.context.survey.dialect == Dialect::Pail4 {
                    self.flow.loops = Some(Vec::new());
                    continue;
                }
                let message = format!("label `{}` is defined twice", printable(statement.label));
                self.reporter.error(statement, message);
                continue;
            };
            if let Instruction::Def(definition) = statement.instruction {
                vacant.insert(Meaning::Value(definition.value));
            } else {
                vacant.insert(Meaning::Code(self.flow.labels.len()));
                self.flow.labels.push(Label::on(index));
            }
        }
    }

    /// Whether the text is cut short, so that labels are bound to be missing.
    fn is_truncated(&self) -> bool {
        let is_invalid = |statement: &Statement| statement.instruction == Instruction::Invalid;
        matches!(self.body.statements, [.., last, stp] if is_invalid(last) && last.offset == stp.offset)
    }

    fn meaning(&mut self, name: &[u8]) -> Option<Meaning> {
        let meaning = self.flow.names.get(name).copied();
        if meaning.is_none() && !self.is_truncated() {
            self.error(format!(
                "label `{}` is not defined in this procedure",
                printable(name)
            ));
        }
        meaning
    }

    /// The value that `DEF` gives a label.
    pub(super) fn value_of(&mut self, name: &[u8]) -> Option<i32> {
        match self.meaning(name)? {
            Meaning::Value(value) => return Some(value),
            Meaning::Code(index) => {
                if self.body.statements[self.flow.labels[index].statement].instruction
                    != Instruction::Invalid
                {
                    self.error(format!(
                        "label `{}` needs a value from `DEF`",
                        printable(name)
                    ));
                }
            }
        }
        None
    }

    fn code_label(&mut self, name: &[u8]) -> Option<usize> {
        if let Some(loops) = self.flow.loops.as_mut().filter(|_| name == LOOP_HEAD) {
            return loops.pop().or_else(|| {
                self.error("`L0` is defined more than once, and this jump closes no loop");
                None
            });
        }
        match self.meaning(name)? {
            Meaning::Code(index) => return Some(index),
            Meaning::Value(_) => {
                self.error(format!("label `{}` is a value, not code", printable(name)))
            }
        }
        None
    }

    /// Notes that control passes to a label with the stack as it is now.
    fn reach(&mut self, index: usize) {
        self.forget_recipes();
        let label = &mut self.flow.labels[index];
        let (stack, is_trusted) = (&self.stack, !self.is_confused);
        let alike = |(a, b): (&Slot, &Slot)| {
            a == b
                || [a, b]
                    .iter()
                    .all(|s| matches!(s, Slot::Int | Slot::Byte | Slot::Leaky))
        };
        match &label.stack {
            None if is_trusted => label.stack = Some(stack.clone()),
            Some(known) if known.len() != stack.len() || !known.iter().zip(stack).all(alike) => {
                let name = printable(self.body.statements[label.statement].label);
                let message = match (stack.len(), known.len()) {
                    (here, there) if here == there => {
                        format!("the stack at `{name}` holds different types on different paths")
                    }
                    (here, there) => format!(
                        "the stack depth at `{name}` is {here} on this path, but {there} on another"
                    ),
                };
                self.stack_error(message);
            }
            _ => {}
        }
    }

    /// The stand-in for a label's position.
    fn target(&mut self, name: &[u8]) -> Pc {
        let index = self.code_label(name).inspect(|&index| self.reach(index));
        Pc(index.map_or(u32::MAX, |index| index as u32))
    }

    fn spill(&mut self) {
        let slots = self.stack.iter().enumerate().rev();
        self.out
            .code
            .extend(slots.map(|(index, slot)| Op::Store(slot.width(), scratch(index))));
    }

    fn reload(&mut self) {
        let slots = self.stack.iter().enumerate();
        self.out
            .code
            .extend(slots.map(|(index, slot)| Op::Load(slot.width(), scratch(index))));
    }

    /// Handles the label on a statement, if it has one on code.
    pub(super) fn place_label(&mut self, statement: &'a Statement<'a>) {
        if !has_local_label(statement) {
            return;
        }
        let Some(&Meaning::Code(mut index)) = self.flow.names.get(statement.label) else {
            return;
        };
        if let Some(loops) = self
            .flow
            .loops
            .as_mut()
            .filter(|_| statement.label == LOOP_HEAD)
        {
            index = self.flow.labels.len();
            loops.push(index);
            self.flow.labels.push(Label::on(self.at));
        }
        if !self.flow.has_ended {
            self.drop_leaks();
            self.reach(index);
            self.spill();
        }
        let label = &mut self.flow.labels[index];
        label.pc = self.out.pc();
        self.stack.clone_from(label.stack.get_or_insert_default());
        self.is_confused = false;
        self.flow.has_ended = false;

        let position = CodePos(self.out.origins.len() as u32);
        self.out.labels.push((position, printable(statement.label)));
        if !self.stack.is_empty() {
            self.out.begin(statement);
            self.reload();
        }
    }

    /// Emits an operation that control does not pass through.
    pub(super) fn end_flow(&mut self, op: Op) {
        self.emit([op]);
        self.stack.clear();
        self.is_confused = false;
        self.flow.has_ended = true;
    }

    /// `UJP`
    pub(super) fn jump(&mut self, label: &[u8]) {
        self.drop_leaks();
        let target = self.target(label);
        self.spill();
        self.end_flow(Op::Jump(target));
    }

    /// Takes the operand of a jump, and drops any leaks under it.
    fn pop_condition(&mut self) {
        self.pop(Slot::Int);
        if self.stack.iter().all(|&slot| slot == Slot::Leaky) {
            for _ in std::mem::take(&mut self.stack) {
                self.emit([SWAP, Op::Pop]);
            }
        }
    }

    /// `FJP`
    pub(super) fn jump_if_false(&mut self, label: &[u8]) {
        self.pop_condition();
        let target = self.target(label);
        if !self.stack.is_empty() {
            let condition = scratch(self.stack.len());
            self.emit([Op::Store(Slot::Int.width(), condition)]);
            self.spill();
            self.emit([Op::Load(Slot::Int.width(), condition)]);
        }
        self.emit([Op::JumpIfFalse(target)]);
        self.reload();
    }

    /// `XJP`
    pub(super) fn case(&mut self, labels: CaseLabel) {
        self.pop_condition();
        if !self.stack.is_empty() {
            self.stack_error("the stack must hold nothing but the selector");
        }
        let table = match labels {
            CaseLabel::Pairs(label) => self.table_of_pairs(label),
            CaseLabel::Bounds(label) => self.table_within_bounds(label),
        };
        let id = CaseId(self.out.cases.len() as u32);
        self.out.cases.push(table.unwrap_or_default());
        self.end_flow(Op::Case(id));
    }

    /// The statements of the table at a label: those after it that have no label of their own.
    fn table_at(&mut self, label: &[u8]) -> Option<Vec<&'a Instruction<'a>>> {
        let index = self.code_label(label)?;
        let budget = (CASES_PER_STATEMENT * self.body.statements.len())
            .saturating_sub(self.flow.case_entries);
        let rest = self.body.statements[self.flow.labels[index].statement + 1..].iter();
        let is_entry = |s: &&Statement| {
            s.label.is_empty() && matches!(s.instruction, Instruction::Def(_) | Instruction::Ujp(_))
        };
        let entries: Vec<_> = rest
            .take_while(is_entry)
            .take(budget + 1)
            .map(|s| &s.instruction)
            .collect();
        self.flow.case_entries += entries.len();
        if entries.len() > budget {
            self.error("too many jumps share this table");
            return None;
        }
        Some(entries)
    }

    fn table_of_pairs(&mut self, label: &[u8]) -> Option<CaseTable> {
        let default = self.target(&successor(label, 1));
        let mut cases = Vec::new();
        for pair in self.table_at(label)?.chunks(2) {
            let [Instruction::Def(selector), Instruction::Ujp(Name(target))] = pair else {
                self.error("its table must consist of pairs of `DEF` and `UJP`");
                return None;
            };
            cases.push((selector.value, self.case_target(target)));
        }
        cases.sort_by_key(|&(selector, _)| selector);
        cases.dedup_by_key(|&mut (selector, _)| selector);
        Some(CaseTable { cases, default })
    }

    fn table_within_bounds(&mut self, label: &[u8]) -> Option<CaseTable> {
        let (low, high) = (self.value_of(label)?, self.value_of(&successor(label, 1))?);
        let default = self.target(&successor(label, 3));
        let mut entries = self.table_at(&successor(label, 2))?.into_iter();
        let mut cases = Vec::new();
        for selector in low..=high {
            let Some(Instruction::Ujp(Name(target))) = entries.next() else {
                self.error(format!(
                    "its table needs a `UJP` for each value from {low} to {high}"
                ));
                return None;
            };
            cases.push((selector, self.case_target(target)));
        }
        Some(CaseTable { cases, default })
    }

    /// A bad label in a table is reported at its own `UJP`.
    fn case_target(&mut self, name: &[u8]) -> Pc {
        match self.flow.names.get(name) {
            Some(Meaning::Code(_)) => self.target(name),
            _ => Pc(u32::MAX),
        }
    }

    /// A jump out of other procedures leaves the display as they had it, so a procedure with an
    /// `XLB` keeps a copy. The main program needs none.
    fn display_copy(&self) -> Option<(Var, Var)> {
        let display = Var {
            level: 1,
            offset: frame::DISPLAY + 4,
        };
        (self.procedure.level > 1).then(|| (display, self.local(frame::SAVED_DISPLAY)))
    }

    pub(super) fn save_display_for_landings(&mut self) {
        let has_landing = self
            .body
            .statements
            .iter()
            .any(|s| matches!(s.instruction, Instruction::Xlb));
        if let Some((display, copy)) = self.display_copy().filter(|_| has_landing) {
            self.copy_variable(copy, display, DISPLAY_SIZE);
        }
    }

    /// `XLB`
    pub(super) fn landing(&mut self) {
        if !self.stack.is_empty() {
            self.stack_error("the stack must be empty at `XLB`");
        }
        let (id, pc) = (ProcId(self.out.procedures.len() as u32), self.out.pc());
        self.out
            .links
            .landings
            .insert((id, self.statement().label), pc);
        self.procedure.landings.push(pc);
        if let Some((display, copy)) = self.display_copy() {
            self.copy_variable(display, copy, DISPLAY_SIZE);
        }
    }

    /// `UXJ`
    pub(super) fn long_jump(&mut self, label: &'a [u8], stated_level: Option<u32>) {
        let symbols = self.context.symbols;
        let procedure = symbols.landings.in_module(self.body.module, label);
        let is_own = procedure == Some(ProcId(self.out.procedures.len() as u32));
        let level = procedure.map(|id| level_of(&symbols.bodies[id.index()]));
        if let (Some(level), Some(stated)) = (level, stated_level)
            && stated != u32::from(level)
        {
            let label = printable(label);
            self.error(format!("`{label}` is at level {level}, not {stated}"));
        }
        match level {
            _ if is_own => return self.jump(label),
            Some(level) if level < self.procedure.level => self.uses.levels |= 1 << level,
            Some(_) => self.error(format!(
                "`{}` is not in an enclosing procedure",
                printable(label)
            )),
            None => self.error(format!("no `XLB` has the label `{}`", printable(label))),
        }
        self.discard_to(0);
        self.out.links.long_jumps.push((self.out.pc(), label));
        self.end_flow(Op::LongJump {
            procedure: procedure.unwrap_or_default(),
            target: Pc(0),
        });
    }

    /// `STP`, which ends the run if the main program gets that far.
    pub(super) fn stop(&mut self) {
        if self.procedure.level == 1 && !self.flow.has_ended {
            self.out.begin(self.statement());
            self.discard_to(0);
            self.end_flow(Op::Return(Returns::Nothing));
        }
    }

    /// Checks the end of the procedure, and replaces each stand-in by its label's position.
    pub(super) fn resolve_jumps(&mut self) {
        let last = self
            .body
            .statements
            .iter()
            .rfind(|s| s.instruction.is_executable());
        let last = last.unwrap_or(self.statement());
        if !self.flow.has_ended && last.instruction != Instruction::Invalid {
            let problem = format!("control runs off the end of `{}`", self.procedure.name);
            self.reporter
                .report(last, Diagnostic::error(problem).note("is a `RET` missing?"));
        }

        let labels = &self.flow.labels;
        let resolve = |pc: &mut Pc| *pc = labels.get(pc.index()).map_or(Pc(0), |label| label.pc);
        for op in &mut self.out.code[self.procedure.code.start.index()..] {
            if let Op::Jump(target) | Op::JumpIfFalse(target) = op {
                resolve(target);
            }
        }
        for table in &mut self.out.cases[self.flow.first_case..] {
            resolve(&mut table.default);
            table
                .cases
                .iter_mut()
                .for_each(|(_, target)| resolve(target));
        }
    }
}
