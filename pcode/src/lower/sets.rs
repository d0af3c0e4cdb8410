//! Sets.
//!
//! Since 1982 a set operand is copied to a temporary in the frame, and an operation leaves its
//! result in the left one's. A PAIL-4 set value becomes the same, in a temporary that we add.

use super::Lowerer;
use super::dispatch::{BURY, SWAP};
use super::stack::Slot::{self, Byte, Int};
use crate::syntax::{Instr, Type};
use crate::{Intrinsic, MAX_SET_SIZE, Op, Relation, Var};

/// The size of a PAIL-4 set value.
pub(super) const VALUE_SIZE: u16 = 8;

/// A set on the stack.
#[derive(Clone, Copy)]
struct Set {
    len: u16,
    temporary: Option<i32>,
}

impl Set {
    fn in_frame(len: u16, var: Var) -> Set {
        let temporary = Some(var.offset);
        Set { len, temporary }
    }

    fn slot(self) -> Slot {
        let Set { len, temporary } = self;
        Slot::Set { len, temporary }
    }

    /// Whether a union with `right` has room here. The compilers put the right operand's temporary
    /// just after the left's, and expect a longer result to grow into it.
    fn has_room_for(self, right: Set) -> bool {
        let gap =
            |(left, right): (i32, i32)| i64::from(right) - i64::from(left) - i64::from(self.len);
        let gap = self.temporary.zip(right.temporary).map(gap);
        self.temporary.is_some() && self.len >= right.len
            || gap.is_some_and(|gap| (0..8).contains(&gap))
    }
}

