//! Instruction selection for x86-64: the only code that knows the host's instructions.
//!
//! | Register | Holds |
//! |---|---|
//! | `rax`, `xmm15` | scratch values within one macro instruction |
//! | `r15` | the data block |
//! | `rsp` | the call stack, which holds nothing but return addresses |
//! | `gs` base | the host address of guest address 0 |
//!
//! Flags never live from one macro instruction to the next.

use crate::operand::Space;
use crate::{Address, FReg, Mem, Reg, Scale};

/// Encodes instructions into a [`Buffer`](crate::buffer::Buffer).
macro_rules! emit {
    ($code:ident; $($instructions:tt)*) => {
        dynasmrt::dynasm!($code; .arch x64; $($instructions)*)
    };
}

/// Expands `$guest!` once for each [`Form`] of guest address, putting the address first, spelled
/// with registers of the kind `$reg`. A place in the data block goes to the last arm.
macro_rules! by_form {
    ($mem:expr, $reg:ident, $guest:ident!($($argument:tt)*), $data:pat => $in_data:expr) => {{
        use $crate::x64::Form;
        match Form::of($mem) {
            Form::Near { base, index, offset } =>
                $guest!([BYTE $reg(base) + $reg(index) * 1 + offset] $($argument)*),
            Form::Far { base, index, offset } =>
                $guest!([$reg(base) + $reg(index) * 1 + offset] $($argument)*),
            Form::Times4 { base, index, offset } =>
                $guest!([$reg(base) + $reg(index) * 4 + offset] $($argument)*),
            Form::Times8 { base, index, offset } =>
                $guest!([$reg(base) + $reg(index) * 8 + offset] $($argument)*),
            Form::Baseless4 { index, offset } => $guest!([$reg(index) * 4 + offset] $($argument)*),
            Form::Baseless8 { index, offset } => $guest!([$reg(index) * 8 + offset] $($argument)*),
            Form::Data($data) => $in_data,
        }
    }};
}

/// Encodes an instruction with a memory operand, which stands between the two groups.
///
/// The address registers are 32 bits wide, so a guest address cannot leave the reservation.
macro_rules! emit_with_memory {
    ($code:ident, $mem:expr; $op:ident ($($before:tt)*) $size:ident ($($after:tt)*)) => {
        by_form!($mem, Rd, emit_with_memory!($code; ($op $($before)* $size) ($($after)*)),
            offset => emit!($code; $op $($before)* $size [r15 + offset] $($after)*))
    };
    ([$($address:tt)*] $code:ident; ($($before:tt)*) ($($after:tt)*)) => {
        emit!($code; gs $($before)* [$($address)*] $($after)*)
    };
}

/// Expands `$form!` once for each width, putting that width's register and size names first.
macro_rules! by_width {
    ($width:expr, $form:ident!($($argument:tt)*)) => {
        match $width {
            $crate::Width::W32 => $form!(Rd, DWORD, $($argument)*),
            $crate::Width::W64 => $form!(Rq, QWORD, $($argument)*),
        }
    };
}

/// Instruction shapes for [`by_width`]: `r` is a register, `m` memory and `i` an immediate.
macro_rules! r {
    ($reg:ident, $size:ident, $code:ident, $op:ident, $a:expr $(, $($rest:tt)*)?) => {{
        let a = $a;
        emit!($code; $op $reg(a) $(, $($rest)*)?)
    }};
}

macro_rules! rr {
    ($reg:ident, $size:ident, $code:ident, $op:ident, $a:expr, $b:expr $(, $($rest:tt)*)?) => {{
        let (a, b) = ($a, $b);
        emit!($code; $op $reg(a), $reg(b) $(, $($rest)*)?)
    }};
}

macro_rules! rm {
    ($reg:ident, $size:ident, $code:ident, $op:ident, $a:expr, $mem:expr) => {{
        let a = $a;
        emit_with_memory!($code, $mem; $op ($reg(a),) $size ())
    }};
}

macro_rules! mr {
    ($reg:ident, $size:ident, $code:ident, $op:ident, $mem:expr, $b:expr) => {{
        let b = $b;
        emit_with_memory!($code, $mem; $op () $size (, $reg(b)))
    }};
}

