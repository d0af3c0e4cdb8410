//! What is kept of a compiled trace, to make sense of its exits.

use twinvm_native::SharedState;
use twinvm_runtime::{Addr, CodePos, Trap};

use super::allocate::{REGISTERS, Register};
use super::{Binding, Exit, Holder, Location, Value, Word};
use crate::jit::guide::{Number, Trust};
use crate::layout::WORD;
use crate::op::Reg;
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

    pub fn recipe(self) -> Recipe {
        let mut recipe = Recipe {
            at: self.exit().at,
            steps: Vec::new(),
            boxes: Vec::new(),
        };
        let mut in_boxes = Vec::new();
        let mut boxes = Vec::new();
        for (holder, word) in self.bindings() {
            let target = match holder {
                Holder::Reg(reg) => Target::Reg(reg),
                Holder::Ra => Target::Ra,
                Holder::Memory(at) => Target::Memory(self.source(at, &mut boxes)),
            };
            let source = self.source(word, &mut boxes);
            let steps = if matches!(source.base, Base::Box(_)) {
                &mut in_boxes
            } else {
                &mut recipe.steps
            };
            steps.push((target, source));
        }
        recipe.steps.append(&mut in_boxes);
        recipe.boxes = boxes
            .iter()
            .map(|&(_, number, content)| (number, self.source(content, &mut Vec::new())))
            .collect();
        recipe
    }

    /// Where a word is to be had. If it leads into a box, that is added to those to be made.
    fn source(self, word: Word, boxes: &mut Vec<(Value, Number, Word)>) -> Source {
        let base = match word.base.map(|value| (value, self.kept(value))) {
            None => Base::Zero,
            Some((_, Kept::At(Location::Slot(slot), _))) => Base::Slot(slot),
            Some((_, Kept::At(Location::Register(index), _))) => {
                Base::Register(Register::nth(index.into()))
            }
            Some((value, Kept::Boxed(number, content))) => {
                let index = boxes
                    .iter()
                    .position(|&(known, ..)| known == value)
                    .unwrap_or_else(|| {
                        boxes.push((value, number, content));
                        boxes.len() - 1
                    });
                Base::Box(index as u16)
            }
        };
        Source {
            base,
            offset: word.offset,
        }
    }
}

#[derive(Clone, Copy)]
enum Base {
    Zero,
    Register(Register),
    Slot(u8),
    /// By its place among the recipe's.
    Box(u16),
}

#[derive(Clone, Copy)]
struct Source {
    base: Base,
    offset: u64,
}

#[derive(Clone, Copy)]
enum Target {
    Reg(Reg),
    Ra,
    Memory(Source),
}

/// How to take one exit, worked out when it is first taken.
pub(in crate::jit) struct Recipe {
    at: CodePos,
    /// Those that need a box come last, when the free pointer is in memory.
    steps: Vec<(Target, Source)>,
    boxes: Vec<(Number, Source)>,
}

impl Recipe {
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.steps)
    }

    /// Brings the guest's registers and memory up to date, from what native code left.
    pub fn follow(
        &self,
        shared: &SharedState,
        state: &mut State,
        trust: Option<&Trust>,
    ) -> Result<(), Trap> {
        state.cpu.pc = self.at;
        let mut first_box = None;
        for &(target, source) in &self.steps {
            if let (Base::Box(_), None, Some(trust)) = (source.base, first_box, trust) {
                first_box = Some(self.make_boxes(shared, state, trust)?);
            }
            let value = source.evaluate(shared, first_box.unwrap_or_default());
            match target {
                Target::Reg(reg) => state.cpu[reg] = value,
                Target::Ra => state.cpu.ra = f64::from_bits(value),
                Target::Memory(at) => {
                    state.store(Addr::from_word(at.evaluate(shared, 0)), value)?
                }
            }
        }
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
        for &(number, content) in &self.boxes {
            state.store(Addr::from_word(free), trust.type_word(number))?;
            state.store(Addr::from_word(free) + WORD, content.evaluate(shared, 0))?;
            free += Trust::BOX_BYTES;
        }
        state.store(trust.heap_free, free).map(|()| first)
    }
}

impl Source {
    #[inline]
    fn evaluate(self, shared: &SharedState, first_box: u64) -> u64 {
        let base = match self.base {
            Base::Zero => 0,
            Base::Register(Register::Word(reg)) => shared[reg],
            Base::Register(Register::Real(reg)) => shared[reg].to_bits(),
            Base::Slot(slot) => shared.slots[usize::from(slot)],
            Base::Box(index) => first_box + u64::from(index) * Trust::BOX_BYTES,
        };
        base.wrapping_add(self.offset)
    }
}
