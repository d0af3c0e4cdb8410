//! Loads, stores, arithmetic and comparisons.

use twinvm_runtime::Relation;

use super::Rewriter;
use super::sets::Set;
use super::stack::SWAP;
use super::stack::Slot::{self, Byte, Int, Length, Real, Text};
use crate::isa::{Constant, Instruction, Literal, Type};
use crate::layout::{NIL, SCRATCH};
use crate::{Dialect, IntOp, Intrinsic, Op, RealOp, Var, Width};

/// A PAIL-4 set value.
const SET: Type = Type(b'S');

/// How a value of this type lies in memory, if it is a scalar.
pub(super) fn width_of(Type(letter): Type) -> Option<Width> {
    Some(match letter {
        b'B' | b'C' | b'Q' => Width::Byte,
        b'H' => Width::Half,
        b'I' | b'J' | b'D' | b'A' | b'N' => Width::Int,
        b'R' | b'X' => Width::Real,
        _ => return None,
    })
}

impl<'a> Rewriter<'a, '_, '_> {
    pub(super) fn width(&mut self, ty: Type) -> Width {
        width_of(ty).unwrap_or_else(|| {
            self.bad_type(ty);
            Width::Int
        })
    }

    /// `LDC`
    pub(super) fn constant(&mut self, constant: &Constant) {
        match *constant {
            Constant::Ordinal(Width::Byte, value) => {
                self.rewrite(&[], &[Byte], [Op::Int(value & 0xff)])
            }
            Constant::Ordinal(_, value) => {
                self.note_possible_leak();
                self.rewrite(&[], &[Int], [Op::Int(value)]);
            }
            Constant::Nil => self.rewrite(&[], &[Int], [Op::Int(self.out.image.nil())]),
            Constant::Real(value) => self.rewrite(&[], &[Real], [Op::Real(value)]),
            Constant::Set(ref bytes) => {
                let at = self.out.image.append(bytes);
                self.rewrite(&[], &[Int], [Op::Int(at.0 as i32)]);
                self.load_set_value();
            }
        }
    }

    /// `LCA`
    pub(super) fn literal(&mut self, literal: &Literal<'a>) {
        let (slot, value) = match literal {
            Literal::Text(bytes) | Literal::BareText(bytes) => {
                (Int, self.out.image.append(bytes).0 as i32)
            }
            Literal::Set(bytes) => (
                Slot::Set(Set::in_place(bytes.len as u16)),
                self.out.image.append(bytes).0 as i32,
            ),
            Literal::Symbol(name) => (Int, self.symbol(name)),
        };
        self.rewrite(&[], &[slot], [Op::Int(value)]);
    }

    /// `LDA`
    pub(super) fn address(&mut self, level: u32, offset: i32) {
        let var = self.var(level, offset);
        self.before_address(var);
        self.rewrite(&[], &[Int], [Op::Address(var)]);
    }

    /// `LOD`
    pub(super) fn load(&mut self, ty: Type, level: u32, offset: i32) {
        if ty == SET {
            self.address(level, offset);
            return self.load_set_value();
        }
        let (width, var) = (self.width(ty), self.var(level, offset));
        self.before_load(var, width);
        self.rewrite(&[], &[width.into()], [Op::Load(width, var)]);
    }

    /// `STR`
    pub(super) fn store(&mut self, ty: Type, level: u32, offset: i32) {
        match ty {
            // It drops what the call before it returned, which may be nothing.
            Type(b'0')
                if self.stack.is_empty()
                    && matches!(self.previous(), Some(Instruction::Cup(..))) => {}
            Type(b'0') => self.discard(),
            // The 1979 compiler stores a real argument for Fortran under the type of its last factor.
            Type(b'I')
                if self.stack.last() == Some(&Real)
                    && self.context.survey.dialect == Dialect::Pail4
                    && self.ahead(1) == Some(&Instruction::Lda(level, offset)) =>
            {
                self.store(Type(b'R'), level, offset)
            }
            SET => {
                self.address(level, offset);
                self.swap_if(true);
                self.store_set_value();
            }
            _ => {
                let (width, var) = (self.width(ty), self.var(level, offset));
                self.rewrite(&[width.into()], &[], [Op::Store(width, var)]);
            }
        }
    }

    /// `IND`
    pub(super) fn load_indirect(&mut self, ty: Type, offset: i32) {
        if ty == SET {
            self.increment(None, offset);
            return self.load_set_value();
        }
        let width = self.width(ty);
        self.before_indirect_load(ty, offset);
        self.rewrite(&[Int], &[width.into()], [Op::LoadIndirect(width, offset)]);
    }

    /// `IAC`
    pub(super) fn load_keeping_address(&mut self, ty: Type, offset: i32) {
        self.rewrite(&[Int], &[Int, Int], [Op::Pick(0)]);
        self.load_indirect(ty, offset);
    }

    /// `STO`
    pub(super) fn store_indirect(&mut self, ty: Type) {
        if ty == SET {
            return self.store_set_value();
        }
        let width = self.width(ty);
        self.rewrite(&[Int, width.into()], &[], [Op::StoreIndirect(width)]);
    }

    pub(super) fn int_binary(&mut self, op: IntOp) {
        self.rewrite(&[Int, Int], &[Int], [Op::IntBinary(op)]);
    }

    pub(super) fn real_binary(&mut self, op: RealOp) {
        self.rewrite(&[Real, Real], &[Real], [Op::RealBinary(op)]);
    }

