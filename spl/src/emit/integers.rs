//! Arithmetic, comparisons and subscripts on 24-bit words.
//!
//! A word with its sign bit inverted is its integer plus 2^23. That form orders integers as
//! MINIMAL's unsigned branches do.

use twinvm_minimal::write::*;
use twinvm_runtime::{Relation, Trap};
use twinvm_stdproc::spl::format::{Dimension, SIGN, WORD_BITS, WORD_MASK, signed};
use twinvm_stdproc::spl::{RESULT_SLOT, Service};

use super::body::BodyEmitter;
use super::support::{CYCLE, SCRATCH, SHIFT, service_slot};
use crate::ir::{Fault, Operand, Operator, StorageId, Word};

const MODULUS: u32 = 1 << WORD_BITS;

impl BodyEmitter<'_, '_> {
    fn with_bits(&mut self, instruction: fn(W, Symbol) -> Instruction, register: W, bits: u32) {
        let bits = self.constant(Constant::Bits(bits.into()));
        self.put(instruction(register, bits));
    }

    pub(super) fn wrap(&mut self, register: W) {
        self.with_bits(Anb, register, WORD_MASK);
    }

    pub(super) fn invert_sign(&mut self, register: W) {
        self.with_bits(Xob, register, SIGN);
    }

    pub(super) fn add_modulus(&mut self, register: W) {
        let modulus = self.emitter.writer.number(MODULUS);
        self.put(Add(register, Literal(modulus)));
    }

    fn with_integer(&mut self, instruction: fn(Symbol) -> Instruction, value: i32) {
        let value = self.constant(Constant::Integer(value.into()));
        self.put(instruction(value));
    }

    /// Puts an operand in WC.
    pub(super) fn load_scratch(&mut self, operand: Operand) {
        let source = self.operand(operand);
        self.put(Mov(Wc, source));
    }

    /// Puts `left` in WA, and returns what `find` makes of `right`.
    fn load_pair<Class: From<W>>(
        &mut self,
        left: Operand,
        right: Operand,
        find: fn(&mut Self, Operand) -> Class,
    ) -> Class {
        if self.needs_accumulator(right) {
            self.load_scratch(right);
            self.load(left);
            return Wc.into();
        }
        self.load(left);
        find(self, right)
    }

    pub(super) fn binary(
        &mut self,
        operator: Operator,
        to: Word,
        mut left: Operand,
        mut right: Operand,
    ) {
        if operator.is_commutative() && self.needs_accumulator(right) {
            (left, right) = (right, left);
        }
        match (operator, right.constant()) {
            (Operator::Add, _) => self.add(left, right),
            (Operator::Subtract, Some(word)) => self.add(left, Operand::integer(MODULUS - word)),
            (Operator::Subtract, None) => {
                let right = self.load_pair(left, right, Self::operand);
                let notes = std::mem::take(&mut self.notes);
                self.add_modulus(Wa);
                self.notes = notes;
                self.put(Sub(Wa, right));
                self.wrap(Wa);
            }
            (Operator::And, _) => self.logical(Anb, left, right),
            (Operator::Or, _) => self.logical(Orb, left, right),
            (Operator::Xor, _) => self.logical(Xob, left, right),
            (Operator::Multiply, Some(word)) if word.is_power_of_two() => {
                self.shift_by(left, word.ilog2() as i32)
            }
            (Operator::Multiply, _) => self.multiply(left, right),
            (Operator::Divide, _) => self.divide(Dvi, left, right),
            (Operator::Remainder, _) => self.divide(Rmi, left, right),
            (Operator::ShiftLeft, Some(count)) => self.shift_by(left, signed(count)),
            (Operator::ShiftRight, Some(count)) => self.shift_by(left, -signed(count)),
            (Operator::ShiftLeft, None) => self.shift(SHIFT, left, right, false),
            (Operator::ShiftRight, None) => self.shift(SHIFT, left, right, true),
            (Operator::CycleLeft, _) => self.shift(CYCLE, left, right, false),
            (Operator::CycleRight, _) => self.shift(CYCLE, left, right, true),
        }
        self.define(to);
    }

    fn add(&mut self, left: Operand, right: Operand) {
        let right = self.load_pair(left, right, Self::operand);
        self.put(Add(Wa, right));
        self.wrap(Wa);
    }

    fn logical(&mut self, instruction: fn(W, Opw) -> Instruction, left: Operand, right: Operand) {
        let right = self.load_pair(left, right, Self::bits);
        self.put(instruction(Wa, right));
    }

    /// Shifts left, or right if the count is negative.
    fn shift_by(&mut self, value: Operand, count: i32) {
        self.load(value);
        let bits = count.unsigned_abs().min(WORD_BITS);
        if count > 0 {
            self.put(Lsh(Wa, bits));
            self.wrap(Wa);
        } else {
            self.put(Rsh(Wa, bits));
        }
    }

    fn shift(&mut self, routine: Symbol, value: Operand, count: Operand, is_rightward: bool) {
        self.load_scratch(count);
        self.load(value);
        if is_rightward {
            self.with_bits(Xob, Wc, WORD_MASK);
            self.put(Icv(Wc));
            self.wrap(Wc);
        }
        self.call_routine(routine);
    }

    fn multiply(&mut self, left: Operand, right: Operand) {
        let factor = self.load_pair(left, right, |this, right| match right {
            Operand::Constant([word, ..]) => {
                Opw::from(this.constant(Constant::Integer(word.into())))
            }
            Operand::Cell(cell) => this.memory(cell).into(),
        });
        let factor = match factor {
            Opw::Ops(memory) => memory,
            Opw::W(register) => {
                self.put(Mov(SCRATCH, register));
                SCRATCH.into()
            }
        };
        let notes = std::mem::take(&mut self.notes);
        self.put(Mti(Wa));
        self.notes = notes;
        self.put(Mli(factor));
        self.put(Mfi(Wa, None));
        self.wrap(Wa);
    }

