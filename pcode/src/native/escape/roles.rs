//! What intrinsics and the library do with those of their operands that are addresses.

use arrayvec::ArrayVec;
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

pub type Roles = ArrayVec<Role, 4>;

macro_rules! roles {
    ($($role:expr),* $(,)?) => { Roles::from_iter([$($role),*]) };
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
/// `None` if nothing is known of them.
pub fn roles(op: Op) -> Option<Roles> {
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

fn of_intrinsic(intrinsic: Intrinsic) -> Roles {
    use Intrinsic::*;
    let set = |len: u16| Bytes(len.into());
    match intrinsic {
        Move(len) => roles![Bytes(len), Bytes(len)],
        Copy | Compare => roles![counted_by(2), counted_by(2)],
        Fill => roles![counted_by(2)],
        CompareText { left, right } => roles![Bytes(left), Bytes(right)],
        Pack { count, from, to } => {
            let array = |size: u8| Bytes(count.saturating_mul(size.into()));
            roles![array(from), array(to)]
        }
        New { .. } => roles![Bytes(4)],

        SetAssign { to, from } => roles![set(to), set(from.min(to))],
        SetUnion { left, right } => roles![set(left.max(right)), set(right)],
        SetIntersection { left, right } | SetDifference { left, right } => {
            roles![set(left), set(right.min(left))]
        }
        SetEqual { left, right } | SetSubset { left, right } => roles![set(left), set(right)],
        SetContains { len } => roles![Number, set(len)],
        SetInclude { len } | SetIncludeRange { len } | SetCount { len } => {
            roles![set(len)]
        }

        StringFromChar => roles![],
        StringCopy | StringRepeat => roles![counted_by(1)],
        StringConcat | StringCompare => roles![counted_by(1), Number, counted_by(3)],
        StringLoad { capacity } => roles![string(capacity)],
        StringStore { capacity } => roles![string(capacity), counted_by(2)],
        StringDescribe => roles![Bytes(8), counted_by(2)],
        StringIndex => roles![Unknown],
        StringPad { len } => roles![Bytes(len), counted_by(2)],
    }
}

fn of_standard(procedure: StdProc) -> Option<Roles> {
    use StdProc::*;
    let file_and = |role| roles![FILE, role];
    Some(match procedure {
        Sio | Eio | Clk | Dat | Tim | Xit | Trc | Rnd | Flr | Sin | Cos | Exp | Log | Sqt | Atn => {
            roles![]
        }
        Fdf => roles![
            Counted {
                header: FILE_HEADER,
                by: 2,
            },
            Bytes(8)
        ],
        FdfText => file_and(Bytes(8)),
        // Its operand is a file only if it has been declared as one.
        Peek => roles![],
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
        Msg => roles![counted_by(1)],
        Wrx => roles![FILE, Number, Number, Unknown],
        Trp => return None,
    })
}

fn of_routine(routine: Routine) -> Option<Roles> {
    use Routine::*;
    Some(match routine {
        PasRdi | PasRdr | PasRdb | PasWri | PasWrr | FileStat | TermIn | TermOut => {
            roles![FILE]
        }
        PasRdx => roles![FILE, Unknown],
        PasWrx => roles![FILE, Number, Number, Unknown],
        Assign | WritePtr | ReadSymb => roles![FILE, counted_by(2)],
        Dsin | Dcos | Dtan | Dcotan | Darsin | Darcos | Datan | Datan2 | Dsinh | Dcosh | Dtanh
        | Dexp | Dlog | Dlog10 | Dsqrt => roles![Bytes(8), Bytes(8)],
        _ => return None,
    })
}
