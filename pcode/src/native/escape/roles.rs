//! What intrinsics and the library do with those of their operands that are addresses.

use twinvm_stdproc::pascal::{Procedure, Routine, StdProc};

use self::Role::*;
use crate::{Intrinsic, Op};

#[derive(Clone, Copy)]
pub enum Role {
    /// Never used as an address.
    Number,
    /// The address of this many bytes.
    Bytes(u32),
    /// The address of a header and of as many bytes again as another operand says.
    Counted {
        header: u32,
        by: usize,
    },
    Unknown,
}

/// A file's header and its buffer variable. A longer buffer is accounted for where it is declared.
const FILE: Role = Bytes(12);
const FILE_HEADER: u32 = 8;
const STRING_HEADER: u32 = 4;

const fn counted_by(by: usize) -> Role {
    Counted { header: 0, by }
}

const fn string(capacity: i16) -> Role {
    if capacity > 0 {
        Bytes(STRING_HEADER + capacity as u32)
    } else {
        Unknown
    }
}

/// The roles of an operation's operands, deepest first. Any further operand is a number.
pub fn roles(op: Op) -> Option<[Role; 3]> {
    match op {
        Op::Intrinsic(intrinsic) => Some(of_intrinsic(intrinsic)),
        Op::CallStandard {
            procedure: Procedure::Standard(procedure),
            ..
        } => of_standard(procedure),
        Op::CallRoutine(routine) => of_routine(routine),
        _ => None,
    }
}

fn of_intrinsic(intrinsic: Intrinsic) -> [Role; 3] {
    use Intrinsic::*;
    let set = |len: u16| Bytes(len.into());
    match intrinsic {
        Move(len) => [Bytes(len), Bytes(len), Number],
        Copy | Compare => [counted_by(2), counted_by(2), Number],
        Fill => [counted_by(2), Number, Number],
        CompareText { left, right } => [Bytes(left), Bytes(right), Number],
        Pack { count, from, to } => {
            let array = |size: u8| Bytes(count.saturating_mul(size.into()));
            [array(from), array(to), Number]
        }
        New { .. } => [Bytes(4), Number, Number],

        SetAssign { to, from } => [set(to), set(from.min(to)), Number],
        SetUnion { left, right } => [set(left.max(right)), set(right), Number],
        SetIntersection { left, right } | SetDifference { left, right } => {
            [set(left), set(right.min(left)), Number]
        }
        SetEqual { left, right } | SetSubset { left, right } => [set(left), set(right), Number],
        SetContains { len } => [Number, set(len), Number],
        SetInclude { len } | SetIncludeRange { len } | SetCount { len } => {
            [set(len), Number, Number]
        }

        StringFromChar => [Number; 3],
        StringCopy | StringRepeat => [counted_by(1), Number, Number],
        StringConcat | StringCompare => [counted_by(1), Number, counted_by(3)],
        StringLoad { capacity } => [string(capacity), Number, Number],
        StringStore { capacity } => [string(capacity), counted_by(2), Number],
        StringDescribe => [Bytes(8), counted_by(2), Number],
        StringIndex => [Unknown, Number, Number],
        StringPad { len } => [Bytes(len), counted_by(2), Number],
    }
}

fn of_standard(procedure: StdProc) -> Option<[Role; 3]> {
    use StdProc::*;
    let file_and = |role| [FILE, role, Number];
    Some(match procedure {
        Sio | Eio | Clk | Dat | Tim | Xit | Trc | Rnd | Flr | Sin | Cos | Exp | Log | Sqt | Atn => {
            [Number; 3]
        }
        Fdf => [
            Counted {
                header: FILE_HEADER,
                by: 2,
            },
            Bytes(8),
            Number,
        ],
        FdfText => file_and(Bytes(8)),
        // Its operand is a file only if it has been declared as one.
        Peek => [Number; 3],
        Res | Rew | Apn | Cls | Get | Put | Eof | Eln | Eol | Eot | Rln | Rfc => file_and(Number),
        Wln | Wrb | Wrc | Wri | Wrp | Wrr | WrrPlain | WrrEarly | Wre | WreReal | Pag | Skp
        | Lim => file_and(Number),
        Rdb | Rdc | RdcField | Rdy => file_and(Bytes(1)),
        Rdh => file_and(Bytes(2)),
        Rdi => file_and(Bytes(4)),
        Rdr => file_and(Bytes(8)),
        Rds | Rfs | Rdd | Wrd => file_and(counted_by(2)),
        Rdv | Rfv => file_and(Counted {
            header: STRING_HEADER,
            by: 2,
        }),
        Wrs => file_and(counted_by(3)),
        Wrv => file_and(Unknown),
        Msg => [counted_by(1), Number, Number],
        // The table of names is among the literals.
        Wrx => file_and(Number),
        Trp => return None,
    })
}

fn of_routine(routine: Routine) -> Option<[Role; 3]> {
    use Routine::*;
    Some(match routine {
        PasRdi | PasRdr | PasRdb | PasWri | PasWrr | FileStat | TermIn | TermOut => {
            [FILE, Number, Number]
        }
        PasRdx => [FILE, Unknown, Number],
        Assign | WritePtr | ReadSymb => [FILE, counted_by(2), Number],
        Dsin | Dcos | Dtan | Dcotan | Darsin | Darcos | Datan | Datan2 | Dsinh | Dcosh | Dtanh
        | Dexp | Dlog | Dlog10 | Dsqrt => [Bytes(8), Bytes(8), Number],
        _ => return None,
    })
}
