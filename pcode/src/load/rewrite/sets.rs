//! Sets.
//!
//! Since 1982 a set operand is copied to a temporary in the frame, and an operation leaves its
//! result in the left one's. A PAIL-4 set value becomes the same, in a temporary that we add.

use twinvm_runtime::Relation;

use super::Rewriter;
use super::stack::Slot::{self, Byte, Int};
use super::stack::{BURY, SWAP};
use crate::isa::{Instruction, Type};
use crate::{Intrinsic, MAX_SET_SIZE, Op, Var};

/// The size of a PAIL-4 set value.
pub(super) const VALUE_SIZE: u16 = 8;

/// A set on the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Set {
    pub(super) len: u16,
    /// Its offset in the frame, if it may be changed.
    temporary: Option<i32>,
    /// Which of the lowerer's recipes built it.
    recipe: Option<usize>,
}

impl Set {
    /// A literal or a variable.
    pub(super) fn in_place(len: u16) -> Set {
        Set {
            len,
            temporary: None,
            recipe: None,
        }
    }

    fn in_frame(len: u16, var: Var) -> Set {
        Set {
            temporary: Some(var.offset),
            ..Set::in_place(len)
        }
    }

    fn slot(self) -> Slot {
        Slot::Set(self)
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

impl Rewriter<'_, '_, '_> {
    fn set_length(&mut self, len: u32) -> u16 {
        if len > MAX_SET_SIZE.into() {
            self.error(format!("a set has at most {MAX_SET_SIZE} bytes"));
        }
        len.min(MAX_SET_SIZE.into()) as u16
    }

    fn pop_set(&mut self) -> Set {
        let any = Set::in_frame(0, self.local(0));
        match self.pop(any.slot()) {
            Slot::Set(set) => set,
            _ => any,
        }
    }

    /// Takes a set, or the plain address of one of `len` bytes.
    fn pop_set_or_address(&mut self, len: u16) -> Set {
        match self.pop(Int) {
            Slot::Set(set) => set,
            _ => Set::in_place(len),
        }
    }

    /// Emits an operation that has a part in the set's length, and pushes the set.
    fn build(&mut self, mut set: Set, op: Op) {
        let recipe = *set.recipe.get_or_insert(self.recipes.len());
        self.recipes
            .resize_with(self.recipes.len().max(recipe + 1), Vec::new);
        self.recipes[recipe].push(self.out.pc());
        self.rewrite(&[], &[set.slot()], [op]);
    }

    /// Emits an operation on two sets, whose result is `set`.
    fn combine(&mut self, mut set: Set, other: Set, intrinsic: Intrinsic) {
        match (set.recipe, other.recipe) {
            (Some(own), Some(other)) => {
                let other = std::mem::take(&mut self.recipes[other]);
                self.recipes[own].extend(other);
            }
            (own, other) => set.recipe = own.or(other),
        }
        self.build(set, Op::Intrinsic(intrinsic));
    }

    /// Shortens everything that built a set, now that only `len` bytes of it turn out to matter.
    /// The compiler builds `[i]` in 252 bytes, whatever it is added to.
    fn narrow(&mut self, set: &mut Set, len: u16) {
        use Intrinsic::*;
        let recipe = set.recipe.filter(|_| len < set.len);
        set.len = set.len.min(len);
        for pc in recipe.map_or(&[][..], |recipe| &self.recipes[recipe]) {
            match &mut self.out.code[pc.index()] {
                Op::Int(count) => *count = (*count).min(len.into()),
                Op::Intrinsic(Move(count)) => *count = (*count).min(len.into()),
                Op::Intrinsic(SetInclude { len: own }) => *own = len.min(*own),
                Op::Intrinsic(
                    SetUnion { left, right }
                    | SetIntersection { left, right }
                    | SetDifference { left, right },
                ) => {
                    (*left, *right) = (len.min(*left), len.min(*right));
                }
                _ => {}
            }
        }
    }

    /// A set that crosses a jump may be used in more than one way.
    pub(super) fn forget_recipes(&mut self) {
        for slot in &mut self.stack {
            if let Slot::Set(set) = slot {
                set.recipe = None;
            }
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
        self.emit([Op::Address(temporary), SWAP]);
        self.build(
            Set::in_frame(len, temporary),
            Op::Intrinsic(Intrinsic::Move(len.into())),
        );
        self.emit([Op::Address(temporary)]);
    }

    fn clear_temporary(&mut self, len: u16, temporary: Var) {
        self.emit([Op::Address(temporary), Op::Int(0)]);
        self.build(Set::in_frame(len, temporary), Op::Int(len.into()));
        self.emit([Op::Intrinsic(Intrinsic::Fill), Op::Address(temporary)]);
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
        use Instruction::*;
        let set = Set::in_frame(len, temporary);
        let is_only_read = match (self.ahead(1), self.stack.last()) {
            (Some(Uni), Some(Slot::Set(left))) => left.has_room_for(set),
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
        let (to, from) = (self.set_length(to.unsigned_abs()), self.set_length(from));
        let mut set = self.pop_set_or_address(from);
        self.narrow(&mut set, to.min(from));
        self.intrinsic(&[Int], &[], Intrinsic::SetAssign { to, from: set.len });
    }

    /// Takes the set that `ASE` or `ASR` adds to. Also returns the length to add within.
    fn pop_target(&mut self, len: i32) -> (Set, u16) {
        let len = self.set_length(len.unsigned_abs());
        let set = self.pop_set_or_address(len);
        (set, len.min(set.len))
    }

    /// `ASE`
    pub(super) fn include(&mut self, len: i32) {
        self.swap_if(len < 0);
        self.pop(Int);
        match self.pop_target(len) {
            (set, len) if set.temporary.is_some() => {
                self.build(set, Op::Intrinsic(Intrinsic::SetInclude { len }))
            }
            (set, len) => self.intrinsic(&[], &[set.slot()], Intrinsic::SetInclude { len }),
        }
    }

    /// `ASR`. In mode 2 the high bound comes first.
    pub(super) fn include_range(&mut self, len: i32, mode: i32) {
        if len < 0 {
            let set = self.pop(Int);
            self.rewrite(&[Int; 2], &[set, Int, Int], BURY);
        }
        self.swap_if(mode > 1);
        self.take(&[Int; 2]);
        let (set, len) = self.pop_target(len);
        self.intrinsic(&[], &[set.slot()], Intrinsic::SetIncludeRange { len });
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
        self.combine(
            result,
            right,
            Intrinsic::SetUnion {
                left: left.len,
                right: right.len,
            },
        );
    }

    /// `INT`. The result is as short as the shorter operand, and the rest of its temporary is reused.
    pub(super) fn intersection(&mut self) {
        let (mut right, mut left) = (self.pop_set(), self.pop_temporary());
        self.narrow(&mut left, right.len);
        self.narrow(&mut right, left.len);
        self.combine(
            left,
            right,
            Intrinsic::SetIntersection {
                left: left.len,
                right: right.len,
            },
        );
    }

    /// `DIF`
    pub(super) fn difference(&mut self) {
        let (mut right, left) = (self.pop_set(), self.pop_temporary());
        self.narrow(&mut right, left.len);
        self.combine(
            left,
            right,
            Intrinsic::SetDifference {
                left: left.len,
                right: right.len,
            },
        );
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
