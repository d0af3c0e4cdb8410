//! What intrinsics and the library do with those of their operands that are addresses.
//!
//! An operand that has no role here is leaked, so leaving one out costs only speed.

use arrayvec::ArrayVec;
use twinvm_stdproc::pascal::{Procedure, Routine, StdProc};

use self::Access::*;
use self::Size::*;
use crate::{Intrinsic, MAX_STRING_LENGTH, Op};

/// How many bytes are accessed, from the address upwards.
#[derive(Clone, Copy)]
pub enum Size {
    Bytes(u32),
    /// A header, and as many bytes again as another operand says.
    Counted {
        header: u32,
        by: usize,
    },
}

#[derive(Clone, Copy)]
pub enum Access {
    /// Any of them may be read, and perhaps written.
    Uses,
    /// All are written, after this many at the start have been read.
    Sets { reads: u32 },
    /// None is read, a string's header is written, and the rest may be.
    SetsString,
    /// They may be accessed at any time from now on.
    Borrows,
}

/// The operand is used only as the address of a block, and is not kept or shown.
pub type Role = Option<(Access, Size)>;

pub type Roles = ArrayVec<Role, 4>;

macro_rules! roles {
    ($($role:expr),* $(,)?) => { Roles::from_iter([$($role),*]) };
}

pub const STRING_HEADER: u32 = 4;
const DESCRIPTOR: u32 = 8;
const FILE_HEADER: u32 = 8;

const NUMBER: Role = None;
/// A file's header and its buffer variable. A longer buffer is accounted for where it is declared.
const FILE: Role = Some((Borrows, Bytes(FILE_HEADER + 4)));
/// A string variable of any capacity. The address in a descriptor leaks when it is put there.
const STRING: Role = Some((Borrows, Bytes(STRING_HEADER + MAX_STRING_LENGTH as u32)));
const IGNORED: Role = uses(0);

const fn uses(len: u32) -> Role {
    Some((Uses, Bytes(len)))
}

const fn sets(len: u32) -> Role {
    Some((Sets { reads: 0 }, Bytes(len)))
}

const fn counted(access: Access, header: u32, by: usize) -> Role {
    Some((access, Counted { header, by }))
}

const fn counted_by(by: usize) -> Role {
    counted(Uses, 0, by)
}

/// The roles of an operation's operands, deepest first.
pub fn roles(op: Op) -> Roles {
    match op {
        Op::Intrinsic(intrinsic) => of_intrinsic(intrinsic),
        Op::CallStandard {
            procedure: Procedure::Standard(procedure),
            ..
        } => of_standard(procedure),
        Op::CallRoutine(routine) => of_routine(routine),
        _ => roles![],
    }
}

fn of_intrinsic(intrinsic: Intrinsic) -> Roles {
    use Intrinsic::*;
    let set = |len: u16| uses(len.into());
    let filled = counted(Sets { reads: 0 }, 0, 2);
    match intrinsic {
        Move(len) => roles![sets(len), uses(len)],
        Copy => roles![filled, counted_by(2)],
        Fill => roles![filled],
        Compare => roles![counted_by(2), counted_by(2)],
        CompareText { left, right } => roles![uses(left), uses(right)],
        Pack { count, from, to } => {
            let array = |size: u8| uses(count.saturating_mul(size.into()));
            roles![array(from), array(to)]
        }
        New { .. } => roles![sets(4)],

        SetAssign { to, from } => roles![sets(to.into()), set(from.min(to))],
        SetUnion { left, right } => {
            let (reads, grown) = (left.into(), left.max(right).into());
            roles![Some((Sets { reads }, Bytes(grown))), set(right)]
        }
        SetIntersection { left, right } | SetDifference { left, right } => {
            roles![set(left), set(right)]
        }
        SetEqual { left, right } | SetSubset { left, right } => roles![set(left), set(right)],
        SetContains { len } => roles![NUMBER, set(len)],
        SetInclude { len } | SetIncludeRange { len } | SetCount { len } => roles![set(len)],

        StringCopy | StringRepeat => roles![counted_by(1)],
        StringConcat | StringCompare => roles![counted_by(1), NUMBER, counted_by(3)],
        // These give an address in the text, which the scan follows.
        StringLoad { capacity: 1.. } => roles![uses(STRING_HEADER)],
        StringLoad { .. } | StringIndex => roles![uses(DESCRIPTOR)],
        StringStore {
            capacity: capacity @ 1..,
        } => {
            let variable = Bytes(STRING_HEADER + capacity as u32);
            roles![Some((SetsString, variable)), counted_by(2)]
        }
        StringStore { .. } => roles![counted(Uses, STRING_HEADER, 2), counted_by(2)],
        StringExtend {
            capacity: capacity @ 1..,
        } => roles![Some((Borrows, Bytes(STRING_HEADER + capacity as u32)))],
        StringExtend { .. } => roles![STRING],
        StringDescribe => roles![sets(DESCRIPTOR)],
        StringPad { len } => roles![sets(len), counted_by(2)],
        _ => roles![],
    }
}

