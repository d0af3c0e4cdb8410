//! Arithmetic, comparisons and range checks.

use twinvm_minimal::write::*;
use twinvm_pcode::{IntOp, Op, RealOp};
use twinvm_runtime::Relation;

use super::control::Stub;
use super::operands::{Home, LOW_31, LOW_32, Operand};
use super::procedure::Translator;
use super::support::*;

/// Words are cut back to 32 bits beyond this, so that sums and products never overflow.
const LARGE: u64 = 1 << 61;
const SIGN: u32 = 1 << 31;

/// The largest word that is no wider than the larger of two.
fn all_bits(left: u64, right: u64) -> u64 {
    (left.max(right) + 1).next_power_of_two() - 1
}

impl Translator<'_> {
    pub(super) fn add_constant(&mut self, amount: i32) {
        let top = self.operand(0);
        top.plus = top.plus.wrapping_add_signed(amount);
    }

    pub(super) fn int_binary(&mut self, op: IntOp) {
        let [left, right] = [1, 0].map(|above| self.operand(above).as_constant());
        if let Some((left, right)) = left.zip(right)
            && let Ok(result) = op.apply(left.cast_signed(), right.cast_signed())
        {
            self.pop(2);
            return self.push_constant(result.cast_unsigned());
        }
        if left.is_some() && !matches!(op, IntOp::Sub | IntOp::Div | IntOp::Mod) {
            self.roll(1);
        }
        match op {
            IntOp::Add => self.add(),
            IntOp::Sub => self.subtract(),
            IntOp::Mul => self.multiply(),
            IntOp::Div => self.by_support(IDIVI, 2),
            IntOp::Mod => self.by_support(IMODU, 2),
            IntOp::And => self.logical(Anb, u64::min),
            IntOp::Or => self.logical(Orb, all_bits),
            IntOp::Xor => self.logical(Xob, all_bits),
        }
    }

    pub(super) fn by_support(&mut self, routine: Symbol, count: usize) {
        self.call_support(routine, count);
        self.push_result(Wa, LOW_32);
    }

    /// Makes sure that an operand's word is at most `most`, which is at least 32 bits.
    fn bound(&mut self, above: usize, most: u64) {
        if self.operand(above).most > most {
            self.exact(above);
        }
    }

    fn add(&mut self) {
        if self.operand(0).home != Home::Zero {
            if !matches!(self.operand(1).home, Home::Work(_)) {
                self.roll(1);
            }
            self.bound(0, LARGE);
            self.bound(1, LARGE);
            let register = self.in_register(1);
            let word = self.word(0);
            self.text.put(Add(register, word));
        }
        let right = *self.operand(0);
        self.pop(1);
        let sum = self.operand(0);
        (sum.least, sum.most) = (sum.least + right.least, sum.most + right.most);
        self.add_constant(right.plus.cast_signed());
    }

    fn subtract(&mut self) {
        if self.operand(0).home != Home::Zero {
            self.bound(0, LOW_32);
            self.bound(1, LARGE);
            let register = self.in_register(1);
            let most = self.operand(0).most;
            let left = self.operand(1);
            if left.least < most {
                (left.least, left.most) = (left.least + (1 << 32), left.most + (1 << 32));
                self.text.put(Add(register, Literal(TWO32)));
            }
            let word = self.word(0);
            self.text.put(Sub(register, word));
        }
        let right = *self.operand(0);
        self.pop(1);
        let difference = self.operand(0);
        (difference.least, difference.most) =
            (difference.least - right.most, difference.most - right.least);
        self.add_constant(right.plus.cast_signed().wrapping_neg());
    }

    fn multiply(&mut self) {
        let Some(factor) = self
            .operand(0)
            .as_constant()
            .filter(|&factor| factor < 1 << 29)
        else {
            return self.by_support(IMULT, 2);
        };
        self.pop(1);
        if factor == 1 {
            return;
        }
        self.bound(0, LOW_32);
        let register = self.in_register(0);
        if factor.is_power_of_two() {
            self.text.put(Lsh(register, factor.ilog2()));
        } else {
            let factor = self.writer.constant(Constant::Integer(factor.into()));
            self.text.put(Mti(register));
            self.text.put(Mli(factor));
            self.text.put(Mfi(register, None));
        }
        let product = self.operand(0);
        product.least *= u64::from(factor);
        product.most *= u64::from(factor);
        product.plus = product.plus.wrapping_mul(factor);
    }

    /// `most` bounds the result, given bounds on the operands.
    fn logical(&mut self, instruction: fn(W, Opw) -> Instruction, most: fn(u64, u64) -> u64) {
        let register = self.exact(1);
        let right = match self.operand(0).as_constant() {
            Some(bits) => self.bits(bits.into()).into(),
            None => self.exact(0).into(),
        };
        self.text.put(instruction(register, right));
        let [left, right] = [1, 0].map(|above| self.operand(above).range().1);
        self.pop(2);
        self.push_result(register, most(left, right));
    }

    pub(super) fn int_negate(&mut self) {
        self.push_constant(0_u32);
        self.roll(1);
        self.int_binary(IntOp::Sub);
    }

    /// Pops two integers, and returns the operands of a branch that compares them.
    fn comparands(&mut self, relation: Relation) -> (W, Opv) {
        if relation.is_ordering() && (0..2).any(|above| self.operand(above).range().1 > LOW_31) {
            // MINIMAL compares words as unsigned. Flipping the sign bits makes that right.
            (0..2).for_each(|above| self.flip_sign(above));
        }
        let left = self.exact(1);
        let right = self.value(0);
        self.pop(2);
        (left, right)
    }

    fn flip_sign(&mut self, above: usize) {
        let operand = self.operand(above);
        if operand.home == Home::Zero || operand.plus != 0 || operand.most > LOW_32 {
            operand.plus ^= SIGN;
        } else {
            let register = self.in_register(above);
            self.text.put(Xob(register, BIT31));
            *self.operand(above) = Operand::new(Home::Work(register), LOW_32);
        }
    }

    /// Pops two integers, and branches if the relation holds.
    pub(super) fn compare_and_branch(&mut self, relation: Relation, target: Symbol) {
        let [left, right] = [1, 0].map(|above| self.operand(above).as_constant());
        match (left, right, relation) {
            (Some(left), Some(right), _) => {
                self.pop(2);
                if relation.holds(left.cast_signed(), right.cast_signed()) {
                    self.text.put(Brn(target));
                }
            }
            (None, Some(0), Relation::Equal | Relation::NotEqual) => {
                self.make_exact(1);
                let value = self.place(1);
                self.pop(2);
                let branch = if relation == Relation::Equal {
                    Bze
                } else {
                    Bnz
                };
                self.text.put(branch(value, target));
            }
            _ => {
                let (left, right) = self.comparands(relation);
                self.text.put(branch_if(relation, left, right, target));
            }
        }
    }

    /// Takes in any `NOT` that follows, and the jump after that if there is one.
    pub(super) fn int_compare(&mut self, mut relation: Relation) {
        const NOT: [Op; 2] = [Op::Int(0), Op::IntCompare(Relation::Equal)];
        while self.upcoming().take(2).eq(NOT) {
            self.skip(2);
            relation = relation.negated();
        }
        if let Some(Op::JumpIfFalse(target)) = self.upcoming().next() {
            self.skip(1);
            let target = self.label_at(target);
            return self.compare_and_branch(relation.negated(), target);
        }
        // The result's register is claimed first, lest an operand's be handed out for it.
        let result = self.push_register(1);
        let one = self.literal(true);
        self.text.put(Mov(result, one));
        self.roll(2);
        self.roll(2);
        let ((left, right), holds) = (self.comparands(relation), self.new_label());
        self.text.put(branch_if(relation, left, right, holds));
        self.text.put(Zer(result));
        self.text.label(holds);
    }

    pub(super) fn check(&mut self, low: i32, high: i32) {
        let stub = |register, origin| Stub::Bounds {
            low,
            high,
            register,
            origin,
        };
        if low > high {
            let register = self.exact(0);
            let failed = self.stub(stub(register, 0));
            return self.text.put(Brn(failed));
        }
        // A range that starts below zero is checked as a distance from its start.
        let origin = low.min(0);
        let [low, high] = [low, high].map(|bound| u64::from(bound.abs_diff(origin)));
        self.add_constant(origin.wrapping_neg());
        let (least, most) = self.operand(0).range();
        if least < low || most > high {
            let register = self.exact(0);
            let failed = self.stub(stub(register, origin));
            if least < low {
                let low = self.literal(low);
                self.text.put(Blt(register, low, failed));
            }
            if most > high {
                let high = self.literal(high);
                self.text.put(Bgt(register, high, failed));
            }
            let checked = self.operand(0);
            (checked.least, checked.most) = (least.clamp(low, high), most.clamp(low, high));
        }
        self.add_constant(origin);
    }

    pub(super) fn check_pointer(&mut self) {
        let (register, failed) = (self.exact(0), self.stub(Stub::Nil));
        self.text.put(Bze(register, failed));
        self.text.put(Beq(register, Literal(MINUS), failed));
        let failed = self.stub(Stub::Unset);
        self.text.put(Beq(register, Literal(UNSET), failed));
    }

    /// Calls a support routine with one real in RA and the next in WA.
    fn real_support(&mut self, routine: Symbol) {
        self.spill_under(2);
        self.in_accumulator(1);
        self.move_to(0, Wa);
        self.pop(2);
        self.enter_support(routine);
    }

    pub(super) fn real_binary(&mut self, op: RealOp) {
        self.real_support(match op {
            RealOp::Add => RADDI,
            RealOp::Sub => RSUBT,
            RealOp::Mul => RMULT,
            RealOp::Div => RDIVI,
        });
        self.push(Operand::new(Home::Accumulator, 0));
    }

    pub(super) fn real_compare(&mut self, relation: Relation) {
        // `rcomp` answers with one bit for each of these cases.
        let cases = [(0.0, 1.0), (0.0, 0.0), (1.0, 0.0), (f64::NAN, 0.0)];
        let bit = |(index, (left, right)): (usize, (f64, f64))| {
            u32::from(relation.holds(left, right)) << index
        };
        self.real_support(RCOMP);
        self.push_result(Wa, 8);
        self.push_constant(cases.into_iter().enumerate().map(bit).sum::<u32>());
        self.logical(Anb, u64::min);
        self.push_constant(0_u32);
        self.int_compare(Relation::NotEqual);
    }

    pub(super) fn real_negate(&mut self) {
        if self.operand(0).home == Home::Accumulator {
            return self.text.put(Ngr());
        }
        let register = self.in_register(0);
        self.text.put(Xob(register, BIT63));
    }

    pub(super) fn real_abs(&mut self) {
        let register = self.in_register(0);
        self.text.put(Anb(register, LOW63));
    }

    pub(super) fn float(&mut self) {
        if let Some(integer) = self.operand(0).as_constant() {
            let real = f64::from(integer.cast_signed());
            *self.operand(0) = Operand::new(Home::Real(real.to_bits()), 0);
            return;
        }
        self.flip_sign(0);
        let register = self.exact(0);
        if let Some(holder) = self.holder(Home::Accumulator) {
            self.leave_accumulator(holder);
        }
        self.text.put(Mti(register));
        self.text.put(Sbi(ITW31));
        self.text.put(Itr());
        *self.operand(0) = Operand::new(Home::Accumulator, 0);
    }
}
