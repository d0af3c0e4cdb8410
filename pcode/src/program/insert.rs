//! Copies of a program with more operations, for tools that watch it run on any engine.

use twinvm_stdproc::pascal::Procedures;

use crate::{Op, Pc, Program};

impl Program {
    /// A copy in which `before` may add operations in front of each one, in order.
    ///
    /// They count as part of its instruction. They must not jump, must leave the stack as they
    /// found it, and may take it four deeper. They may call what `standard` adds to this
    /// program's standard procedures.
    #[must_use]
    pub fn with_insertions(
        &self,
        standard: Procedures,
        mut before: impl FnMut(Pc, &mut Vec<Op>),
    ) -> Program {
        let mut copy = Program {
            standard,
            code: Default::default(),
            positions: Default::default(),
            cache_entry: Default::default(),
            ..self.clone()
        };
        let mut starts = Vec::with_capacity(self.code.len() + 1);
        for (pc, &op) in (0..).map(Pc).zip(self.code()) {
            starts.push(Pc(copy.code.len() as u32));
            before(pc, &mut copy.code);
            copy.code.push(op);
            copy.positions.resize(copy.code.len(), self.position(pc));
        }
        starts.push(Pc(copy.code.len() as u32));

        let relocate = |pc: &mut Pc| *pc = starts[pc.index()];
        for op in copy.code.iter_mut() {
            if let Op::Jump(target) | Op::JumpIfFalse(target) | Op::LongJump { target, .. } = op {
                relocate(target);
            }
        }
        for table in copy.cases.iter_mut() {
            relocate(&mut table.default);
            table
                .cases
                .iter_mut()
                .for_each(|(_, target)| relocate(target));
        }
        for procedure in copy.procedures.iter_mut() {
            relocate(&mut procedure.code.start);
            relocate(&mut procedure.code.end);
            procedure.landings.iter_mut().for_each(relocate);
        }
        copy.origins
            .iter_mut()
            .for_each(|origin| relocate(&mut origin.first));
        copy
    }
}
