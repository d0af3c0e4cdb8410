//! The interpreter's inner loop.
//!
//! Each instruction is decoded once into a form with its operand kinds in the opcode. The loop
//! handles only what cannot fail: it changes nothing until an instruction is sure to complete, and
//! otherwise returns with the program counter on it.

use twinvm_runtime::{CodePos, Scalar};

use crate::arithmetic::round_up_bias;
use crate::instr::{
    Arithmetic, Instr, Linkage, Mem, Operand, Place, Reg, Relation, STRING_HEADER, Test, Unit,
    WORD, WordOp,
};
use crate::program::{Callee, Program};
use crate::state::State;

/// Jumps taken between two looks at whether the guest should stop.
const FUEL: u32 = 1 << 16;

/// An index into the loop's registers: a [`Reg`], or [`ZERO`].
type Slot = u8;
/// A register that always holds 0, which turns constants into the same form as registers.
const ZERO: Slot = Reg::ALL.len() as Slot;

/// A register plus a constant: a value, or the address of one.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Sum(Slot, i32);

/// Which of less, equal and greater make a branch, as bits 0 to 2.
#[derive(Clone, Copy)]
struct Orderings(u8);

#[derive(Clone, Copy)]
enum Quick {
    /// Left to [`State::step`].
    Slow,
    Set(Slot, Sum),
    Load(Slot, Sum),
    Store(Sum, Sum),
    Copy(Sum, Sum),
    Pop(Slot, Slot),
    PopTo(Sum, Slot),
    Push(Slot, Sum),
    PushFrom(Slot, Sum),
    Append(Slot, Sum),
    LoadChar(Slot, Slot, i8),
    StoreChar(Slot, Slot, i8),
    Add(Slot, Sum),
    Sub(Slot, Slot),
    AddFrom(Slot, Sum),
    SubFrom(Slot, Sum),
    AndFrom(Slot, Sum),
    AddTo(Sum, Sum),
    Word(WordOp, Slot, Sum),
    RoundUp(Slot, i32),
    AddWithCarry(Slot, Slot, CodePos),
    Integer(Arithmetic, Sum),
    LoadReal(Sum),
    StoreReal(Sum),
    Real(Arithmetic, Sum),
    Jump(CodePos),
    If(Orderings, Slot, Sum, CodePos),
    IfMem(Orderings, Sum, Sum, CodePos),
    IfInteger(Orderings, CodePos),
    IfParity(Slot, bool, CodePos),
    IfOverflow(bool, CodePos),
    IfRealOverflow(bool, CodePos),
    Count(Slot, CodePos),
    Switch(Slot, u32),
    Enter(Slot),
    EnterFrom(Sum),
    Identify(Slot),
    Call(u32, CodePos),
    CallWithSlot(u32, u32, CodePos),
    Exit(u8),
    ExitWithSlot(u32, u8),
    CheckStack,
}

pub(super) struct QuickCode {
    code: Vec<Quick>,
    /// For each entry point, the first instruction that does something.
    entries: Vec<CodePos>,
}

impl QuickCode {
    pub(super) fn decode(program: &Program) -> Self {
        let decode = |&instr| decode(instr, program).unwrap_or(Quick::Slow);
        QuickCode {
            code: program.code.iter().map(decode).collect(),
            entries: program
                .entries
                .iter()
                .map(|entry| program.skip_idle(entry.at))
                .collect(),
        }
    }

    /// Runs until an instruction needs [`State::step`], or the fuel is spent.
    pub(super) fn run(&self, state: &mut State) {
        let mut regs = Registers([0; 16]);
        regs.0[..Reg::ALL.len()].copy_from_slice(&state.cpu.words);
        let mut pc = state.cpu.pc.index();
        self.run_from(&mut pc, &mut regs, state);
        state.cpu.pc = CodePos(pc as u32);
        state.cpu.words.copy_from_slice(&regs.0[..Reg::ALL.len()]);
    }

