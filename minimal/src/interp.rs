//! The interpreter, which defines what a MINIMAL program does.
//!
//! [`step`] runs any instruction, and is the definition. [`quick`] runs the common ones from a
//! pre-decoded form, and leaves the rest, and every fault, to `step`.

mod blocks;
mod quick;
mod step;

use std::convert::Infallible;

use twinvm_runtime::Halt;

use self::quick::QuickCode;
use crate::state::State;

/// Runs until the program halts.
pub(crate) fn run(state: &mut State) -> Result<Infallible, Halt> {
    let code = QuickCode::decode(&state.program, state.memory.start());
    loop {
        code.run(state);
        state.system.stop.check()?;
        state.step()?;
    }
}
