//! The instructions that choose what comes next.

use twinvm_native::Width::{W32, W64};
use twinvm_native::{
    Binary, Cond, Flag, FloatClass, Label, Operand as HostOperand, Reg as HostReg, Shift,
};
use twinvm_runtime::CodePos;

use super::Compiler;
use crate::jit::blocks::COMPARED;
use crate::jit::registers::{RA, STACK_LIMIT, TEMP};
use crate::jit::routines::call_out;
use crate::jit::services::interpret;
use crate::layout::CodeAddresses;
use crate::op::{CallId, Linkage, Op, Operand, Place, Reg, Test};
use crate::program::Callee;

impl Compiler<'_, '_> {
    pub(super) fn emit_control(&mut self, op: Op) {
        match op {
            Op::Jump(to) => self.go_to(to),
            Op::Branch(test, to) => self.branch(test, self.arrival(to)),
            Op::Count(reg, to) => {
                let to = self.arrival(to);
                self.asm
                    .binary_and_branch(Binary::Sub, W64, reg.host(), 1, Flag::NotZero, to);
            }
            Op::AddWithCarry(Place::Reg(to), from, on_carry) => {
                let (from, on_carry) = (self.last_source(from), self.arrival(on_carry));
                self.asm.binary_and_branch(
                    Binary::Add,
                    W64,
                    to.host(),
                    from,
                    Flag::Carry,
                    on_carry,
                );
            }
            Op::CompareChars { less, greater } => self.compare_chars(less, greater),
            Op::Switch(reg, table) => self.switch(reg, table),
            Op::JumpToEntry(from) => {
                let (number, invalid) = self.code_number(from.into(), CodeAddresses::ENTRIES);
                self.commit_to_number(self.program.entries.len(), invalid);
                self.asm
                    .jump_indexed(W64, number, 0, self.tables.entries, invalid);
            }
            Op::Identify(reg) => {
                let (number, invalid) = self.code_number(Operand::Reg(reg), CodeAddresses::ENTRIES);
                self.asm
                    .load_indexed(reg.host(), number, self.tables.identities, invalid);
            }
            Op::Call(id) => self.call(id),
            Op::Exit(linkage, exit) => self.exit(linkage, exit),
            Op::CheckStack => {
                let full = self.interpreter_label();
                self.asm
                    .branch(Cond::Below, W64, Reg::Xs.host(), STACK_LIMIT, full);
            }
            Op::Error(_) | Op::DeadEnd(_) => self.leave_to_interpreter(),
            _ => self.interpret(),
        }
    }

    fn go_to(&mut self, to: CodePos) {
        if to != self.at.next() {
            self.asm.jump(self.arrival(to));
        }
    }

    fn branch(&mut self, test: Test, to: Label) {
        match test {
            Test::Words(relation, left, right) => {
                let (left, cond) = (Operand::from(left), Cond::unsigned(relation));
                let left = match (left, right) {
                    // The other operand is about to step this register.
                    (Operand::Reg(reg), _) if right.stepped() == Some(reg) => {
                        self.asm.mov(W64, TEMP[1], reg.host());
                        TEMP[1].into()
                    }
                    (_, Operand::Reg(_) | Operand::Imm(_)) if left.stepped().is_none() => {
                        self.source(left)
                    }
                    _ => self.fetched(left, TEMP[1]),
                };
                let right = self.last_source(right);
                self.asm.branch(cond, W64, left, right, to);
            }
            Test::Odd(word) | Test::Even(word) => {
                let is_odd = matches!(test, Test::Odd(_));
                match self.last_source(word.into()) {
                    HostOperand::Reg(reg) => self.asm.branch_on_mask(W64, reg, 1, is_odd, to),
                    HostOperand::Mem(mem) => self.asm.branch_on_mask(W64, mem, 1, is_odd, to),
                    HostOperand::Imm(_) => unreachable!("a place is no constant"),
                }
            }
            Test::Integer(relation) => {
                self.asm
                    .branch(Cond::signed(relation), W64, Reg::Ia.host(), 0, to)
            }
            Test::Real(relation) => {
                let zero = self.asm.constant(0);
                self.asm.float_branch(relation, RA, zero, true, to);
            }
            Test::RealOverflow(true) => self.asm.branch_on_class(FloatClass::NotFinite, RA, to),
            Test::RealOverflow(false) => {
                let next = self.arrival(self.at.next());
                self.asm.branch_on_class(FloatClass::NotFinite, RA, next);
                self.asm.jump(to);
            }
            Test::IntegerOverflow(_) => self.leave_to_interpreter(),
        }
    }