    #[inline(always)]
    fn run_from(&self, pc: &mut usize, regs: &mut Registers, state: &mut State) -> Option<()> {
        const XS: Slot = Reg::Xs as Slot;
        const IA: Slot = Reg::Ia as Slot;
        const STEP: i32 = WORD as i32;
        let State {
            cpu,
            program,
            memory,
            stack_limit,
            ..
        } = state;
        let (code, program) = (&*self.code, &**program);
        let mut memory = Window {
            start: memory.start().0,
            bytes: memory.all_mut(),
        };
        let mut fuel = FUEL;

        loop {
            macro_rules! jump {
                ($to:expr) => {{
                    *pc = $to.index();
                    fuel = fuel.checked_sub(1)?;
                    continue;
                }};
            }
            macro_rules! jump_if {
                ($condition:expr, $to:expr) => {
                    if $condition {
                        jump!($to)
                    }
                };
            }

            match *code.get(*pc)? {
                Quick::Slow => return None,
                Quick::Set(to, value) => regs[to] = regs.sum(value),
                Quick::Load(to, at) => regs[to] = memory.load(regs.sum(at))?,
                Quick::Store(at, value) => memory.store(regs.sum(at), regs.sum(value))?,
                Quick::Copy(to, from) => {
                    memory.store(regs.sum(to), memory.load::<u64>(regs.sum(from))?)?
                }
                Quick::Pop(to, from) => {
                    let value = memory.load(regs[from])?;
                    regs.step(from, STEP);
                    regs[to] = value;
                }
                Quick::PopTo(to, from) => {
                    memory.store(regs.sum(to), memory.load::<u64>(regs[from])?)?;
                    regs.step(from, STEP);
                }
                Quick::Push(stack, value) => regs.push(stack, regs.sum(value), &mut memory)?,
                Quick::PushFrom(stack, at) => {
                    regs.push(stack, memory.load(regs.sum(at))?, &mut memory)?
                }
                Quick::Append(to, value) => {
                    memory.store(regs[to], regs.sum(value))?;
                    regs.step(to, STEP);
                }
                Quick::LoadChar(to, from, step) => {
                    let character: u8 = memory.load(regs.sum(Sum(from, step.min(0).into())))?;
                    regs.step(from, step.into());
                    regs[to] = character.into();
                }
                Quick::StoreChar(from, to, step) => {
                    memory.store(regs.sum(Sum(to, step.min(0).into())), regs[from] as u8)?;
                    regs.step(to, step.into());
                }
                Quick::Add(to, value) => regs[to] = regs[to].wrapping_add(regs.sum(value)),
                Quick::Sub(to, from) => regs[to] = regs[to].wrapping_sub(regs[from]),
                Quick::AddFrom(to, at) => {
                    regs[to] = regs[to].wrapping_add(memory.load(regs.sum(at))?)
                }
                Quick::SubFrom(to, at) => {
                    regs[to] = regs[to].wrapping_sub(memory.load(regs.sum(at))?)
                }
                Quick::AndFrom(to, at) => regs[to] &= memory.load::<u64>(regs.sum(at))?,
                Quick::AddTo(at, value) => {
                    let sum = regs.sum(value).wrapping_add(memory.load(regs.sum(at))?);
                    memory.store(regs.sum(at), sum)?;
                }
                Quick::Word(op, to, value) => regs[to] = op.apply(regs[to], regs.sum(value)),
                Quick::RoundUp(reg, bias) => {
                    regs[reg] = regs.sum(Sum(reg, bias)) & !u64::from(WORD - 1)
                }
                Quick::AddWithCarry(to, from, on_carry) => {
                    let carry;
                    (regs[to], carry) = regs[to].overflowing_add(regs[from]);
                    jump_if!(carry, on_carry);
                }
                Quick::Integer(op, at) => {
                    let (result, overflow) =
                        op.on_integers(regs[IA].cast_signed(), memory.load(regs.sum(at))?)?;
                    (regs[IA], cpu.overflow) = (result.cast_unsigned(), overflow);
                }
                Quick::LoadReal(at) => cpu.ra = memory.load(regs.sum(at))?,
                Quick::StoreReal(at) => memory.store(regs.sum(at), cpu.ra)?,
                Quick::Real(op, at) => cpu.ra = op.on_reals(cpu.ra, memory.load(regs.sum(at))?),

                Quick::Jump(to) => jump!(to),
                Quick::If(when, left, right, to) => {
                    jump_if!(when.hold(regs[left], regs.sum(right)), to)
                }
                Quick::IfMem(when, at, right, to) => {
                    jump_if!(when.hold(memory.load(regs.sum(at))?, regs.sum(right)), to);
                }
                Quick::IfInteger(when, to) => jump_if!(when.hold(regs[IA].cast_signed(), 0), to),
                Quick::IfParity(reg, odd, to) => jump_if!((regs[reg] % 2 == 1) == odd, to),
                Quick::IfOverflow(wanted, to) => jump_if!(cpu.overflow == wanted, to),
                Quick::IfRealOverflow(wanted, to) => jump_if!(cpu.ra.is_finite() != wanted, to),
                Quick::Count(reg, to) => {
                    regs.step(reg, -1);
                    jump_if!(regs[reg] != 0, to);
                }
                Quick::Switch(reg, table) => {
                    jump!(program.switches.get(table as usize)?.target(regs[reg])?)
                }
                Quick::Enter(reg) => jump!(self.entry(regs[reg])?),
                Quick::EnterFrom(at) => jump!(self.entry(memory.load(regs.sum(at))?)?),
                Quick::Identify(reg) => regs[reg] = program.entry(regs[reg])?.identity,
                Quick::Call(link, body) => {
                    regs.push(XS, link.into(), &mut memory)?;
                    jump!(body);
                }
                Quick::CallWithSlot(slot, link, body) => {
                    memory.store(slot.into(), u64::from(link))?;
                    jump!(body);
                }
                Quick::Exit(exit) => {
                    let after = program.caller(memory.load(regs[XS])?)?.after(exit)?;
                    regs.step(XS, STEP);
                    jump!(after);
                }
                Quick::ExitWithSlot(slot, exit) => {
                    jump!(program.caller(memory.load(slot.into())?)?.after(exit)?)
                }
                Quick::CheckStack => (regs[XS] >= *stack_limit).then_some(())?,
            }
            *pc += 1;
        }
    }

