//! Blocks, sets, strings and the heap, each by its support routine.

use twinvm_pcode::{Intrinsic, Width};

use super::operands::{LOW_32, Work};
use super::procedure::Translator;

/// No longer block can lie in memory, and the routines take a longer one for a negative count.
const LONGEST: u32 = i32::MAX as u32;

impl Translator<'_> {
    pub(super) fn intrinsic(&mut self, intrinsic: Intrinsic) {
        use Intrinsic::*;

        // The routine, and the constants that it takes after the operands.
        let (routine, constants): (_, &[u32]) = match intrinsic {
            Move(len) => return self.move_block(len),
            SetAssign { to, from } if to <= from => return self.move_block(to.into()),
            Copy => ("bcopy", &[]),
            Fill => ("bfill", &[]),
            Compare => ("bdiff", &[]),
            CompareText { left, right } => {
                self.push_constant(left.min(LONGEST));
                self.roll(1);
                self.push_constant(right.min(LONGEST));
                return self.intrinsic(StringCompare);
            }
            Pack { count, from, to } => ("bpack", &[count, u32::from(from) * 8 + u32::from(to)]),
            New { size, align } => ("alloc", &[size, align.into()]),

            SetAssign { to, from } => ("sassn", &[to.into(), from.into()]),
            SetUnion { left, right } => ("sunio", &[left.into(), right.into()]),
            SetIntersection { left, right } => ("sintr", &[left.into(), right.into()]),
            SetDifference { left, right } => ("sdiff", &[left.into(), right.into()]),
            SetEqual { left, right } => ("sequl", &[left.into(), right.into()]),
            SetSubset { left, right } => ("ssubs", &[left.into(), right.into()]),
            SetContains { len } => ("smemb", &[len.into()]),
            SetInclude { len } => ("sincl", &[len.into()]),
            SetIncludeRange { len } => ("srang", &[len.into()]),
            SetCount { len } => ("scard", &[len.into()]),

            StringFromChar => ("vchar", &[]),
            StringCopy => ("vjoin", &[0, 0]),
            StringConcat => ("vjoin", &[]),
            StringRepeat => ("vrept", &[]),
            StringCompare => ("vordr", &[]),
            StringLoad { capacity } => ("vload", &[capacity.max(0) as u32]),
            StringStore { capacity } => ("vstor", &[capacity.max(0) as u32]),
            StringDescribe => ("vdesc", &[]),
            StringIndex => ("vindx", &[]),
            StringPad { len } => ("vpads", &[len]),
        };
        constants
            .iter()
            .for_each(|&constant| self.push_constant(constant));
        self.call_support(routine, intrinsic.takes() + constants.len());
        for &register in &[Work::A, Work::B][..intrinsic.gives()] {
            self.push_result(register, LOW_32);
        }
    }

    /// `to from --`
    fn move_block(&mut self, len: u32) {
        let widths = [Width::Byte, Width::Half, Width::Int, Width::Real];
        if let Some(width) = widths.into_iter().find(|width| width.size() == len) {
            self.load_indirect(width);
            return self.store_indirect(width);
        }
        self.push_constant(len.min(LONGEST));
        self.call_support("bcopy", 3);
    }
}
