//! P-Code text. One grammar covers every dialect.

mod instruction;
mod literal;
mod operand;
mod reader;

pub(crate) use self::instruction::Instr;
pub(crate) use self::literal::{Bytes, Constant, Datum, Literal};
pub(crate) use self::operand::{CallType, CaseLabel, Entry, Name, Ordinal, Type};
pub(crate) use self::reader::{Sources, Statement};
