//! The operand stack as the verifier sees it.

use twinvm_stdproc::pascal::Kind;

use super::Rewriter;
use super::sets::Set;
use crate::isa::{Instruction, Type};
use crate::{Intrinsic, MAX_DEPTH, Op, Returns, Width};

/// The operations of one instruction hold at most this many values more than it leaves.
const HEADROOM: usize = 10;

/// Exchanges the top two operands.
pub(super) const SWAP: Op = Op::Roll(1);
/// Puts the top operand under the two below it.
pub(super) const BURY: [Op; 2] = [Op::Roll(2), Op::Roll(2)];

/// What is known about one operand. Each variant but `Real` is an integer to the engines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    /// An integer or an address.
    Int,
    /// A character or Boolean, which takes one byte as a PAIL-4 argument.
    Byte,
    /// An address that may never be used: see [`Rewriter::note_possible_leak`].
    Leaky,
    /// The address of the file that `SIO` started a group for.
    File,
    Real,
    /// The address of a set.
    Set(Set),
    /// The address of a string's text.
    Text,
    /// A string's length, which lies on its `Text`.
    Length,
}

impl Slot {
    pub(super) const STRING: [Slot; 2] = [Slot::Text, Slot::Length];

    pub(super) fn kind(self) -> Kind {
        if self == Slot::Real {
            Kind::Real
        } else {
            Kind::Int
        }
    }

    /// The width that holds it whole.
    pub(super) fn width(self) -> Width {
        if self == Slot::Real {
            Width::Real
        } else {
            Width::Int
        }
    }

    /// Whether it will do where `wanted` is asked for.
    fn serves_as(self, wanted: Slot) -> bool {
        match (wanted, self) {
            (Slot::Int | Slot::Byte | Slot::Leaky | Slot::File, found) => {
                !matches!(found, Slot::Real | Slot::Text | Slot::Length)
            }
            (Slot::Set(_), found) => matches!(found, Slot::Set(_)),
            (Slot::Real | Slot::Text | Slot::Length, found) => wanted == found,
        }
    }

    fn description(self) -> &'static str {
        match self {
            Slot::Int | Slot::Leaky | Slot::File => "an integer or address",
            Slot::Byte => "a character or Boolean",
            Slot::Real => "a real",
            Slot::Set(_) => "a set",
            Slot::Text | Slot::Length => "a string",
        }
    }

    /// What a call leaves.
    pub(super) fn results(returns: Returns) -> &'static [Slot] {
        match returns {
            Returns::Nothing => &[],
            Returns::Int => &[Slot::Int],
            Returns::Real => &[Slot::Real],
            Returns::String => &Slot::STRING,
        }
    }
}

impl From<Width> for Slot {
    fn from(width: Width) -> Slot {
        match width {
            Width::Byte => Slot::Byte,
            Width::Half | Width::Int => Slot::Int,
            Width::Real => Slot::Real,
        }
    }
}

impl From<Kind> for Slot {
    fn from(kind: Kind) -> Slot {
        match kind {
            Kind::Int => Slot::Int,
            Kind::Real => Slot::Real,
        }
    }
}

