//! Arithmetic, comparisons and subscripts on 24-bit words.
//!
//! A word with its sign bit inverted is its integer plus 2^23. That form orders integers as
//! MINIMAL's unsigned branches do.

use twinvm_runtime::{Relation, Trap};
use twinvm_stdproc::spl::format::{Dimension, SIGN, WORD_BITS, WORD_MASK, signed};
use twinvm_stdproc::spl::{RESULT_SLOT, Service};

use super::assembly::Constant;
use super::body::BodyEmitter;
use super::routines::Routine;
use crate::ir::{Fault, Operand, Operator, StorageId, Word};

pub const MODULUS: u32 = 1 << WORD_BITS;

pub fn mnemonic(relation: Relation) -> &'static str {
    match relation {
        Relation::Equal => "beq",
        Relation::NotEqual => "bne",
        Relation::Less => "blt",
        Relation::LessOrEqual => "ble",
        Relation::Greater => "bgt",
        Relation::GreaterOrEqual => "bge",
    }
}

impl BodyEmitter<'_, '_> {
    pub(super) fn with_constant(&mut self, mnemonic: &str, register: &str, constant: Constant) {
        let label = self.constant(constant);
        let literal = if matches!(constant, Constant::Symbol(_)) {
            "="
        } else {
            ""
        };
        self.put(mnemonic, format!("{register},{literal}{label}"));
    }

    pub(super) fn wrap(&mut self, register: &str) {
        self.with_constant("anb", register, Constant::Bits(WORD_MASK));
    }

    pub(super) fn invert_sign(&mut self, register: &str) {
        self.with_constant("xob", register, Constant::Bits(SIGN));
    }

    fn integer_op(&mut self, mnemonic: &str, value: i32) {
        let label = self.constant(Constant::Integer(value));
        self.put(mnemonic, label);
    }

    /// Puts an operand in WC.
    pub(super) fn load_scratch(&mut self, operand: Operand) {
        let source = self.operand(operand);
        self.put("mov", format!("wc,{source}"));
    }