    #[inline(always)]
    fn entry(&self, address: u64) -> Option<CodePos> {
        self.entries
            .get(crate::program::CodeAddresses::ENTRIES.number(address))
            .copied()
    }
}

/// A power of two in size, so that indexing needs a mask and no check.
struct Registers([u64; 16]);

impl std::ops::Index<Slot> for Registers {
    type Output = u64;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &u64 {
        &self.0[usize::from(slot % 16)]
    }
}

impl std::ops::IndexMut<Slot> for Registers {
    #[inline(always)]
    fn index_mut(&mut self, slot: Slot) -> &mut u64 {
        &mut self.0[usize::from(slot % 16)]
    }
}

impl Registers {
    #[inline(always)]
    fn sum(&self, Sum(slot, constant): Sum) -> u64 {
        self[slot].wrapping_add_signed(constant.into())
    }

    #[inline(always)]
    fn step(&mut self, slot: Slot, by: i32) {
        self[slot] = self.sum(Sum(slot, by));
    }

    #[inline(always)]
    fn push(&mut self, stack: Slot, value: u64, memory: &mut Window<'_>) -> Option<()> {
        let top = self[stack].wrapping_sub(WORD.into());
        memory.store(top, value)?;
        self[stack] = top;
        Some(())
    }
}

/// Guest memory, held where the compiler can keep it in host registers.
struct Window<'a> {
    start: u32,
    bytes: &'a mut [u8],
}

impl Window<'_> {
    #[inline(always)]
    fn range<T: Scalar>(&self, address: u64) -> std::ops::Range<usize> {
        let index = (address as u32).wrapping_sub(self.start) as usize;
        index..index.wrapping_add(T::SIZE)
    }

    #[inline(always)]
    fn load<T: Scalar>(&self, address: u64) -> Option<T> {
        self.bytes.get(self.range::<T>(address)).map(T::read)
    }

    #[inline(always)]
    fn store<T: Scalar>(&mut self, address: u64, value: T) -> Option<()> {
        let range = self.range::<T>(address);
        self.bytes.get_mut(range).map(|bytes| value.write(bytes))
    }
}

