//! Records a trace while the interpreter runs the program.
//!
//! Each instruction is first worked out on symbolic words, which is where all optimising happens,
//! and then run. The real machine is only asked which way to go: whatever the trace takes from it
//! is checked by a guard, or is an [assumption](crate::jit::assumptions).

mod blocks;
mod boxes;
mod cells;
mod compute;
mod control;
mod guards;
mod junctions;
mod memory;
mod regions;
mod start;

use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_runtime::{CodePos, Halt};

use self::boxes::Boxes;
use self::cells::Cells;
use self::regions::RegionGuard;
pub(in crate::jit) use self::start::Start;
use super::{
    Binding, Context, End, Exit, ExitIndex, Holder, Inst, Key, Opcode, Reason, Trace, Value, Word,
};
use crate::jit::assumptions::Assumption;
use crate::jit::guide::{Guide, RegSet, Role, Trust};
use crate::jit::services::Services;
use crate::jit::traces::Traces;
use crate::op::{Operand, Place, Reg, Unit};
use crate::state::Cpu;

/// The index of RA among the registers.
const RA: usize = Reg::ALL.len();
type Registers = [Word; RA + 1];

/// How many traces run through each key.
pub(in crate::jit) type Traffic = FxHashMap<Key, u8>;

/// A word, and what it is on the real machine just now.
#[derive(Clone, Copy, Debug)]
struct Seen {
    word: Word,
    now: u64,
}

impl Seen {
    const fn constant(value: u64) -> Seen {
        Seen {
            word: Word::constant(value),
            now: value,
        }
    }

    fn plus(self, by: u64) -> Seen {
        Seen {
            word: self.word.plus(by),
            now: self.now.wrapping_add(by),
        }
    }
}

/// Why an instruction is not part of the trace. It has changed nothing.
#[derive(Clone, Copy, Debug)]
enum Refusal {
    /// It is rare, or is about to do something rare.
    Interpret,
    /// It goes too many ways, or leads where traces do not.
    Plain,
}

/// The position that follows an instruction.
type Next = Result<CodePos, Refusal>;

struct Recorder<'a, 's> {
    services: &'a mut Services<'s>,
    guide: &'s Guide,
    traces: &'a Traces,
    traffic: &'a mut Traffic,
    /// The hints, if this trace follows them.
    trust: Option<&'s Trust>,
    /// Blocks below this address are worth specialising on.
    lasting: u64,

    insts: Vec<Inst>,
    /// For each value, a better word for it that has been found since.
    replacements: Vec<Option<Word>>,
    exits: Vec<Exit>,
    bindings: Vec<Binding>,
    assumed: Vec<Assumption>,

    /// The instruction being recorded.
    at: CodePos,
    role: Role,
    context: Context,
    /// How many guesses about it have already failed.
    wrong_guesses: u8,
    registers: Registers,
    /// The registers as the instruction found them.
    before: Registers,
    /// The real registers, kept in step as the instruction's operands are read.
    cpu: Cpu,
    /// For each register, its latest binding.
    register_bindings: [Option<usize>; RA + 1],

    cells: Cells,
    region_guards: Vec<RegionGuard>,
    boxes: Boxes,
    /// The lowest XS that has passed `chk`.
    checked_stack: Option<Word>,
    visited: FxHashSet<Key>,
    unrolled: u8,
}

/// Runs the program for a while, and gives the trace of what it did.
pub(in crate::jit) fn record(
    services: &mut Services,
    traces: &Traces,
    traffic: &mut Traffic,
    start: Start,
    lasting: u64,
) -> Result<Trace, Halt> {
    let mut recorder = Recorder::new(services, traces, traffic, start, lasting);
    let end = recorder.run(start)?;
    Ok(recorder.finish(end))
}

impl Recorder<'_, '_> {
    fn run(&mut self, start: Start) -> Result<End, Halt> {
        // Until it has done something, a trace must not hand over to the one that it is part of.
        let mut must_advance = start.must_advance();
        for steps in 0.. {
            self.role = self.guide.role(self.at);
            self.cpu = self.services.state.cpu;
            if let Some(end) = self.arrive(steps, std::mem::take(&mut must_advance)) {
                return Ok(end);
            }
            let next = match self.instruction() {
                Ok(next) => next,
                Err(refusal) => return self.refuse(refusal),
            };
            self.follow(next)?;
            (self.at, self.wrong_guesses) = (next, 0);
            if self.services.state.cpu.pc != next {
                // A number that the trace keeps apart is shared on the real machine, which so went another way.
                break;
            }
        }
        Ok(End::Link(self.key()))
    }

    /// Has the real machine do what has just been recorded.
    fn follow(&mut self, next: CodePos) -> Result<(), Halt> {
        let state = &mut *self.services.state;
        state.step()?;
        if self.role.duty.is_boxing() && next == self.at.next() {
            while state.cpu.pc != next {
                state.step()?;
            }
        } else if state.program.overflow_test_after(self.at).is_some()
            && state.cpu.pc == self.at.next()
        {
            state.step()?;
        }
        Ok(())
    }

    fn refuse(&mut self, refusal: Refusal) -> Result<End, Halt> {
        self.registers = self.before;
        let at = self.at;
        if let Refusal::Plain = refusal {
            return Ok(End::Plain(at));
        }
        self.services.step()?;
        let cpu = &self.services.state.cpu;
        let cp = self.key().cp.filter(|&cp| u64::from(cp) == cpu[Reg::Cp]);
        let mut then = Key {
            cp,
            context: self.context,
            ..Key::general(cpu.pc, false)
        };
        // The hints hold again once a collection is over.
        then.context.is_trusting = self.guide.trust_at(cpu.pc).is_some()
            && (self.trust.is_some() || self.role.duty.ends_collection());
        Ok(End::Service { at, then })
    }

