//! One operation, in the plainest way. This is the definition of what it means.

mod blocks;

use std::cmp::Ordering;

use twinvm_runtime::{Addr, CodePos, Halt, Scalar, Trap};

use crate::layout::{DATA, STRING_HEADER, WORD};
use crate::op::arithmetic::{append_digit, fold_case, round_up, take_digit, truncate};
use crate::op::{DeadEnd, Mem, Op, Operand, Place, Reg, Test};
use crate::program::Callee;
use crate::state::State;

/// Where control goes after an instruction: to a position, or just on.
type Next = Option<CodePos>;

impl State {
    /// Runs the instruction at the program counter. If it halts, the counter stays on it.
    pub(crate) fn step(&mut self) -> Result<(), Halt> {
        let at = self.cpu.pc;
        let next = self.execute(self.program.code[at.index()])?;
        self.cpu.pc = next.unwrap_or(at.next());
        Ok(())
    }

    fn execute(&mut self, op: Op) -> Result<Next, Halt> {
        match op {
            Op::Nop => {}
            Op::Move(to, from) => {
                let value = self.read(from)?;
                self.write(to, value)?;
            }
            Op::Word(op, to, from) => {
                let right = self.read(from)?;
                self.update(to, |left| op.apply(left, right))?;
            }
            Op::AddWithCarry(to, from, on_carry) => {
                let right = self.read(from)?;
                let sum = self.update(to, |left| left.wrapping_add(right))?;
                return Ok((sum < right).then_some(on_carry));
            }
            Op::RoundUp(reg, extra, unit) => self.cpu[reg] = round_up(self.cpu[reg], extra, unit),
            Op::PointAtChar(reg, offset) => {
                let offset = self.read(offset)?.wrapping_add(STRING_HEADER);
                self.cpu[reg] = self.cpu[reg].wrapping_add(offset);
            }
            Op::LoadChar(reg, from) => self.cpu[reg] = self.fetch::<u8>(from)?.into(),
            Op::StoreChar(reg, to) => self.put(to, self.cpu[reg] as u8)?,
            Op::FoldCase(reg, first) => self.cpu[reg] = fold_case(self.cpu[reg], first),

            Op::Integer {
                op,
                operand,
                tested,
            } => {
                let right = self.read(operand)?.cast_signed();
                match op.on_integers(self.ia(), right) {
                    Some(result) => self.set_ia_and_overflow(result),
                    None if tested => self.cpu.overflow = true,
                    None => return Err(Trap::ZeroDivide.into()),
                }
            }
            Op::NegateInteger => self.set_ia_and_overflow(self.ia().overflowing_neg()),
            Op::StoreUnsigned(_, negative) if self.ia() < 0 => return Ok(Some(negative)),
            Op::StoreUnsigned(to, _) => self.write(to, self.cpu[Reg::Ia])?,
            Op::AppendDigit(on_overflow) => match append_digit(self.ia(), self.cpu[Reg::Wb]) {
                Some(longer) => self.set_ia(longer),
                None => return Ok(Some(on_overflow)),
            },
            Op::TakeDigit => {
                let (shorter, digit) = take_digit(self.ia());
                self.set_ia(shorter);
                self.cpu[Reg::Wa] = digit;
            }

            Op::LoadReal(from) => self.cpu.ra = self.fetch(from)?,
            Op::StoreReal(to) => self.put(to, self.cpu.ra)?,
            Op::Real(op, from) => self.cpu.ra = op.on_reals(self.cpu.ra, self.fetch(from)?),
            Op::RealFunction(function) => self.cpu.ra = function.apply(self.cpu.ra),
            Op::IntegerToReal => self.cpu.ra = self.ia() as f64,
            Op::RealToInteger(out_of_range) => match (truncate(self.cpu.ra), out_of_range) {
                (Some(integer), _) => self.set_ia(integer),
                (None, Some(_)) => return Ok(out_of_range),
                (None, None) => self.set_ia(i64::MIN),
            },

            Op::MoveUp(unit) => self.move_up(unit)?,
            Op::MoveDown(unit) => self.move_down(unit)?,
            Op::MapChars => self.map_chars()?,
            Op::CompareChars { less, greater } => match self.compare_chars()? {
                Ordering::Less => return Ok(Some(less)),
                Ordering::Equal => {}
                Ordering::Greater => return Ok(Some(greater)),
            },

            Op::Jump(to) => return Ok(Some(to)),
            Op::Branch(test, to) => return Ok(self.test(test)?.then_some(to)),
            Op::Count(reg, to) => {
                self.cpu[reg] = self.cpu[reg].wrapping_sub(1);
                return Ok((self.cpu[reg] != 0).then_some(to));
            }
            Op::Switch(reg, table) => {
                let value = self.cpu[reg];
                let case = self.program.switches[table as usize].target(value);
                return case
                    .map(Some)
                    .ok_or_else(|| bad_branch(format!("`bsw` has no case for {value}")));
            }
            Op::JumpToEntry(from) => {
                let address = self.read(from.into())?;
                let entry = self
                    .program
                    .entry(address)
                    .ok_or_else(|| no_entry(address))?;
                return Ok(Some(entry.at));
            }
            Op::Identify(reg) => {
                let address = self.cpu[reg];
                self.cpu[reg] = self
                    .program
                    .entry(address)
                    .ok_or_else(|| no_entry(address))?
                    .identity;
            }
            Op::Call(id) => match self.program.call(id).callee {
                Callee::Internal(procedure) => {
                    self.put(procedure.linkage.on_entry(), id.link())?;
                    return Ok(Some(procedure.body));
                }
                Callee::External(external) => {
                    let mut registers = self.cpu.registers();
                    let next = self.call_external(id, external, &mut registers)?;
                    self.cpu.set_registers(registers);
                    return Ok(Some(next));
                }
            },
            Op::Exit(linkage, exit) => {
                let link = self.fetch(linkage.on_exit())?;
                let after = self.program.caller(link).and_then(|call| call.after(exit));
                return after.map(Some).ok_or_else(|| {
                    bad_branch(format!("{link:#x} is not a return point for this `exi`"))
                });
            }
            Op::Error(code) => {
                self.note_error();
                self.cpu[Reg::Wa] = code.into();
                return self.error_section(code).map(Some);
            }
            Op::CheckStack if self.cpu[Reg::Xs] >= self.stack_limit => {}
            Op::CheckStack => {
                let handler = self.program.on_overflow.ok_or(Trap::StackOverflow)?;
                // The reference (10.1) pops the stack, lest the handler overflow it again.
                let middle = self.stack_limit.midpoint(DATA.word());
                self.cpu[Reg::Xs] = middle.next_multiple_of(WORD.into());
                return Ok(Some(handler));
            }
            Op::DeadEnd(why) => {
                return Err(bad_branch(match why {
                    DeadEnd::UnexpectedExit => "a procedure took an exit whose `ppm` has no label",
                    DeadEnd::ProcedureStart => "control fell into a procedure",
                    DeadEnd::ProcedureEnd => "control reached `enp`",
                    DeadEnd::SectionEnd => "control ran off the end of a section",
                }));
            }
        }
        Ok(None)
    }

