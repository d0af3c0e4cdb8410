//! Instruction selection for x86-64.
//!
//! | Register | Holds |
//! |---|---|
//! | `rax`, `xmm15` | scratch values within one macro instruction |
//! | `r15` | the data block |
//! | `rsp` | the call stack, which holds nothing but return addresses |
//! | `gs` base | the host address of guest address 0 |
//! | `rbp` | the anchor; but on Windows, which keeps `gs` for itself, that host address |
//!
//! Flags never live from one macro instruction to the next.

use crate::{FReg, Reg};

/// Encodes instructions into a [`Buffer`](crate::buffer::Buffer).
macro_rules! emit {
    ($code:ident; $($instructions:tt)*) => {
        dynasmrt::dynasm!($code; .arch x64; $($instructions)*)
    };
}

/// Expands `$then!` once for each [`Form`](address::Form), putting the address first, spelled with
/// registers of the kind `$reg`.
macro_rules! by_form {
    ($form:expr, $reg:ident, $then:ident!($($argument:tt)*)) => {{
        use $crate::x64::address::Form;
        match $form {
            Form::Near { base, index, offset } =>
                $then!([BYTE $reg(base) + $reg(index) * 1 + offset] $($argument)*),
            Form::Far { base, index, offset } =>
                $then!([$reg(base) + $reg(index) * 1 + offset] $($argument)*),
            Form::Times4 { base, index, offset } =>
                $then!([$reg(base) + $reg(index) * 4 + offset] $($argument)*),
            Form::Times8 { base, index, offset } =>
                $then!([$reg(base) + $reg(index) * 8 + offset] $($argument)*),
        }
    }};
}

/// Encodes an instruction with a memory operand, which stands between the two groups. If the
/// instruction reads a general register too, that is named after the place.
///
/// The address registers are 32 bits wide, so a guest address cannot leave the reservation.
#[cfg(not(windows))]
macro_rules! emit_with_memory {
    ($code:ident, $mem:expr $(, $other:expr)?; $op:ident ($($before:tt)*) $size:ident ($($after:tt)*)) => {{
        use $crate::x64::address::{Located, locate};
        match locate($code, $mem) {
            Located::Guest(form) =>
                by_form!(form, Rd, emit_with_memory!($code; ($op $($before)* $size) ($($after)*))),
            Located::Data(offset) => emit!($code; $op $($before)* $size [r15 + offset] $($after)*),
        }
    }};
    ([$($address:tt)*] $code:ident; ($($before:tt)*) ($($after:tt)*)) => {
        emit!($code; gs $($before)* [$($address)*] $($after)*)
    };
}

#[cfg(windows)]
macro_rules! emit_with_memory {
    ($code:ident, $mem:expr $(, $other:expr)?; $op:ident ($($before:tt)*) $size:ident ($($after:tt)*)) => {
        $crate::x64::address::reach($code, $mem, None$(.or(Some($other)))?, |code, base, index, offset| {
            match i8::try_from(offset) {
                Ok(offset) => emit!(code; $op $($before)* $size [BYTE Rq(base) + Rq(index) * 1 + offset] $($after)*),
                Err(_) => emit!(code; $op $($before)* $size [Rq(base) + Rq(index) * 1 + offset] $($after)*),
            }
        })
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
        emit_with_memory!($code, $mem, a; $op ($reg(a),) $size ())
    }};
}

macro_rules! mr {
    ($reg:ident, $size:ident, $code:ident, $op:ident, $mem:expr, $b:expr) => {{
        let b = $b;
        emit_with_memory!($code, $mem, b; $op () $size (, $reg(b)))
    }};
}

macro_rules! mi {
    ($reg:ident, $size:ident, $code:ident, $op:ident, $mem:expr, $($immediate:tt)*) => {
        emit_with_memory!($code, $mem; $op () $size (, $($immediate)*))
    };
}

mod address;
pub(crate) mod branch;
pub(crate) mod divide;
pub(crate) mod float;
pub(crate) mod integer;
pub(crate) mod linkage;
pub(crate) mod reach;
pub(crate) mod transfer;

const RAX: Reg = Reg(0);
const RCX: Reg = Reg(1);
const RDX: Reg = Reg(2);
const RBX: Reg = Reg(3);
const RSI: Reg = Reg(6);
const RDI: Reg = Reg(7);
const R8: Reg = Reg(8);
const R9: Reg = Reg(9);

const SCRATCH: Reg = RAX;
const FIXED: Reg = Reg(5);
#[cfg(windows)]
const DATA: Reg = Reg(15);
const FLOAT_SCRATCH: FReg = FReg(15);

pub(crate) const PRESERVED: [Reg; 4] = [RBX, Reg(12), Reg(13), Reg(14)];
pub(crate) const VOLATILE: [Reg; 8] = [RSI, RDI, R8, R9, Reg(10), Reg(11), RCX, RDX];
pub(crate) const REGISTERS: usize = 15;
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
