//! How a MINIMAL program calls procedures that are written in Rust: the contract behind `exp` and `jsr`.
//!
//! Names are given in lower case, with `_` for `$`.

use twinvm_runtime::debuggee::Reach;
use twinvm_runtime::{Addr, Fault, Halt, Memory, System};

/// MINIMAL's registers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Registers {
    /// Index register XL, also called XT.
    pub xl: u64,
    /// Index register XR.
    pub xr: u64,
    /// The stack pointer.
    pub xs: u64,
    /// Work register WA.
    pub wa: u64,
    /// Work register WB.
    pub wb: u64,
    /// Work register WC. It does not overlap IA.
    pub wc: u64,
    /// The code pointer.
    pub cp: u64,
    /// The integer accumulator.
    pub ia: i64,
    /// The real accumulator.
    pub ra: f64,
}

impl Registers {
    /// How many there are.
    pub const COUNT: usize = 9;

    /// The registers' bits, in the order of the fields. Save files depend on that order.
    #[inline]
    pub fn to_words(self) -> [u64; Self::COUNT] {
        let (ia, ra) = (self.ia.cast_unsigned(), self.ra.to_bits());
        [
            self.xl, self.xr, self.xs, self.wa, self.wb, self.wc, self.cp, ia, ra,
        ]
    }

    /// The inverse of [`to_words`](Self::to_words).
    #[inline]
    pub fn from_words([xl, xr, xs, wa, wb, wc, cp, ia, ra]: [u64; Self::COUNT]) -> Self {
        let (ia, ra) = (ia.cast_signed(), f64::from_bits(ra));
        Registers {
            xl,
            xr,
            xs,
            wa,
            wb,
            wc,
            cp,
            ia,
            ra,
        }
    }
}

/// What an external procedure may ask about the program that calls it.
pub trait Symbols {
    /// The value of an `equ`, or the address of a data label or an entry point.
    fn value(&self, name: &str) -> Option<u64>;

    /// The links of the last two calls before a label in the code, in their order.
    fn links_before(&self, label: &str) -> Option<[u64; 2]>;

    /// Whether a conditional-assembly symbol, named without its dot, was defined at the end.
    fn is_defined(&self, condition: &str) -> bool;

    /// The text of the first `err` or `erb` with this code.
    fn error_text(&self, code: u64) -> Option<&str>;

    /// A hash of all that a saved state depends on. Comments and layout do not change it, and
    /// neither does the release of twinvm.
    fn fingerprint(&self) -> u128;
}

/// The fixed points of a MINIMAL machine's memory, and the sizes that may be chosen.
///
/// From low addresses to high: the stack, constants, working storage, the links of `n` procedures,
/// the scratch area, and the data area, which [`Memory::grow`] extends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// Bytes of stack before `chk` reports overflow; at most [`MAX_STACK`](Self::MAX_STACK).
    pub stack_bytes: u32,
    /// Bytes in the data area at the start.
    pub data_bytes: u32,
}

impl Layout {
    /// One past the stack's base, and the address of the first constant.
    pub const STACK_BASE: Addr = Addr(0x4000_0000);
    /// The largest stack, which keeps it clear of code addresses.
    pub const MAX_STACK: u32 = 0x3000_0000;
    /// Bytes that externals may use for results, just below the data area.
    pub const SCRATCH_BYTES: u32 = 0x1_0000;
}

impl Default for Layout {
    fn default() -> Self {
        Layout {
            stack_bytes: 4 << 20,
            data_bytes: 1 << 20,
        }
    }
}

/// The machine, as an external procedure sees it.
///
/// It can read and write the memory:
///
/// ```
/// # use twinvm_runtime::{Memory, Trap};
/// # use twinvm_stdproc::external::Call;
/// fn mark(call: &mut Call, other: &mut Memory) -> Result<(), Trap> {
///     call.memory.store(call.scratch, other.load::<u64>(call.scratch)?)
/// }
/// ```
///
/// But it cannot take the memory away from the code that is running in it:
///
/// ```compile_fail,E0277
/// # use twinvm_runtime::{Memory, Trap};
/// # use twinvm_stdproc::external::Call;
/// fn steal(call: &mut Call, other: &mut Memory) {
///     std::mem::swap(call.memory, other);
/// }
/// ```
pub struct Call<'a> {
    /// The registers. The call has put nothing on the stack.
    pub registers: &'a mut Registers,
    /// Guest memory.
    pub memory: &'a mut Memory,
    /// Files and everything else outside the guest.
    pub system: &'a mut System,
    /// The calling program.
    pub program: &'a dyn Symbols,
    /// The start of [`Layout::SCRATCH_BYTES`] bytes that the program does not own.
    pub scratch: Addr,
    /// The code address of this call, which [`Start::Resume`] takes.
    pub link: u64,
    /// The number of `ppm` and `err` lines after this call.
    pub exits: u8,
}

/// Where the program goes on after an external procedure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Return {
    /// Past the call's exit parameters.
    Normal,
    /// Through the exit parameter with this number, counted from 1.
    Exit(u8),
    /// To the error section, with this code in WA.
    Error(u16),
    /// As if the call with this link had just returned normally. For OSINT's own use.
    #[doc(hidden)]
    After(u32),
}

/// Where the program starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// At the first instruction of the program section.
    Beginning,
    /// As if the external call with this [`link`](Call::link) had just returned normally.
    Resume(u64),
}

/// A procedure's number within the [`Externals`] that found it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExternalId(pub u32);

/// A family of external procedures. A machine has several; the first that knows a name serves it.
pub trait Externals: Send {
    /// Looks up a procedure that the program declares with `exp`.
    fn find(&self, name: &str) -> Option<ExternalId>;

    /// The memory sizes that this family wants. The first family to answer decides.
    fn layout(&self, _program: &dyn Symbols) -> Option<Layout> {
        None
    }

    /// Called once before the first instruction, with the registers set as the language defines.
    fn start(&mut self, _call: &mut Call<'_>) -> Result<Start, Halt> {
        Ok(Start::Beginning)
    }

    /// Runs a procedure.
    fn call(&mut self, id: ExternalId, call: &mut Call<'_>) -> Result<Return, Halt>;

    /// How far a procedure reaches, which decides how the debugger takes it back.
    fn reach(&self, _id: ExternalId) -> Reach {
        Reach::Changes
    }

    /// Called at an `err` or `erb`, with the registers as they were.
    fn note_error(&mut self, _registers: &Registers) {}

    /// Called when a fault has ended the run. If the program interprets another, the fault can be
    /// put in terms of that one.
    fn restate(&self, _fault: &mut Fault, _call: &mut Call<'_>) {}
}