    fn test(&mut self, test: Test) -> Result<bool, Trap> {
        Ok(match test {
            Test::Words(relation, left, right) => {
                relation.holds(self.read(left.into())?, self.read(right)?)
            }
            Test::Odd(place) => self.read(place.into())? % 2 == 1,
            Test::Even(place) => self.read(place.into())? % 2 == 0,
            Test::Integer(relation) => relation.holds(self.ia(), 0),
            Test::Real(relation) => relation.holds(self.cpu.ra, 0.0),
            Test::IntegerOverflow(wanted) => self.cpu.overflow == wanted,
            Test::RealOverflow(wanted) => self.cpu.ra.is_finite() != wanted,
        })
    }

    fn ia(&self) -> i64 {
        self.cpu[Reg::Ia].cast_signed()
    }

    fn set_ia(&mut self, value: i64) {
        self.cpu[Reg::Ia] = value.cast_unsigned();
    }

    fn set_ia_and_overflow(&mut self, (value, overflow): (i64, bool)) {
        self.set_ia(value);
        self.cpu.overflow = overflow;
    }

    /// The address of a `T`, stepping the register if the operand says so.
    fn address<T: Scalar>(&mut self, mem: Mem) -> Addr {
        match mem {
            Mem::Static(at) => at,
            Mem::Indexed(reg, offset) => Addr::from_word(self.cpu[reg]).offset(offset),
            Mem::Pop(reg) => {
                let at = self.cpu[reg];
                self.cpu[reg] = at.wrapping_add(T::SIZE as u64);
                Addr::from_word(at)
            }
            Mem::Push(reg) => {
                self.cpu[reg] = self.cpu[reg].wrapping_sub(T::SIZE as u64);
                Addr::from_word(self.cpu[reg])
            }
        }
    }

    pub(crate) fn load<T: Scalar>(&self, at: Addr) -> Result<T, Trap> {
        self.memory.load(at).map_err(|_| self.trap_at(at))
    }

    pub(crate) fn store<T: Scalar>(&mut self, at: Addr, value: T) -> Result<(), Trap> {
        self.memory.store(at, value).map_err(|_| self.trap_at(at))
    }

    fn fetch<T: Scalar>(&mut self, from: Mem) -> Result<T, Trap> {
        let at = self.address::<T>(from);
        self.load(at)
    }

    fn put<T: Scalar>(&mut self, to: Mem, value: T) -> Result<(), Trap> {
        let at = self.address::<T>(to);
        self.store(at, value)
    }

    fn read(&mut self, from: Operand) -> Result<u64, Trap> {
        match from {
            Operand::Reg(reg) => Ok(self.cpu[reg]),
            Operand::Mem(mem) => self.fetch(mem),
            Operand::Imm(value) => Ok(value),
        }
    }

    fn write(&mut self, to: Place, value: u64) -> Result<(), Trap> {
        match to {
            Place::Reg(reg) => self.cpu[reg] = value,
            Place::Mem(mem) => self.put(mem, value)?,
        }
        Ok(())
    }

    /// Replaces a word by a function of it, and returns the new value.
    fn update(&mut self, place: Place, change: impl FnOnce(u64) -> u64) -> Result<u64, Trap> {
        match place {
            Place::Reg(reg) => {
                self.cpu[reg] = change(self.cpu[reg]);
                Ok(self.cpu[reg])
            }
            Place::Mem(mem) => {
                let at = self.address::<u64>(mem);
                let value = change(self.load(at)?);
                self.store(at, value).map(|()| value)
            }
        }
    }
}

fn bad_branch(message: impl Into<Box<str>>) -> Halt {
    Halt::trap(Trap::BadBranch, message)
}

fn no_entry(address: u64) -> Halt {
    bad_branch(format!("{address:#x} is not an entry point"))
}
