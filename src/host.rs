//! Procedures of your own for guests to call.
//!
//! P-Code reaches them through [`Loader::standard_procedure`](crate::Loader::standard_procedure),
//! and MINIMAL through [`Machine::external`](crate::Machine::external). A panic in one unwinds out
//! of the call that runs the machine, on either engine.

use std::fmt;

use twinvm_runtime::{Addr, Halt, Memory, Trap};
use twinvm_stdproc::external::{Call, ExternalId, Externals};
pub use twinvm_stdproc::external::{Registers, Return};
use twinvm_stdproc::pascal::{Kind, Procedures, Value};

/// The calling program's memory.
pub struct Guest<'a> {
    memory: &'a mut Memory,
}

impl Guest<'_> {
    /// The bytes at a guest address. Numbers are little-endian.
    pub fn read(&self, address: u32, length: u32) -> Result<&[u8], Abort> {
        self.memory
            .bytes(Addr(address), length)
            .map_err(|trap| Abort(trap.into()))
    }

    /// Stores bytes at a guest address.
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), Abort> {
        self.memory
            .write(Addr(address), bytes)
            .map_err(|trap| Abort(trap.into()))
    }
}

impl fmt::Debug for Guest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guest").finish_non_exhaustive()
    }
}

/// Ends the run from within a procedure.
#[derive(Debug)]
pub struct Abort(Halt);

impl Abort {
    /// With the fault `$ERROR_CALL`, this message and a backtrace.
    pub fn fault(message: impl Into<String>) -> Self {
        Self(Halt::trap(Trap::ErrorCall, message.into()))
    }

    /// With an exit status.
    pub fn exit(status: i32) -> Self {
        Self(Halt::Exit(status))
    }
}

/// What a place on the P-Code operand stack holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OperandKind {
    /// An integer, character, Boolean or address.
    Integer,
    /// A real.
    Real,
}

/// An operand or the result of a standard procedure, whose signature gives the kind.
/// A procedure without a result returns the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Operand(Value);

impl Operand {
    /// As an integer, character or Boolean.
    pub fn integer(self) -> i32 {
        self.0.as_int()
    }

    /// As an address for [`Guest::read`] and [`Guest::write`].
    pub fn address(self) -> u32 {
        self.0.as_addr().0
    }

    /// As a real.
    pub fn real(self) -> f64 {
        self.0.as_real()
    }
}

impl From<i32> for Operand {
    fn from(integer: i32) -> Self {
        Self(Value::int(integer))
    }
}

impl From<f64> for Operand {
    fn from(real: f64) -> Self {
        Self(Value::real(real))
    }
}

/// Every call of a library user's code goes through here.
fn call_user<T>(
    memory: &mut Memory,
    body: impl FnOnce(&mut Guest<'_>) -> Result<T, Abort>,
) -> Result<T, Halt> {
    Halt::on_panic(|| body(&mut Guest { memory }).map_err(|abort| abort.0))
}

pub(crate) fn add_procedure(
    procedures: &mut Procedures,
    name: &str,
    takes: &[OperandKind],
    result: Option<OperandKind>,
    body: impl Fn(&[Operand], &mut Guest<'_>) -> Result<Operand, Abort> + Send + Sync + 'static,
) {
    let kind = |kind| match kind {
        OperandKind::Integer => Kind::Int,
        OperandKind::Real => Kind::Real,
    };
    let takes: Vec<_> = takes.iter().copied().map(kind).collect();
    let count = takes.len();
    procedures.add(name, &takes, result.map(kind), move |values, memory, _| {
        let operands: Vec<_> = values[..count].iter().copied().map(Operand).collect();
        call_user(memory, |guest| body(&operands, guest)).map(|result| result.0)
    });
}

pub(crate) fn set_trap_handler(
    procedures: &mut Procedures,
    handler: impl Fn(i32, u32, &mut Guest<'_>) -> Result<(), Abort> + Send + Sync + 'static,
) {
    procedures.on_trap(move |code, variable, memory, _| {
        call_user(memory, |guest| handler(code, variable.0, guest))
    });
}

type ExternalBody = dyn FnMut(&mut Registers, &mut Guest<'_>) -> Result<Return, Abort> + Send;

/// The `exp` procedures that a library user has added.
#[derive(Default)]
pub(crate) struct AddedExternals(Vec<(String, Box<ExternalBody>)>);

impl AddedExternals {
    pub(crate) fn add(&mut self, name: &str, body: Box<ExternalBody>) {
        self.0
            .push((name.to_ascii_lowercase().replace('$', "_"), body));
    }
}

impl Externals for AddedExternals {
    fn find(&self, name: &str) -> Option<ExternalId> {
        self.0
            .iter()
            .rposition(|(added, _)| added == name)
            .map(|index| ExternalId(index as u32))
    }

    fn call(&mut self, id: ExternalId, call: &mut Call<'_>) -> Result<Return, Halt> {
        let (_, body) = &mut self.0[id.0 as usize];
        call_user(call.memory, |guest| body(call.registers, guest))
    }
}
