//! The instructions that choose what comes next.

use twinvm_native::Cond;
use twinvm_runtime::{CodePos, Relation};

use super::{Next, RA, Recorder, Refusal, Seen};
use crate::jit::guide::{Duty, Number};
use crate::jit::trace::{Opcode, Word};
use crate::op::{CallId, Linkage, Op, Operand, Place, Reg, Test, WordOp};
use crate::program::{CallSite, Callee};

/// How many targets are guessed for one jump, before it is left to plain code.
const GUESSES: u8 = 12;

impl Recorder<'_, '_> {
    pub(super) fn control(&mut self, op: Op) -> Next {
        match op {
            Op::Jump(to) => Ok(to),
            Op::Branch(test, to) => self.branch(test, [to, self.at.next()]),
            Op::Count(reg, to) => {
                let left = self.update(WordOp::Sub, Place::Reg(reg), Seen::constant(1))?;
                Ok(self.fork(Cond::Ne, [left, Seen::constant(0)], [to, self.at.next()]))
            }
            Op::Switch(reg, table) => {
                let value = self.selector(Operand::Reg(reg))?;
                self.services.state.program.switches[table as usize]
                    .target(value)
                    .ok_or(Refusal::Plain)
            }
            Op::JumpToEntry(from) => {
                let address = self.selector(from.into())?;
                Ok(self
                    .services
                    .state
                    .program
                    .entry(address)
                    .ok_or(Refusal::Plain)?
                    .at)
            }
            Op::Identify(reg) => {
                let address = self.selector(Operand::Reg(reg))?;
                let entry = self
                    .services
                    .state
                    .program
                    .entry(address)
                    .ok_or(Refusal::Plain)?;
                self.set(reg, Seen::constant(entry.identity));
                Ok(self.at.next())
            }
            Op::Call(id) => self.call(id, *self.services.state.program.call(id)),
            Op::Exit(linkage, exit) => {
                let link = self.selector(Operand::Mem(linkage.on_exit()))?;
                let next = self
                    .services
                    .state
                    .program
                    .caller(link)
                    .and_then(|call| call.after(exit))
                    .ok_or(Refusal::Plain)?;
                if let (Linkage::Slot(slot), Some(_)) = (linkage, self.trust) {
                    self.cells.drop_named(|at| at == slot);
                }
                let [_, outer @ ..] = self.context.callers;
                self.context.callers = [outer[0], outer[1], 0];
                Ok(next)
            }
            Op::CheckStack => self.check_stack(),
            Op::Error(_) | Op::DeadEnd(_) => Err(Refusal::Plain),
            _ => Err(Refusal::Interpret),
        }
    }

    /// The value of an operand that decides where to go.
    fn selector(&mut self, operand: Operand) -> Result<u64, Refusal> {
        let seen = self.read(operand)?;
        // Without CP, SPITBOL's paths have too little in common to be worth following.
        let is_adrift = self.trust.is_some() && self.get(Reg::Cp).word.base.is_some();
        self.promote(seen, if is_adrift { 0 } else { GUESSES })
            .ok_or(Refusal::Plain)
    }

    fn branch(&mut self, test: Test, ways: [CodePos; 2]) -> Next {
        let [taken, other] = ways;
        let way = |is_taken: bool| if is_taken { taken } else { other };
        let ra = self.latest(self.registers[RA]);
        Ok(match test {
            Test::Words(relation, left, right) => {
                let operands = [self.read(left.into())?, self.read(right)?];
                self.fork(Cond::unsigned(relation), operands, ways)
            }
            Test::Integer(relation) => self.fork(
                Cond::signed(relation),
                [self.get(Reg::Ia), Seen::constant(0)],
                ways,
            ),
            Test::Odd(place) | Test::Even(place) => {
                let Seen { word, now } = self.read(place.into())?;
                let is_odd = word.as_constant().unwrap_or(now) % 2 == 1;
                let is_taken = is_odd == matches!(test, Test::Odd(_));
                if word.base.is_some() {
                    self.guard_branch(
                        Opcode::GuardBits(is_odd),
                        [word, Word::constant(1)],
                        way(!is_taken),
                    );
                }
                way(is_taken)
            }
            Test::Real(relation) => {
                let is_taken = Relation::holds(relation, self.cpu.ra, 0.0);
                self.guard_branch(
                    Opcode::GuardReal(relation, is_taken),
                    [ra, Word::ZERO],
                    way(!is_taken),
                );
                way(is_taken)
            }
            Test::RealOverflow(_) if !self.cpu.ra.is_finite() => return Err(Refusal::Interpret),
            Test::RealOverflow(wanted) => {
                let made_by = ra
                    .base
                    .filter(|_| ra.offset == 0)
                    .map(|value| self.insts[value.index()].opcode);
                if !matches!(
                    made_by,
                    Some(Opcode::Real(_) | Opcode::Sqrt | Opcode::ToReal)
                ) {
                    self.guard_branch(Opcode::GuardFinite, [ra, Word::ZERO], way(wanted));
                }
                way(!wanted)
            }
            Test::IntegerOverflow(_) => return Err(Refusal::Interpret),
        })
    }

    fn call(&mut self, id: CallId, call: CallSite) -> Next {
        let Callee::Internal(callee) = call.callee else {
            return Err(Refusal::Interpret);
        };
        if let (Duty::Boxing(number), Some(trust)) = (self.role.duty, self.trust) {
            let content = match number {
                Number::Integer => self.get(Reg::Ia).word,
                Number::Real => self.registers[RA],
            };
            self.registers[Reg::Xr as usize] = self.box_number(trust, number, content)?;
            return Ok(call.normal_return());
        }
        self.write(
            Place::Mem(callee.linkage.on_entry()),
            Seen::constant(id.link()),
        )?;
        let [inner @ .., _] = self.context.callers;
        self.context.callers = [id.link() as u32, inner[0], inner[1]];
        Ok(callee.body)
    }

    fn check_stack(&mut self) -> Next {
        let (xs, limit) = (self.get(Reg::Xs), self.services.state.stack_limit);
        if xs.now < limit || self.wrong_guesses > 0 {
            return Err(Refusal::Plain);
        }
        // Only a program that is trusted cannot take XS round the top of the word.
        let is_implied = |checked: Word| match self.trust {
            Some(_) => {
                checked.base == xs.word.base
                    && checked.offset.cast_signed() <= xs.word.offset.cast_signed()
            }
            None => checked == xs.word,
        };
        if !self.checked_stack.is_some_and(is_implied) {
            self.emit_checked(
                Opcode::Guard(Cond::AboveEq),
                [xs.word, Word::constant(limit)],
                self.guess(),
            );
            self.checked_stack = Some(xs.word);
        }
        Ok(self.at.next())
    }
}
