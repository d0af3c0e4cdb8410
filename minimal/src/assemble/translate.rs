//! What each mnemonic comes down to.

use twinvm_runtime::Diagnostic;

use super::code::Builder;
use super::operands::Operands;
use crate::instr::{
    Arithmetic, DeadEnd, Instr, Mem, Operand, Place, RealFunction, Reg, Relation, Test, Unit, WORD,
    WordOp,
};
use crate::isa::Mnemonic as M;
use crate::program::Program;
use crate::text::Statement;

/// What `mnz` stores. It lies in the stack, so SPITBOL's collector takes it for neither a block
/// nor an entry point.
const NON_ZERO: u64 = Program::DATA.word() - WORD as u64;

impl<'a> Builder<'_, 'a> {
    pub(super) fn translate(&mut self, statement: &Statement<'a>) -> Result<Instr, Diagnostic> {
        let mut operands = self.context.operands(statement)?;
        if self.orders.is_source_first(statement.mnemonic) {
            operands.swap();
        }
        let o = &operands;

        let (ia, cp) = (Place::Reg(Reg::Ia), Place::Reg(Reg::Cp));
        let (word_bytes, log_word) = (u64::from(WORD), u64::from(WORD.ilog2()));
        let tested = self.overflow_is_tested();

        let set = |value| Ok(Instr::Move(o.place(0)?, Operand::Imm(value)));
        let word = |op| Ok(Instr::Word(op, o.place(0)?, o.operand(1)?));
        let word_by = |op, value| Ok(Instr::Word(op, o.place(0)?, Operand::Imm(value)));
        let shift = |op| Ok(Instr::Word(op, o.place(0)?, Operand::Reg(o.reg(1)?)));
        let round_up = |unit| Ok(Instr::RoundUp(o.reg(0)?, o.value(1)?, unit));
        let integer = |op| {
            Ok(Instr::Integer {
                op,
                operand: o.operand(0)?,
                tested,
            })
        };
        let real = |op| Ok(Instr::Real(op, o.mem(0)?));
        let function = |function| Ok(Instr::RealFunction(function));
        let branch = |test, label| Ok(Instr::Branch(test, o.label(label)?));
        let compare = |relation| branch(Test::Words(relation, o.place(0)?, o.operand(1)?), 2);
        let compare_zero =
            |relation| branch(Test::Words(relation, o.place(0)?, Operand::Imm(0)), 1);

        match statement.mnemonic {
            M::Sec | M::End => Ok(self.end_section(statement.section)),
            M::Brn => Ok(Instr::Jump(o.label(0)?)),
            M::Bsw => self.switch(o),
            M::Iff | M::Esw => self.check_in_switch(),
            M::Ent => Ok(self.entry(o.optional(0, Operands::value)?.unwrap_or(0))),
            M::Bri => Ok(Instr::JumpToEntry(o.place(0)?)),
            M::Lei => Ok(Instr::Identify(o.reg(0)?)),
            M::Jsr => self.call(o),
            M::Ppm => {
                self.check_follows_call()?;
                let label = o.optional(0, Operands::label)?;
                Ok(label.map_or(Instr::DeadEnd(DeadEnd::UnexpectedExit), Instr::Jump))
            }
            M::Err => self.check_follows_call().and_then(|()| self.raise(o)),
            M::Erb => self.raise(o),
            M::Prc => Ok(self.begin_procedure(statement.label)),
            M::Exi => self.exit(o.optional(0, Operands::value)?.unwrap_or(0)),
            M::Enp => self.end_procedure(),
            M::Chk => Ok(Instr::CheckStack),
            M::Ssl | M::Sss | M::Csc | M::Zgb => o.place(0).map(|_| Instr::Nop),
            M::Rtn => Ok(Instr::Nop),

            M::Mov | M::Lct => Ok(Instr::Move(o.place(0)?, o.operand(1)?)),
            M::Zer => set(0),
            M::Mnz => set(NON_ZERO),
            M::Add => word(WordOp::Add),
            M::Sub => word(WordOp::Sub),
            M::Ica => word_by(WordOp::Add, word_bytes),
            M::Dca => word_by(WordOp::Sub, word_bytes),
            M::Icv => word_by(WordOp::Add, 1),
            M::Dcv => word_by(WordOp::Sub, 1),
            M::Aov => Ok(Instr::AddWithCarry(o.place(0)?, o.operand(1)?, o.label(2)?)),
            M::Beq | M::Ceq => compare(Relation::Eq),
            M::Bne | M::Cne => compare(Relation::Ne),
            M::Bgt | M::Bhi => compare(Relation::Gt),
            M::Bge => compare(Relation::Ge),
            M::Blt | M::Blo => compare(Relation::Lt),
            M::Ble => compare(Relation::Le),
            M::Bnz | M::Nzb => compare_zero(Relation::Ne),
            M::Bze | M::Zrb => compare_zero(Relation::Eq),
            M::Bev => branch(Test::Even(o.place(0)?), 1),
            M::Bod => branch(Test::Odd(o.place(0)?), 1),
            M::Bct => Ok(Instr::Count(o.reg(0)?, o.label(1)?)),

            M::Lcp => Ok(Instr::Move(cp, o.operand(0)?)),
            M::Scp => Ok(Instr::Move(o.place(0)?, cp.into())),
            M::Lcw => Ok(Instr::Move(o.place(0)?, Operand::Mem(Mem::Pop(Reg::Cp)))),
            M::Icp => Ok(Instr::Word(WordOp::Add, cp, Operand::Imm(word_bytes))),

            M::Ldi | M::Mti => Ok(Instr::Move(ia, o.operand(0)?)),
            M::Sti => Ok(Instr::Move(o.place(0)?, ia.into())),
            M::Adi => integer(Arithmetic::Add),
            M::Sbi => integer(Arithmetic::Sub),
            M::Mli => integer(Arithmetic::Mul),
            M::Dvi => integer(Arithmetic::Div),
            M::Rmi => integer(Arithmetic::Rem),
            M::Ngi => Ok(Instr::NegateInteger),
            M::Iov | M::Ino => {
                self.check_follows_arithmetic()?;
                branch(Test::IntegerOverflow(statement.mnemonic == M::Iov), 0)
            }
            M::Ieq => branch(Test::Integer(Relation::Eq), 0),
            M::Ine => branch(Test::Integer(Relation::Ne), 0),
            M::Igt => branch(Test::Integer(Relation::Gt), 0),
            M::Ige => branch(Test::Integer(Relation::Ge), 0),
            M::Ilt => branch(Test::Integer(Relation::Lt), 0),
            M::Ile => branch(Test::Integer(Relation::Le), 0),

            M::Ldr => Ok(Instr::LoadReal(o.mem(0)?)),
            M::Str => Ok(Instr::StoreReal(o.mem(0)?)),
            M::Adr => real(Arithmetic::Add),
            M::Sbr => real(Arithmetic::Sub),
            M::Mlr => real(Arithmetic::Mul),
            M::Dvr => real(Arithmetic::Div),
            M::Ngr => function(RealFunction::Negate),
            M::Atn => function(RealFunction::Atan),
            M::Chp => function(RealFunction::Chop),
            M::Cos => function(RealFunction::Cos),
            M::Etx => function(RealFunction::Exp),
            M::Lnf => function(RealFunction::Ln),
            M::Sin => function(RealFunction::Sin),
            M::Sqr => function(RealFunction::Sqrt),
            M::Tan => function(RealFunction::Tan),
            M::Rov => branch(Test::RealOverflow(true), 0),
            M::Rno => branch(Test::RealOverflow(false), 0),
            M::Req => branch(Test::Real(Relation::Eq), 0),
            M::Rne => branch(Test::Real(Relation::Ne), 0),
            M::Rgt => branch(Test::Real(Relation::Gt), 0),
            M::Rge => branch(Test::Real(Relation::Ge), 0),
            M::Rlt => branch(Test::Real(Relation::Lt), 0),
            M::Rle => branch(Test::Real(Relation::Le), 0),

            M::Plc | M::Psc => {
                let offset = o.optional(1, Operands::operand)?;
                Ok(Instr::PointAtChar(
                    o.reg(0)?,
                    offset.unwrap_or(Operand::Imm(0)),
                ))
            }
            M::Lch => Ok(Instr::LoadChar(o.reg(0)?, o.mem(1)?)),
            M::Sch => Ok(Instr::StoreChar(o.reg(0)?, o.mem(1)?)),
            M::Cmc => Ok(Instr::CompareChars {
                less: o.label(0)?,
                greater: o.label(1)?,
            }),
            M::Trc => Ok(Instr::Translate),
            M::Flc => Ok(Instr::FoldCase(o.reg(0)?, self.context.alphabet.shifted())),

            M::Anb => word(WordOp::And),
            M::Orb => word(WordOp::Or),
            M::Xob => word(WordOp::Xor),
            M::Cmb => word_by(WordOp::Xor, u64::MAX),
            M::Rsh => word_by(WordOp::ShiftRight, o.value(1)?),
            M::Lsh => word_by(WordOp::ShiftLeft, o.value(1)?),
            M::Rsx => shift(WordOp::ShiftRight),
            M::Lsx => shift(WordOp::ShiftLeft),

            M::Wtb => word_by(WordOp::ShiftLeft, log_word),
            M::Btw => word_by(WordOp::ShiftRight, log_word),
            M::Mfi => Ok(match o.optional(1, Operands::label)? {
                Some(negative) => Instr::StoreUnsigned(o.place(0)?, negative),
                None => Instr::Move(o.place(0)?, ia.into()),
            }),
            M::Itr => Ok(Instr::IntegerToReal),
            M::Rti => Ok(Instr::RealToInteger(o.optional(0, Operands::label)?)),
            M::Ctw => round_up(Unit::Word),
            M::Ctb => round_up(Unit::Char),
            M::Cvm => Ok(Instr::AppendDigit(o.label(0)?)),
            M::Cvd => Ok(Instr::TakeDigit),

            M::Mvc => Ok(Instr::MoveUp(Unit::Char)),
            M::Mvw => Ok(Instr::MoveUp(Unit::Word)),
            M::Mcb => Ok(Instr::MoveDown(Unit::Char)),
            M::Mwb => Ok(Instr::MoveDown(Unit::Word)),

            // The reader lets none of these into a code section.
            M::Ejc
            | M::Ttl
            | M::Exp
            | M::Inp
            | M::Inr
            | M::Equ
            | M::Dac
            | M::Dbc
            | M::Dic
            | M::Drc
            | M::Dtc => Ok(Instr::Nop),
        }
    }
}
