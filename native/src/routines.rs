//! What every processor's ways into and out of generated code have in common.

use crate::Width::W64;
use crate::buffer::{Buffer, Label};
use crate::state::offset::BORROWED;
use crate::target::transfer::mov;
use crate::{Mem, Operand, Reg};

/// An [`Enter`](crate::target::linkage::Enter), which gives the exit code.
pub(crate) const ENTER: Label = Label::fixed(0);
/// Saves the registers and returns from [`ENTER`].
pub(crate) const LEAVE: Label = Label::fixed(1);
/// What the bottom of the call stack returns to.
pub(crate) const UNDERFLOW: Label = Label::fixed(2);
/// Calls a service with the registers in the state.
pub(crate) const WITH_REGISTERS: Label = Label::fixed(3);
/// How many labels the fixed routines take from the start of every label table.
pub(crate) const ROUTINES: usize = 4;

/// Moves a service's arguments to their registers, as if all at once. One that is in memory may
/// depend on one of those registers at most.
pub(crate) fn pass_arguments(code: &mut Buffer, registers: [Reg; 4], arguments: &[Operand]) {
    assert!(
        arguments.len() <= registers.len(),
        "too many arguments for a service"
    );
    let mut pending: Vec<_> = registers
        .into_iter()
        .zip(arguments.iter().copied())
        .collect();
    while !pending.is_empty() {
        let is_free = |&(dst, _): &(Reg, Operand)| {
            let mut others = pending.iter().filter(|(other, _)| *other != dst);
            others.all(|(_, src)| !src.uses(dst))
        };
        if let Some(at) = pending.iter().position(is_free) {
            let (dst, src) = pending.swap_remove(at);
            mov(code, W64, dst.into(), src);
        } else {
            // Only cycles remain. Reading one source early turns its cycle into a chain.
            let early = Mem::data(BORROWED);
            mov(code, W64, early.into(), pending[0].1);
            pending[0].1 = early.into();
        }
    }
}
