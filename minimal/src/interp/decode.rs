//! Chooses a form for each instruction.

use twinvm_runtime::{Addr, CodePos, Relation};

use super::handlers::forms::{Code, handler};
use super::handlers::{Decoded, Operands, Slot, Threaded};
use crate::layout::STRING_HEADER;
use crate::op::arithmetic::round_up_bias;
use crate::op::{Arithmetic, Mem, Op, Operand, Place, Reg, Test, Unit, WordOp};
use crate::program::{Callee, Program};

impl Threaded {
    /// Decodes a program for memory that begins at `start`.
    pub(super) fn decode(program: &Program, start: Addr) -> Self {
        let mut decoder = Decoder::new(program, start);
        let slow = (Code::Slow, Operands::default());
        let mut forms = program
            .code
            .iter()
            .map(|&op| decoder.op(op).or_else(|| decoder.wide(op)).unwrap_or(slow))
            .peekable();
        let mut code = Vec::with_capacity(program.code.len());
        while let Some((form, operands)) = forms.next() {
            let handler = handler(form, forms.peek().unwrap_or(&slow).0);
            code.push(Decoded { handler, operands });
        }
        Threaded {
            code,
            targets: decoder.targets,
        }
    }
}

/// How an operand is reached.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Value,
    Plain,
    /// In memory, and its register steps by this much.
    Stepping(i8),
}

#[derive(Clone, Copy)]
struct Item {
    access: Access,
    slot: Slot,
    constant: i32,
}

impl Item {
    const NONE: Item = Item::value(Slot::Zero, 0);

    const fn value(slot: Slot, constant: i32) -> Self {
        Item {
            access: Access::Value,
            slot,
            constant,
        }
    }

    fn step(self) -> i8 {
        match self.access {
            Access::Stepping(step) => step,
            Access::Value | Access::Plain => 0,
        }
    }
}

impl From<Reg> for Item {
    fn from(reg: Reg) -> Self {
        Item::value(reg.into(), 0)
    }
}

fn operands(first: impl Into<Item>, second: impl Into<Item>) -> Operands {
    let (first, second) = (first.into(), second.into());
    Operands {
        a: first.slot,
        x: first.constant,
        b: second.slot,
        y: second.constant,
        small: first.step() | second.step(),
        to: CodePos::default(),
    }
}

/// The outcomes of a comparison, less to greater, for which the relation holds, as bits.
fn outcomes(relation: Relation) -> i8 {
    (0..3)
        .map(|left| i8::from(relation.holds(left, 1)) << left)
        .sum()
}

struct Decoder<'a> {
    program: &'a Program,
    start: Addr,
    /// The jump tables. That of the entry points comes first.
    targets: Vec<Option<CodePos>>,
    /// For each of the first exit numbers, where its table of calls starts, once it has one.
    exit_tables: [Option<CodePos>; 16],
}

impl<'a> Decoder<'a> {
    fn new(program: &'a Program, start: Addr) -> Self {
        let mut decoder = Decoder {
            program,
            start,
            targets: Vec::new(),
            exit_tables: Default::default(),
        };
        decoder.table(program.entries.iter().map(|entry| Some(entry.at)));
        decoder
    }

    fn table(&mut self, targets: impl Iterator<Item = Option<CodePos>>) -> CodePos {
        let start = CodePos(self.targets.len() as u32);
        self.targets
            .extend(targets.map(|to| Some(self.program.skip_idle(to?))));
        start
    }

    fn exit_table(&mut self, exit: u8) -> Option<CodePos> {
        let known = *self.exit_tables.get(usize::from(exit))?;
        let calls = self.program.calls.iter();
        let table = known.unwrap_or_else(|| self.table(calls.map(|call| call.after(exit))));
        Some(*self.exit_tables[usize::from(exit)].insert(table))
    }