impl Lowerer<'_, '_, '_> {
    fn set_length(&mut self, len: u32) -> u16 {
        if len > MAX_SET_SIZE.into() {
            self.error(format!("a set has at most {MAX_SET_SIZE} bytes"));
        }
        len.min(MAX_SET_SIZE.into()) as u16
    }

    fn pop_set(&mut self) -> Set {
        let (len, temporary) = (0, Some(0));
        match self.pop(Slot::Set { len, temporary }) {
            Slot::Set { len, temporary } => Set { len, temporary },
            _ => Set { len, temporary },
        }
    }

    /// Takes the operand that an operation changes, which must not be a literal.
    fn pop_temporary(&mut self) -> Set {
        let set = self.pop_set();
        if set.temporary.is_none() {
            self.stack_error("the left set must be in a temporary: use `SLD`");
        }
        set
    }

    /// The temporary for a PAIL-4 value that is about to be pushed.
    fn value_temporary(&mut self) -> Var {
        let offset = self.reserve_temporaries(self.stack.len() + 1) - u32::from(VALUE_SIZE);
        self.local(offset as i32)
    }

    /// Extends the frame by a temporary for each of `depth` operands, and returns their end.
    pub(super) fn reserve_temporaries(&mut self, depth: usize) -> u32 {
        let end = self.declared_size + depth as u32 * u32::from(VALUE_SIZE);
        self.procedure.frame_size = self.procedure.frame_size.max(end);
        end
    }

    fn copy_to_temporary(&mut self, len: u16, temporary: Var) {
        let address = Op::Address(temporary);
        let ops = [
            address,
            SWAP,
            Op::Intrinsic(Intrinsic::Move(len.into())),
            address,
        ];
        self.rewrite(&[], &[Set::in_frame(len, temporary).slot()], ops);
    }

    fn clear_temporary(&mut self, len: u16, temporary: Var) {
        let address = Op::Address(temporary);
        let ops = [
            address,
            Op::Int(0),
            Op::Int(len.into()),
            Op::Intrinsic(Intrinsic::Fill),
            address,
        ];
        self.rewrite(&[], &[Set::in_frame(len, temporary).slot()], ops);
    }

    /// `address -- set value`
    pub(super) fn load_set_value(&mut self) {
        self.pop(Int);
        let temporary = self.value_temporary();
        self.push_set(VALUE_SIZE, temporary);
    }

    /// `address set --`, for a PAIL-4 variable.
    pub(super) fn store_set_value(&mut self) {
        let (to, from) = (VALUE_SIZE, self.pop_set().len);
        self.intrinsic(&[Int], &[], Intrinsic::SetAssign { to, from });
    }

    /// `SGS`
    pub(super) fn singleton(&mut self) {
        self.pop(Int);
        let temporary = self.value_temporary();
        self.clear_temporary(VALUE_SIZE, temporary);
        self.emit([
            SWAP,
            Op::Intrinsic(Intrinsic::SetInclude { len: VALUE_SIZE }),
        ]);
    }

    /// `SCL`
    pub(super) fn empty_set(&mut self, len: u32, offset: i32) {
        let len = self.set_length(len);
        self.clear_temporary(len, self.local(offset));
    }

    /// `SLD`
    pub(super) fn load_set(&mut self, len: u32, offset: i32) {
        let len = self.set_length(len);
        self.pop(Int);
        self.push_set(len, self.local(offset));
    }

    /// Pushes the set whose address has just been taken. It needs no copy if the next instruction
    /// only reads it.
    fn push_set(&mut self, len: u16, temporary: Var) {
        use Instr::*;
        let set = Set::in_frame(len, temporary);
        let is_only_read = match (self.ahead(1), self.stack.last()) {
            (Some(Uni), Some(&Slot::Set { len, temporary })) => {
                Set { len, temporary }.has_room_for(set)
            }
            (Some(Equ(ty, ..) | Neq(ty, ..) | Leq(ty, ..) | Geq(ty, ..)), _) => *ty == Type(b'S'),
            (Some(Inn | Crd | Int | Dif | Smv(1.., _)), _) => true,
            _ => false,
        };
        if is_only_read {
            self.push(&[set.slot()]);
        } else {
            self.copy_to_temporary(len, temporary);
        }
    }

    /// `SMV`
    pub(super) fn move_set(&mut self, to: i32, from: u32) {
        self.swap_if(to < 0);
        let (to, mut from) = (self.set_length(to.unsigned_abs()), self.set_length(from));
        if let Slot::Set { len, .. } = self.pop(Int) {
            from = from.min(len);
        }
        self.intrinsic(&[Int], &[], Intrinsic::SetAssign { to, from });
    }

    /// Takes the set that `ASE` or `ASR` adds to, and puts it back. Returns the length to add within.
    fn keep_target(&mut self, len: i32) -> u16 {
        let len = self.set_length(len.unsigned_abs());
        let set = match self.pop(Int) {
            Slot::Set { len, temporary } => Set { len, temporary },
            _ => Set {
                len,
                temporary: None,
            },
        };
        self.push(&[set.slot()]);
        len.min(set.len)
    }

    /// `ASE`
    pub(super) fn include(&mut self, len: i32) {
        self.swap_if(len < 0);
        self.pop(Int);
        let len = self.keep_target(len);
        self.emit([Op::Intrinsic(Intrinsic::SetInclude { len })]);
    }

    /// `ASR`. In mode 2 the high bound comes first.
    pub(super) fn include_range(&mut self, len: i32, mode: i32) {
        if len < 0 {
            let set = self.pop(Int);
            self.rewrite(&[Int; 2], &[set, Int, Int], BURY);
        }
        self.swap_if(mode > 1);
        self.take(&[Int; 2]);
        let len = self.keep_target(len);
        self.emit([Op::Intrinsic(Intrinsic::SetIncludeRange { len })]);
    }

    /// `UNI`
    pub(super) fn union(&mut self) {
        let (mut right, mut left) = (self.pop_set(), self.pop_temporary());
        if !left.has_room_for(right) {
            if right.temporary.is_none() {
                self.stack_error("the longer set must be in a temporary: use `SLD`");
            }
            self.emit([SWAP]);
            (left, right) = (right, left);
        }
        let result = Set {
            len: left.len.max(right.len),
            ..left
        };
        let (left, right) = (left.len, right.len);
        self.intrinsic(&[], &[result.slot()], Intrinsic::SetUnion { left, right });
    }

    /// `INT`. The result is as short as the shorter operand, and the rest of its temporary is reused.
    pub(super) fn intersection(&mut self) {
        let (right, set) = (self.pop_set(), self.pop_temporary());
        let len = set.len.min(right.len);
        let (left, right) = (len, len);
        self.intrinsic(
            &[],
            &[Set { len, ..set }.slot()],
            Intrinsic::SetIntersection { left, right },
        );
    }

    /// `DIF`
    pub(super) fn difference(&mut self) {
        let (right, set) = (self.pop_set(), self.pop_temporary());
        let (left, right) = (set.len, right.len.min(set.len));
        self.intrinsic(&[], &[set.slot()], Intrinsic::SetDifference { left, right });
    }

    /// `INN`
    pub(super) fn membership(&mut self) {
        let len = self.pop_set().len;
        self.intrinsic(&[Int], &[Byte], Intrinsic::SetContains { len });
    }

    /// `CRD`
    pub(super) fn cardinality(&mut self) {
        let len = self.pop_set().len;
        self.intrinsic(&[], &[Int], Intrinsic::SetCount { len });
    }

    /// `EQU S` and its kin.
    pub(super) fn compare_sets(&mut self, relation: Relation) {
        self.swap_if(relation == Relation::GreaterOrEqual);
        let (right, left) = (self.pop_set().len, self.pop_set().len);
        let test = match relation {
            Relation::Equal | Relation::NotEqual => Intrinsic::SetEqual { left, right },
            Relation::LessOrEqual | Relation::GreaterOrEqual => {
                Intrinsic::SetSubset { left, right }
            }
            Relation::Less | Relation::Greater => return self.bad_type(Type(b'S')),
        };
        self.intrinsic(&[], &[Byte], test);
        if relation == Relation::NotEqual {
            self.not(None);
        }
    }
}
