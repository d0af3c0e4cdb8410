//! Reals and sixteen-byte values.

use twinvm_runtime::Relation;

use crate::target::float;
use crate::{
    Assembler, Binary, FBinary, FOperand, FReg, FUnary, FloatClass, Label, Mem, Operand, Reg, Width,
};

impl<S> Assembler<S> {
    /// `dst = src`.
    pub fn float_mov(&mut self, dst: FReg, src: impl Into<FOperand>) {
        float::mov(&mut self.code, dst, src.into());
    }

    /// Stores a real.
    pub fn float_store(&mut self, dst: Mem, src: FReg) {
        float::store(&mut self.code, dst, src);
    }

    /// `dst = lhs op rhs`. If both are NaNs, the result is that of `lhs`.
    pub fn float_compute(
        &mut self,
        op: FBinary,
        dst: FReg,
        lhs: impl Into<FOperand>,
        rhs: impl Into<FOperand>,
    ) {
        float::compute(&mut self.code, op, dst, lhs.into(), rhs.into());
    }

    /// `dst = lhs op rhs` on the bits of two reals, for `And`, `Or` or `Xor`.
    pub fn float_bitwise(
        &mut self,
        op: Binary,
        dst: FReg,
        lhs: impl Into<FOperand>,
        rhs: impl Into<FOperand>,
    ) {
        float::bitwise(&mut self.code, op, dst, lhs.into(), rhs.into());
    }

    /// `dst = op dst`.
    pub fn float_unary(&mut self, op: FUnary, dst: FReg) {
        float::unary(&mut self.code, op, dst);
    }

    /// Jumps if `(lhs cond rhs) == when`. Because of NaN, a condition cannot just be negated.
    pub fn float_branch(
        &mut self,
        cond: Relation,
        lhs: impl Into<FOperand>,
        rhs: impl Into<FOperand>,
        when: bool,
        target: Label,
    ) {
        float::branch(&mut self.code, cond, lhs.into(), rhs.into(), when, target);
    }

    /// Jumps if `value` belongs to `class`.
    pub fn branch_on_class(&mut self, class: FloatClass, value: FReg, target: Label) {
        float::branch_on_class(&mut self.code, class, value, target);
    }

    /// The real nearest to a signed integer.
    pub fn float_from_integer(&mut self, width: Width, dst: FReg, src: impl Into<Operand>) {
        float::from_integer(&mut self.code, width, dst, src.into());
    }

    /// Truncates towards zero. If the result does not fit, or is the most negative integer, jumps
    /// to `doubtful` with `dst` unchanged.
    pub fn truncate(&mut self, width: Width, dst: Reg, src: FReg, doubtful: Label) {
        float::truncate(&mut self.code, width, dst, src, doubtful);
    }

    /// Reinterprets 64 bits as a real.
    pub fn float_from_bits(&mut self, dst: FReg, src: Reg) {
        float::from_bits(&mut self.code, dst, src);
    }

    /// Reinterprets a real as 64 bits.
    pub fn float_to_bits(&mut self, dst: Reg, src: FReg) {
        float::to_bits(&mut self.code, dst, src);
    }

    /// Loads four bytes.
    pub fn load_single(&mut self, dst: FReg, src: Mem) {
        float::load_single(&mut self.code, dst, src);
    }

    /// Stores four bytes.
    pub fn store_single(&mut self, dst: Mem, src: FReg) {
        float::store_single(&mut self.code, dst, src);
    }

    /// Loads sixteen bytes, at any alignment.
    pub fn load_vector(&mut self, dst: FReg, src: Mem) {
        float::load_vector(&mut self.code, dst, src);
    }

    /// Stores sixteen bytes, at any alignment.
    pub fn store_vector(&mut self, dst: Mem, src: FReg) {
        float::store_vector(&mut self.code, dst, src);
    }
}
