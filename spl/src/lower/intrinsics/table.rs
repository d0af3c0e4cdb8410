//! What each intrinsic function takes, gives and does.

use std::ops::Range;

use twinvm_runtime::Trap;
use twinvm_stdproc::spl::{Dialect, Pure, Service};

use crate::ir::{Fault, Operand};
use crate::lower::Value;
use crate::name::Name;
use crate::types::Type;

pub struct Intrinsic {
    pub(super) name: &'static str,
    pub(super) parameters: &'static [Parameter],
    pub(super) result: Type,
    pub(super) action: Action,
}

pub(super) enum Parameter {
    Of(Type),
    /// An integer with a default.
    Optional(i32),
    /// A string of whose descriptor these words are changed.
    Changed(Range<u32>),
    /// A REAL or a DOUBLE, which is passed as a DOUBLE.
    Floating,
}

pub(super) enum Action {
    Serve(Service),
    Apply(Pure),
    /// The argument as a number of the result's type.
    Convert,
    /// The argument from this word on.
    Part(u32),
    /// How far this word of a string's descriptor points from its start.
    Offset(u32),
    Fail,
    DescribeString,
    DescribeArray,
}

use Action::{Apply, Convert, DescribeArray, DescribeString, Fail, Offset, Part, Serve};
use Parameter::{Changed, Floating, Of, Optional};

const I: Parameter = Of(Type::INTEGER);
const S: Parameter = Of(Type::STRING);
const READ: Parameter = Changed(1..2);
const WRITTEN: Parameter = Changed(2..3);
const RESET: Parameter = Changed(1..3);

const fn intrinsic(
    name: &'static str,
    parameters: &'static [Parameter],
    result: Type,
    action: Action,
) -> Intrinsic {
    Intrinsic {
        name,
        parameters,
        result,
        action,
    }
}

#[rustfmt::skip]
static INTRINSICS: &[Intrinsic] = &[
    intrinsic("FIX",      &[Floating],                              Type::INTEGER, Apply(Pure::Truncate)),
    intrinsic("ENTIER",   &[Floating],                              Type::INTEGER, Apply(Pure::Round)),
    intrinsic("FLOAT",    &[I],                                     Type::REAL,    Convert),
    intrinsic("DFLOAT",   &[I],                                     Type::DOUBLE,  Convert),
    intrinsic("RE",       &[Of(Type::COMPLEX)],                     Type::REAL,    Part(0)),
    intrinsic("IM",       &[Of(Type::COMPLEX)],                     Type::REAL,    Part(2)),
    intrinsic("CSN",      &[READ, Optional(10)],                    Type::INTEGER, Serve(Service::ReadInteger)),
    intrinsic("CSR",      &[READ],                                  Type::REAL,    Serve(Service::ReadReal)),
    intrinsic("CSD",      &[READ],                                  Type::DOUBLE,  Serve(Service::ReadDouble)),
    intrinsic("CNS",      &[I, WRITTEN, Optional(0), Optional(10)], Type::STRING,  Serve(Service::WriteInteger)),
    intrinsic("CRS",      &[Of(Type::REAL), WRITTEN, Optional(0)],  Type::STRING,  Serve(Service::WriteReal)),
    intrinsic("CDS",      &[Of(Type::DOUBLE), WRITTEN, Optional(0)], Type::STRING, Serve(Service::WriteDouble)),

    intrinsic("INCDES",   &[I, I],                                  Type::INTEGER, Apply(Pure::Advance)),
    intrinsic("LNGDES",   &[I, I],                                  Type::INTEGER, Apply(Pure::Distance)),
    intrinsic("LENGTH",   &[S],                                     Type::INTEGER, Apply(Pure::Length)),
    intrinsic("GC",       &[S],                                     Type::INTEGER, Serve(Service::Peek)),
    intrinsic("GCI",      &[READ],                                  Type::INTEGER, Serve(Service::TakeFirst)),
    intrinsic("GCD",      &[WRITTEN],                               Type::INTEGER, Serve(Service::TakeLast)),
    intrinsic("WCI",      &[I, WRITTEN],                            Type::INTEGER, Serve(Service::AddLast)),
    intrinsic("WCD",      &[I, READ],                               Type::INTEGER, Serve(Service::AddFirst)),
    intrinsic("SETUP",    &[Changed(0..4), I, Optional(0), Optional(8)], Type::STRING, Serve(Service::SetUp)),
    intrinsic("SETS",     &[RESET, Optional(0), Optional(0)],       Type::STRING,  Serve(Service::SetBoth)),
    intrinsic("SETR",     &[READ, Optional(0)],                     Type::STRING,  Serve(Service::SetReader)),
    intrinsic("SETW",     &[RESET, Optional(0)],                    Type::STRING,  Serve(Service::SetWriter)),
    intrinsic("SCOPY",    &[RESET, S],                              Type::STRING,  Serve(Service::CopyString)),
    intrinsic("APPEND",   &[WRITTEN, S],                            Type::STRING,  Serve(Service::Append)),

    intrinsic("STORINIT", &[I, I],                                  Type::INTEGER, Serve(Service::InitStorage)),
    intrinsic("MAKE",     &[I, Optional(0)],                        Type::INTEGER, Serve(Service::Make)),
    intrinsic("SETZONE",  &[I],                                     Type::INTEGER, Serve(Service::SetZone)),
    intrinsic("SETARRAY", &[Of(Type::ARRAY)],                       Type::INTEGER, Serve(Service::SetArray)),
    intrinsic("FREE",     &[I, Optional(0)],                        Type::INTEGER, Serve(Service::Free)),
    intrinsic("EXTZONE",  &[I, I],                                  Type::INTEGER, Serve(Service::ExtendZone)),
    intrinsic("FREEZONE", &[I, Optional(0)],                        Type::INTEGER, Serve(Service::FreeZone)),
    intrinsic("BCOPY",    &[I, I, Optional(-1)],                    Type::INTEGER, Serve(Service::CopyBlock)),
    intrinsic("BSET",     &[I, I, Optional(-1)],                    Type::INTEGER, Serve(Service::SetBlock)),

    intrinsic("FILE",     &[I],                                     Type::INTEGER, Part(0)),
    intrinsic("PUTLINE",  &[S, Optional(1)],                        Type::STRING,  Serve(Service::PutLine)),
    intrinsic("GETLINE",  &[WRITTEN, Optional(0)],                  Type::STRING,  Serve(Service::GetLine)),
];

