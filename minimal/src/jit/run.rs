//! Runs the generated code, and takes over whenever it leaves.

use std::convert::Infallible;
use std::io;

use twinvm_native::{Exit, Services, SharedState};
use twinvm_runtime::{CodePos, Halt, Memory, StartError, Stop};

use super::compiler::{Compiled, compile};
use super::operands::Site;
use super::profile::{Pace, Profile};
use super::registers::{DATA, TEMP, TICKS, respill, spilled};
use crate::op::{CallId, Reg};
use crate::state::State;
use crate::{interp, layout};

/// The codes with which generated code exits.
pub(super) struct Leaving;

impl Leaving {
    /// The interpreter halted, and has left the reason in the state.
    pub(super) const HALTED: u32 = 0;
    pub(super) const TO_SAMPLE: u32 = 1;
}

impl Services for State {
    fn memory(&self) -> &Memory {
        &self.memory
    }

    fn stop(&self) -> &Stop {
        &self.system.stop
    }
}

/// Runs the instruction at a position for native code. Returns the next position or, if the guest
/// has halted, a number that is none.
pub(super) extern "C" fn interpret_instruction(
    state: &mut State,
    shared: &mut SharedState,
    at: u64,
) -> u64 {
    state.cpu.read_from(shared);
    state.cpu.pc = CodePos(at as u32);
    let result = state.step();
    state.cpu.write_to(shared);
    let result = result.map(|()| state.cpu.pc);
    next_position(state, result)
}

/// As [`interpret_instruction`], for a call of an external procedure, whose registers are in slots.
pub(super) extern "C" fn call_external(
    state: &mut State,
    shared: &mut SharedState,
    id: u64,
    external: u64,
    _: u64,
    _: u64,
) -> u64 {
    let (id, mut registers) = (CallId(id as u32), spilled(shared));
    state.cpu.pc = state.program.call(id).at;
    let result = state.call_external(id, external as u32, &mut registers);
    if result.is_ok() {
        respill(registers, shared);
    }
    next_position(state, result)
}

#[inline]
fn next_position(state: &mut State, result: Result<CodePos, Halt>) -> u64 {
    result.map_or_else(
        |halt| {
            state.halt = Some(halt);
            u64::MAX
        },
        |next| next.0.into(),
    )
}

/// A program of more instructions than this is not compiled until it has run for a while.
const LARGE: usize = 4096;
/// How many instructions can be stepped through in the time that it takes to compile one.
const STEPS_PER_COMPILED: usize = 12;

/// Runs until the program halts; if it cannot be compiled but `may_fall_back`, on the interpreter.
pub(crate) fn run(state: &mut State, pace: Pace, may_fall_back: bool) -> Result<Infallible, Halt> {
    // Many runs of SPITBOL are over sooner than it could be compiled.
    let size = state.program.code.len();
    if size > LARGE && pace != Pace::EAGER {
        for _ in 0..size * STEPS_PER_COMPILED {
            state.system.stop.check()?;
            state.step()?;
        }
    }
    let profile = Profile::new(pace);
    let compiled = match compile(&state.program, state.stack_limit, &profile) {
        Ok(compiled) => compiled,
        Err(_) if may_fall_back => return interp::run(state),
        Err(error) => return Err(Halt::Host(io::Error::other(StartError::from(error)))),
    };
    let mut engine = Engine { compiled, profile };
    loop {
        engine.run_until_exit(state)?;
    }
}

struct Engine {
    compiled: Compiled,
    profile: Profile,
}

impl Engine {
    fn run_until_exit(&mut self, state: &mut State) -> Result<(), Halt> {
        let Compiled { code, entry } = &mut self.compiled;
        let shared = code.state_mut();
        state.cpu.write_to(shared);
        shared[TEMP[0]] = state.cpu.pc.0.into();
        shared[DATA] = layout::DATA.word();
        shared[TICKS] = self.profile.interval();

        // SAFETY: the services must keep the memory, and they lend it to externals only as a
        // `Memory`, which cannot be replaced. The code was made by a single assembler.
        let exit = unsafe { code.run(*entry, state) };

        state.cpu.read_from(code.state());
        match exit {
            Exit::Code(Leaving::TO_SAMPLE) => {
                state.cpu.pc = CodePos(code.state()[TEMP[0]] as u32);
                // If there is no room for new code, the old still serves.
                if self.profile.sample(state)?
                    && let Ok(compiled) = compile(&state.program, state.stack_limit, &self.profile)
                {
                    self.compiled = compiled;
                }
                Ok(())
            }
            Exit::BadAccess(address) => {
                let mut sites = code.backtrace().peekable();
                let in_routine = sites.next_if_eq(&Site::ROUTINE).is_some();
                let site = Site::unpack(sites.next().unwrap_or_default());
                state.cpu.pc = site.at;
                state.cpu[Reg::Xs] = state.cpu[Reg::Xs].wrapping_add_signed(site.stack_lag_bytes());
                if in_routine {
                    // It may have read a word where the interpreter stops short at a byte.
                    return state.step();
                }
                Err(state.trap_at(address).into())
            }
            Exit::Stopped(reason) => Err(reason.into()),
            Exit::Code(_) | Exit::CallsTooDeep | Exit::Strayed => {
                let fault =
                    || Halt::Host(io::Error::other(format!("native code failed: {exit:?}")));
                Err(state.halt.take().unwrap_or_else(fault))
            }
        }
    }
}
