//! What is kept of a compiled trace, to make sense of its exits.

use twinvm_native::SharedState;
use twinvm_runtime::{Addr, Trap};

use super::allocate::{REGISTERS, Register};
use super::{Binding, Exit, Holder, Location, Value, Word};
use crate::jit::guide::{Number, Trust};
use crate::layout::WORD;
use crate::state::State;

/// How a value is kept when it is in no register.
#[derive(Clone, Copy, Debug)]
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

    /// Brings the guest's registers and memory up to date, from what native code left.
    pub fn restore(
        self,
        shared: &SharedState,
        state: &mut State,
        trust: Option<&Trust>,
    ) -> Result<(), Trap> {
        state.cpu.pc = self.exit().at;
        let mut in_boxes = Vec::new();
        for (holder, word) in self.bindings() {
            match self.evaluate(word, shared) {
                Ok(value) => self.put(holder, value, shared, state)?,
                Err(boxed) => in_boxes.push((holder, word, boxed)),
            }
        }
        // Only now is the free pointer in memory.
        let Some(trust) = trust else { return Ok(()) };
        let mut made: Vec<(Option<Value>, u64)> = Vec::new();
        for (holder, word, (number, content)) in in_boxes {
            let block = match made.iter().find(|(boxed, _)| *boxed == word.base) {
                Some(&(_, block)) => block,
                None => {
                    let block: u64 = state.load(trust.heap_free)?;
                    state.store(trust.heap_free, block + Trust::BOX_BYTES)?;
                    state.store(Addr::from_word(block), trust.type_word(number))?;
                    state.store(
                        Addr::from_word(block) + WORD,
                        self.evaluate(content, shared).unwrap_or_default(),
                    )?;
                    made.push((word.base, block));
                    block
                }
            };
            self.put(holder, block.wrapping_add(word.offset), shared, state)?;
        }
        Ok(())
    }

    /// A word's value, or else the box that it leads into.
    fn evaluate(self, word: Word, shared: &SharedState) -> Result<u64, (Number, Word)> {
        let base = match word.base.map(|value| self.kept(value)) {
            None => 0,
            Some(Kept::At(Location::Slot(slot), _)) => shared.slots[usize::from(slot)],
            Some(Kept::At(Location::Register(index), _)) => match Register::nth(index.into()) {
                Register::Word(reg) => shared[reg],
                Register::Real(reg) => shared[reg].to_bits(),
            },
            Some(Kept::Boxed(number, content)) => return Err((number, content)),
        };
        Ok(base.wrapping_add(word.offset))
    }

    fn put(
        self,
        holder: Holder,
        value: u64,
        shared: &SharedState,
        state: &mut State,
    ) -> Result<(), Trap> {
        match holder {
            Holder::Reg(reg) => state.cpu[reg] = value,
            Holder::Ra => state.cpu.ra = f64::from_bits(value),
            Holder::Memory(at) => state.store(
                Addr::from_word(self.evaluate(at, shared).unwrap_or_default()),
                value,
            )?,
        }
        Ok(())
    }
}
