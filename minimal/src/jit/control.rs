//! The instructions that choose what comes next.

use twinvm_native::Width::W64;
use twinvm_native::{
    Binary, Cond, Flag, Label, Operand as HostOperand, Place as HostPlace, Reg as HostReg, Shift,
};
use twinvm_runtime::{CodePos, Relation};

use super::compiler::Compiler;
use super::operands::constant;
use super::registers::{RA, TEMP};
use super::run::interpret_instruction;
use crate::layout::CodeAddresses;
use crate::op::{CallId, Linkage, Operand, Reg, Test, Unit};

/// Where the code that has been emitted for an instruction goes on.
#[derive(Clone, Copy, Debug)]
pub(super) enum Flow {
    To(CodePos),
    /// The same, but the overflow test that ends the block has been dealt with too.
    Past(CodePos),
    /// It has jumped away.
    Gone,
}

/// A question whose operands are ready.
#[derive(Clone, Copy, Debug)]
pub(super) enum Condition {
    Known(bool),
    Compare(Cond, HostOperand, HostOperand),
    /// Whether a register equals a constant, or does not; the answer is worth remembering.
    Is(bool, Reg, u64),
    /// Whether a word is odd, or is not.
    Odd(bool, HostPlace),
    /// Whether an operation raises a flag.
    Flag(Binary, HostPlace, HostOperand, Flag),
    Real(Relation),
    /// Whether RA is infinite or undefined, or is not.
    RealOverflow(bool),
}

