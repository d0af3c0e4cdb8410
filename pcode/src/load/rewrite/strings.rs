//! Strings of varying length.

use rustc_hash::FxHashSet;

use super::Rewriter;
use super::stack::BURY;
use super::stack::Slot::{self, Int, Length, Text};
use crate::isa::{Constant, Instruction, Literal};
use crate::layout::{NIL, STRING_TOP, frame};
use crate::syntax::Statement;
use crate::{Intrinsic, MAX_STRING_LENGTH, Op, Var, Width};

/// The variables in a procedure that `VPU` writes and something else reads, by level and offset.
/// The compiler starts every procedure with a `VPU`, and few need it.
pub(super) fn live_marks(statements: &[Statement]) -> FxHashSet<(u32, i32)> {
    let written = statements
        .iter()
        .filter_map(|statement| match statement.instruction {
            Instruction::Vpu(level, offset) => Some((level, offset)),
            _ => None,
        });
    let written: FxHashSet<_> = written.collect();
    let read = statements
        .iter()
        .filter_map(|statement| match statement.instruction {
            Instruction::Vpo(level, offset)
            | Instruction::Lod(_, level, offset)
            | Instruction::Lda(level, offset) => Some((level, offset)),
            _ => None,
        });
    read.filter(|var| written.contains(var)).collect()
}

impl Rewriter<'_, '_, '_> {
    /// `VPU`
    pub(super) fn mark_work_area(&mut self, level: u32, offset: i32) {
        let (var, mark) = (self.var(level, offset), (level, offset));
        let mut earlier = self.body.statements[1..self.at].iter().rev();
        if var.level == self.procedure.level
            && var.offset >= frame::PARAMETERS
            && earlier.all(|statement| !statement.instruction.is_executable())
        {
            self.procedure.variables_end = Some(var.offset);
        }
        if self.live_marks.contains(&mark)
            || self.context.survey.outer_marks.contains(&mark)
            || var.level != self.procedure.level
        {
            let top = Op::Load(Width::Int, Var::absolute(STRING_TOP));
            self.emit([top, Op::Store(Width::Int, var)]);
        }
    }

    /// `VPO`
    pub(super) fn release_work_area(&mut self, level: u32, offset: i32) {
        let mark = Op::Load(Width::Int, self.var(level, offset));
        self.emit([mark, Op::Store(Width::Int, Var::absolute(STRING_TOP))]);
    }

    /// `VSM`
    pub(super) fn set_capacity(&mut self, capacity: i32) {
        let store = Op::StoreIndirect(Width::Half);
        self.rewrite(&[Int], &[Int], [Op::Pick(0), Op::Int(capacity), store]);
    }

    /// A positive capacity, or 0 if the variable has to say.
    fn capacity(&mut self, capacity: i32) -> i16 {
        i16::try_from(capacity.max(0)).unwrap_or_else(|_| {
            self.error(format!(
                "a string has at most {MAX_STRING_LENGTH} characters"
            ));
            0
        })
    }

    /// `VC2`. For an empty string, some compilers push a dummy address and some push nothing.
    pub(super) fn string_from_array(&mut self, len: u32) {
        if len > 0 {
            self.emit([Op::Int(len as i32)]);
            return self.intrinsic(&[Int], &Slot::STRING, Intrinsic::StringCopy);
        }
        let has_address = match self.previous() {
            Some(Instruction::Lca(Literal::Text(text))) => text.len == 0,
            previous => matches!(previous, Some(Instruction::Ldc(Constant::Nil))),
        };
        if !has_address {
            self.rewrite(&[], &[Int], [Op::Int(NIL)]);
        }
        self.rewrite(&[Int], &Slot::STRING, [Op::Int(0)]);
    }

    /// `VLD`
    pub(super) fn load_string(&mut self, copy: bool, capacity: i32) {
        let capacity = self.capacity(capacity);
        self.intrinsic(&[Int], &Slot::STRING, Intrinsic::StringLoad { capacity });
        if copy {
            self.emit([Op::Intrinsic(Intrinsic::StringCopy)]);
        }
    }

    /// `VST`. A negative capacity stores a descriptor, whose address stays if it was on top.
    pub(super) fn store_string(&mut self, variable_on_top: bool, capacity: i32) {
        const ON_TOP: [Slot; 3] = [Text, Length, Int];
        if let (false, Ok(capacity @ 0..)) = (variable_on_top, i16::try_from(capacity))
            && self.append(capacity)
        {
            return;
        }
        match (variable_on_top, capacity) {
            (false, _) => {}
            (true, 0..) => self.rewrite(&ON_TOP, &[Int, Text, Length], BURY),
            (true, _) => {
                let ops = [Op::Pick(0), Op::Roll(3), Op::Roll(3)];
                self.rewrite(&ON_TOP, &[Int, Int, Text, Length], ops);
            }
        }
        let store = match capacity {
            0.. => Intrinsic::StringStore {
                capacity: self.capacity(capacity),
            },
            _ => Intrinsic::StringDescribe,
        };
        self.intrinsic(&[Int, Text, Length], &[], store);
    }

    /// `VMV`. Unless the length is positive, the array's address is on top.
    pub(super) fn string_to_array(&mut self, len: i32) {
        if len <= 0 {
            self.rewrite(&[Text, Length, Int], &[Int, Text, Length], BURY);
        }
        let len = len.unsigned_abs();
        self.intrinsic(&[Int, Text, Length], &[], Intrinsic::StringPad { len });
    }
}
