//! The instructions that compute.

use twinvm_native::{Binary, Cond, Division};

use super::memory::Kind;
use super::{Next, RA, Recorder, Refusal, Seen};
use crate::jit::guide::Duty;
use crate::jit::select::OnIntegers;
use crate::jit::trace::{Opcode, Word};
use crate::layout::STRING_HEADER;
use crate::op::arithmetic::{append_digit, fold_case, round_up_steps, truncate};
use crate::op::{Arithmetic, Op, Operand, Place, RealFunction, Reg, Unit, WordOp};

impl Recorder<'_, '_> {
    /// Records the instruction, and gives the position that follows it.
    pub(super) fn instruction(&mut self) -> Next {
        if matches!(self.role.duty, Duty::Barrier | Duty::Collected) {
            return Err(Refusal::Interpret);
        }
        let next = self.operation(self.services.state.program.code[self.at.index()])?;
        self.tidy_cells();
        Ok(next)
    }

    fn operation(&mut self, op: Op) -> Next {
        match op {
            Op::Nop => {}
            Op::Move(to, from) => {
                let value = self.read(from)?;
                self.write(to, value)?;
            }
            Op::Word(op, to, from) => {
                let right = self.read(from)?;
                self.update(op, to, right)?;
            }
            Op::AddWithCarry(to, from, on_carry) => {
                let right = self.read(from)?;
                let sum = self.update(WordOp::Add, to, right)?;
                return Ok(self.fork(Cond::Below, [sum, right], [on_carry, self.at.next()]));
            }
            Op::RoundUp(reg, extra, unit) => {
                for (op, by) in round_up_steps(extra, unit) {
                    self.update(op, Place::Reg(reg), Seen::constant(by))?;
                }
            }
            Op::PointAtChar(reg, offset) => {
                let offset = self.read(offset)?.plus(STRING_HEADER);
                self.update(WordOp::Add, Place::Reg(reg), offset)?;
            }
            Op::LoadChar(reg, from) => {
                let character = self.fetch(from, Kind::Char)?;
                self.set(reg, character);
            }
            Op::StoreChar(reg, to) => {
                let (character, at) = (self.get(reg).word, self.locate(to, Unit::Char));
                self.store(at, Unit::Char, character, false)?;
            }
            Op::FoldCase(reg, first) => {
                let Seen { word, now } = self.get(reg);
                let word = match word.as_constant() {
                    Some(character) => Word::constant(fold_case(character, first)),
                    None => self.emit(Opcode::FoldCase(first), [word], None).into(),
                };
                self.set(
                    reg,
                    Seen {
                        word,
                        now: fold_case(now, first),
                    },
                );
            }

            Op::Integer { op, operand, .. } => return self.integer(op, operand),
            Op::NegateInteger => return self.integer(Arithmetic::Mul, Operand::Imm(u64::MAX)),
            Op::StoreUnsigned(to, negative) => {
                let ia = self.get(Reg::Ia);
                if ia.word.as_constant().unwrap_or(ia.now).cast_signed() < 0 {
                    // The other way has a store still to make, so the exit is to this instruction.
                    self.emit_checked(Opcode::Guard(Cond::Lt), [ia.word, Word::ZERO], self.guess());
                    return Ok(negative);
                }
                self.fork(
                    Cond::Lt,
                    [ia, Seen::constant(0)],
                    [negative, self.at.next()],
                );
                self.write(to, ia)?;
            }
            Op::AppendDigit(_) => {
                let (ia, character) = (self.get(Reg::Ia), self.get(Reg::Wb));
                append_digit(ia.now.cast_signed(), character.now).ok_or(Refusal::Interpret)?;
                let tens = self.arithmetic(Arithmetic::Mul, [ia, Seen::constant(10)], true)?;
                let digit = character.plus(u64::from(b'0').wrapping_neg());
                let longer = self.arithmetic(Arithmetic::Sub, [tens, digit], true)?;
                self.set(Reg::Ia, longer);
            }
            Op::TakeDigit => {
                let (ia, ten) = (self.get(Reg::Ia), Seen::constant(10));
                let shorter = self.arithmetic(Arithmetic::Div, [ia, ten], false)?;
                let tens = self.arithmetic(Arithmetic::Mul, [shorter, ten], false)?;
                let digit = self.word(WordOp::Sub, [tens, ia]).plus(b'0'.into());
                self.set(Reg::Ia, shorter);
                self.set(Reg::Wa, digit);
            }

            Op::LoadReal(from) => {
                let real = self.fetch(from, Kind::Real)?.word;
                self.registers[RA] = self.made(real);
            }
            Op::StoreReal(to) => self.write(
                Place::Mem(to),
                Seen {
                    word: self.registers[RA],
                    now: self.cpu.ra.to_bits(),
                },
            )?,
            Op::Real(op, from) => {
                let (host_op, right) = (
                    op.for_reals().ok_or(Refusal::Interpret)?,
                    self.fetch(from, Kind::Real)?,
                );
                let result = op.on_reals(self.cpu.ra, f64::from_bits(right.now));
                self.real(Opcode::Real(host_op), right.word, result)?;
            }
            Op::RealFunction(RealFunction::Sqrt) => {
                self.real(Opcode::Sqrt, Word::ZERO, self.cpu.ra.sqrt())?
            }
            Op::RealFunction(RealFunction::Negate) => {
                self.registers[RA] = self.emit(Opcode::Negate, [self.registers[RA]], None).into()
            }
            Op::IntegerToReal => {
                let ia = self.get(Reg::Ia).word;
                self.registers[RA] = match ia.as_constant() {
                    Some(integer) => Word::constant((integer.cast_signed() as f64).to_bits()),
                    None => self.emit(Opcode::ToReal, [ia], None).into(),
                };
            }
            Op::RealToInteger(_) => {
                let now = truncate(self.cpu.ra)
                    .filter(|_| self.wrong_guesses == 0)
                    .ok_or(Refusal::Interpret)?;
                let word = self
                    .emit_checked(Opcode::Truncate, [self.registers[RA]], self.guess())
                    .into();
                self.set(
                    Reg::Ia,
                    Seen {
                        word,
                        now: now.cast_unsigned(),
                    },
                );
            }

            Op::MoveUp(unit) => self.move_up(unit)?,
            Op::MapChars => self.map_chars()?,
            Op::CompareChars { less, greater } => return self.compare_chars(less, greater),
            _ => return self.control(op),
        }
        Ok(self.at.next())
    }