impl Compiler<'_> {
    /// Goes to `taken` if the condition holds and on if not, falling through to the likelier.
    pub(super) fn fork(
        &mut self,
        taken: CodePos,
        prepare: impl FnOnce(&mut Self) -> Condition,
    ) -> Flow {
        let next = self.at.next();
        let jump_when = !self.is_likelier(taken, next);
        let (away, on) = if jump_when {
            (taken, next)
        } else {
            (next, taken)
        };
        let condition = prepare(self);
        if let Condition::Known(holds) = condition {
            return Flow::To(if holds { taken } else { next });
        }

        let before = self.facts;
        let learn = |this: &mut Self, outcome: bool| match condition {
            Condition::Is(equal, reg, value) if equal == outcome => this.facts.learn(reg, value),
            _ => {}
        };
        learn(self, jump_when);
        let away = self.edge_to(away);
        self.facts = before;
        self.jump_on(condition, jump_when, away);
        learn(self, !jump_when);
        Flow::To(on)
    }

    /// Jumps if the condition's truth is `when`.
    fn jump_on(&mut self, condition: Condition, when: bool, target: Label) {
        let asm = &mut self.asm;
        let wanted = |cond: Cond| if when { cond } else { cond.negated() };
        match condition {
            Condition::Known(holds) if holds == when => asm.jump(target),
            Condition::Known(_) => {}
            Condition::Compare(cond, left, right) => {
                asm.branch(wanted(cond), W64, left, right, target)
            }
            Condition::Is(equal, reg, value) => {
                let cond = if equal { Cond::Eq } else { Cond::Ne };
                asm.branch(wanted(cond), W64, reg.host(), value.cast_signed(), target);
            }
            Condition::Odd(odd, word) => asm.branch_on_mask(W64, word, 1, odd == when, target),
            Condition::Flag(op, to, from, flag) => {
                let flag = if when { flag } else { opposite(flag) };
                asm.binary_and_branch(op, W64, to, from, flag, target);
            }
            Condition::Real(cond) => {
                let zero = asm.constant(0);
                asm.float_branch(cond, RA, zero, when, target);
            }
            Condition::RealOverflow(overflow) => {
                // Without its sign, a real that is not finite has the greatest bits.
                let infinity = (f64::INFINITY.to_bits() << 1).cast_signed();
                let cond = if overflow { Cond::AboveEq } else { Cond::Below };
                asm.float_to_bits(TEMP[0], RA);
                asm.shift(Shift::Left, W64, TEMP[0], 1);
                asm.branch(wanted(cond), W64, TEMP[0], infinity, target);
            }
        }
    }

    pub(super) fn branch(&mut self, test: Test, to: CodePos) -> Flow {
        match test {
            // Only the interpreter, having just run the operation, stops between it and its test.
            Test::IntegerOverflow(_) => self.leave_to_interpreter(),
            Test::Words(relation, left, right) => {
                self.fork(to, |this| this.compare(relation, left.into(), right))
            }
            Test::Odd(word) => self.fork(to, |this| this.parity(true, word.into())),
            Test::Even(word) => self.fork(to, |this| this.parity(false, word.into())),
            Test::Integer(relation) => self.fork(to, |this| match this.facts.known(Reg::Ia) {
                Some(ia) => Condition::Known(relation.holds(ia.cast_signed(), 0)),
                None => Condition::Compare(
                    Cond::signed(relation),
                    this.loaded(Reg::Ia).into(),
                    0.into(),
                ),
            }),
            Test::Real(relation) => self.fork(to, |_| Condition::Real(relation)),
            Test::RealOverflow(wanted) => self.fork(to, |this| match this.facts.real_is_finite {
                true => Condition::Known(!wanted),
                false => Condition::RealOverflow(wanted),
            }),
        }
    }

    fn compare(&mut self, relation: Relation, left: Operand, right: Operand) -> Condition {
        let (left_value, right_value) = match (left, right) {
            (Operand::Mem(_), Operand::Mem(_)) => (self.fetched(left), self.source(right)),
            (Operand::Mem(_), Operand::Reg(reg)) if left.stepped() == Some(reg) => {
                (self.fetched(left), self.source(right))
            }
            (Operand::Mem(_), _) => {
                // Loading a register could move the base of the other operand.
                let right = self.source(right);
                (self.source(left), right)
            }
            _ => (self.source(left), self.source(right)),
        };
        match (relation, left, constant(left_value), constant(right_value)) {
            (_, _, Some(left), Some(right)) => Condition::Known(relation.holds(left, right)),
            (Relation::Equal | Relation::NotEqual, Operand::Reg(reg), _, Some(value))
                if right.stepped().is_none() =>
            {
                Condition::Is(relation == Relation::Equal, reg, value)
            }
            _ => Condition::Compare(Cond::unsigned(relation), left_value, right_value),
        }
    }

    fn parity(&mut self, odd: bool, word: Operand) -> Condition {
        match self.source(word) {
            HostOperand::Imm(value) => Condition::Known((value & 1 == 1) == odd),
            HostOperand::Reg(reg) => Condition::Odd(odd, reg.into()),
            HostOperand::Mem(mem) => Condition::Odd(odd, mem.into()),
        }
    }

    pub(super) fn switch(&mut self, reg: Reg, table: u32) -> Flow {
        let switch = &self.program.switches[table as usize];
        if let Some(value) = self.facts.known(reg) {
            return self.flow_to(switch.target(value));
        }
        self.facts.load_all(&mut self.asm);
        let default = match switch.default {
            Some(default) => self.arrival(default),
            None => self.interpreter_label(),
        };
        let case = |case: &Option<CodePos>| case.map_or(default, |to| self.arrival(to));
        let cases: Vec<Label> = switch.cases.iter().map(case).collect();
        let table = self.asm.table(cases);
        self.asm.jump_indexed(W64, reg.host(), 0, table, default);
        Flow::Gone
    }

    pub(super) fn jump_to_entry(&mut self, from: Operand) -> Flow {
        if let Some(address) = self.known(from) {
            let entry = self.program.entry(address).map(|entry| entry.at);
            if entry.is_some() {
                self.source(from);
            }
            return self.flow_to(entry);
        }
        let (number, invalid) = self.code_number(from, CodeAddresses::ENTRIES);
        if let (Operand::Mem(mem), Some(_)) = (from, from.stepped()) {
            // The interpreter must find the register as it was.
            self.asm.branch(
                Cond::AboveEq,
                W64,
                number,
                self.program.entries.len() as i64,
                invalid,
            );
            self.locate(mem, Unit::Word);
            self.facts.load_all(&mut self.asm);
        }
        self.asm
            .jump_indexed(W64, number, 0, self.tables.entries, invalid);
        Flow::Gone
    }

    pub(super) fn identify(&mut self, reg: Reg) {
        if let Some(entry) = self
            .facts
            .known(reg)
            .and_then(|address| self.program.entry(address))
        {
            return self.set(reg, entry.identity);
        }
        let (number, invalid) = self.code_number(Operand::Reg(reg), CodeAddresses::ENTRIES);
        self.asm
            .load_indexed(reg.host(), number, self.tables.identities, invalid);
        self.facts.written(reg);
    }

    pub(super) fn exit(&mut self, linkage: Linkage, exit: u8) -> Flow {
        let link = linkage.on_exit();
        if let Some(address) = self.known(Operand::Mem(link)) {
            let after = self
                .program
                .caller(address)
                .and_then(|call| call.after(exit));
            if after.is_some() {
                self.locate(link, Unit::Word);
            }
            return self.flow_to(after);
        }
        let (to, invalid) = self.code_number(Operand::Mem(link), CodeAddresses::LINKS);
        if exit == 0 {
            self.asm.load_indexed(to, to, self.tables.returns, invalid);
        } else {
            self.asm
                .load_indexed(TEMP[1], to, self.tables.exit_counts, invalid);
            self.asm
                .branch(Cond::Below, W64, TEMP[1], u32::from(exit), invalid);
            self.asm.load_indexed(to, to, self.tables.calls, invalid);
            self.asm.binary(Binary::Add, W64, to, u32::from(exit));
        }
        self.locate(link, Unit::Word);
        self.facts.load_all(&mut self.asm);
        self.asm
            .jump_indexed(W64, to, 0, self.tables.positions, invalid);
        Flow::Gone
    }

    /// Loads every register, and works out [`CodeAddresses::number`] of an operand without
    /// stepping it. Also returns where to go if there is no such code address.
    fn code_number(&mut self, operand: Operand, series: CodeAddresses) -> (HostReg, Label) {
        self.facts.load_all(&mut self.asm);
        let address = self.peek(operand);
        self.asm.compute(
            Binary::Sub,
            W64,
            TEMP[0],
            address,
            series.first.cast_signed(),
        );
        self.asm.shift(Shift::RotateRight, W64, TEMP[0], 1);
        (TEMP[0], self.interpreter_label())
    }

    /// As [`source`](Self::source), but leaves the operand's register unstepped.
    pub(super) fn peek(&mut self, operand: Operand) -> HostOperand {
        if operand.stepped().is_none() {
            return self.source(operand);
        }
        let before = self.facts;
        let value = self.source(operand);
        self.facts = before;
        value
    }

    /// Goes to a position, or has the interpreter explain why there is none.
    fn flow_to(&mut self, to: Option<CodePos>) -> Flow {
        to.map_or_else(|| self.leave_to_interpreter(), Flow::To)
    }

    /// Has the interpreter run this instruction, which normally goes on to the next.
    pub(super) fn interpret(&mut self) -> Flow {
        self.facts.load_all(&mut self.asm);
        self.asm
            .call_service_with_registers(interpret_instruction, self.at.0, TEMP[0]);
        self.expect_position(self.at.next())
    }

    pub(super) fn call_external(&mut self, id: CallId, external: u32) -> Flow {
        self.facts.load_all(&mut self.asm);
        self.asm.mov(W64, TEMP[0], id.0);
        self.asm.mov(W64, TEMP[1], external);
        self.asm.call(self.routines.call_external);
        if let Some(cp) = self.facts.known(Reg::Cp) {
            self.asm.branch(
                Cond::Ne,
                W64,
                Reg::Cp.host(),
                cp.cast_signed(),
                self.routines.dispatch,
            );
        }
        let normal = self.program.call(id).normal_return();
        self.expect_position(self.likeliest_successor().unwrap_or(normal))
    }

    /// Goes on after the host has run an instruction, and has said where.
    fn expect_position(&mut self, next: CodePos) -> Flow {
        self.asm
            .branch(Cond::Ne, W64, TEMP[0], next.0, self.routines.dispatch);
        self.forget_all_but_cp();
        Flow::To(next)
    }

    /// Has the interpreter run this instruction, and goes on in plain code.
    pub(super) fn leave_to_interpreter(&mut self) -> Flow {
        self.facts.load_all(&mut self.asm);
        self.asm.mov(W64, TEMP[0], self.at.0);
        self.asm.jump(self.routines.interpret);
        Flow::Gone
    }

    /// A label that does so, for use while the instruction has changed nothing.
    pub(super) fn interpreter_label(&mut self) -> Label {
        let (mut facts, at, interpret) = (self.facts, self.at, self.routines.interpret);
        self.asm.cold(|asm| {
            let label = asm.here();
            facts.load_all(asm);
            asm.mov(W64, TEMP[0], at.0);
            asm.jump(interpret);
            label
        })
    }
}

fn opposite(flag: Flag) -> Flag {
    match flag {
        Flag::Overflow => Flag::NoOverflow,
        Flag::NoOverflow => Flag::Overflow,
        Flag::Carry => Flag::NoCarry,
        Flag::NoCarry => Flag::Carry,
        Flag::Zero => Flag::NotZero,
        Flag::NotZero => Flag::Zero,
    }
}
