//! The instructions that compute.

use twinvm_native::Width::W64;
use twinvm_native::{Binary, Cond, Dividend, Division, FUnary, Flag, FloatClass, Label, Size};

use super::Compiler;
use crate::jit::blocks::{FROM, LEN, TO, append};
use crate::jit::registers::{FLOAT_TEMP, RA, TEMP};
use crate::jit::select::{OnIntegers, fold_case};
use crate::layout::{STRING_HEADER, WORD};
use crate::op::arithmetic::round_up_steps;
use crate::op::{Arithmetic, Op, Operand, Place, RealFunction, Reg, Unit, WordOp};

impl Compiler<'_, '_> {
    pub(super) fn emit(&mut self, op: Op) {
        let ia = Reg::Ia.host();
        match op {
            Op::Nop => {}
            Op::Move(to, from) => self.move_word(to, from),
            Op::Word(op, Place::Reg(to), from) => self.word_in_register(op, to, from),
            Op::Word(op, to, from) => {
                let Some(op) = op.binary() else {
                    return self.interpret();
                };
                let (from, to) = (self.fetched(from, TEMP[0]), self.place(to));
                self.asm.binary(op, W64, to, from);
            }
            Op::RoundUp(reg, extra, unit) => {
                for (op, by) in round_up_steps(extra, unit) {
                    self.word_in_register(op, reg, Operand::Imm(by));
                }
            }
            Op::PointAtChar(reg, offset) => {
                if offset != Operand::Imm(0) {
                    self.word_in_register(WordOp::Add, reg, offset);
                }
                self.word_in_register(WordOp::Add, reg, Operand::Imm(STRING_HEADER));
            }
            Op::LoadChar(to, from) => {
                let (from, to) = (self.locate(from, Unit::Char), self.overwriting(to));
                self.asm.load(Size::B1, to, from);
            }
            Op::StoreChar(from, to) => {
                let to = self.locate(to, Unit::Char);
                self.asm.store(Size::B1, to, from.host());
            }
            Op::FoldCase(reg, first) => fold_case(&mut self.asm, reg.host(), first),

            Op::Integer { op, operand, .. } => self.integer(op, operand),
            Op::NegateInteger => self.integer(Arithmetic::Mul, Operand::Imm(u64::MAX)),
            Op::StoreUnsigned(to, negative) => {
                self.asm
                    .branch(Cond::Lt, W64, ia, 0, self.arrivals[negative.index()]);
                self.move_word(to, Operand::Reg(Reg::Ia));
            }
            Op::AppendDigit(_) => self.append_digit(),
            Op::TakeDigit => self.take_digit(),

            Op::LoadReal(from) => {
                let from = self.locate(from, Unit::Word);
                self.asm.float_mov(RA, from);
            }
            Op::StoreReal(to) => {
                let to = self.locate(to, Unit::Word);
                self.asm.float_store(to, RA);
            }
            Op::Real(op, from) => {
                let Some(op) = op.for_reals() else {
                    return self.interpret();
                };
                let from = self.locate(from, Unit::Word);
                self.asm.float_compute(op, FLOAT_TEMP[0], RA, from);
                self.accept_real();
            }
            Op::RealFunction(RealFunction::Negate) => self.asm.float_unary(FUnary::Neg, RA),
            Op::RealFunction(RealFunction::Sqrt) => {
                self.asm.float_mov(FLOAT_TEMP[0], RA);
                self.asm.float_unary(FUnary::Sqrt, FLOAT_TEMP[0]);
                self.accept_real();
            }
            Op::IntegerToReal => self.asm.float_from_integer(W64, RA, ia),
            Op::RealToInteger(_) => {
                let doubtful = self.interpreter_label();
                self.asm.truncate(W64, ia, RA, doubtful);
            }

            Op::MoveUp(unit) => self.move_up(unit, false),
            Op::MapChars => self.consume_block(self.map.routines.map),
            _ => self.emit_control(op),
        }
    }

    pub(super) fn move_word(&mut self, to: Place, from: Operand) {
        let from = self.source(from);
        let to = match to {
            Place::Reg(reg) => self.overwriting(reg).into(),
            Place::Mem(_) => self.place(to),
        };
        self.asm.mov(W64, to, from);
    }