    /// `place = place op right`; gives the result.
    pub(super) fn update(
        &mut self,
        op: WordOp,
        place: Place,
        right: Seen,
    ) -> Result<Seen, Refusal> {
        match place {
            Place::Reg(reg) => {
                let result = self.word(op, [self.get(reg), right]);
                self.set(reg, result);
                Ok(result)
            }
            Place::Mem(mem) => {
                let at = self.locate(mem, Unit::Word);
                let left = self.load(at, Kind::Word, false)?;
                let result = self.word(op, [left, right]);
                self.store(at, Unit::Word, result.word, false)
                    .map(|()| result)
            }
        }
    }

    pub(super) fn word(&mut self, op: WordOp, [left, right]: [Seen; 2]) -> Seen {
        let now = op.apply(left.now, right.now);
        let [left, right] = [left, right].map(|seen| self.latest(seen.word));
        let bare = |word: Word| Word { offset: 0, ..word };
        let word = match (op, left.as_constant(), right.as_constant()) {
            (_, Some(left), Some(right)) => Word::constant(op.apply(left, right)),
            (WordOp::Add, Some(by), _) => right.plus(by),
            (WordOp::Add, _, Some(by)) => left.plus(by),
            (WordOp::Sub, _, Some(by)) => left.plus(by.wrapping_neg()),
            (WordOp::Add | WordOp::Sub, ..) => {
                let [left, right] = [left, right].map(|word| self.made(word));
                self.sum(op, [bare(left), bare(right)])
                    .plus(op.apply(left.offset, right.offset))
            }
            (WordOp::And, _, Some(0)) | (WordOp::And, Some(0), _) => Word::ZERO,
            (WordOp::Or | WordOp::Xor, Some(0), _) => right,
            (WordOp::ShiftLeft | WordOp::ShiftRight, _, Some(64..)) => Word::ZERO,
            (_, _, Some(0)) => left,
            (WordOp::ShiftLeft, _, Some(by)) => {
                let left = self.made(left);
                self.pure(op, [bare(left), right]).plus(left.offset << by)
            }
            _ => self.pure(op, [left, right]),
        };
        Seen { word, now }
    }

