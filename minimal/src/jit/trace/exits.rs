//! What is kept of a compiled trace, to make sense of its exits.

use borsh::{BorshDeserialize, BorshSerialize};

use super::allocate::REGISTERS;
use super::{Binding, Exit, Holder, Location, Value, Word};
use crate::jit::guide::Number;

/// How a value is kept when it is in no register.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(super) enum Fate {
    Spilled {
        slot: u8,
        is_real: bool,
    },
    /// By its index among the boxes.
    Boxed(u16),
}

/// Where a value is at an exit.
#[derive(Clone, Copy, Debug)]
pub(super) enum Kept {
    /// And whether it is a real.
    At(Location, bool),
    Boxed(Number, Word),
}

#[derive(BorshSerialize, BorshDeserialize)]
pub(in crate::jit) struct Exits {
    pub(super) exits: Box<[Exit]>,
    /// For each exit, what the registers hold there.
    pub(super) holders: Box<[[Option<Value>; REGISTERS]]>,
    pub(super) bindings: Box<[Binding]>,
    pub(super) fates: Box<[Fate]>,
    pub(super) boxes: Box<[(Number, Word)]>,
}

impl Exits {
    pub fn departure(&self, index: usize) -> Departure<'_> {
        Departure { trace: self, index }
    }

    pub fn len(&self) -> usize {
        self.exits.len()
    }

    /// Roughly how much memory this takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.exits)
            + size_of_val(&*self.holders)
            + size_of_val(&*self.bindings)
            + size_of_val(&*self.fates)
    }
}

/// One exit of a trace.
#[derive(Clone, Copy)]
pub(in crate::jit) struct Departure<'a> {
    trace: &'a Exits,
    index: usize,
}

impl<'a> Departure<'a> {
    pub fn exit(self) -> &'a Exit {
        &self.trace.exits[self.index]
    }

    pub(super) fn bindings(self) -> impl Iterator<Item = (Holder, Word)> + 'a {
        let exit = self.index as u16;
        let begun = self
            .trace
            .bindings
            .iter()
            .take_while(move |binding| *binding.exits.start() <= exit);
        begun
            .filter(move |binding| exit <= *binding.exits.end())
            .map(|binding| (binding.holder, binding.value))
    }

    pub(super) fn kept(self, value: Value) -> Kept {
        match self.trace.fates[value.index()] {
            Fate::Boxed(index) => {
                let (number, content) = self.trace.boxes[usize::from(index)];
                Kept::Boxed(number, content)
            }
            Fate::Spilled { slot, is_real } => {
                let register = self.trace.holders[self.index]
                    .iter()
                    .position(|&holder| holder == Some(value));
                Kept::At(
                    register.map_or(Location::Slot(slot), |index| {
                        Location::Register(index as u8)
                    }),
                    is_real,
                )
            }
        }
    }
}