    /// `ADA`
    pub(super) fn address_sum(&mut self) {
        self.before_address_sum();
        self.int_binary(IntOp::Add);
    }

    /// `SQI` and `SQR`
    pub(super) fn square(&mut self, operand: Slot, multiply: Op) {
        self.rewrite(&[operand], &[operand], [Op::Pick(0), multiply]);
    }

    /// `ODD` and `CHR`
    pub(super) fn mask(&mut self, bits: i32) {
        self.rewrite(&[Int], &[Byte], [Op::Int(bits), Op::IntBinary(IntOp::And)]);
    }

    /// `FLO`
    pub(super) fn float_below(&mut self) {
        let top = self.stack.last().copied().filter(|&top| top == Real);
        let top = top.unwrap_or(Int);
        self.rewrite(&[Int, top], &[Real, top], [SWAP, Op::Float, SWAP]);
    }

    /// `XPO`: takes the exponent field out of the top sixteen bits.
    pub(super) fn exponent(&mut self) {
        const BIAS: i32 = 0x3ff;
        let scratch = Var::absolute(SCRATCH);
        let high = [
            Op::Store(Width::Real, scratch),
            Op::Load(Width::Half, scratch.plus(6)),
        ];
        self.rewrite(&[Real], &[Int], high);
        for (operand, op) in [(0x7ff0, IntOp::And), (16, IntOp::Div), (BIAS, IntOp::Sub)] {
            self.emit([Op::Int(operand), Op::IntBinary(op)]);
        }
    }

    /// `INC`, `DEC`, `SUC` and `PRE`
    pub(super) fn increment(&mut self, ty: Option<Type>, amount: i32) {
        match ty {
            Some(Type(b'A')) => self.before_address_step(amount),
            Some(ty) if width_of(ty).is_none() => self.bad_type(ty),
            _ => {}
        }
        let result = if self.pop(Int) == Byte { Byte } else { Int };
        self.rewrite(&[], &[result], [Op::Int(amount), Op::IntBinary(IntOp::Add)]);
    }

    /// What `AND`, `IOR`, `XOR` or `NOT` works on.
    fn logical_operand(&mut self, ty: Option<Type>) -> Slot {
        match ty {
            None | Some(Type(b'B')) => return Byte,
            Some(Type(b'I')) => {}
            Some(other) => self.bad_type(other),
        }
        Int
    }

    /// `AND`, `IOR` and `XOR`
    pub(super) fn logical(&mut self, ty: Option<Type>, op: IntOp) {
        let operand = self.logical_operand(ty);
        self.rewrite(&[operand; 2], &[operand], [Op::IntBinary(op)]);
    }

    /// `NOT`
    pub(super) fn not(&mut self, ty: Option<Type>) {
        match self.logical_operand(ty) {
            Byte => self.rewrite(
                &[Byte],
                &[Byte],
                [Op::Int(0), Op::IntCompare(Relation::Equal)],
            ),
            _ => self.rewrite(&[Int], &[Int], [Op::Int(-1), Op::IntBinary(IntOp::Xor)]),
        }
    }

    /// `CHK`
    pub(super) fn check(&mut self, ty: Type, low: i32, high: i32) {
        let operand = self.pop(Int);
        match ty.0 {
            b'E' => return self.emit([Op::Raise]),
            // A lower bound of -1 allows nil, except that the 2019 compiler wrote it before every
            // dereference, with a one-digit tag as the upper bound.
            b'A' if low == NIL && !(1..=9).contains(&high) => {}
            b'A' => self.emit([Op::CheckPointer]),
            b'B' | b'C' | b'D' | b'H' | b'I' | b'J' | b'P' | b'Q' | b'S' => {
                self.emit([Op::Check { low, high }]);
            }
            _ => self.bad_type(ty),
        }
        self.push(&[operand]);
    }

    /// `EQU` and its kin. `left` and `right` are the lengths of character arrays.
    pub(super) fn compare(
        &mut self,
        relation: Relation,
        ty: Type,
        left: Option<u32>,
        right: Option<u32>,
    ) {
        match ty.0 {
            b'S' => return self.compare_sets(relation),
            b'V' => self.intrinsic(
                &[Text, Length, Text, Length],
                &[Int],
                Intrinsic::StringCompare,
            ),
            b'M' | b'1' | b'2' => self.order_arrays(ty, left, right),
            _ => {
                return match self.width(ty) {
                    Width::Real => self.rewrite(&[Real; 2], &[Byte], [Op::RealCompare(relation)]),
                    _ => self.rewrite(&[Int; 2], &[Byte], [Op::IntCompare(relation)]),
                };
            }
        }
        self.rewrite(&[Int], &[Byte], [Op::Int(0), Op::IntCompare(relation)]);
    }

    /// Type `1` has a character in place of the first array, and type `2` in place of the second.
    fn order_arrays(&mut self, Type(letter): Type, left: Option<u32>, right: Option<u32>) {
        let left = left.unwrap_or_else(|| {
            self.error("a comparison of arrays needs their length");
            0
        });
        let right = right.unwrap_or(left);
        let store = Op::Store(Width::Byte, Var::absolute(SCRATCH));
        let address = Op::Int(SCRATCH.0 as i32);
        let (left, right) = match letter {
            b'1' => {
                self.emit([SWAP, store, address, SWAP]);
                (1, right)
            }
            b'2' => {
                self.emit([store, address]);
                (left, 1)
            }
            _ => (left, right),
        };
        self.intrinsic(&[Int; 2], &[Int], Intrinsic::CompareText { left, right });
    }
}
