//! Gives values registers, in one pass as the code is emitted.
//!
//! A trace has no joins, so the best value to evict is known: the one that is next used last.
//! Values that only an exit wants go first.

use std::ops::Range;

use twinvm_native::Width::W64;
use twinvm_native::{FReg, Mem as HostMem, Reg as HostReg};

use super::{Holder, Location, Opcode, Trace, Value, Word};
use crate::jit::registers::{SPARE, STACK_LIMIT_SLOT};
use crate::jit::services::Asm;
use crate::op::Reg;

/// The registers that are allocated: the guest's homes, the spares, then some for reals.
const WORDS: usize = Reg::ALL.len() + SPARE.len();
pub(super) const REGISTERS: usize = WORDS + 5;
/// How many slots values can be spilled to. An exit has a use for the rest.
pub(super) const SPILL_SLOTS: usize = STACK_LIMIT_SLOT - REGISTERS - 2;
const SPARES: Range<usize> = Reg::ALL.len()..WORDS;
/// Those of them that a block routine changes.
pub(super) const FOR_BLOCKS: Range<usize> = SPARES.start..SPARES.start + 2;

/// Where the guest's register with this index, RA last, lives between traces.
pub(super) fn home(index: usize) -> Location {
    Location::Register(if index < Reg::ALL.len() { index } else { WORDS } as u8)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Register {
    Word(HostReg),
    Real(FReg),
}

impl Register {
    pub fn nth(index: usize) -> Register {
        match index {
            _ if index >= WORDS => Register::Real(FReg::new(index - WORDS)),
            _ if SPARES.contains(&index) => Register::Word(SPARE[index - SPARES.start]),
            _ => Register::Word(Reg::ALL[index].host()),
        }
    }
}

/// A point in the trace: an instruction's index.
type Time = u16;
const NEVER: Time = Time::MAX;

/// A value's life.
#[derive(Clone, Copy)]
struct Life {
    /// When code next reads it, and when code or an exit last needs it.
    next_use: Time,
    end: Option<Time>,
    /// The home that it, or what is made of it, goes to in the end.
    wish: Option<u8>,
    register: Option<u8>,
    slot: Option<u8>,
    is_real: bool,
}

pub(super) struct Allocator {
    lives: Vec<Life>,
    /// For each argument of each instruction, when its value is next read after that.
    following_uses: Vec<[Time; 3]>,
    holders: [Option<Value>; REGISTERS],
    slots: Vec<Option<Value>>,
    now: Time,
    /// Whether more values were alive than there are slots, so that the code is worthless.
    pub is_crowded: bool,
}

impl Allocator {
    pub fn new(trace: &Trace) -> Allocator {
        let life = |opcode: Opcode| Life {
            next_use: NEVER,
            end: None,
            wish: None,
            register: None,
            slot: None,
            is_real: opcode.gives_real(),
        };
        let mut lives: Vec<Life> = trace.insts.iter().map(|inst| life(inst.opcode)).collect();
        let need = |lives: &mut [Life], word: Word, time: Time| {
            if let Some(value) = word.base {
                lives[value.index()].end = lives[value.index()].end.max(Some(time));
            }
        };

        let mut exit_times = vec![0; trace.exits.len()];
        for (time, inst) in (0..).zip(&trace.insts) {
            if let Some(exit) = inst.exit {
                exit_times[usize::from(exit)] = time;
            }
        }
        for binding in &trace.bindings {
            let time = exit_times[usize::from(*binding.exits.end())];
            need(&mut lives, binding.value, time);
            if let Holder::Memory(at) = binding.holder {
                need(&mut lives, at, time);
            }
        }
        let end = trace.insts.len() as Time;
        for (index, word) in trace
            .results
            .iter()
            .enumerate()
            .filter_map(|(index, word)| Some((index, (*word)?)))
        {
            need(&mut lives, word, end);
            if let (Some(value), Location::Register(home)) = (word.base, home(index)) {
                let life = &mut lives[value.index()];
                (life.next_use, life.wish) = (end, life.wish.or(Some(home)));
            }
        }

        let mut following_uses = vec![[NEVER; 3]; lives.len()];
        for (index, inst) in trace.insts.iter().enumerate().rev() {
            let own = lives[index];
            match (inst.opcode, own.end) {
                (Opcode::Boxed(_), Some(end)) => need(&mut lives, inst.args[0], end),
                (Opcode::Boxed(_), None) => {}
                _ if own.end.is_none() && !inst.has_effect() => {}
                _ => {
                    for (position, word) in inst.args.iter().enumerate().rev() {
                        need(&mut lives, *word, index as Time);
                        if let Some(value) = word.base {
                            following_uses[index][position] = std::mem::replace(
                                &mut lives[value.index()].next_use,
                                index as Time,
                            );
                        }
                    }
                    if let (Some(first), Opcode::Word(_)) = (inst.args[0].base, inst.opcode) {
                        lives[first.index()].wish = lives[first.index()].wish.or(own.wish);
                    }
                }
            }
        }

        let mut allocator = Allocator {
            lives,
            following_uses,
            holders: [None; REGISTERS],
            slots: Vec::new(),
            now: 0,
            is_crowded: false,
        };
        for (value, inst) in (0..).map(Value).zip(&trace.insts) {
            if let Opcode::Input { at, .. } = inst.opcode {
                allocator.place_input(value, at);
            }
        }
        allocator
    }

    fn place_input(&mut self, value: Value, at: Location) {
        match at {
            _ if !self.is_needed(value) => {}
            Location::Register(register) => self.assign(value, register.into()),
            Location::Slot(slot) => {
                self.slots
                    .resize(self.slots.len().max(usize::from(slot) + 1), None);
                self.slots[usize::from(slot)] = Some(value);
                self.lives[value.index()].slot = Some(slot);
            }
        }
    }

    pub fn is_needed(&self, value: Value) -> bool {
        self.lives[value.index()].end.is_some()
    }

    pub fn is_real(&self, value: Value) -> bool {
        self.lives[value.index()].is_real
    }

    /// Moves on to the instruction with this index.
    pub fn advance(&mut self, index: usize) {
        self.now = index as Time;
        for holder in &mut self.holders {
            if let Some(value) =
                holder.take_if(|value| self.lives[value.index()].end < Some(self.now))
            {
                self.lives[value.index()].register = None;
            }
        }
    }

    /// Notes that the present instruction has read its arguments.
    pub fn retire(&mut self, args: [Word; 3]) {
        for (word, next_use) in args
            .into_iter()
            .zip(self.following_uses[usize::from(self.now)])
        {
            if let Some(value) = word.base {
                self.lives[value.index()].next_use = next_use;
            }
        }
    }

    pub fn register(&self, value: Value) -> Option<Register> {
        self.lives[value.index()]
            .register
            .map(|index| Register::nth(index.into()))
    }

    /// The slot of a value that has been evicted at some time.
    pub fn slot(&self, value: Value) -> Option<u8> {
        self.lives[value.index()].slot
    }

    pub fn spilled(&self, value: Value) -> HostMem {
        HostMem::slot(self.slot(value).unwrap_or_default().into())
    }

    pub fn holders(&self) -> [Option<Value>; REGISTERS] {
        self.holders
    }

    /// Brings a value back to a register, if it will be read again after the present instruction.
    pub fn reload(&mut self, asm: &mut Asm, value: Value, position: usize) {
        if self.register(value).is_none()
            && self.following_uses[usize::from(self.now)][position] != NEVER
        {
            let index = self.choose(asm, value, None);
            match Register::nth(index) {
                Register::Word(reg) => asm.mov(W64, reg, self.spilled(value)),
                Register::Real(reg) => asm.float_mov(reg, self.spilled(value)),
            }
            self.assign(value, index);
        }
    }

    /// The index of a register for the present instruction's result. It may be that of `spent`, an
    /// argument that the instruction is done with before it writes.
    pub fn choose(&mut self, asm: &mut Asm, value: Value, spent: Option<Value>) -> usize {
        let life = self.lives[value.index()];
        let class = if life.is_real {
            WORDS..REGISTERS
        } else {
            0..WORDS
        };
        let spent = spent
            .map(|value| self.lives[value.index()])
            .filter(|life| life.end == Some(self.now));
        let reusable = spent
            .and_then(|life| life.register)
            .map(usize::from)
            .filter(|index| class.contains(index));
        let is_free = |index: &usize| {
            class.contains(index) && (self.holders[*index].is_none() || Some(*index) == reusable)
        };
        // From the top down, as no value wishes for a spare.
        let free = life
            .wish
            .map(usize::from)
            .filter(is_free)
            .or(reusable)
            .or_else(|| class.clone().rev().find(is_free));
        free.unwrap_or_else(|| {
            let urgency = |index: &usize| {
                self.holders[*index]
                    .map(|value| &self.lives[value.index()])
                    .map(|life| (life.next_use, life.slot.is_some(), life.end))
            };
            let index = class.max_by_key(urgency).unwrap_or_default();
            self.evict(asm, index);
            index
        })
    }

    pub fn assign(&mut self, value: Value, index: usize) {
        if let Some(earlier) = self.holders[index].replace(value) {
            self.lives[earlier.index()].register = None;
        }
        self.lives[value.index()].register = Some(index as u8);
    }

    /// Frees a register, moving its value to another if one is free.
    pub fn vacate(&mut self, asm: &mut Asm, index: usize) {
        let Some(value) = self.holders[index] else {
            return;
        };
        let free = (0..FOR_BLOCKS.start)
            .chain(FOR_BLOCKS.end..WORDS)
            .rev()
            .find(|&other| self.holders[other].is_none());
        match (free, free.map(Register::nth), Register::nth(index)) {
            (Some(other), Some(Register::Word(to)), Register::Word(from)) => {
                asm.mov(W64, to, from);
                self.holders[index] = None;
                self.assign(value, other);
            }
            _ => self.evict(asm, index),
        }
    }

    fn evict(&mut self, asm: &mut Asm, index: usize) {
        let Some(value) = self.holders[index].take() else {
            return;
        };
        self.lives[value.index()].register = None;
        if self.slot(value).is_some() {
            return;
        }
        let is_free = |holder: &Option<Value>| {
            holder.is_none_or(|other| self.lives[other.index()].end < Some(self.now))
        };
        let mut slot = self
            .slots
            .iter()
            .position(is_free)
            .unwrap_or(self.slots.len());
        if slot >= SPILL_SLOTS {
            (self.is_crowded, slot) = (true, 0);
        }
        self.slots.resize(self.slots.len().max(slot + 1), None);
        self.slots[slot] = Some(value);
        self.lives[value.index()].slot = Some(slot as u8);
        match Register::nth(index) {
            Register::Word(reg) => asm.mov(W64, self.spilled(value), reg),
            Register::Real(reg) => asm.float_store(self.spilled(value), reg),
        }
    }
}