    fn word_in_register(&mut self, op: WordOp, to: Reg, from: Operand) {
        let from = self.last_source(from);
        op.emit(&mut self.asm, to.host(), to.host().into(), from);
    }

    /// An operation on IA, with the `iov` or `ino` after it if there is one.
    fn integer(&mut self, op: Arithmetic, operand: Operand) {
        let ia = Reg::Ia.host();
        let test = self.program.overflow_test_after(self.at);
        match (op.for_integers(), test) {
            (OnIntegers::Division(part), _) => {
                let (divisor, awkward) = (self.source(operand), self.interpreter_label());
                self.asm.mov(W64, TEMP[0], divisor);
                self.asm
                    .divide(part, W64, ia, TEMP[0], awkward, Some(awkward));
                self.step_registers();
            }
            (OnIntegers::Binary(op), None) => {
                let operand = self.last_source(operand);
                self.asm.binary(op, W64, ia, operand);
            }
            (OnIntegers::Binary(op), Some(test)) => {
                let (operand, overflow) =
                    (self.last_source(operand), self.arrival(test.on_overflow));
                self.asm
                    .binary_and_branch(op, W64, ia, operand, Flag::Overflow, overflow);
            }
        }
        if let Some(test) = test.filter(|test| test.otherwise != self.at.next().next()) {
            self.asm.jump(self.arrival(test.otherwise));
        }
    }

    fn append_digit(&mut self) {
        let [number, digit] = TEMP;
        let (ia, overflow) = (Reg::Ia.host(), self.interpreter_label());
        self.asm.mov(W64, number, ia);
        self.asm
            .binary_and_branch(Binary::Mul, W64, number, 10, Flag::Overflow, overflow);
        self.asm
            .compute(Binary::Sub, W64, digit, Reg::Wb.host(), u32::from(b'0'));
        self.asm
            .binary_and_branch(Binary::Sub, W64, number, digit, Flag::Overflow, overflow);
        self.asm.mov(W64, ia, number);
    }

    fn take_digit(&mut self) {
        let (ia, wa) = (Reg::Ia.host(), Reg::Wa.host());
        self.asm.compute(Binary::Sub, W64, wa, u32::from(b'0'), ia);
        self.asm
            .divide_by_constant(Division::Quotient, W64, ia, 10, Dividend::Any);
        self.asm.compute(Binary::Mul, W64, TEMP[0], ia, 10);
        self.asm.binary(Binary::Add, W64, wa, TEMP[0]);
    }

    /// Moves a result to RA, unless it has overflowed or underflowed.
    fn accept_real(&mut self) {
        let abnormal = self.interpreter_label();
        self.asm
            .branch_on_class(FloatClass::Abnormal, FLOAT_TEMP[0], abnormal);
        self.asm.float_mov(RA, FLOAT_TEMP[0]);
    }

    /// Readies the registers of a block routine.
    fn pass_block(&mut self) {
        for (argument, reg) in [(FROM, Reg::Xl), (TO, Reg::Xr), (LEN, Reg::Wa)] {
            self.asm.mov(W64, argument, reg.host());
        }
        self.mark_site();
    }

    /// Calls a block routine that leaves nothing in XL, XR and WA.
    pub(super) fn consume_block(&mut self, routine: Label) {
        self.pass_block();
        self.asm.call(routine);
        for reg in [Reg::Xl, Reg::Xr, Reg::Wa] {
            self.asm.mov(W64, reg.host(), 0);
        }
    }

    pub(super) fn move_up(&mut self, unit: Unit, appends: bool) {
        let wa = Reg::Wa.host();
        if unit == Unit::Word {
            let ragged = self.interpreter_label();
            self.asm.branch_on_mask(W64, wa, WORD - 1, true, ragged);
        }
        self.pass_block();
        match (self.map.routines.move_up[unit as usize], appends) {
            (routine, true) => append(&mut self.asm, routine),
            (routine, false) => self.asm.call(routine),
        }
        for reg in [Reg::Xl, Reg::Xr] {
            self.asm.binary(Binary::Add, W64, reg.host(), wa);
        }
        self.asm.mov(W64, wa, 0);
    }
}