    fn compare_chars(&mut self, less: CodePos, greater: CodePos) {
        let [left, right] = COMPARED;
        self.consume_block(self.map.routines.compare);
        for (cond, to) in [(Cond::Below, less), (Cond::Above, greater)] {
            self.asm
                .branch(cond, W64, left, right, self.arrivals[to.index()]);
        }
    }

    fn switch(&mut self, reg: Reg, table: u32) {
        let switch = &self.program.switches[table as usize];
        let default = match switch.default {
            Some(default) => self.arrival(default),
            None => self.interpreter_label(),
        };
        let case = |case: &Option<CodePos>| case.map_or(default, |to| self.arrivals[to.index()]);
        let table = self.asm.table(switch.cases.iter().map(case));
        self.asm.jump_indexed(W64, reg.host(), 0, table, default);
    }

    fn call(&mut self, id: CallId) {
        let call = self.program.call(id);
        match call.callee {
            Callee::Internal(callee) => {
                self.move_word(
                    Place::Mem(callee.linkage.on_entry()),
                    Operand::Imm(id.link()),
                );
                self.step_registers();
                self.asm.jump(self.arrival(callee.body));
            }
            Callee::External(external) => {
                call_out(&mut self.asm, self.map.routines.call_external, id, external);
                self.expect(call.normal_return());
            }
        }
    }

    fn exit(&mut self, linkage: Linkage, exit: u8) {
        let (number, invalid) =
            self.code_number(Operand::Mem(linkage.on_exit()), CodeAddresses::LINKS);
        if exit == 0 {
            self.commit_to_number(self.program.calls.len(), invalid);
            return self
                .asm
                .jump_indexed(W64, number, 0, self.tables.returns, invalid);
        }
        self.asm
            .load_indexed(TEMP[1], number, self.tables.exit_counts, invalid);
        self.asm
            .branch(Cond::Below, W64, TEMP[1], u32::from(exit), invalid);
        self.asm
            .load_indexed(number, number, self.tables.calls, invalid);
        self.step_registers();
        self.asm
            .jump_fixed(number, -i16::from(exit), self.tables.positions, invalid);
    }

    /// Works out [`CodeAddresses::number`] of an operand, and where to go if that is none.
    fn code_number(&mut self, operand: Operand, series: CodeAddresses) -> (HostReg, Label) {
        let address = self.source(operand);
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

    /// Steps the registers, once the code number is known to be below `count`.
    fn commit_to_number(&mut self, count: usize, invalid: Label) {
        if self.steps.iter().any(|&step| step != 0) {
            self.asm
                .branch(Cond::AboveEq, W64, TEMP[0], count as i64, invalid);
            self.step_registers();
        }
    }

    /// Has the interpreter run this instruction, which normally goes on to the next.
    pub(super) fn interpret(&mut self) {
        self.asm
            .call_service_with_registers(interpret, self.at.0, TEMP[0]);
        self.expect(self.at.next());
    }

    /// Goes on after Rust has run an instruction, and has said where.
    fn expect(&mut self, likely: CodePos) {
        self.asm
            .branch(Cond::Ne, W64, TEMP[0], likely.0, self.map.routines.dispatch);
        self.go_to(likely);
    }

    /// Has the interpreter run this instruction, and goes on wherever that leads.
    fn leave_to_interpreter(&mut self) {
        self.asm.mov(W32, TEMP[0], self.at.0);
        self.asm.jump(self.map.routines.interpret);
    }

    /// A label that does so, for use while the instruction has changed nothing.
    pub(super) fn interpreter_label(&mut self) -> Label {
        let (at, interpret) = (self.at, self.map.routines.interpret);
        self.asm.cold(|asm| {
            let label = asm.here();
            asm.mov(W32, TEMP[0], at.0);
            asm.jump(interpret);
            label
        })
    }
}
