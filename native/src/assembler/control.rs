//! Jumps, calls and exits.

use crate::target::branch::{self, Test};
use crate::target::linkage;
use crate::target::reach::{self, Reach};
use crate::{
    Assembler, Cond, FixedTable, Label, Operand, Place, Reg, ServiceFunction, SharedState, Table,
    Width,
};

impl<S> Assembler<S> {
    #[inline]
    pub fn jump(&mut self, target: Label) {
        branch::jump(&mut self.code, target);
    }

    /// Jumps if `lhs cond rhs`.
    #[inline]
    pub fn branch(
        &mut self,
        cond: Cond,
        width: Width,
        lhs: impl Into<Operand>,
        rhs: impl Into<Operand>,
        target: Label,
    ) {
        branch::jump_if_related(&mut self.code, cond, width, lhs.into(), rhs.into(), target);
    }

    /// Jumps if `(value & mask != 0) == when`.
    #[inline]
    pub fn branch_on_mask(
        &mut self,
        width: Width,
        value: impl Into<Place>,
        mask: impl Into<Operand>,
        when: bool,
        target: Label,
    ) {
        branch::test(&mut self.code, width, value.into(), mask.into());
        self.jump_if(Cond::Ne, when, target);
    }

    /// Jumps if bit number `bit` of `value`, taken modulo the width, equals `when`.
    pub fn branch_on_bit(
        &mut self,
        width: Width,
        value: impl Into<Operand>,
        bit: Reg,
        when: bool,
        target: Label,
    ) {
        let is_set = branch::test_bit(&mut self.code, width, value.into(), bit);
        self.jump_if(is_set, when, target);
    }

    /// Jumps if `(low <= value && value <= high) == when`. The range must not be empty.
    pub fn branch_on_range(
        &mut self,
        width: Width,
        value: impl Into<Operand>,
        (low, high): (i64, i64),
        when: bool,
        target: Label,
    ) {
        let inside = branch::compare_range(&mut self.code, width, value.into(), low, high);
        self.jump_if(inside, when, target);
    }

    #[inline]
    fn jump_if(&mut self, holds: Cond, when: bool, target: Label) {
        let taken = if when { holds } else { holds.negated() };
        branch::jump_if(&mut self.code, Test::Holds(taken), target);
    }

    /// Jumps to entry `index - first` of `table`, or to `otherwise` if it has no such entry.
    pub fn jump_indexed(
        &mut self,
        width: Width,
        index: Reg,
        first: i64,
        table: Table,
        otherwise: Label,
    ) {
        branch::jump_indexed(&mut self.code, width, index, first, table.0, otherwise);
    }

    /// A table for [`jump_fixed`](Self::jump_fixed).
    pub fn fixed_table(&mut self, targets: impl ExactSizeIterator<Item = Label>) -> FixedTable {
        self.cold(|asm| {
            reach::serve(&mut asm.code);
            asm.align(4);
            let (here, len) = (asm.here(), targets.len() as u32);
            for target in targets {
                asm.code.push_i32(0);
                asm.code.refer(target, Reach::Distance);
            }
            let start = asm.table([here]).0.offset;
            FixedTable { start, len }
        })
    }

    /// As [`jump_indexed`](Self::jump_indexed) on 64 bits, but an entry is reached with `index` lost.
    pub fn jump_fixed(&mut self, index: Reg, first: i16, table: FixedTable, otherwise: Label) {
        branch::jump_fixed(&mut self.code, index, first.into(), table, otherwise);
    }

    /// Calls `target`, which comes back by [`ret`](Self::ret). The host predicts such pairs.
    #[inline]
    pub fn call(&mut self, target: Label) {
        linkage::call(&mut self.code, target);
    }

    /// Returns from the latest open call. If there is none, the run has [strayed](crate::Exit::Strayed).
    #[inline]
    pub fn ret(&mut self) {
        linkage::ret(&mut self.code);
    }

    /// `dst =` the number of open calls.
    pub fn call_depth(&mut self, dst: Reg) {
        linkage::call_depth(&mut self.code, dst);
    }

    /// Abandons the latest calls until at most `depth`, a 32-bit number, are open.
    pub fn unwind_to(&mut self, depth: impl Into<Operand>) {
        linkage::unwind_to(&mut self.code, depth.into());
    }

    /// `result = function(services, state, arguments…)`, with up to four 64-bit arguments.
    ///
    /// Only the [`Reg::PRESERVED`] survive, and the registers in the state are stale.
    pub fn call_service(
        &mut self,
        function: ServiceFunction<S>,
        arguments: &[Operand],
        result: Reg,
    ) {
        linkage::call_service(&mut self.code, function as usize, arguments, result);
    }

    /// `result = function(services, state, argument)`, where the state holds every register.
    ///
    /// The registers are loaded from the state afterwards, so they survive unless the function
    /// changes them. Of a float register, only the real does.
    pub fn call_service_with_registers(
        &mut self,
        function: extern "C" fn(&mut S, &mut SharedState, u64) -> u64,
        argument: impl Into<Operand>,
        result: Reg,
    ) {
        linkage::call_service_with_registers(
            &mut self.code,
            function as usize,
            argument.into(),
            result,
        );
    }

    /// Ends the run with [`Exit::Code`](crate::Exit::Code).
    #[inline]
    pub fn exit(&mut self, code: u32) {
        linkage::exit(&mut self.code, code);
    }
}
