//! Brings the guest's state up to date at an exit that has no trace of its own.

use twinvm_native::SharedState;
use twinvm_runtime::{Addr, CodePos, Trap};

use super::allocate::{REGISTERS, Register, SPILL_SLOTS};
use super::exits::{Departure, Kept};
use super::{Holder, Location, Value, Word};
use crate::jit::guide::{Number, Trust};
use crate::layout::WORD;
use crate::op::Reg;
use crate::state::State;

// The registers are copied to the slots after those of spilled values, so that every word is
// some slot plus a constant, and following a recipe takes few branches.
const FIRST_REGISTER: u8 = SPILL_SLOTS as u8;
const ZERO: u8 = FIRST_REGISTER + REGISTERS as u8;
/// The address of the first box that the exit makes.
const BOXES: u8 = ZERO + 1;

#[derive(Clone, Copy, Default)]
struct Source {
    slot: u8,
    offset: u64,
}

impl Source {
    fn evaluate(self, shared: &SharedState) -> u64 {
        shared.slots[usize::from(self.slot)].wrapping_add(self.offset)
    }
}

/// How to take one exit, worked out when it is first taken.
pub(in crate::jit) struct Recipe {
    at: CodePos,
    /// RA is last.
    registers: [Source; Reg::ALL.len() + 1],
    /// Addresses and values. Those that need a box are apart, to be made once the boxes are.
    stores: Vec<[Source; 2]>,
    boxes: Vec<(Value, Number, Source)>,
    box_stores: Vec<[Source; 2]>,
}

impl Recipe {
    pub fn new(departure: Departure) -> Recipe {
        let mut recipe = Recipe {
            at: departure.exit().at,
            registers: Default::default(),
            stores: Vec::new(),
            boxes: Vec::new(),
            box_stores: Vec::new(),
        };
        for (holder, word) in departure.bindings() {
            let source = recipe.source(departure, word);
            match holder {
                Holder::Reg(reg) => recipe.registers[reg as usize] = source,
                Holder::Ra => recipe.registers[Reg::ALL.len()] = source,
                Holder::Memory(at) => {
                    let store = [recipe.source(departure, at), source];
                    if source.slot == BOXES {
                        &mut recipe.box_stores
                    } else {
                        &mut recipe.stores
                    }
                    .push(store);
                }
            }
        }
        recipe
    }

    /// Where a word is to be had. If it leads into a box, that is added to those to be made.
    fn source(&mut self, departure: Departure, word: Word) -> Source {
        let (slot, start) = match word.base.map(|value| (value, departure.kept(value))) {
            None => (ZERO, 0),
            Some((_, Kept::At(Location::Slot(slot), _))) => (slot, 0),
            Some((_, Kept::At(Location::Register(index), _))) => (FIRST_REGISTER + index, 0),
            Some((value, Kept::Boxed(number, content))) => {
                let known = self.boxes.iter().position(|&(boxed, ..)| boxed == value);
                let index = known.unwrap_or_else(|| {
                    let content = self.source(departure, content);
                    self.boxes.push((value, number, content));
                    self.boxes.len() - 1
                });
                (BOXES, index as u64 * Trust::BOX_BYTES)
            }
        };
        Source {
            slot,
            offset: word.offset.wrapping_add(start),
        }
    }

    /// Roughly how much memory this takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.stores)
    }

    pub fn follow(
        &self,
        shared: &mut SharedState,
        state: &mut State,
        trust: Option<&Trust>,
    ) -> Result<(), Trap> {
        for index in 0..REGISTERS {
            shared.slots[usize::from(FIRST_REGISTER) + index] = match Register::nth(index) {
                Register::Word(reg) => shared[reg],
                Register::Real(reg) => shared[reg].to_bits(),
            };
        }
        state.cpu.pc = self.at;
        store_all(&self.stores, shared, state)?;
        if let (false, Some(trust)) = (self.boxes.is_empty(), trust) {
            shared.slots[usize::from(BOXES)] = self.make_boxes(shared, state, trust)?;
            store_all(&self.box_stores, shared, state)?;
        }
        let [words @ .., ra] = self.registers.map(|source| source.evaluate(shared));
        (state.cpu.words, state.cpu.ra) = (words, f64::from_bits(ra));
        Ok(())
    }

    /// Makes the boxes side by side, and gives the address of the first.
    fn make_boxes(
        &self,
        shared: &SharedState,
        state: &mut State,
        trust: &Trust,
    ) -> Result<u64, Trap> {
        let first: u64 = state.load(trust.heap_free)?;
        let mut free = first;
        for &(_, number, content) in &self.boxes {
            state.store(Addr::from_word(free), trust.type_word(number))?;
            state.store(Addr::from_word(free) + WORD, content.evaluate(shared))?;
            free += Trust::BOX_BYTES;
        }
        state.store(trust.heap_free, free).map(|()| first)
    }
}

fn store_all(stores: &[[Source; 2]], shared: &SharedState, state: &mut State) -> Result<(), Trap> {
    stores.iter().try_for_each(|[at, value]| {
        state.store(Addr::from_word(at.evaluate(shared)), value.evaluate(shared))
    })
}