#[rustfmt::skip]
static ADDED_BY_1974: &[Intrinsic] = &[
    intrinsic("GETR",            &[S],        Type::INTEGER, Offset(1)),
    intrinsic("GETW",            &[S],        Type::INTEGER, Offset(2)),
    intrinsic("RUNTIME'FAILURE", &[],         Type::UNKNOWN, Fail),
    intrinsic("ST'DESC",         &[I, Optional(0), Optional(8), Optional(0)], Type::STRING, DescribeString),
    intrinsic("AR'DESC",         &[I, Optional(0), Optional(1), Optional(0)], Type::ARRAY,  DescribeArray),
];

pub fn find(name: Name, dialect: Dialect) -> Option<&'static Intrinsic> {
    let added = if dialect == Dialect::Of1974 {
        ADDED_BY_1974
    } else {
        &[]
    };
    let name = name.as_str();
    INTRINSICS
        .iter()
        .chain(added)
        .find(|intrinsic| intrinsic.name == name)
}

impl Intrinsic {
    /// The value of an argument that can be left out.
    pub(in crate::lower) fn default(&self, position: usize) -> Option<Value> {
        match self.parameters.get(position)? {
            Optional(default) => Some(Value::integer(Operand::integer(*default as u32))),
            _ => None,
        }
    }

    /// What happens if it fails in a call with no failure clause.
    pub(super) fn fault(&self) -> Fault {
        use Service::{
            ExtendZone, Free, FreeZone, GetLine, InitStorage, Make, ReadDouble, ReadInteger,
            ReadReal, SetArray, SetUp, SetZone, TakeFirst, TakeLast,
        };
        let (trap, cause) = match self.action {
            Serve(Make | SetUp) | DescribeString | DescribeArray => {
                (Trap::HeapFull, "the zone has no room for the block")
            }
            Serve(ReadInteger | ReadReal | ReadDouble) => {
                (Trap::Failed, "the string does not start with a number")
            }
            Serve(TakeFirst | TakeLast) => (Trap::Failed, "the string is empty"),
            Serve(GetLine) => (Trap::Failed, "the file is at its end"),
            Serve(InitStorage | SetArray) => (Trap::Failed, "the space cannot hold a zone"),
            Serve(SetZone | FreeZone) => (Trap::Failed, "the pointer is not to a zone"),
            Serve(Free | ExtendZone) => (Trap::Failed, "the block or the zone is not valid"),
            _ => (Trap::Failed, "the string has no room"),
        };
        Fault(trap, format!("{} failed because {cause}", self.name))
    }
}