    fn mem(&self, mem: Mem, unit: Unit) -> Item {
        let step = unit.bytes() as i8;
        let (access, slot, offset) = match mem {
            Mem::Static(at) => (Access::Plain, Slot::Zero, at.0.cast_signed()),
            Mem::Indexed(reg, offset) => (Access::Plain, reg.into(), offset),
            Mem::Pop(reg) => (Access::Stepping(step), reg.into(), 0),
            Mem::Push(reg) => (Access::Stepping(-step), reg.into(), -i32::from(step)),
        };
        Item {
            access,
            slot,
            constant: offset.wrapping_sub_unsigned(self.start.0),
        }
    }

    fn word(&self, operand: impl Into<Operand>) -> Option<Item> {
        Some(match operand.into() {
            Operand::Reg(reg) => reg.into(),
            Operand::Imm(value) => Item::value(Slot::Zero, value.cast_signed().try_into().ok()?),
            Operand::Mem(mem) => self.mem(mem, Unit::Word),
        })
    }

    /// A form whose one operand, `[b]`, does not step.
    fn reading(&self, form: Code, operand: Operand) -> Option<(Code, Operands)> {
        let operand = self
            .word(operand)
            .filter(|word| word.access == Access::Plain)?;
        Some((form, operands(Item::NONE, operand)))
    }

    /// The operands of a block instruction.
    fn blocks(&self) -> Operands {
        let at = |reg| self.mem(Mem::Indexed(reg, 0), Unit::Char);
        operands(at(Reg::Xl), at(Reg::Xr))
    }

    fn jumping(&self, form: Code, operands: Operands, to: CodePos) -> (Code, Operands) {
        (
            form,
            Operands {
                to: self.program.skip_idle(to),
                ..operands
            },
        )
    }

