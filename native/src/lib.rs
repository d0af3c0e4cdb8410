//! The code generator that both machines use.
//!
//! A machine lowers its program onto the [`Assembler`], whose macro instructions suit any host,
//! and runs the resulting [`Code`]. Whatever is assembled, the code can address only guest memory
//! and its own [`SharedState`], and can jump only to its own labels.
//!
//! ```
//! use twinvm_native::{Assembler, Binary, Cond, Reg, Width::W64};
//!
//! let [sum, term, ..] = Reg::ALL;
//! let mut asm = Assembler::<()>::new(16);
//! let entry = asm.here();
//! asm.mov(W64, sum, 0);
//! let again = asm.here();
//! asm.binary(Binary::Add, W64, sum, term);
//! asm.binary(Binary::Sub, W64, term, 1);
//! asm.branch(Cond::Gt, W64, term, 0, again);
//! asm.exit(0);
//! ```

#[cfg(target_arch = "aarch64")]
mod aarch64;
mod assembler;
mod buffer;
mod code;
mod data;
mod image;
mod layout;
mod operand;
mod operation;
mod os;
mod perf_map;
mod routines;
mod state;
#[cfg(not(target_arch = "aarch64"))]
mod x64;

#[cfg(target_arch = "aarch64")]
use aarch64 as target;
pub use assembler::{ANCHOR_REACH, Assembler, ServiceFunction};
pub use buffer::Label;
pub use code::{Code, Entry, Exit, Extension, Extensions, Services};
pub use data::{FixedTable, Table, Values};
pub use image::Image;
pub use operand::{Address, FOperand, FReg, Mem, Operand, Place, Reg, Scale, Size, Width};
pub use operation::{
    Binary, Cond, Dividend, Division, FBinary, FUnary, Flag, FloatClass, Shift, Unary,
};
pub use state::{SLOTS, SharedState};
#[cfg(not(target_arch = "aarch64"))]
use x64 as target;

/// Why there is no code to run.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the host refused memory for it ({0})")]
    Pages(#[from] std::io::Error),
    #[error("the program is too large for it")]
    TooLarge,
    #[error("its code refers to a label that was never bound")]
    UnboundLabel,
}

impl From<Error> for twinvm_runtime::StartError {
    fn from(error: Error) -> Self {
        Self::NativeUnavailable(error.to_string())
    }
}