    fn finish(mut self, end: End) -> Trace {
        let needed = match end {
            End::Link(key) => {
                let live = key.live(self.guide.role(key.at).live());
                RegSet::of(
                    Reg::ALL
                        .into_iter()
                        .filter(|&reg| live.contains(reg) && key.known(reg).is_none()),
                )
            }
            _ => RegSet::ALL,
        };
        let is_needed = |index: usize| Reg::ALL.get(index).is_none_or(|&reg| needed.contains(reg));
        for index in 0..=RA {
            self.registers[index] = if is_needed(index) {
                self.made(self.registers[index])
            } else {
                Word::ZERO
            };
        }
        self.before = self.registers;
        self.flush_all();
        let mut results =
            std::array::from_fn(|index| is_needed(index).then_some(self.registers[index]));
        if let End::Link(key) = end
            && key.live(self.guide.role(key.at).live()) != RegSet::ALL
        {
            results[RA] = None;
        }
        self.assumed.sort_unstable();
        self.assumed.dedup();
        Trace {
            assumed: self.assumed,
            insts: self.insts,
            exits: self.exits,
            bindings: self.bindings,
            results,
            end,
        }
    }

    /// Adds an instruction. Any box among its arguments has to be made first.
    fn emit<const N: usize>(
        &mut self,
        opcode: Opcode,
        given: [Word; N],
        exit: Option<ExitIndex>,
    ) -> Value {
        let mut args = [Word::ZERO; 3];
        for (arg, word) in args.iter_mut().zip(given) {
            debug_assert!(
                exit.is_none() || self.unmade(word).is_none(),
                "the exit would be out of date"
            );
            *arg = self.made(word);
        }
        self.insts.push(Inst {
            opcode,
            args,
            exit,
            at: self.at,
        });
        self.replacements.push(None);
        Value(self.insts.len() as u16 - 1)
    }

    /// Adds an instruction that may exit to have the guest's instruction done another way.
    fn emit_checked<const N: usize>(
        &mut self,
        opcode: Opcode,
        args: [Word; N],
        reason: Reason,
    ) -> Value {
        let args = args.map(|word| self.made(word));
        let exit = self.exit(self.at, self.before, reason);
        self.emit(opcode, args, Some(exit))
    }

    /// The reason for an exit that is taken if a guess about this instruction is wrong.
    fn guess(&self) -> Reason {
        Reason::Guess {
            earlier: self.wrong_guesses,
        }
    }

    /// An exit to `at` with these registers, and with memory as it is now.
    fn exit(&mut self, at: CodePos, registers: Registers, reason: Reason) -> ExitIndex {
        let exit = self.exits.len() as ExitIndex;
        self.exits.push(Exit {
            at,
            reason,
            context: self.context,
        });
        let bindings = &mut self.bindings;
        let mut bind = |latest: &mut Option<usize>, holder, value| match latest
            .map(|index| &mut bindings[index])
        {
            Some(binding) if binding.value == value => {
                binding.exits = *binding.exits.start()..=exit
            }
            _ => {
                *latest = Some(bindings.len());
                bindings.push(Binding {
                    holder,
                    value,
                    exits: exit..=exit,
                });
            }
        };
        for (index, (latest, value)) in self.register_bindings.iter_mut().zip(registers).enumerate()
        {
            bind(
                latest,
                Reg::ALL
                    .get(index)
                    .map_or(Holder::Ra, |&reg| Holder::Reg(reg)),
                value,
            );
        }
        for cell in self.cells.dirty_mut() {
            bind(&mut cell.binding, Holder::Memory(cell.at), cell.value);
        }
        exit
    }

    /// From here on, uses `with` wherever `value` would have been used.
    fn replace(&mut self, value: Value, with: Word) {
        self.replacements[value.index()] = Some(with);
        let words = self.registers.iter_mut().chain(&mut self.before);
        for word in words.chain(self.cells.contents_mut()) {
            if word.base == Some(value) {
                *word = with.plus(word.offset);
            }
        }
    }

    /// A word as it is known by now: since it was read, it may have been [replaced](Self::replace).
    #[inline]
    fn latest(&self, mut word: Word) -> Word {
        while let Some(with) = word.base.and_then(|value| self.replacements[value.index()]) {
            word = with.plus(word.offset);
        }
        word
    }

    fn get(&self, reg: Reg) -> Seen {
        Seen {
            word: self.registers[reg as usize],
            now: self.cpu[reg],
        }
    }

    fn set(&mut self, reg: Reg, seen: Seen) {
        let word = match reg {
            Reg::Xs => self.move_stack_pointer(seen),
            _ => self.latest(seen.word),
        };
        (self.registers[reg as usize], self.cpu[reg]) = (word, seen.now);
    }

    fn read(&mut self, operand: Operand) -> Result<Seen, Refusal> {
        match operand {
            Operand::Reg(reg) => Ok(self.get(reg)),
            Operand::Imm(value) => Ok(Seen::constant(value)),
            Operand::Mem(mem) => self.fetch(mem, memory::Kind::Word),
        }
    }

    fn write(&mut self, place: Place, seen: Seen) -> Result<(), Refusal> {
        match place {
            Place::Reg(reg) => self.set(reg, seen),
            Place::Mem(mem) => {
                let at = self.locate(mem, Unit::Word);
                self.store(at, Unit::Word, seen.word, self.is_fixed(mem))?;
            }
        }
        Ok(())
    }
}
