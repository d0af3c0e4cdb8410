//! The interpreter's inner loop: threaded code, in safe Rust.
//!
//! Each instruction is decoded once into a [form](forms) that has its operand kinds built in, and
//! holds the address of its handler. A handler runs its instruction and, if the pair is a common
//! one, the next too; then it calls the next handler, in tail position. A form changes nothing
//! until it is sure to complete, and leaves every fault and rarity to [`State::step`].

pub(super) mod forms;

use std::ops::Range;

use twinvm_runtime::{CodePos, Scalar};

use self::forms::{Form, Next};
use crate::layout::WORD;
use crate::op::Reg;
use crate::program::Program;
use crate::state::State;

/// Handlers in one chain of calls. It bounds the stack where tail calls are not optimised.
const CHAIN: u32 = 512;
/// Chains between two looks at whether the guest should stop.
const CHAINS: u32 = 256;

/// A [`Reg`], or a register that is always 0 and so lets a constant take the form of a register.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Slot {
    Xl,
    Xr,
    Xs,
    Wa,
    Wb,
    Wc,
    Cp,
    Ia,
    #[default]
    Zero,
}

impl From<Reg> for Slot {
    fn from(reg: Reg) -> Slot {
        use Slot::{Cp, Ia, Wa, Wb, Wc, Xl, Xr, Xs};
        [Xl, Xr, Xs, Wa, Wb, Wc, Cp, Ia][reg as usize]
    }
}

/// The operands of a form. Each of `a + x` and `b + y` is a value, or an index into memory.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Operands {
    pub a: Slot,
    pub b: Slot,
    /// A step, or the outcomes on which to branch.
    pub small: i8,
    pub x: i32,
    pub y: i32,
    pub to: CodePos,
}

/// Runs from the first of these instructions, and returns how many there are from where it stopped.
pub(super) type Handler = fn(&[Decoded], &mut Core<'_>, &mut [u8], u32) -> usize;

#[derive(Clone, Copy)]
pub(super) struct Decoded {
    pub handler: Handler,
    pub operands: Operands,
}

/// What the forms work on, besides memory.
pub(super) struct Core<'a> {
    registers: [u64; Slot::Zero as usize + 1],
    ra: f64,
    overflow: bool,
    /// Why the latest chain ended: an instruction needs [`State::step`].
    is_stuck: bool,
    stack_limit: u64,
    code: &'a [Decoded],
    targets: &'a [Option<CodePos>],
    program: &'a Program,
}

pub(super) struct Threaded {
    pub code: Vec<Decoded>,
    /// The jump tables, end to end. An instruction's own starts at its `to`.
    pub targets: Vec<Option<CodePos>>,
}

impl Threaded {
    /// Runs until an instruction needs [`State::step`], or for a while.
    pub(super) fn run(&self, state: &mut State) {
        let State { cpu, memory, .. } = state;
        let mut core = Core {
            registers: Default::default(),
            ra: cpu.ra,
            overflow: cpu.overflow,
            is_stuck: false,
            stack_limit: state.stack_limit,
            code: &self.code,
            targets: &self.targets,
            program: &state.program,
        };
        core.registers[..Reg::ALL.len()].copy_from_slice(&cpu.words);
        let mut pc = cpu.pc.index();
        for _ in 0..CHAINS {
            pc = self.code.len() - dispatch(&self.code[pc..], &mut core, memory.all_mut(), CHAIN);
            if core.is_stuck {
                break;
            }
        }
        cpu.words.copy_from_slice(&core.registers[..Reg::ALL.len()]);
        (cpu.pc, cpu.ra, cpu.overflow) = (CodePos(pc as u32), core.ra, core.overflow);
    }
}

#[inline(always)]
fn dispatch(code: &[Decoded], core: &mut Core<'_>, memory: &mut [u8], chain: u32) -> usize {
    match (code.first(), chain - 1) {
        (Some(next), left @ 1..) => (next.handler)(code, core, memory, left),
        _ => code.len(),
    }
}

/// Goes on after the first of these instructions has run, or has declined to.
#[inline(always)]
fn proceed(
    next: Option<Next>,
    code: &[Decoded],
    core: &mut Core<'_>,
    memory: &mut [u8],
    chain: u32,
) -> usize {
    let rest = match next {
        Some(Next::On) => code.get(1..),
        Some(Next::Jump(to)) => core.code.get(to.index()..),
        Some(Next::Select(case)) => match RELAYS.as_flattened().get(case) {
            Some(relay) => return relay(code, core, memory, chain),
            None => core.case(code, case),
        },
        None => None,
    };
    go_on(rest, code, core, memory, chain)
}