impl Rewriter<'_, '_, '_> {
    /// Reports an error in the use of the stack, unless it may follow from an earlier one.
    pub(super) fn stack_error(&mut self, message: impl Into<String>) {
        if !std::mem::replace(&mut self.is_confused, true) {
            self.error(message);
        }
    }

    /// After an error, a store outside any call or group most likely ends a statement, and so
    /// shows the stack to be empty.
    pub(super) fn recover(&mut self) {
        let is_store = matches!(
            self.statement().instruction,
            Instruction::Str(..) | Instruction::Sto(_) | Instruction::Mov(_)
        );
        if is_store && self.marks.is_empty() && !self.stack.contains(&Slot::File) {
            self.stack.clear();
            self.is_confused = false;
        }
    }

    /// Takes an operand of any type.
    pub(super) fn pop_any(&mut self) -> Option<Slot> {
        let found = self.stack.pop();
        if found.is_none() {
            self.stack_error("stack underflow: an operand is missing");
        }
        found
    }

    /// Takes an operand that must be like `wanted`.
    pub(super) fn pop(&mut self, wanted: Slot) -> Slot {
        match self.pop_any() {
            Some(found) if found.serves_as(wanted) => return found,
            Some(found) => {
                let (wanted, found) = (wanted.description(), found.description());
                self.stack_error(format!("expected {wanted} on the stack, but found {found}"));
            }
            None => {}
        }
        wanted
    }

    /// Takes operands, which are listed deepest first.
    pub(super) fn take(&mut self, wanted: &[Slot]) {
        for &slot in wanted.iter().rev() {
            self.pop(slot);
        }
    }

    pub(super) fn push(&mut self, slots: &[Slot]) {
        self.stack.extend_from_slice(slots);
        if self.stack.len() > MAX_DEPTH - HEADROOM {
            self.stack_error(format!(
                "more than {} operands are on the stack",
                MAX_DEPTH - HEADROOM
            ));
            self.stack.clear();
        }
    }

    /// Emits operations that turn `before` into `after`.
    pub(super) fn rewrite<const N: usize>(
        &mut self,
        before: &[Slot],
        after: &[Slot],
        ops: [Op; N],
    ) {
        self.take(before);
        self.push(after);
        self.emit(ops);
    }

    /// `POP`: drops one value, which is two operands if it is a string.
    pub(super) fn discard(&mut self) {
        if self.pop_any() == Some(Slot::Length) {
            self.rewrite(&[Slot::Text], &[], [Op::Pop]);
        }
        self.emit([Op::Pop]);
    }

    /// For `maxlength(v)`, and until 2019 for `length` of an array, the compiler keeps the code that
    /// finds `v`, then ignores the address and loads a constant. pcint lets such addresses pile up.
    /// This marks the top of the stack, if the instruction before left an address there.
    pub(super) fn note_possible_leak(&mut self) -> bool {
        const ADDRESS: Type = Type(b'A');
        let is_address = matches!(
            self.previous(),
            Some(
                Instruction::Ixa(_) | Instruction::Lod(ADDRESS, ..) | Instruction::Ind(ADDRESS, _)
            )
        );
        if let Some(top) = self.stack.last_mut().filter(|_| is_address) {
            *top = Slot::Leaky;
        }
        is_address
    }

    /// Drops the addresses that a statement has ignored, if they are all that is left.
    pub(super) fn drop_leaks(&mut self) {
        if self.stack.iter().all(|&slot| slot == Slot::Leaky) {
            self.discard_to(0);
        }
    }

    pub(super) fn intrinsic(&mut self, before: &[Slot], after: &[Slot], intrinsic: Intrinsic) {
        self.rewrite(before, after, [Op::Intrinsic(intrinsic)]);
    }

    /// Exchanges the top two operands, which are not reals or strings, if `condition` holds.
    pub(super) fn swap_if(&mut self, condition: bool) {
        if condition {
            let (top, below) = (self.pop(Slot::Int), self.pop(Slot::Int));
            self.rewrite(&[], &[top, below], [SWAP]);
        }
    }

    /// `XBG`
    pub(super) fn begin_tentative(&mut self) {
        self.tentative.push(self.stack.len());
    }

    /// `XEN`, after which an ignored address can be recognised at once.
    pub(super) fn end_tentative(&mut self) {
        let depth = self.tentative.pop().unwrap_or(usize::MAX);
        if matches!(self.ahead(1), Some(Instruction::Ldc(_))) && self.note_possible_leak() {
            self.discard_to(depth);
        }
    }

    /// Drops values until `depth` are left.
    pub(super) fn discard_to(&mut self, depth: usize) {
        while self.stack.len() > depth {
            self.discard();
        }
    }
}