fn of_standard(procedure: StdProc) -> Roles {
    use StdProc::*;
    match procedure {
        // What is peeked at is touched only if it has been declared as a file.
        Sio | Eio | Peek | Hold => roles![IGNORED],
        Fdf => roles![counted(Borrows, FILE_HEADER, 2), uses(8)],
        FdfText => roles![FILE, uses(8)],
        Res | Rew | Apn | Cls | Get | Put | Eof | Eln | Eol | Eot | Rln => roles![FILE],
        Wln | Wrb | Wrc | Wri | Wrp | Wrr | WrrPlain | WrrEarly | Wrx => roles![FILE],
        Wre | WreReal | Pag | Skp | Lim => roles![FILE],
        Rfc => roles![FILE, IGNORED],
        Rdb | Rdc | RdcField | Rdy => roles![FILE, uses(1)],
        Rdh => roles![FILE, uses(2)],
        Rdi => roles![FILE, uses(4)],
        Rdr => roles![FILE, uses(8)],
        Rds | Rfs | Rdd | Wrd => roles![FILE, counted_by(2)],
        Rdv | Rfv => roles![FILE, counted(Uses, STRING_HEADER, 2)],
        Wrs => roles![FILE, counted_by(3)],
        Wrv => roles![FILE, STRING],
        Msg => roles![counted_by(1)],
        _ => roles![],
    }
}

fn of_routine(routine: Routine) -> Roles {
    use Routine::*;
    let position = uses(4);
    match routine {
        PasRdi | PasRdr | PasRdb | PasRdx | PasWri | PasWrr | PasWrx => roles![FILE],
        FileStat | TermIn | TermOut => roles![FILE],
        Assign | WritePtr | ReadSymb => roles![FILE, counted_by(2)],

        PasStr1 => roles![NUMBER, STRING],
        PasStr2 => roles![NUMBER, STRING, STRING],
        PasStr3 => roles![NUMBER, STRING, STRING, STRING],
        PasRsi | PasRsr | PasRsb | PasRsc | PasRsx => roles![STRING, position],
        PasRss => roles![STRING, position, NUMBER, counted_by(4)],
        PasRsv => roles![STRING, position, NUMBER, STRING],
        PasWsi | PasWsb | PasWsc | PasWsp | PasWsx | PasWsr => roles![STRING],
        PasWsv => roles![STRING, NUMBER, STRING],
        PasWss => roles![STRING, NUMBER, counted_by(4)],

        Dsin | Dcos | Dtan | Dcotan | Darsin | Darcos | Datan | Datan2 | Dsinh | Dcosh | Dtanh
        | Dexp | Dlog | Dlog10 | Dsqrt => roles![uses(8), uses(8)],
        _ => roles![],
    }
}
