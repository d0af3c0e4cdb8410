//! The interpreter, which defines what a MINIMAL program does.
//!
//! [`step`] runs any instruction, and is the definition. [`quick`] runs the common ones from a
//! pre-decoded form, and leaves the rest, and every fault, to `step`.

mod blocks;
mod quick;
mod step;

use twinvm_runtime::Halt;

use self::quick::QuickCode;
use crate::state::State;

/// Runs until the program halts.
pub(crate) fn run(state: &mut State) -> Halt {
    let code = QuickCode::decode(&state.program);
    loop {
        code.run(state);
        if let Err(reason) = state.system.stop.check() {
            return reason.into();
        }
        if let Err(halt) = state.step() {
            return halt;
        }
    }
}
