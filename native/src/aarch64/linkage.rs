//! Calls and returns, and the crossings between generated code and Rust.
//!
//! A call pushes its return address before it branches, so the call stack is the same as on other
//! processors, and the link register is free. The processor still predicts the returns.

use super::reach::Reach;
use super::transfer::{constant, to_register};
use super::{ANCHOR, DATA, FLOAT_REGISTERS, GUEST, PRESERVED, SCRATCH, SECOND, VOLATILE};
use crate::Width::{W32, W64};
use crate::buffer::{Buffer, Label};
use crate::routines::{ENTER, LEAVE, UNDERFLOW, WITH_REGISTERS, pass_arguments};
use crate::state::offset::{self, CALL_STACK, EMPTY_CALL_STACK, GUEST_BASE, SERVICES};
use crate::{FReg, Mem, Operand, Reg};

/// Takes the data block and the address to start at.
#[allow(dead_code, reason = "some hosts never enter the code")]
pub(crate) type Enter = extern "C" fn(*mut crate::state::Header, usize) -> u32;

/// Where a service's arguments go, after the services and the state.
const ARGUMENTS: [Reg; 4] = [Reg(2), Reg(3), Reg(4), Reg(5)];
const RESULT: Reg = Reg(0);
/// The call stack's pointer.
pub(crate) const CALLS: Reg = Reg(28);

/// Emits the fixed routines.
pub(crate) fn routines(code: &mut Buffer) {
    code.bind(ENTER);
    emit!(code
        ; stp x29, x30, [sp, -96]!
        ; mov x29, sp
        ; stp x19, x20, [sp, 16]; stp x21, x22, [sp, 32]; stp x23, x24, [sp, 48]
        ; stp x25, x26, [sp, 64]; stp x27, x28, [sp, 80]
        ; mov X(DATA), x0
        ; mov X(SCRATCH), x1
    );
    to_register(code, W64, CALLS, Mem::data(EMPTY_CALL_STACK).into());
    to_register(code, W64, GUEST, Mem::data(GUEST_BASE).into());
    constant(code, W32, ANCHOR, code.anchor.into());
    emit!(code; add X(ANCHOR), X(ANCHOR), X(GUEST));
    load_registers(code);
    emit!(code; br X(SCRATCH));

    code.bind(LEAVE);
    save_registers(code);
    emit!(code
        ; str X(CALLS), [XSP(DATA), CALL_STACK.cast_unsigned()]
        ; mov W(RESULT), W(SCRATCH)
        ; ldp x19, x20, [sp, 16]; ldp x21, x22, [sp, 32]; ldp x23, x24, [sp, 48]
        ; ldp x25, x26, [sp, 64]; ldp x27, x28, [sp, 80]
        ; ldp x29, x30, [sp], 96
        ; ret
    );

    // The service is in the first scratch register, where its result goes, and its argument in the second.
    code.bind(WITH_REGISTERS);
    save_registers(code);
    to_register(code, W64, ARGUMENTS[0], SECOND.into());
    call_rust(code, SCRATCH);
    load_registers(code);
    ret(code);

    code.bind(UNDERFLOW);
    trap(code);
}

/// Each two registers that are neighbours in the state.
fn pairs() -> (
    impl Iterator<Item = [Reg; 2]>,
    impl Iterator<Item = [FReg; 2]>,
) {
    let general = (PRESERVED.as_chunks().0.iter()).chain(VOLATILE.as_chunks().0);
    let firsts = (0..FLOAT_REGISTERS).step_by(2);
    (
        general.copied(),
        firsts.map(|first| [first, first + 1].map(FReg::new)),
    )
}

fn save_registers(code: &mut Buffer) {
    let (general, float) = pairs();
    for [a, b] in general {
        emit!(code; stp X(a), X(b), [XSP(DATA), offset::general(a)]);
    }
    for [a, b] in float {
        emit!(code; stp D(a), D(b), [XSP(DATA), offset::float(a)]);
    }
}

fn load_registers(code: &mut Buffer) {
    let (general, float) = pairs();
    for [a, b] in general {
        emit!(code; ldp X(a), X(b), [XSP(DATA), offset::general(a)]);
    }
    for [a, b] in float {
        emit!(code; ldp D(a), D(b), [XSP(DATA), offset::float(a)]);
    }
}

/// Calls the function in the first scratch register.
fn call_rust(code: &mut Buffer, result: Reg) {
    emit!(code
        ; ldr x0, [XSP(DATA), SERVICES.cast_unsigned()]
        ; mov x1, X(DATA)
        ; blr X(SCRATCH)
    );
    to_register(code, W64, result, RESULT.into());
}

fn load_service(code: &mut Buffer, function: usize) {
    let function = Mem::data(code.data.service(function));
    to_register(code, W64, SCRATCH, function.into());
}

pub(crate) fn call_service(code: &mut Buffer, function: usize, arguments: &[Operand], result: Reg) {
    pass_arguments(code, ARGUMENTS, arguments);
    load_service(code, function);
    call_rust(code, result);
}

pub(crate) fn call_service_with_registers(
    code: &mut Buffer,
    function: usize,
    argument: Operand,
    result: Reg,
) {
    to_register(code, W64, SECOND, argument);
    load_service(code, function);
    call(code, WITH_REGISTERS);
    to_register(code, W64, result, SCRATCH.into());
}

/// A stop may strike within this or [`ret`], so `os` knows their instructions.
pub(crate) fn call(code: &mut Buffer, target: Label) {
    emit!(code; adr x30, 12; str x30, [XSP(CALLS), -8]!; bl 0);
    code.refer(target, Reach::Far);
}

pub(crate) fn ret(code: &mut Buffer) {
    emit!(code; ldr x30, [XSP(CALLS)], 8; ret);
}

/// Leaves by a call, whose return address tells Rust where the exit was.
pub(crate) fn exit(code: &mut Buffer, exit_code: u32) {
    constant(code, W32, SCRATCH, exit_code.into());
    call(code, LEAVE);
}

pub(crate) fn trap(code: &mut Buffer) {
    emit!(code; udf 0);
}

pub(crate) fn call_depth(code: &mut Buffer, dst: Reg) {
    to_register(code, W64, dst, Mem::data(EMPTY_CALL_STACK).into());
    emit!(code; sub X(dst), X(dst), X(CALLS); lsr X(dst), X(dst), 3);
}

/// Abandons calls until `depth` are open. The stack pointer only ever rises, and by whole words.
pub(crate) fn unwind_to(code: &mut Buffer, depth: Operand) {
    to_register(code, W32, SECOND, depth);
    to_register(code, W64, SCRATCH, Mem::data(EMPTY_CALL_STACK).into());
    emit!(code
        ; sub X(SCRATCH), X(SCRATCH), X(SECOND), LSL 3
        ; cmp X(SCRATCH), X(CALLS)
        ; csel X(CALLS), X(SCRATCH), X(CALLS), gt
    );
}
