//! Keeps `input^` current.
//!
//! Standard input is read only when it is needed, so that a prompt can be shown first. But a
//! program looks at the buffer variable with a plain load. So a load that is seen to reach it is
//! announced by `PEEK`, and an address that could reach it unseen is announced by `HOLD`, after
//! which input is no longer put off. Both ignore any address but that of `INPUT`.

use twinvm_stdproc::pascal::StdProc;

use super::Rewriter;
use super::scalars::width_of;
use super::stack::Slot::Int;
use crate::isa::{Instruction, Name, Type};
use crate::{Dialect, Op, Var, Width};

impl Rewriter<'_, '_, '_> {
    /// Before a load of a variable.
    pub(super) fn before_load(&mut self, var: Var, width: Width) {
        let (input, buffer) = self.context.survey.input();
        let distance = (input + buffer).wrapping_sub(var.offset);
        if var.level == 1 && distance.cast_unsigned() < width.size() {
            self.announce(StdProc::Peek);
        }
    }

    /// Before the address of a variable is taken.
    pub(super) fn before_address(&mut self, var: Var) {
        let survey = self.context.survey;
        let (input, buffer) = survey.input();
        let next = self.ahead(1);
        if let Some(&Instruction::Ind(ty, offset)) = next
            && let Some(width) = width_of(ty)
        {
            return self.before_load(var.plus(offset), width);
        }
        if var.level != 1 || !(input..=input + buffer).contains(&var.offset) {
            return;
        }
        let is_file = var.offset == input;
        match next {
            Some(Instruction::Csp(Name(b"SIO"), _) | Instruction::Eof) if is_file => {}
            // The file is its own buffer variable, and the dialect has no pointers to variables.
            _ if survey.dialect == Dialect::Pail4 => self.announce(StdProc::Peek),
            // An argument, whose uses in the callee are announced there.
            Some(Instruction::Str(..)) if is_file && !self.marks.is_empty() => {}
            _ => self.announce(StdProc::Hold),
        }
    }

    /// Before a load through the address on the stack, which may be that of `INPUT`.
    pub(super) fn before_indirect_load(&mut self, ty: Type, offset: i32) {
        if ty == Type(b'C') && self.may_reach_buffer(offset) {
            self.call_table(StdProc::Peek);
        }
    }

    /// Before a constant is added to such an address.
    pub(super) fn before_address_step(&mut self, amount: i32) {
        if self.may_reach_buffer(amount) {
            self.call_table(match self.ahead(1) {
                Some(Instruction::Ind(..)) => StdProc::Peek,
                _ => StdProc::Hold,
            });
        }
    }

    /// Before the integer on the stack is added to such an address under it.
    pub(super) fn before_address_sum(&mut self) {
        if self.context.survey.passes_input {
            self.rewrite(&[Int; 2], &[Int; 3], [Op::Pick(1)]);
            self.call_table(StdProc::Hold);
            self.discard();
        }
    }

    fn may_reach_buffer(&self, offset: i32) -> bool {
        let survey = self.context.survey;
        survey.passes_input && offset == survey.input().1
    }

    fn announce(&mut self, procedure: StdProc) {
        let (offset, _) = self.context.survey.input();
        self.rewrite(&[], &[Int], [Op::Address(Var { level: 1, offset })]);
        self.call_table(procedure);
        self.discard();
    }
}
