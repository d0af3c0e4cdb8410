//! Intrinsics: short ones become instructions, and the rest call a service.

use twinvm_runtime::{Memory, Trap};
use twinvm_stdproc::pascal::Kind;

use super::sets::word_width;
use super::{Body, Operand};
use crate::jit::ir::{Address, Inst, Value};
use crate::jit::services::Service;
use crate::layout::{FRESH, HEAP_TOP};
use crate::{IntOp, Intrinsic, Pc, Var, Width};

/// The longest set that is worked on a word at a time.
const MAX_SET: u16 = 32;
/// The longest set that has an element tested or added without computing an address.
pub(super) const MAX_WORD_SET: u16 = 8;
const MAX_FILL: u32 = 256;
const MAX_COMPARE: u32 = 128;

/// Whether an intrinsic becomes plain accesses to just the blocks that its operands point to.
/// `constant` gives those of its operands that are known.
pub fn accesses_in_place(intrinsic: Intrinsic, constant: impl Fn(usize) -> Option<i32>) -> bool {
    use Intrinsic::*;
    let counts_up_to = |most: u32| constant(2).is_some_and(|count| count <= most as i32);
    match intrinsic {
        Move(len) => len <= Inst::MAX_COPY,
        Copy => counts_up_to(Inst::MAX_COPY),
        Fill => constant(1).is_some() && counts_up_to(MAX_FILL),
        CompareText { left, right } => left == right && (1..=MAX_COMPARE).contains(&left),
        New { size, align } => size <= MAX_FILL && u32::from(align) <= Memory::PAGE,
        SetAssign { to: len, .. }
        | SetIntersection { left: len, .. }
        | SetDifference { left: len, .. } => len <= MAX_SET,
        SetUnion { left, right } | SetEqual { left, right } | SetSubset { left, right } => {
            left.max(right) <= MAX_SET
        }
        SetContains { len } | SetInclude { len } => len <= MAX_WORD_SET,
        _ => false,
    }
}

impl Body<'_, '_> {
    pub(super) fn intrinsic(&mut self, pc: Pc, intrinsic: Intrinsic) {
        use Intrinsic::*;

        let first = self.stack.len() - intrinsic.takes();
        let constant = |at: usize| match self.stack.get(first + at) {
            Some(&Operand::Value(value)) => self.unit.function.int(value),
            _ => None,
        };
        let (byte, count) = (
            constant(1).unwrap_or(0) as u8,
            constant(2).unwrap_or(0).max(0) as u32,
        );
        match (intrinsic, accesses_in_place(intrinsic, constant)) {
            (Move(len), true) => {
                let [to, from] = self.pop();
                self.copy(to, from, len);
            }
            (Copy, true) => {
                let [to, from, _] = self.pop();
                self.copy(to, from, count);
            }
            (Fill, true) => {
                let [to, _, _] = self.pop();
                self.fill(to, byte, count);
            }
            (CompareText { left: len, .. }, true) => {
                let [left, right] = self.pop().map(|pointer| self.unit.at(pointer));
                self.push_inst(Inst::CompareBytes {
                    left,
                    right,
                    len: len as u16,
                });
            }
            (New { size, align }, true) => self.allocate(size, align),

            (SetAssign { to, from }, true) => self.assign_set(to, from),
            (SetUnion { left, right }, true) => self.combine_sets(IntOp::Or, false, left, right),
            (SetIntersection { left, right }, true) => {
                self.combine_sets(IntOp::And, false, left, right)
            }
            (SetDifference { left, right }, true) => {
                self.combine_sets(IntOp::And, true, left, right)
            }
            (SetEqual { left, right }, true) => self.compare_sets(IntOp::Xor, false, left, right),
            (SetSubset { left, right }, true) => self.compare_sets(IntOp::And, true, left, right),
            (SetContains { len }, _) => self.test_element(len),
            (SetInclude { len }, _) => self.include_element(len),

            (StringFromChar, _) => self.string_from_char(),
            (StringLoad { capacity }, _) => self.load_string(capacity),
            (StringExtend { capacity }, _) => self.extend_string(capacity),
            (StringDescribe, _) => self.describe_string(),
            (StringIndex, _) => self.index_string(),

            (
                SetUnion { .. }
                | SetIntersection { .. }
                | SetDifference { .. }
                | SetIncludeRange { .. },
                _,
            ) => {
                // The result is the first operand, which may well be a constant.
                self.call_service(Service::Intrinsic(pc), intrinsic.takes(), 1, &[]);
            }
            _ => self.call_service(
                Service::Intrinsic(pc),
                intrinsic.takes(),
                0,
                &[Kind::Int; 2][..intrinsic.gives()],
            ),
        }
    }

    fn copy(&mut self, to: Value, from: Value, len: u32) {
        let (to, from) = (self.unit.at(to), self.unit.at(from));
        if len >= Width::Real.size() {
            self.unit.add(Inst::Copy {
                to,
                from,
                len: len as u16,
            });
        } else if let Some(width) = [Width::Int, Width::Half, Width::Byte]
            .into_iter()
            .find(|width| width.size() <= len)
        {
            // One piece, or two that overlap.
            let offsets = &[0, len - width.size()][..1 + usize::from(len > width.size())];
            let pieces: Vec<_> = offsets
                .iter()
                .map(|&at| (at, self.unit.load(width, from.plus(at))))
                .collect();
            pieces
                .into_iter()
                .for_each(|(at, piece)| self.unit.store(width, to.plus(at), piece));
        }
    }

    fn fill(&mut self, to: Value, byte: u8, len: u32) {
        let to = self.unit.at(to);
        // A small set is cleared by words, so that its value can be followed.
        if to.direct().is_some() && len <= MAX_SET.into() && len.is_multiple_of(4) {
            let (width, word) = match word_width([len]) {
                Width::Real if byte == 0 => (Width::Real, Inst::Real(0)),
                _ => (Width::Int, Inst::Int(i32::from_le_bytes([byte; 4]))),
            };
            let word = self.unit.add(word);
            (0..len)
                .step_by(width.size() as usize)
                .for_each(|at| self.unit.store(width, to.plus(at), word));
        } else if len > 0 {
            self.unit.add(Inst::Fill {
                to,
                byte,
                len: len as u16,
            });
        }
    }

    fn allocate(&mut self, size: u32, align: u16) {
        let [variable] = self.pop();
        let (unit, heap_top) = (&mut *self.unit, Address::of(Var::absolute(HEAP_TOP)));
        let layout = unit.context.layout;
        // The heap starts on a page, so a block that fits still does once it is aligned.
        let (lowest_top, highest_top) = (layout.string_end.0 + size, layout.heap_end.0);
        let top = unit.load(Width::Int, heap_top);
        let spare = unit.with_constant(IntOp::Sub, top, lowest_top as i32);
        unit.require(
            Inst::InRange(spare, 0, highest_top.wrapping_sub(lowest_top) as i32),
            Trap::StackOverflow,
        );

        let block = unit.with_constant(IntOp::Sub, top, size as i32);
        let block = unit.with_constant(IntOp::And, block, -i32::from(align));
        unit.store(Width::Int, heap_top, block);
        self.fill(block, FRESH, size);
        self.unit.store(Width::Int, self.unit.at(variable), block);
    }
}