impl Orderings {
    fn of(relation: Relation) -> Self {
        let bit = |left: u8| u8::from(relation.holds(left, 1)) << left;
        Orderings(bit(0) | bit(1) | bit(2))
    }

    /// The same test with its operands exchanged.
    fn mirrored(self) -> Self {
        Orderings(self.0.reverse_bits() >> 5)
    }

    #[inline(always)]
    fn hold<T: Ord>(self, left: T, right: T) -> bool {
        self.0 >> (u8::from(left >= right) + u8::from(left > right)) & 1 == 1
    }
}

/// An operand, by the kind of access that it needs.
#[derive(Clone, Copy)]
enum Kind {
    Value(Sum),
    Mem(Sum),
    Pop(Slot),
    Push(Slot),
}

fn kind(operand: impl Into<Operand>) -> Option<Kind> {
    Some(match operand.into() {
        Operand::Reg(reg) => Kind::Value(Sum(reg as Slot, 0)),
        Operand::Imm(value) => Kind::Value(Sum(ZERO, value.cast_signed().try_into().ok()?)),
        Operand::Mem(Mem::Static(at)) => Kind::Mem(Sum(ZERO, at.0.cast_signed())),
        Operand::Mem(Mem::Indexed(reg, offset)) => Kind::Mem(Sum(reg as Slot, offset)),
        Operand::Mem(Mem::Pop(reg)) => Kind::Pop(reg as Slot),
        Operand::Mem(Mem::Push(reg)) => Kind::Push(reg as Slot),
    })
}

fn plain_address(operand: Operand) -> Option<Sum> {
    match kind(operand)? {
        Kind::Mem(at) => Some(at),
        _ => None,
    }
}

/// A character operand's register, and how it steps.
fn character(mem: Mem) -> Option<(Slot, i8)> {
    match mem {
        Mem::Indexed(reg, 0) => Some((reg as Slot, 0)),
        Mem::Pop(reg) => Some((reg as Slot, 1)),
        Mem::Push(reg) => Some((reg as Slot, -1)),
        _ => None,
    }
}