    /// Puts the integer that a register holds in IA.
    fn make_signed(&mut self, register: W) {
        self.invert_sign(register);
        self.put(Mti(register));
        self.with_integer(Sbi, SIGN as i32);
    }

    fn divide(&mut self, instruction: fn(Symbol) -> Instruction, left: Operand, right: Operand) {
        if let Some(divisor) = right.constant() {
            self.load(left);
            self.make_signed(Wa);
            self.notes.push(signed(divisor).to_string());
            self.with_integer(instruction, signed(divisor));
        } else {
            self.load_scratch(right);
            self.load(left);
            let zero = self.faulting(&Fault(Trap::ZeroDivide, Trap::ZeroDivide.meaning().into()));
            self.put(Bze(Wc, zero));
            self.make_signed(Wc);
            self.put(Sti(SCRATCH));
            self.make_signed(Wa);
            self.put(instruction(SCRATCH));
        }
        self.with_integer(Adi, MODULUS as i32);
        self.put(Mfi(Wa, None));
        self.wrap(Wa);
    }

    pub(super) fn branch(
        &mut self,
        relation: Relation,
        left: Operand,
        right: Operand,
        target: Symbol,
    ) {
        match (right.constant(), relation) {
            (Some(0), Relation::Equal | Relation::NotEqual) => {
                let left = self.comparand(left);
                self.spill();
                let branch = if relation == Relation::Equal {
                    Bze
                } else {
                    Bnz
                };
                self.put(branch(left, target));
            }
            (Some(word), Relation::Equal | Relation::NotEqual) => {
                self.branch_unsigned(relation, left, word, target)
            }
            (Some(0), Relation::Less) => self.branch_if_negative(left, target),
            (Some(0), Relation::GreaterOrEqual) => {
                self.branch_unsigned(Relation::Less, left, SIGN, target)
            }
            (Some(word), _) => {
                self.load(left);
                self.invert_sign(Wa);
                self.notes.push(format!("{}, sign inverted", signed(word)));
                let bound = Literal(self.emitter.writer.number(word ^ SIGN));
                self.put(branch_if(relation, Wa, bound, target));
            }
            (None, Relation::Equal | Relation::NotEqual) => {
                let right = self.load_pair(left, right, Self::operand);
                self.put(branch_if(relation, Wa, right, target));
            }
            (None, _) => {
                self.load_scratch(right);
                self.load(left);
                self.invert_sign(Wa);
                self.invert_sign(Wc);
                self.put(branch_if(relation, Wa, Wc, target));
            }
        }
    }

    pub(super) fn branch_if_negative(&mut self, operand: Operand, target: Symbol) {
        self.branch_unsigned(Relation::GreaterOrEqual, operand, SIGN, target);
    }

    fn branch_unsigned(&mut self, relation: Relation, left: Operand, right: u32, target: Symbol) {
        let left = self.comparand(left);
        self.spill();
        let right = self.literal(right);
        self.put(branch_if(relation, left, right, target));
    }

    pub(super) fn check_subscript(&mut self, offset: Operand, lower: u32, count: u32) {
        let (offset, fault) = (self.comparand(offset), self.start_cold());
        let (lower, count) = (
            Literal(self.emitter.writer.number(lower)),
            self.literal(count),
        );
        if offset != Wa.into() {
            self.cold.put(Mov(Wa, offset));
        }
        self.cold.put(Mov(Wb, lower));
        self.cold.put(Mov(Wc, count));
        self.cold.put(self.emitter.service(Service::BadSubscript));
        self.put(Bge(offset, count, fault));
    }

    /// Any descriptor but the expected kind, and any bad subscript, is left to a service.
    pub(super) fn subscript(
        &mut self,
        to: Word,
        descriptor: Operand,
        subscript: Operand,
        expected: Dimension,
    ) {
        let mut descriptor = descriptor;
        if self.needs_index(descriptor) || descriptor.constant().is_some() {
            let slot = StorageId::SERVICE.slot(0);
            self.copy(slot, descriptor, 2);
            descriptor = slot.into();
        }
        self.load(subscript);
        let (slow, done) = (self.start_cold(), self.new_label());
        self.load_scratch(descriptor);
        self.with_bits(Xob, Wc, expected.flags());
        let limit = self.literal(expected.bound_limit());
        self.put(Bge(Wc, limit, slow));
        self.put(Bgt(Wa, Wc, slow));
        if expected.lower == 1 {
            self.put(Bze(Wa, slow));
            self.put(Dcv(Wa));
        }
        if !expected.element.is_power_of_two() {
            self.put(Mti(Wa));
            self.with_integer(Mli, expected.element as i32);
            self.put(Mfi(Wa, None));
        } else if expected.element > 1 {
            self.put(Lsh(Wa, expected.element.ilog2()));
        }
        let [flags, first] = [0, 1].map(|word| self.operand(descriptor.plus(word)));
        self.put(Add(Wa, first));
        self.code.place(done);
        self.wrap(Wa);
        self.define(to);

        let service = if expected.marginal {
            Service::Row
        } else {
            Service::Element
        };
        self.cold.put(Mov(service_slot(4), Wa));
        self.cold.put(Mov(service_slot(0), flags));
        self.cold.put(Mov(service_slot(1), first));
        self.cold.put(Mov(Xr, Literal(service_slot(0))));
        self.cold.put(self.emitter.service(service));
        self.cold.put(Mov(Wa, service_slot(4 * RESULT_SLOT)));
        self.cold.put(Brn(done));
    }
}