    fn op(&mut self, op: Op) -> Option<(Code, Operands)> {
        let none = Operands::default();
        let on = |reg: Reg| operands(reg, Item::NONE);
        Some(match op {
            Op::Nop => (Code::Set, none),
            Op::Move(to, from) => Self::move_word(self.word(to)?, self.word(from)?)?,
            Op::Word(op, to, from) => Self::operate(op, self.word(to)?, self.word(from)?)?,
            Op::AddWithCarry(Place::Reg(to), Operand::Reg(from), on_carry) => {
                self.jumping(Code::AddWithCarry, operands(to, from), on_carry)
            }
            Op::RoundUp(reg, extra, unit) => {
                let form = if unit == Unit::Char {
                    Code::RoundUp
                } else {
                    Code::CountWords
                };
                (
                    form,
                    Operands {
                        x: round_up_bias(extra).try_into().ok()?,
                        ..on(reg)
                    },
                )
            }
            Op::PointAtChar(reg, offset) => {
                let (header, mut offset) = (STRING_HEADER as i32, self.word(offset)?);
                match offset.access {
                    Access::Value => {
                        offset.constant = offset.constant.checked_add(header)?;
                        (Code::Add, operands(reg, offset))
                    }
                    Access::Plain => (
                        Code::PointFrom,
                        Operands {
                            x: header,
                            ..operands(reg, offset)
                        },
                    ),
                    Access::Stepping(_) => return None,
                }
            }
            Op::MoveUp(unit) => (
                Code::MoveUp,
                Operands {
                    small: unit.bytes() as i8,
                    ..self.blocks()
                },
            ),
            Op::CompareChars { less, greater } if less == greater => {
                self.jumping(Code::IfCharsDiffer, self.blocks(), less)
            }
            Op::LoadChar(to, from) => (Code::LoadChar, operands(to, self.mem(from, Unit::Char))),
            Op::StoreChar(from, to) => (Code::StoreChar, operands(self.mem(to, Unit::Char), from)),
            Op::FoldCase(reg, first) => (
                Code::FoldCase,
                Operands {
                    small: first.cast_signed(),
                    ..on(reg)
                },
            ),

            Op::Integer { op, operand, .. } => {
                let form = match op {
                    Arithmetic::Add => Code::AddInteger,
                    Arithmetic::Sub => Code::SubInteger,
                    Arithmetic::Mul => Code::MulInteger,
                    Arithmetic::Div => Code::DivInteger,
                    Arithmetic::Rem => Code::RemInteger,
                };
                self.reading(form, operand)?
            }
            Op::NegateInteger => (Code::NegateInteger, none),
            Op::StoreUnsigned(Place::Reg(reg), negative) => {
                self.jumping(Code::Unsigned, on(reg), negative)
            }
            Op::AppendDigit(_) => (Code::AppendDigit, operands(Item::NONE, Reg::Wb)),
            Op::TakeDigit => (Code::TakeDigit, on(Reg::Wa)),

            Op::LoadReal(from) => self.reading(Code::LoadReal, Operand::Mem(from))?,
            Op::StoreReal(to) => self.reading(Code::StoreReal, Operand::Mem(to))?,
            Op::Real(op, from) => {
                let form = match op {
                    Arithmetic::Add => Code::AddReal,
                    Arithmetic::Sub => Code::SubReal,
                    Arithmetic::Mul => Code::MulReal,
                    Arithmetic::Div => Code::DivReal,
                    Arithmetic::Rem => return None,
                };
                self.reading(form, Operand::Mem(from))?
            }
            Op::IntegerToReal => (Code::IntegerToReal, none),

            Op::Jump(to) => self.jumping(Code::Jump, none, to),
            Op::Branch(test, to) => self
                .test(test)
                .map(|(form, operands)| self.jumping(form, operands, to))?,
            Op::Count(reg, to) => self.jumping(Code::Count, on(reg), to),
            Op::Switch(reg, table) => {
                let switch = &self.program.switches[table as usize];
                let cases = switch.cases.len() as u32;
                let to = self.table((0..=cases).map(|value| switch.target(value.into())));
                (
                    Code::Switch,
                    Operands {
                        x: cases.cast_signed(),
                        to,
                        ..on(reg)
                    },
                )
            }
            Op::JumpToEntry(Place::Reg(reg)) => (Code::Enter, operands(Item::NONE, reg)),
            Op::JumpToEntry(from) => self.reading(Code::EnterFrom, from.into())?,
            Op::Identify(reg) => (Code::Identify, on(reg)),
            Op::Call(id) => {
                let Callee::Internal(callee) = self.program.call(id).callee else {
                    return None;
                };
                let home = self.mem(callee.linkage.on_entry(), Unit::Word);
                self.jumping(
                    Code::Call,
                    operands(home, self.word(Operand::Imm(id.link()))?),
                    callee.body,
                )
            }
            Op::Exit(linkage, exit) => {
                let link = operands(Item::NONE, self.mem(linkage.on_exit(), Unit::Word));
                (
                    Code::Exit,
                    Operands {
                        to: self.exit_table(exit)?,
                        ..link
                    },
                )
            }
            Op::CheckStack => (Code::CheckStack, none),
            _ => return None,
        })
    }

    /// A form for a register and a constant of more than 32 bits, of which translations have many.
    fn wide(&self, op: Op) -> Option<(Code, Operands)> {
        let with = |reg: Reg, value: u64| Operands {
            a: reg.into(),
            x: (value >> 32) as i32,
            y: value as i32,
            ..Operands::default()
        };
        Some(match op {
            Op::Move(Place::Reg(reg), Operand::Imm(value)) => (Code::SetWide, with(reg, value)),
            Op::Word(WordOp::Add, Place::Reg(reg), Operand::Imm(value)) => {
                (Code::AddWide, with(reg, value))
            }
            Op::Branch(Test::Words(relation, Place::Reg(reg), Operand::Imm(value)), to) => {
                let small = outcomes(relation);
                self.jumping(
                    Code::IfWide,
                    Operands {
                        small,
                        ..with(reg, value)
                    },
                    to,
                )
            }
            _ => return None,
        })
    }

