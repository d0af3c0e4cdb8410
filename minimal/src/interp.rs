//! The interpreter, which defines what a MINIMAL program does.
//!
//! [`step`] carries out any operation, and is the definition. For speed, [`decode`] turns the
//! program into threaded code for the [`handlers`], which leave every fault and rarity to `step`.

mod decode;
mod handlers;
mod step;

use std::convert::Infallible;

use twinvm_runtime::Halt;

use self::handlers::Threaded;
use crate::state::State;

/// Runs until the program halts.
pub(crate) fn run(state: &mut State) -> Result<Infallible, Halt> {
    let code = Threaded::decode(&state.program, state.memory.start());
    loop {
        code.run(state);
        state.system.stop.check()?;
        state.step()?;
    }
}
