//! The walk through a procedure's ops.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use twinvm_minimal::write::{Brn, Ejc, Enp, Symbol, Text, Writer};
use twinvm_pcode::{IntOp, Layout, Op, Pc, ProcId, Procedure, Program, Returns};
use twinvm_runtime::{CodePos, Listing, Relation};
use twinvm_stdproc::pascal::externals::External;

use super::Marks;
use super::access::Base;
use super::control::Stub;
use super::data::Data;
use super::operands::{Home, Operand};
use super::support::{CONVENTIONS, IABSO};

pub(super) struct Translator<'a> {
    pub(super) program: &'a Program,
    pub(super) layout: Layout,
    marks: Marks,
    /// The program section.
    pub(super) text: Text,
    pub(super) data: Data,
    pub(super) writer: Writer,
    /// What each procedure is called.
    pub(super) names: Vec<Symbol>,
    /// The entry points of non-local jumps.
    pub(super) entries: FxHashMap<Pc, Symbol>,
    /// The cells of working storage for operands.
    pub(super) cells: Vec<Symbol>,
    /// What the code so far needs.
    pub(super) dispatchers: IndexMap<Returns, Symbol>,
    pub(super) externals: IndexSet<External>,
    pub(super) stack_words: u64,

    /// The procedure being translated.
    pub(super) id: ProcId,
    pub(super) labels: FxHashMap<Pc, Symbol>,
    /// By source line.
    pub(super) stubs: IndexMap<(u32, Stub), Symbol>,
    /// The next op. `position` and `line` are those of the instruction that the last op came from.
    next: Pc,
    position: Option<CodePos>,
    pub(super) line: u32,
    pub(super) stack: Vec<Operand>,
    pub(super) base: Option<Base>,
}

/// The first three letters of a Pascal name that a MINIMAL symbol may have.
fn stem(name: &str) -> String {
    let letters = name.chars().map(|letter| letter.to_ascii_lowercase());
    let legal = letters.filter(|letter| ('a'..='y').contains(letter));
    legal.chain(['x'; 3]).take(3).collect()
}

impl<'a> Translator<'a> {
    pub(super) fn new(program: &'a Program, layout: Layout, marks: Marks) -> Self {
        let mut writer = Writer::new(&CONVENTIONS);
        let names = program
            .procedures()
            .iter()
            .map(|procedure| writer.names.numbered(&stem(&procedure.name)))
            .collect();
        Translator {
            program,
            layout,
            marks,
            text: Text::default(),
            data: Data::default(),
            writer,
            names,
            entries: FxHashMap::default(),
            cells: Vec::new(),
            dispatchers: IndexMap::new(),
            externals: IndexSet::new(),
            stack_words: 0,
            id: program.main_id(),
            labels: FxHashMap::default(),
            stubs: IndexMap::new(),
            next: Pc(0),
            position: None,
            line: 0,
            stack: Vec::new(),
            base: None,
        }
    }

