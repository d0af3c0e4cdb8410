//! Blocks, sets, strings and the heap, each by its support routine.

use twinvm_minimal::write::{Wa, Wb};
use twinvm_pcode::{Intrinsic, Width};

use super::operands::LOW_32;
use super::procedure::Translator;
use super::support::*;

/// No longer block can lie in memory, and the routines take a longer one for a negative count.
const LONGEST: u32 = i32::MAX as u32;

impl Translator<'_> {
    pub(super) fn intrinsic(&mut self, intrinsic: Intrinsic) {
        use Intrinsic::*;

        // The routine, and the constants that it takes after the operands.
        let (routine, constants): (_, &[u32]) = match intrinsic {
            Move(len) => return self.move_block(len),
            SetAssign { to, from } if to <= from => return self.move_block(to.into()),
            Copy => (BCOPY, &[]),
            Fill => (BFILL, &[]),
            Compare => (BDIFF, &[]),
            CompareText { left, right } => {
                self.push_constant(left.min(LONGEST));
                self.roll(1);
                self.push_constant(right.min(LONGEST));
                return self.intrinsic(StringCompare);
            }
            Pack { count, from, to } => (BPACK, &[count, u32::from(from) * 8 + u32::from(to)]),
            New { size, align } => (ALLOC, &[size, align.into()]),

            SetAssign { to, from } => (SASSN, &[to.into(), from.into()]),
            SetUnion { left, right } => (SUNIO, &[left.into(), right.into()]),
            SetIntersection { left, right } => (SINTR, &[left.into(), right.into()]),
            SetDifference { left, right } => (SDIFF, &[left.into(), right.into()]),
            SetEqual { left, right } => (SEQUL, &[left.into(), right.into()]),
            SetSubset { left, right } => (SSUBS, &[left.into(), right.into()]),
            SetContains { len } => (SMEMB, &[len.into()]),
            SetInclude { len } => (SINCL, &[len.into()]),
            SetIncludeRange { len } => (SRANG, &[len.into()]),
            SetCount { len } => (SCARD, &[len.into()]),

            StringFromChar => (VCHAR, &[]),
            StringCopy => (VJOIN, &[0, 0]),
            StringConcat => (VJOIN, &[]),
            StringRepeat => (VREPT, &[]),
            StringCompare => (VORDR, &[]),
            StringLoad { capacity } => (VLOAD, &[capacity.max(0) as u32]),
            StringStore { capacity } => (VSTOR, &[capacity.max(0) as u32]),
            StringExtend { capacity } => (VEXTD, &[capacity.max(0) as u32]),
            StringDescribe => (VDESC, &[]),
            StringIndex => (VINDX, &[]),
            StringPad { len } => (VPADS, &[len]),
        };
        constants
            .iter()
            .for_each(|&constant| self.push_constant(constant));
        self.call_support(routine, intrinsic.takes() + constants.len());
        for &register in &[Wa, Wb][..intrinsic.gives()] {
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
        self.call_support(BCOPY, 3);
    }
}
