//! Rewrites one instruction as its row of the table says.

use twinvm_runtime::Relation::*;
use twinvm_stdproc::pascal::StdProc;

use super::Rewriter;
use super::stack::SWAP;
use super::stack::Slot::{Byte, Int, Length, Real, Text};
use crate::Intrinsic::*;
use crate::isa::{Instruction, table};
use crate::{IntOp, Op, RealOp};

macro_rules! dispatch {
    ($($_role:ident {
        $($name:ident $(($($operand:ident: $_form:ty),+))? $(=> $method:ident $arguments:tt)?;)*
    })*) => {
        impl<'a> Rewriter<'a, '_, '_> {
            #[expect(unused_variables, reason = "some operands mean nothing here")]
            pub(super) fn instruction(&mut self, instruction: &Instruction<'a>) {
                match instruction.clone() {
                    Instruction::Invalid => self.is_confused = true,
                    $($(Instruction::$name $(($($operand),+))? => { $(self.$method $arguments)? })*)*
                }
            }
        }
    };
}
table!(dispatch);
