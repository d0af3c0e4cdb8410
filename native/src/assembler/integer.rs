//! Integer moves and arithmetic.

use crate::target::{branch, divide, integer, transfer};
use crate::{
    Assembler, Binary, Cond, Dividend, Division, Flag, Label, Mem, Operand, Place, Reg, Shift,
    Size, Unary, Width,
};

impl<S> Assembler<S> {
    /// `dst = src`, between any two places. Moving a register to itself does nothing at all.
    #[inline]
    pub fn mov(&mut self, width: Width, dst: impl Into<Place>, src: impl Into<Operand>) {
        transfer::mov(&mut self.code, width, dst.into(), src.into());
    }

    /// Loads `size` bytes, or takes that many from a register, and fills up with zeros.
    #[inline]
    pub fn load(&mut self, size: Size, dst: Reg, src: impl Into<Place>) {
        transfer::zero_extend(&mut self.code, size, dst, src.into());
    }

    /// Like [`load`](Self::load), but fills up to `width` with the sign.
    #[inline]
    pub fn load_signed(&mut self, width: Width, size: Size, dst: Reg, src: impl Into<Place>) {
        transfer::sign_extend(&mut self.code, width, size, dst, src.into());
    }

    /// Stores the low `size` bytes of `src`.
    #[inline]
    pub fn store(&mut self, size: Size, dst: Mem, src: impl Into<Operand>) {
        transfer::store(&mut self.code, size, dst, src.into());
    }

    /// `dst = dst op src`.
    #[inline]
    pub fn binary(
        &mut self,
        op: Binary,
        width: Width,
        dst: impl Into<Place>,
        src: impl Into<Operand>,
    ) {
        integer::binary(&mut self.code, op, width, dst.into(), src.into());
    }

    /// `dst = dst op src`, then jumps if that raised `flag`. `dst` holds the wrapped result.
    #[inline]
    pub fn binary_and_branch(
        &mut self,
        op: Binary,
        width: Width,
        dst: Reg,
        src: impl Into<Operand>,
        flag: Flag,
        target: Label,
    ) {
        let raised = integer::binary_with_flag(&mut self.code, op, width, dst, src.into(), flag);
        branch::jump_if(&mut self.code, raised, target);
    }

    /// `dst = lhs op rhs`.
    #[inline]
    pub fn compute(
        &mut self,
        op: Binary,
        width: Width,
        dst: Reg,
        lhs: impl Into<Operand>,
        rhs: impl Into<Operand>,
    ) {
        integer::compute(&mut self.code, op, width, dst, lhs.into(), rhs.into());
    }

    /// `dst = op dst`.
    #[inline]
    pub fn unary(&mut self, op: Unary, width: Width, dst: impl Into<Place>) {
        integer::unary(&mut self.code, op, width, dst.into());
    }

    /// Shifts `dst` by `count` bits.
    #[inline]
    pub fn shift(&mut self, op: Shift, width: Width, dst: Reg, count: impl Into<Operand>) {
        integer::shift(&mut self.code, op, width, dst, count.into());
    }

    /// `dst |= 1 << bit`, with `bit` taken modulo the width.
    pub fn set_bit(&mut self, width: Width, dst: Reg, bit: Reg) {
        integer::set_bit(&mut self.code, width, dst, bit);
    }

    /// Reverses the order of `dst`'s bytes.
    pub fn swap_bytes(&mut self, width: Width, dst: Reg) {
        integer::swap_bytes(&mut self.code, width, dst);
    }

    /// `dst = dst / divisor` or `dst % divisor`.
    ///
    /// The quotient of the most negative integer and -1 goes to `overflow`, or wraps if there is
    /// none; the remainder is 0. Both exits leave `dst` as it was.
    pub fn divide(
        &mut self,
        part: Division,
        width: Width,
        dst: Reg,
        divisor: impl Into<Operand>,
        by_zero: Label,
        overflow: Option<Label>,
    ) {
        divide::divide(
            &mut self.code,
            part,
            width,
            dst,
            divisor.into(),
            by_zero,
            overflow,
        );
    }

    /// Like [`divide`](Self::divide), but quicker, for a constant other than 0. Overflow wraps.
    pub fn divide_by_constant(
        &mut self,
        part: Division,
        width: Width,
        dst: Reg,
        divisor: i64,
        dividend: Dividend,
    ) {
        divide::divide_by_constant(&mut self.code, part, width, dst, divisor, dividend);
    }

    /// `dst = 1` if `lhs cond rhs`, else 0.
    pub fn set_if(
        &mut self,
        cond: Cond,
        width: Width,
        lhs: impl Into<Operand>,
        rhs: impl Into<Operand>,
        dst: Reg,
    ) {
        let holds = branch::compare(&mut self.code, cond, width, lhs.into(), rhs.into());
        branch::set_if(&mut self.code, holds, dst);
    }

    /// `dst = 1` if `low <= value <= high`, else 0.
    pub fn set_on_range(
        &mut self,
        width: Width,
        value: impl Into<Operand>,
        (low, high): (i64, i64),
        dst: Reg,
    ) {
        let inside = branch::compare_range(&mut self.code, width, value.into(), low, high);
        branch::set_if(&mut self.code, inside, dst);
    }

    /// `dst =` bit number `bit` of `value`, taken modulo the width.
    pub fn set_on_bit(&mut self, width: Width, value: impl Into<Operand>, bit: Reg, dst: Reg) {
        let is_set = branch::test_bit(&mut self.code, width, value.into(), bit);
        branch::set_if(&mut self.code, is_set, dst);
    }

    /// `dst =` -1, 0 or 1 in 32 bits, as `lhs` is below, equal to or above `rhs`.
    pub fn order_unsigned(&mut self, width: Width, lhs: Reg, rhs: Reg, dst: Reg) {
        branch::order_unsigned(&mut self.code, width, lhs, rhs, dst);
    }

    /// `dst = src`, all 64 bits, if `low <= value <= high`; without a branch.
    pub fn move_on_range(
        &mut self,
        width: Width,
        value: impl Into<Operand>,
        (low, high): (i64, i64),
        dst: Reg,
        src: Reg,
    ) {
        let inside = branch::compare_range(&mut self.code, width, value.into(), low, high);
        branch::move_if(&mut self.code, inside, dst, src);
    }

    /// `dst = src`, all 64 bits, if `lhs cond rhs`; without a branch.
    pub fn move_if(
        &mut self,
        cond: Cond,
        width: Width,
        lhs: impl Into<Operand>,
        rhs: impl Into<Operand>,
        dst: Reg,
        src: Reg,
    ) {
        let holds = branch::compare(&mut self.code, cond, width, lhs.into(), rhs.into());
        branch::move_if(&mut self.code, holds, dst, src);
    }
}