fn decode(instr: Instr, program: &Program) -> Option<Quick> {
    use Kind::{Mem as M, Pop, Push, Value as V};
    let target = |to| program.skip_idle(to);
    Some(match instr {
        Instr::Nop => Quick::Set(ZERO, Sum(ZERO, 0)),
        Instr::Move(to, from) => match (kind(to)?, kind(from)?) {
            (V(Sum(to, _)), V(value)) => Quick::Set(to, value),
            (V(Sum(to, _)), M(at)) => Quick::Load(to, at),
            (V(Sum(to, _)), Pop(from)) => Quick::Pop(to, from),
            (M(at), V(value)) => Quick::Store(at, value),
            (M(to), M(from)) => Quick::Copy(to, from),
            (M(to), Pop(from)) if to.0 != from => Quick::PopTo(to, from),
            (Push(stack), V(value)) => Quick::Push(stack, value),
            (Push(stack), M(at)) => Quick::PushFrom(stack, at),
            (Pop(to), V(value)) => Quick::Append(to, value),
            _ => return None,
        },
        Instr::Word(op, to, from) => match (op, kind(to)?, kind(from)?) {
            (WordOp::Add, V(Sum(to, _)), V(value)) => Quick::Add(to, value),
            (WordOp::Sub, V(Sum(to, _)), V(Sum(ZERO, by))) => {
                Quick::Set(to, Sum(to, by.checked_neg()?))
            }
            (WordOp::Sub, V(Sum(to, _)), V(Sum(from, _))) => Quick::Sub(to, from),
            (_, V(Sum(to, _)), V(value)) => Quick::Word(op, to, value),
            (WordOp::Add, V(Sum(to, _)), M(at)) => Quick::AddFrom(to, at),
            (WordOp::Sub, V(Sum(to, _)), M(at)) => Quick::SubFrom(to, at),
            (WordOp::And, V(Sum(to, _)), M(at)) => Quick::AndFrom(to, at),
            (WordOp::Add, M(at), V(value)) => Quick::AddTo(at, value),
            (WordOp::Sub, M(at), V(Sum(ZERO, by))) => {
                Quick::AddTo(at, Sum(ZERO, by.checked_neg()?))
            }
            _ => return None,
        },
        Instr::AddWithCarry(Place::Reg(to), Operand::Reg(from), on_carry) => {
            Quick::AddWithCarry(to as Slot, from as Slot, target(on_carry))
        }
        Instr::RoundUp(reg, extra, Unit::Char) => {
            Quick::RoundUp(reg as Slot, round_up_bias(extra).try_into().ok()?)
        }
        Instr::PointAtChar(reg, offset) => match kind(offset)? {
            V(Sum(slot, by)) => Quick::Add(
                reg as Slot,
                Sum(slot, by.checked_add(STRING_HEADER as i32)?),
            ),
            _ => return None,
        },
        Instr::LoadChar(to, from) => {
            character(from).map(|(from, step)| Quick::LoadChar(to as Slot, from, step))?
        }
        Instr::StoreChar(from, to) => {
            character(to).map(|(to, step)| Quick::StoreChar(from as Slot, to, step))?
        }
        Instr::Integer { op, operand, .. } => Quick::Integer(op, plain_address(operand)?),
        Instr::LoadReal(from) => Quick::LoadReal(plain_address(Operand::Mem(from))?),
        Instr::StoreReal(to) => Quick::StoreReal(plain_address(Operand::Mem(to))?),
        Instr::Real(op, from) => Quick::Real(op, plain_address(Operand::Mem(from))?),

        Instr::Jump(to) => Quick::Jump(target(to)),
        Instr::Branch(test, to) => decode_branch(test, target(to))?,
        Instr::Count(reg, to) => Quick::Count(reg as Slot, target(to)),
        Instr::Switch(reg, table) => Quick::Switch(reg as Slot, table),
        Instr::JumpToEntry(Place::Reg(reg)) => Quick::Enter(reg as Slot),
        Instr::JumpToEntry(from) => Quick::EnterFrom(plain_address(from.into())?),
        Instr::Identify(reg) => Quick::Identify(reg as Slot),
        Instr::Call(id) => {
            let Callee::Internal(callee) = program.call(id).callee else {
                return None;
            };
            let link = id.link().try_into().ok()?;
            match callee.linkage {
                Linkage::Stack => Quick::Call(link, callee.body),
                Linkage::Slot(slot) => Quick::CallWithSlot(slot.0, link, callee.body),
            }
        }
        Instr::Exit(Linkage::Stack, exit) => Quick::Exit(exit),
        Instr::Exit(Linkage::Slot(slot), exit) => Quick::ExitWithSlot(slot.0, exit),
        Instr::CheckStack => Quick::CheckStack,
        _ => return None,
    })
}

fn decode_branch(test: Test, to: CodePos) -> Option<Quick> {
    Some(match test {
        Test::Words(relation, left, right) => {
            let when = Orderings::of(relation);
            match (kind(left)?, kind(right)?) {
                (Kind::Value(Sum(left, _)), Kind::Value(right)) => Quick::If(when, left, right, to),
                (Kind::Mem(at), Kind::Value(right)) => Quick::IfMem(when, at, right, to),
                (Kind::Value(left), Kind::Mem(at)) => Quick::IfMem(when.mirrored(), at, left, to),
                _ => return None,
            }
        }
        Test::Odd(Place::Reg(reg)) => Quick::IfParity(reg as Slot, true, to),
        Test::Even(Place::Reg(reg)) => Quick::IfParity(reg as Slot, false, to),
        Test::Integer(relation) => Quick::IfInteger(Orderings::of(relation), to),
        Test::IntegerOverflow(wanted) => Quick::IfOverflow(wanted, to),
        Test::RealOverflow(wanted) => Quick::IfRealOverflow(wanted, to),
        _ => return None,
    })
}