#[inline(always)]
fn go_on(
    rest: Option<&[Decoded]>,
    code: &[Decoded],
    core: &mut Core<'_>,
    memory: &mut [u8],
    chain: u32,
) -> usize {
    match rest {
        Some(rest) => dispatch(rest, core, memory, chain),
        None => {
            core.is_stuck = true;
            code.len()
        }
    }
}

/// Takes one fixed case of a jump table.
///
/// Were the next instruction's address computed from the guest's data, everything after it would
/// wait for that data. Going through a relay turns this into a jump, which the host predicts.
fn relay<const ROW: usize, const COLUMN: usize>(
    code: &[Decoded],
    core: &mut Core<'_>,
    memory: &mut [u8],
    chain: u32,
) -> usize {
    go_on(
        core.case(code, ROW * RELAYS[0].len() + COLUMN),
        code,
        core,
        memory,
        chain,
    )
}

macro_rules! relays {
    ($($row:literal)*) => { relays!(@square [$($row)*] $($row)*) };
    (@square $columns:tt $($row:literal)*) => { [$(relays!(@row $row $columns)),*] };
    (@row $row:literal [$($column:literal)*]) => { [$(relay::<$row, $column>),*] };
}

static RELAYS: [[Handler; 32]; 32] = relays!(
    0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
);

fn single<F: Form>(code: &[Decoded], core: &mut Core<'_>, memory: &mut [u8], chain: u32) -> usize {
    let next = code
        .first()
        .and_then(|only| F::run(&only.operands, core, memory));
    proceed(next, code, core, memory, chain)
}

fn pair<F: Form, G: Form>(
    code: &[Decoded],
    core: &mut Core<'_>,
    memory: &mut [u8],
    chain: u32,
) -> usize {
    let [first, second, ..] = code else {
        return proceed(None, code, core, memory, chain);
    };
    match F::run(&first.operands, core, memory) {
        Some(Next::On) => {
            let next = G::run(&second.operands, core, memory);
            proceed(next, &code[1..], core, memory, chain)
        }
        next => proceed(next, code, core, memory, chain),
    }
}

impl std::ops::Index<Slot> for Core<'_> {
    type Output = u64;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &u64 {
        &self.registers[slot as usize]
    }
}

impl std::ops::IndexMut<Slot> for Core<'_> {
    #[inline(always)]
    fn index_mut(&mut self, slot: Slot) -> &mut u64 {
        &mut self.registers[slot as usize]
    }
}

impl<'a> Core<'a> {
    /// The code for a case in the jump table of the first of these instructions.
    #[inline(always)]
    fn case(&self, code: &[Decoded], case: usize) -> Option<&'a [Decoded]> {
        let to = self.target(code.first()?.operands.to, case)?;
        self.code.get(to.index()..)
    }

    #[inline(always)]
    fn target(&self, table: CodePos, case: usize) -> Option<CodePos> {
        *self.targets.get(table.index().checked_add(case)?)?
    }

    #[inline(always)]
    fn sum(&self, slot: Slot, constant: i32) -> u64 {
        self[slot].wrapping_add_signed(constant.into())
    }

    #[inline(always)]
    fn step(&mut self, slot: Slot, by: i32) {
        self[slot] = self.sum(slot, by);
    }

    /// Decoding has taken the start of memory off `offset`, which leaves an index.
    #[inline(always)]
    fn load<T: Scalar>(&self, memory: &[u8], slot: Slot, offset: i32) -> Option<T> {
        let index = (self[slot] as u32).wrapping_add_signed(offset) as usize;
        memory.get(index..index.checked_add(T::SIZE)?).map(T::read)
    }

    /// The WA bytes from an address, if they are all in memory.
    #[inline(always)]
    fn block(&self, memory: &[u8], slot: Slot, offset: i32) -> Option<Range<usize>> {
        let start = (self[slot] as u32).wrapping_add_signed(offset) as usize;
        let end = start.checked_add(self[Slot::Wa].try_into().ok()?)?;
        (end <= memory.len()).then_some(start..end)
    }

    #[inline(always)]
    fn store<T: Scalar>(&self, memory: &mut [u8], slot: Slot, offset: i32, value: T) -> Option<()> {
        let index = (self[slot] as u32).wrapping_add_signed(offset) as usize;
        let bytes = memory.get_mut(index..index.checked_add(T::SIZE)?)?;
        value.write(bytes);
        Some(())
    }
}

/// A step of one word.
const STEP: i32 = WORD.cast_signed();