    pub(super) fn current(&self) -> &'a Procedure {
        self.program.procedure(self.id)
    }

    fn remaining(&self) -> &'a [Op] {
        &self.program.code()[self.next.index()..self.current().code.end.index()]
    }

    /// The ops to come. While the stack holds anything, none of them has a label.
    pub(super) fn upcoming(&self) -> impl Iterator<Item = Op> + use<'a> {
        self.remaining().iter().copied().filter(|&op| op != Op::Nop)
    }

    /// Passes over that many of the upcoming ops.
    pub(super) fn skip(&mut self, mut count: usize) {
        while count > 0 {
            count -= usize::from(self.advance() != Op::Nop);
        }
    }

    /// Takes the next op, and shows its instruction in the next comment.
    fn advance(&mut self) -> Op {
        let (op, position) = (self.remaining()[0], self.program.position(self.next));
        if op != Op::Nop && self.position.replace(position) != Some(position) {
            self.text.remark(&self.program.instruction(position));
        }
        self.mark_instruction(Some(position));
        self.next = self.next.next();
        op
    }

    pub(super) fn mark_line(&mut self, line: u32) {
        if std::mem::replace(&mut self.line, line) != line && self.marks == Marks::Lines {
            self.text.comment(&format!("@line {line}"));
        }
    }

    /// Says which instruction the coming statements are emitted for.
    pub(super) fn mark_instruction(&mut self, at: Option<CodePos>) {
        if self.marks == Marks::Instructions {
            let number = at.map_or(0, |at| at.0 + 1);
            self.text.comment(&format!("@line {number}"));
        }
    }

    /// Starts a page of the listing.
    pub(super) fn heading(&mut self, title: &str) {
        self.text.put(Ejc());
        for line in ["", title, ""] {
            self.text.comment(line);
        }
    }

    pub(super) fn procedure(&mut self, id: ProcId) {
        let procedure = self.program.procedure(id);
        (self.id, self.next, self.base) = (id, procedure.code.start, None);
        self.labels = FxHashMap::default();
        self.line = self.program.line(self.next);

        let what = match procedure.returns {
            _ if id == self.program.main_id() => "program",
            Returns::Nothing => "procedure",
            _ => "function",
        };
        let Procedure {
            name,
            level,
            frame_size,
            file,
            ..
        } = procedure;
        self.heading(&format!("{what} {name}, level {level}, {frame_size} bytes"));
        self.text.comment(&format!("@file {file}"));
        self.text.comment(&format!("@procedure {name}"));
        self.text.comment(&format!("@line {}", self.line));
        self.prologue(self.program.position(self.next));

        let targets = self.program.jump_targets(procedure);
        while self.next < procedure.code.end {
            if self.stack.is_empty() {
                // An instruction that has led to no statement by now needs no comment.
                self.text.drop_remark();
            }
            self.mark_line(self.program.line(self.next));
            if targets.binary_search(&self.next).is_ok() {
                self.mark_instruction(None);
                self.place_label(self.next);
            }
            let op = self.advance();
            self.op(op);
        }
        self.mark_instruction(None);
        self.write_landings();
        self.write_stubs();
        if id != self.program.main_id() {
            self.text.put(Enp());
        }
    }

    fn op(&mut self, op: Op) {
        match op {
            Op::Nop => {}
            Op::Int(value) => self.push_constant(value.cast_unsigned()),
            Op::Real(value) => self.push(Operand::new(Home::Real(value.to_bits()), 0)),
            Op::Pop => self.pop(1),
            Op::Pick(above) => self.pick(above.into()),
            Op::Roll(above) => self.roll(above.into()),

            Op::Address(var) => self.address(var),
            Op::Load(width, var) => self.load(width, var),
            Op::Store(width, var) => self.store(width, var),
            Op::LoadIndirect(width, offset) => {
                self.add_constant(offset);
                self.load_indirect(width);
            }
            Op::StoreIndirect(width) => self.store_indirect(width),
            Op::Index(stride) => {
                self.push_constant(stride.cast_unsigned());
                self.int_binary(IntOp::Mul);
                self.int_binary(IntOp::Add);
            }

            Op::IntBinary(op) => self.int_binary(op),
            Op::IntNegate => self.int_negate(),
            Op::IntAbs => self.by_support(IABSO, 1),
            Op::IntCompare(relation) => self.int_compare(relation),
            Op::RealBinary(op) => self.real_binary(op),
            Op::RealNegate => self.real_negate(),
            Op::RealAbs => self.real_abs(),
            Op::RealCompare(relation) => self.real_compare(relation),
            Op::Float => self.float(),

            Op::Check { low, high } => self.check(low, high),
            Op::CheckPointer => self.check_pointer(),
            Op::Raise => self.raise(),
            Op::Intrinsic(intrinsic) => self.intrinsic(intrinsic),

            Op::Jump(target) => {
                let target = self.label_at(target);
                self.text.put(Brn(target));
            }
            Op::JumpIfFalse(target) => {
                let target = self.label_at(target);
                self.push_constant(0_u32);
                self.compare_and_branch(Relation::Equal, target);
            }
            Op::Case(id) => self.case(id),
            Op::LongJump { procedure, target } => self.long_jump(procedure, target),

            Op::Call { callee, frame, .. } => self.call(callee, frame),
            Op::CallIndirect { frame, returns, .. } => self.call_indirect(frame, returns),
            Op::Return(returns) => self.return_from(returns),
            Op::CallStandard {
                procedure,
                takes,
                keeps,
                returns,
            } => {
                self.call_external(
                    External::Standard(procedure),
                    takes.into(),
                    keeps.into(),
                    returns,
                );
            }
            Op::CallRoutine(routine) => {
                self.call_external(
                    External::Routine(routine),
                    routine.params().len(),
                    0,
                    routine.into(),
                );
            }
            Op::CallUndefined { name, returns } => self.call_undefined(name, returns),
        }
    }
}

#[test]
fn a_stem_has_three_legal_letters() {
    assert_eq!(["NUMBER", "$Z_1"].map(stem), ["num", "xxx"]);
}
