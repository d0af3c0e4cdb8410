//! Rewrites one instruction as its row of the table says.

use twinvm_runtime::Diagnostic;
use twinvm_runtime::Relation::{self, *};

use super::Rewriter;
use crate::isa::{Mnemonic, table};
use crate::layout::{DATA, WORD};
use crate::op::Op::*;
use crate::op::Operand::Imm;
use crate::op::RealFunction::*;
use crate::op::WordOp::*;
use crate::op::{Arithmetic, Mem, Op, Operand, Place, Reg, Test, Unit};
use crate::syntax::Statement;

const IA: Place = Place::Reg(Reg::Ia);
const CP: Place = Place::Reg(Reg::Cp);
const WORD_BYTES: Operand = Imm(WORD as u64);
const WORD_SHIFT: Operand = Imm(WORD.ilog2() as u64);
/// What `mnz` stores. It lies in the stack, so SPITBOL's collector takes it for neither a block
/// nor an entry point.
const NON_ZERO: Operand = Imm(DATA.word() - WORD as u64);

fn words(relation: Relation, left: Place, right: Operand) -> Test {
    Test::Words(relation, left, right)
}

/// An instruction that does nothing, though its operand must be valid.
fn ignore(_: Place) -> Op {
    Nop
}

macro_rules! dispatch {
    (|$this:ident, $operands:ident| $($_role:ident { $(
        $name:ident [$($_class:ident $($operand:ident)?),* $(; $_optional:ident $($last:ident)?)?]
        $(=> $op:expr)?;
    )* })*) => {
        impl<'a> Rewriter<'_, 'a> {
            pub(super) fn instruction(&mut self, statement: &Statement<'a>) -> Result<Op, Diagnostic> {
                let mut operands = self.context.operands(statement)?;
                if self.orders.is_source_first(statement.mnemonic) {
                    operands.swap();
                }
                let ($this, $operands) = (self, &operands);
                let mut indices = 0..;
                let mut next = || indices.next().unwrap_or_default();
                match statement.mnemonic {
                    $($(Mnemonic::$name => {
                        $($(let $operand = $operands.get(next())?;)?)*
                        $($(let $last = $operands.get(next())?;)?)?
                        // The reader lets no row without an operation into a code section.
                        Ok([$($op,)? Nop][0])
                    })*)*
                }
            }
        }
    };
}
table!(dispatch);