    fn move_word(to: Item, from: Item) -> Option<(Code, Operands)> {
        use Access::{Plain, Stepping, Value};
        let form = match (to.access, from.access) {
            (Value, Value) => Code::Set,
            (Value, Plain) => Code::Load,
            (Value, Stepping(_)) => Code::Pop,
            (Plain, Value) => Code::Store,
            (Plain, Plain) => Code::Move,
            (Plain, Stepping(1..)) if to.slot != from.slot => Code::PopTo,
            (Stepping(_), Value) => Code::Push,
            (Stepping(_), Plain) => Code::PushFrom,
            _ => return None,
        };
        Some((form, operands(to, from)))
    }

    fn operate(mut op: WordOp, to: Item, mut from: Item) -> Option<(Code, Operands)> {
        use Access::{Plain, Stepping, Value};
        if (op, from.access, from.slot) == (WordOp::Sub, Value, Slot::Zero) {
            (op, from.constant) = (WordOp::Add, from.constant.checked_neg()?);
        }
        let form = match (op, to.access, from.access) {
            (WordOp::Add, Value, Value) => Code::Add,
            (WordOp::Add, Value, Plain) => Code::AddFrom,
            (WordOp::Add, Plain, Value) => Code::AddTo,
            (WordOp::Sub, Value, Value) => Code::Sub,
            (WordOp::Sub, Value, Plain) => Code::SubFrom,
            (WordOp::And, Value, Plain) => Code::AndFrom,
            (WordOp::Or, Value, Plain) => Code::OrFrom,
            (WordOp::Xor, Value, Plain) => Code::XorFrom,
            (WordOp::Xor, Value, Stepping(1..)) => Code::XorPop,
            (WordOp::And, Value, Value) => Code::And,
            (WordOp::Or, Value, Value) => Code::Or,
            (WordOp::Xor, Value, Value) => Code::Xor,
            (WordOp::ShiftLeft, Value, Value) => Code::ShiftLeft,
            (WordOp::ShiftRight, Value, Value) => Code::ShiftRight,
            _ => return None,
        };
        Some((form, operands(to, from)))
    }

    fn test(&self, test: Test) -> Option<(Code, Operands)> {
        let with = |small| Operands {
            small,
            ..Operands::default()
        };
        Some(match test {
            Test::Words(relation, left, right) => {
                Self::compare(relation, self.word(left)?, self.word(right)?)?
            }
            Test::Odd(Place::Reg(reg)) => (
                Code::IfParity,
                Operands {
                    a: reg.into(),
                    ..with(1)
                },
            ),
            Test::Even(Place::Reg(reg)) => (
                Code::IfParity,
                Operands {
                    a: reg.into(),
                    ..with(0)
                },
            ),
            Test::Odd(Place::Mem(_)) | Test::Even(Place::Mem(_)) => return None,
            Test::Integer(relation) => (Code::IfInteger, with(outcomes(relation))),
            Test::Real(relation) => (Code::IfReal, with(outcomes(relation))),
            Test::IntegerOverflow(wanted) => (Code::IfOverflow, with(wanted.into())),
            Test::RealOverflow(wanted) => (Code::IfRealOverflow, with(wanted.into())),
        })
    }

    fn compare(relation: Relation, left: Item, right: Item) -> Option<(Code, Operands)> {
        use Access::{Plain, Stepping, Value};
        let form = match (left.access, right.access, relation) {
            (Value, Plain, _) => return Self::compare(relation.swapped(), right, left),
            (Value, Value, Relation::Equal) => Code::IfEq,
            (Value, Value, Relation::NotEqual) => Code::IfNe,
            (Value, Value, _) => Code::If,
            (Plain, Value, Relation::Equal) => Code::IfMemEq,
            (Plain, Value, Relation::NotEqual) => Code::IfMemNe,
            (Plain, Value, _) => Code::IfMem,
            (Plain, Plain, _) => Code::IfMems,
            (Stepping(1..), Stepping(1..), _) if left.slot != right.slot => Code::IfPops,
            _ => return None,
        };
        Some((
            form,
            Operands {
                small: outcomes(relation),
                ..operands(left, right)
            },
        ))
    }
}