macro_rules! mi {
    ($reg:ident, $size:ident, $code:ident, $op:ident, $mem:expr, $($immediate:tt)*) => {
        emit_with_memory!($code, $mem; $op () $size (, $($immediate)*))
    };
}

pub(crate) mod branch;
pub(crate) mod divide;
pub(crate) mod float;
pub(crate) mod integer;
pub(crate) mod linkage;
pub(crate) mod transfer;

const RAX: Reg = Reg(0);
const RCX: Reg = Reg(1);
const RDX: Reg = Reg(2);
const RBX: Reg = Reg(3);
const RBP: Reg = Reg(5);
const RSI: Reg = Reg(6);
const RDI: Reg = Reg(7);
const R8: Reg = Reg(8);
const R9: Reg = Reg(9);

const SCRATCH: Reg = RAX;
const FLOAT_SCRATCH: FReg = FReg(15);

pub(crate) const PRESERVED: [Reg; 5] = [RBX, RBP, Reg(12), Reg(13), Reg(14)];
pub(crate) const VOLATILE: [Reg; 8] = [RSI, RDI, R8, R9, Reg(10), Reg(11), RCX, RDX];
pub(crate) const FLOAT_REGISTERS: usize = 15;

impl From<Reg> for u8 {
    fn from(reg: Reg) -> u8 {
        reg.0
    }
}

impl From<FReg> for u8 {
    fn from(reg: FReg) -> u8 {
        reg.0
    }
}

/// In the index position, the stack pointer's number means that there is no index.
const NO_INDEX: Reg = Reg(4);

/// The shapes of memory operand; `dynasm!` must see each one spelled out.
enum Form {
    Near { base: Reg, index: Reg, offset: i8 },
    Far { base: Reg, index: Reg, offset: i32 },
    Times4 { base: Reg, index: Reg, offset: i32 },
    Times8 { base: Reg, index: Reg, offset: i32 },
    Baseless4 { index: Reg, offset: i32 },
    Baseless8 { index: Reg, offset: i32 },
    Data(i32),
}

impl Form {
    fn of(mem: Mem) -> Form {
        let Address {
            base,
            index,
            offset,
        } = match mem.0 {
            Space::Guest(address) => address,
            Space::Data(offset) => return Form::Data(offset),
        };
        let unscaled = |base, index| match i8::try_from(offset) {
            Ok(offset) => Form::Near {
                base,
                index,
                offset,
            },
            Err(_) => Form::Far {
                base,
                index,
                offset,
            },
        };
        match (base, index) {
            (Some(base), None) | (None, Some((base, Scale::X1))) => unscaled(base, NO_INDEX),
            (Some(base), Some((index, scale))) => match scale {
                Scale::X1 => unscaled(base, index),
                Scale::X4 => Form::Times4 {
                    base,
                    index,
                    offset,
                },
                Scale::X8 => Form::Times8 {
                    base,
                    index,
                    offset,
                },
            },
            (None, Some((index, Scale::X4))) => Form::Baseless4 { index, offset },
            (None, Some((index, Scale::X8))) => Form::Baseless8 { index, offset },
            (None, None) => Form::Baseless4 {
                index: NO_INDEX,
                offset,
            },
        }
    }
}

const fn data(offset: i32) -> Mem {
    Mem(Space::Data(offset))
}

/// Says for each extension that generated code might use whether this processor has it.
pub(crate) fn features() -> Vec<u8> {
    #[cfg(target_arch = "x86_64")]
    macro_rules! present {
        ($($name:tt)*) => { vec![$(std::arch::is_x86_feature_detected!($name).into()),*] };
    }
    #[cfg(not(target_arch = "x86_64"))]
    macro_rules! present {
        ($($name:tt)*) => {
            Vec::new()
        };
    }
    present!(
        "sse3" "ssse3" "sse4.1" "sse4.2" "popcnt" "lzcnt" "bmi1" "bmi2" "movbe" "ermsb" "avx" "avx2"
        "fma" "avx512f"
    )
}