    /// Puts `left` in WA, and returns what `find` makes of `right`.
    fn load_pair(
        &mut self,
        left: Operand,
        right: Operand,
        find: fn(&mut Self, Operand) -> String,
    ) -> String {
        if self.needs_accumulator(right) {
            self.load_scratch(right);
            self.load(left);
            return "wc".into();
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
                self.with_constant("add", "wa", Constant::Symbol(MODULUS));
                self.notes = notes;
                self.put("sub", format!("wa,{right}"));
                self.wrap("wa");
            }
            (Operator::And, _) => self.logical("anb", left, right),
            (Operator::Or, _) => self.logical("orb", left, right),
            (Operator::Xor, _) => self.logical("xob", left, right),
            (Operator::Multiply, Some(word)) if word.is_power_of_two() => {
                self.shift_by(left, word.ilog2() as i32)
            }
            (Operator::Multiply, _) => self.multiply(left, right),
            (Operator::Divide, _) => self.divide("dvi", left, right),
            (Operator::Remainder, _) => self.divide("rmi", left, right),
            (Operator::ShiftLeft, Some(count)) => self.shift_by(left, signed(count)),
            (Operator::ShiftRight, Some(count)) => self.shift_by(left, -signed(count)),
            (Operator::ShiftLeft, None) => self.shift(Routine::Shift, left, right, false),
            (Operator::ShiftRight, None) => self.shift(Routine::Shift, left, right, true),
            (Operator::CycleLeft, _) => self.shift(Routine::Cycle, left, right, false),
            (Operator::CycleRight, _) => self.shift(Routine::Cycle, left, right, true),
        }
        self.define(to);
    }

    fn add(&mut self, left: Operand, right: Operand) {
        let right = self.load_pair(left, right, Self::operand);
        self.put("add", format!("wa,{right}"));
        self.wrap("wa");
    }

    fn logical(&mut self, mnemonic: &str, left: Operand, right: Operand) {
        let right = self.load_pair(left, right, Self::bits);
        self.put(mnemonic, format!("wa,{right}"));
    }

    /// Shifts left, or right if the count is negative.
    fn shift_by(&mut self, value: Operand, count: i32) {
        self.load(value);
        let bits = count.unsigned_abs().min(WORD_BITS);
        self.put(if count > 0 { "lsh" } else { "rsh" }, format!("wa,{bits}"));
        if count > 0 {
            self.wrap("wa");
        }
    }

    fn shift(&mut self, routine: Routine, value: Operand, count: Operand, is_rightward: bool) {
        self.load_scratch(count);
        self.load(value);
        if is_rightward {
            self.with_constant("xob", "wc", Constant::Bits(WORD_MASK));
            self.put("icv", "wc");
            self.wrap("wc");
        }
        let routine = self.emitter.routine(routine);
        self.put("jsr", routine);
    }

    fn multiply(&mut self, left: Operand, right: Operand) {
        let mut factor = self.load_pair(left, right, |this, right| match right {
            Operand::Constant([word, ..]) => this.constant(Constant::Integer(word as i32)),
            Operand::Cell(cell) => this.memory(cell),
        });
        if factor == "wc" {
            self.put("mov", "rttmp,wc");
            factor = "rttmp".into();
        }
        let notes = std::mem::take(&mut self.notes);
        self.put("mti", "wa");
        self.notes = notes;
        self.put("mli", factor);
        self.put("mfi", "wa");
        self.wrap("wa");
    }

    /// Puts the integer that a register holds in IA.
    fn make_signed(&mut self, register: &str) {
        self.invert_sign(register);
        self.put("mti", register);
        self.integer_op("sbi", SIGN as i32);
    }

    fn divide(&mut self, mnemonic: &str, left: Operand, right: Operand) {
        if let Some(divisor) = right.constant() {
            self.load(left);
            self.make_signed("wa");
            self.notes.push(signed(divisor).to_string());
            self.integer_op(mnemonic, signed(divisor));
        } else {
            self.load_scratch(right);
            self.load(left);
            let zero = self.faulting(&Fault(Trap::ZeroDivide, Trap::ZeroDivide.meaning().into()));
            self.put("bze", format!("wc,{zero}"));
            self.make_signed("wc");
            self.put("sti", "rttmp");
            self.make_signed("wa");
            self.put(mnemonic, "rttmp");
        }
        self.integer_op("adi", MODULUS as i32);
        self.put("mfi", "wa");
        self.wrap("wa");
    }

    pub(super) fn branch(
        &mut self,
        relation: Relation,
        left: Operand,
        right: Operand,
        target: &str,
    ) {
        match (right.constant(), relation) {
            (Some(0), Relation::Equal) => self.branch_on(left, "bze", None, target),
            (Some(0), Relation::NotEqual) => self.branch_on(left, "bnz", None, target),
            (Some(word), Relation::Equal | Relation::NotEqual) => {
                self.branch_on(left, mnemonic(relation), Some(word), target)
            }
            (Some(0), Relation::Less) => self.branch_on(left, "bge", Some(SIGN), target),
            (Some(0), Relation::GreaterOrEqual) => self.branch_on(left, "blt", Some(SIGN), target),
            (Some(word), _) => {
                self.load(left);
                self.invert_sign("wa");
                self.notes.push(format!("{}, sign inverted", signed(word)));
                let bound = self.emitter.assembly.literal(word ^ SIGN);
                self.put(mnemonic(relation), format!("wa,{bound},{target}"));
            }
            (None, Relation::Equal | Relation::NotEqual) => {
                let right = self.load_pair(left, right, Self::operand);
                self.put(mnemonic(relation), format!("wa,{right},{target}"));
            }
            (None, _) => {
                self.load_scratch(right);
                self.load(left);
                self.invert_sign("wa");
                self.invert_sign("wc");
                self.put(mnemonic(relation), format!("wa,wc,{target}"));
            }
        }
    }

    pub(super) fn branch_on(
        &mut self,
        operand: Operand,
        mnemonic: &str,
        constant: Option<u32>,
        target: &str,
    ) {
        let operand = self.operand(operand);
        self.spill();
        let constant = constant
            .map(|word| self.literal(word) + ",")
            .unwrap_or_default();
        self.put(mnemonic, format!("{operand},{constant}{target}"));
    }

    pub(super) fn check_subscript(&mut self, offset: Operand, lower: u32, count: u32) {
        let (offset, fault) = (self.operand(offset), self.start_cold());
        let (lower, count) = (self.emitter.assembly.literal(lower), self.literal(count));
        if offset != "wa" {
            self.cold.op("mov", format!("wa,{offset}"));
        }
        self.cold.op("mov", format!("wb,{lower}"));
        self.cold.op("mov", format!("wc,{count}"));
        self.cold
            .op("jsr", self.emitter.service(Service::BadSubscript));
        self.put("bge", format!("{offset},{count},{fault}"));
    }

    /// Any descriptor but the expected kind, and any bad subscript, is left to the host.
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
        self.with_constant("xob", "wc", Constant::Bits(expected.flags()));
        let limit = self.literal(expected.bound_limit());
        self.put("bge", format!("wc,{limit},{slow}"));
        self.put("bgt", format!("wa,wc,{slow}"));
        if expected.lower == 1 {
            self.put("bze", format!("wa,{slow}"));
            self.put("dcv", "wa");
        }
        if !expected.element.is_power_of_two() {
            self.put("mti", "wa");
            self.integer_op("mli", expected.element as i32);
            self.put("mfi", "wa");
        } else if expected.element > 1 {
            self.put("lsh", format!("wa,{}", expected.element.ilog2()));
        }
        let [flags, first] = [0, 1].map(|word| self.operand(descriptor.plus(word)));
        self.put("add", format!("wa,{first}"));
        self.code.place(&done);
        self.wrap("wa");
        self.define(to);

        let service = self.emitter.service(if expected.marginal {
            Service::Row
        } else {
            Service::Element
        });
        for (slot, source) in [
            ("srv04", "wa"),
            ("srv00", &flags),
            ("srv01", &first),
            ("xr", "=srv00"),
        ] {
            self.cold.op("mov", format!("{slot},{source}"));
        }
        self.cold.op("jsr", service);
        self.cold.op(
            "mov",
            format!(
                "wa,{}",
                self.emitter.slot(StorageId::SERVICE, 4 * RESULT_SLOT)
            ),
        );
        self.cold.op("brn", done);
    }
}
