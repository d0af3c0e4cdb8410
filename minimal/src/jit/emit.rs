//! The instructions that compute.

use twinvm_native::Width::W64;
use twinvm_native::{
    Binary, Cond, Dividend, Division, FBinary, FUnary, Flag, FloatClass, Operand as HostOperand,
    Place as HostPlace, Shift, Size, Unary,
};

use super::compiler::Compiler;
use super::control::{Condition, Flow};
use super::operands::{Site, constant};
use super::registers::{RA, TEMP};
use crate::layout::{STRING_HEADER, WORD};
use crate::op::arithmetic::round_up_bias;
use crate::op::{Arithmetic, Mem, Op, Operand, Place, RealFunction, Reg, Test, Unit, WordOp};
use crate::program::Callee;

/// The largest constant whose addition to a register is put off.
const SMALL: i32 = 0x1_0000;

impl Compiler<'_> {
    /// Emits the current instruction, as far as the choice of what comes next.
    pub(super) fn emit(&mut self, op: Op) -> Flow {
        match op {
            Op::Nop => {}
            Op::Move(to, from) => self.move_word(to, from),
            Op::Word(op, Place::Reg(to), from) => self.word_in_register(op, to, from),
            Op::Word(op, to, from) => {
                let Some(op) = binary(op) else {
                    return self.interpret();
                };
                let (to, from) = self.update_place(to, from);
                self.asm.binary(op, W64, to, from);
            }
            Op::AddWithCarry(to, from, on_carry) => {
                let (to, from) = self.update_place(to, from);
                return self.fork(on_carry, |_| {
                    Condition::Flag(Binary::Add, to, from, Flag::Carry)
                });
            }
            Op::RoundUp(reg, extra, unit) => {
                self.word_in_register(WordOp::Add, reg, Operand::Imm(round_up_bias(extra)));
                let (op, by) = match unit {
                    Unit::Word => (WordOp::ShiftRight, WORD.ilog2().into()),
                    Unit::Char => (WordOp::And, !u64::from(WORD - 1)),
                };
                self.word_in_register(op, reg, Operand::Imm(by));
            }
            Op::PointAtChar(reg, offset) => {
                self.word_in_register(WordOp::Add, reg, offset);
                self.word_in_register(WordOp::Add, reg, Operand::Imm(STRING_HEADER));
            }
            Op::LoadChar(to, from) => {
                let from = self.reading(from, Unit::Char);
                self.asm.load(Size::B1, to.host(), from);
                self.facts.written(to);
            }
            Op::StoreChar(from, to) => {
                let from = self.loaded(from);
                let to = self.writing(to, Unit::Char, None);
                self.asm.store(Size::B1, to, from);
            }
            Op::FoldCase(reg, first) => {
                let reg = self.changing(reg);
                self.asm
                    .compute(Binary::Sub, W64, TEMP[0], reg, u32::from(first));
                self.asm.compute(Binary::Xor, W64, TEMP[1], reg, 0x20);
                self.asm
                    .move_if(Cond::Below, W64, TEMP[0], 26, reg, TEMP[1]);
            }

            Op::Integer { op, operand, .. } => return self.integer(op, operand),
            Op::NegateInteger => return self.integer(Arithmetic::Mul, Operand::Imm(u64::MAX)),
            Op::StoreUnsigned(to, negative) => {
                let ia = self.loaded(Reg::Ia);
                let negative = self.edge_to(negative);
                self.asm.branch(Cond::Lt, W64, ia, 0, negative);
                self.move_word(to, Operand::Reg(Reg::Ia));
            }
            Op::AppendDigit(_) => self.append_digit(),
            Op::TakeDigit => self.take_digit(),

            Op::LoadReal(from) => {
                let from = self.reading(from, Unit::Word);
                self.asm.float_mov(RA, from);
                self.facts.real_is_finite = false;
            }
            Op::StoreReal(to) => {
                let to = self.writing(to, Unit::Word, None);
                self.asm.float_store(to, RA);
            }
            Op::Real(op, from) => return self.real(op, from),
            Op::RealFunction(RealFunction::Negate) => self.asm.float_unary(FUnary::Neg, RA),
            Op::RealFunction(RealFunction::Sqrt) => {
                self.asm.float_unary(FUnary::Sqrt, RA);
                self.settle_real();
            }
            Op::IntegerToReal => {
                let ia = self.loaded(Reg::Ia);
                self.asm.float_from_integer(W64, RA, ia);
                self.facts.real_is_finite = true;
            }
            Op::RealToInteger(_) => {
                let doubtful = self.interpreter_label();
                self.asm.truncate(W64, Reg::Ia.host(), RA, doubtful);
                self.facts.written(Reg::Ia);
            }

            Op::MoveUp(unit) => self.move_up(unit),
            Op::CompareChars { less, greater } => return self.compare_chars(less, greater),
            Op::RealFunction(_) | Op::MoveDown(_) | Op::MapChars => {
                return self.interpret();
            }

            Op::Jump(to) => return Flow::To(to),
            Op::Branch(test, to) => return self.branch(test, to),
            Op::Count(reg, to) => {
                return self.fork(to, |this| {
                    Condition::Flag(
                        Binary::Sub,
                        this.changing(reg).into(),
                        1.into(),
                        Flag::NotZero,
                    )
                });
            }
            Op::Switch(reg, table) => return self.switch(reg, table),
            Op::JumpToEntry(from) => return self.jump_to_entry(from.into()),
            Op::Identify(reg) => self.identify(reg),
            Op::Call(id) => match self.program.call(id).callee {
                Callee::Internal(callee) => {
                    self.move_word(
                        Place::Mem(callee.linkage.on_entry()),
                        Operand::Imm(id.link()),
                    );
                    return Flow::To(callee.body);
                }
                Callee::External(external) => return self.call_external(id, external),
            },
            Op::Exit(linkage, exit) => return self.exit(linkage, exit),
            Op::CheckStack => {
                let xs = self.loaded(Reg::Xs);
                let full = self.interpreter_label();
                self.asm
                    .branch(Cond::Below, W64, xs, self.stack_limit.cast_signed(), full);
            }
            _ => return self.leave_to_interpreter(),
        }
        Flow::To(self.at.next())
    }

    /// Keeps what has been put off small enough for offsets, and XS's share fit for a [`Site`].
    pub(super) fn limit_lags(&mut self) {
        for reg in Reg::ALL {
            let lag = self.facts.lag(reg).unsigned_abs();
            let too_far = match reg {
                Reg::Xs => lag > Site::MAX_LAG || !lag.is_multiple_of(WORD),
                _ => lag > SMALL.cast_unsigned(),
            };
            if too_far {
                self.loaded(reg);
            }
        }
    }

    fn move_word(&mut self, to: Place, from: Operand) {
        match (to, from) {
            (Place::Reg(to), Operand::Reg(from)) if to == from => {}
            (Place::Reg(to), Operand::Reg(from)) if self.facts.known(from).is_none() => {
                self.asm.mov(W64, to.host(), from.host());
                self.facts.copied(to, from);
            }
            (Place::Reg(to), _) => match self.source(from) {
                HostOperand::Imm(value) => self.set(to, value.cast_unsigned()),
                from => {
                    self.asm.mov(W64, to.host(), from);
                    self.facts.written(to);
                }
            },
            (Place::Mem(to), _) => {
                let from = self.fetched(from);
                let to = self.writing(to, Unit::Word, constant(from));
                self.asm.mov(W64, to, from);
            }
        }
    }

    fn word_in_register(&mut self, op: WordOp, to: Reg, from: Operand) {
        if let (Some(right), None) = (self.known(from), from.stepped()) {
            let small = i32::try_from(right.cast_signed())
                .ok()
                .filter(|by| (-SMALL..SMALL).contains(by));
            match (op, self.facts.known(to), small) {
                (_, Some(left), _) => return self.set(to, op.apply(left, right)),
                (WordOp::Add, _, Some(by)) => return self.facts.step(to, by),
                (WordOp::Sub, _, Some(by)) => return self.facts.step(to, -by),
                (WordOp::ShiftLeft | WordOp::ShiftRight, ..) if right >= 64 => {
                    return self.set(to, 0);
                }
                _ => {}
            }
        }

        let (to, from) = self.update(to, from);
        match (binary(op), op) {
            (Some(Binary::Xor), _) if from == HostOperand::Imm(-1) => {
                self.asm.unary(Unary::Not, W64, to)
            }
            (Some(op), _) => self.asm.binary(op, W64, to, from),
            (None, op) => {
                let shift = if op == WordOp::ShiftLeft {
                    Shift::Left
                } else {
                    Shift::Right
                };
                self.asm.shift(shift, W64, to, from);
                if constant(from).is_none() {
                    // The host takes the count modulo 64.
                    self.asm.mov(W64, TEMP[1], 0);
                    self.asm.move_if(Cond::AboveEq, W64, from, 64, to, TEMP[1]);
                }
            }
        }
    }

    /// The operands of `to = to op from`.
    fn update_place(&mut self, to: Place, from: Operand) -> (HostPlace, HostOperand) {
        match to {
            Place::Reg(to) => {
                let (to, from) = self.update(to, from);
                (to.into(), from)
            }
            Place::Mem(to) => {
                let from = self.fetched(from);
                (self.writing(to, Unit::Word, None).into(), from)
            }
        }
    }

    /// An operation on IA, with the `iov` or `ino` after it if there is one.
    fn integer(&mut self, op: Arithmetic, operand: Operand) -> Flow {
        let next = self.at.next();
        // Where to go on overflow, and where otherwise.
        let tested = match self.program.code[next.index()] {
            Op::Branch(Test::IntegerOverflow(true), to) => Some((to, next.next())),
            Op::Branch(Test::IntegerOverflow(false), to) => Some((next.next(), to)),
            _ => None,
        };
        let binary = match op {
            Arithmetic::Add => Binary::Add,
            Arithmetic::Sub => Binary::Sub,
            Arithmetic::Mul => Binary::Mul,
            Arithmetic::Div | Arithmetic::Rem if operand.stepped().is_some() => {
                return self.leave_to_interpreter();
            }
            Arithmetic::Div | Arithmetic::Rem => {
                self.divide(op, operand);
                return tested.map_or(Flow::To(next), |(_, otherwise)| Flow::Past(otherwise));
            }
        };
        let (ia, operand) = self.update(Reg::Ia, operand);
        let Some((on_overflow, otherwise)) = tested else {
            self.asm.binary(binary, W64, ia, operand);
            return Flow::To(next);
        };
        let overflow = self.edge_to(on_overflow);
        self.asm
            .binary_and_branch(binary, W64, ia, operand, Flag::Overflow, overflow);
        Flow::Past(otherwise)
    }

    fn divide(&mut self, op: Arithmetic, divisor: Operand) {
        let part = if op == Arithmetic::Div {
            Division::Quotient
        } else {
            Division::Remainder
        };
        let divisor = self.source(divisor);
        self.asm.mov(W64, TEMP[0], divisor);
        let ia = self.changing(Reg::Ia);
        let awkward = self.interpreter_label();
        self.asm
            .divide(part, W64, ia, TEMP[0], awkward, Some(awkward));
    }

    fn append_digit(&mut self) {
        let [number, digit, ..] = TEMP;
        let (ia, wb) = (self.changing(Reg::Ia), self.loaded(Reg::Wb));
        let overflow = self.interpreter_label();
        self.asm.mov(W64, number, ia);
        self.asm
            .binary_and_branch(Binary::Mul, W64, number, 10, Flag::Overflow, overflow);
        self.asm
            .compute(Binary::Sub, W64, digit, wb, u32::from(b'0'));
        self.asm
            .binary_and_branch(Binary::Sub, W64, number, digit, Flag::Overflow, overflow);
        self.asm.mov(W64, ia, number);
    }

    fn take_digit(&mut self) {
        let (ia, wa) = (self.changing(Reg::Ia), Reg::Wa.host());
        self.asm.mov(W64, TEMP[0], ia);
        self.asm
            .divide_by_constant(Division::Quotient, W64, ia, 10, Dividend::Any);
        self.asm.compute(Binary::Mul, W64, wa, ia, 10);
        self.asm.binary(Binary::Sub, W64, wa, TEMP[0]);
        self.facts.written(Reg::Wa);
        self.facts.step(Reg::Wa, b'0'.into());
    }

    fn real(&mut self, op: Arithmetic, from: Mem) -> Flow {
        let op = match op {
            Arithmetic::Add => FBinary::Add,
            Arithmetic::Sub => FBinary::Sub,
            Arithmetic::Mul => FBinary::Mul,
            Arithmetic::Div => FBinary::Div,
            Arithmetic::Rem => return self.interpret(),
        };
        let from = self.reading(from, Unit::Word);
        self.asm.float_compute(op, RA, RA, from);
        self.settle_real();
        Flow::To(self.at.next())
    }

    /// Deals with underflow and overflow out of line, after which the main line knows that there
    /// was none and needs no code for `rov`.
    fn settle_real(&mut self) {
        let (abnormal, settle) = (self.asm.label(), self.routines.settle_real);
        let next = self.leave_for(self.arrival(self.at.next()));
        self.asm.branch_on_class(FloatClass::Abnormal, RA, abnormal);
        self.asm.cold(|asm| {
            asm.bind(abnormal);
            asm.call(settle);
            asm.jump(next);
        });
        self.facts.real_is_finite = true;
    }
}

fn binary(op: WordOp) -> Option<Binary> {
    match op {
        WordOp::Add => Some(Binary::Add),
        WordOp::Sub => Some(Binary::Sub),
        WordOp::And => Some(Binary::And),
        WordOp::Or => Some(Binary::Or),
        WordOp::Xor => Some(Binary::Xor),
        WordOp::ShiftLeft | WordOp::ShiftRight => None,
    }
}