    /// The sum or difference of two bare values. Programs often add a length, then take it off again.
    fn sum(&mut self, op: WordOp, [left, right]: [Word; 2]) -> Word {
        let made_by = left.base.map(|value| self.insts[value.index()]);
        let sum = match (op, made_by.map(|inst| (inst.opcode, inst.args))) {
            (WordOp::Sub, _) if left == right => return Word::ZERO,
            (WordOp::Sub, Some((Opcode::Word(WordOp::Add), [first, second, _])))
                if second == right =>
            {
                return self.latest(first);
            }
            (WordOp::Sub, Some((Opcode::Word(WordOp::Add), [first, second, _])))
                if first == right =>
            {
                return self.latest(second);
            }
            (WordOp::Add, Some((Opcode::Word(WordOp::Sub), [first, second, _])))
                if second == right =>
            {
                return self.latest(first);
            }
            _ => self.pure(op, [left, right]),
        };
        if op == WordOp::Add && (self.is_fresh(left) || self.is_fresh(right)) {
            self.note_fresh(sum);
        }
        sum
    }

    pub(super) fn pure(&mut self, op: WordOp, args: [Word; 2]) -> Word {
        let args = args.map(|word| self.made(word));
        self.find(Opcode::Word(op), args)
            .unwrap_or_else(|| self.emit(Opcode::Word(op), args, None).into())
    }

    /// An operation on IA, with the `iov` or `ino` after it if there is one.
    fn integer(&mut self, op: Arithmetic, operand: Operand) -> Next {
        let test = self.services.state.program.overflow_test_after(self.at);
        let right = self.read(operand)?;
        let result = self.arithmetic(op, [self.get(Reg::Ia), right], test.is_some())?;
        self.set(Reg::Ia, result);
        Ok(test.map_or(self.at.next(), |test| test.otherwise))
    }

    fn arithmetic(
        &mut self,
        op: Arithmetic,
        [left, right]: [Seen; 2],
        is_tested: bool,
    ) -> Result<Seen, Refusal> {
        let apply =
            |left: u64, right: u64| match op.on_integers(left.cast_signed(), right.cast_signed()) {
                Some((result, overflow)) if !overflow || !is_tested && op != Arithmetic::Div => {
                    Ok(result.cast_unsigned())
                }
                _ => Err(Refusal::Interpret),
            };
        let now = apply(left.now, right.now)?;
        let args = [left, right].map(|seen| self.made(seen.word));
        let word = match (op.for_integers(), args.map(Word::as_constant)) {
            (_, [Some(left), Some(right)]) => Word::constant(apply(left, right)?),
            (OnIntegers::Binary(Binary::Add | Binary::Sub), [_, Some(0)])
            | (OnIntegers::Binary(Binary::Mul), [_, Some(1)]) => args[0],
            (OnIntegers::Binary(Binary::Add), [Some(0), _]) => args[1],
            (OnIntegers::Binary(op), _) if is_tested => self.checked(Opcode::Checked(op), args)?,
            (OnIntegers::Binary(Binary::Add), _) => self.word(WordOp::Add, [left, right]).word,
            (OnIntegers::Binary(Binary::Sub), _) => self.word(WordOp::Sub, [left, right]).word,
            (OnIntegers::Binary(_), _) => self.emit(Opcode::Multiply, args, None).into(),
            (OnIntegers::Division(Division::Remainder), [_, Some(1)]) => Word::ZERO,
            (OnIntegers::Division(part), [_, Some(by)]) if by != 0 && by != u64::MAX => {
                self.emit(Opcode::Divide(part), args, None).into()
            }
            (OnIntegers::Division(part), _) => self.checked(Opcode::Divide(part), args)?,
        };
        Ok(Seen { word, now })
    }

    /// An operation that exits when it has no ordinary result.
    fn checked(&mut self, opcode: Opcode, args: [Word; 2]) -> Result<Word, Refusal> {
        /// A guess about something else may have failed too.
        const GUESSES: u8 = 4;
        let args = args.map(|word| self.made(word));
        match self.find(opcode, args) {
            Some(earlier) => Ok(earlier),
            None if self.wrong_guesses < GUESSES => {
                Ok(self.emit_checked(opcode, args, self.guess()).into())
            }
            None => Err(Refusal::Interpret),
        }
    }

    fn real(&mut self, opcode: Opcode, right: Word, result_now: f64) -> Result<(), Refusal> {
        if !result_now.is_finite() {
            return Err(Refusal::Interpret);
        }
        self.registers[RA] = self.checked(opcode, [self.registers[RA], right])?;
        Ok(())
    }
}
