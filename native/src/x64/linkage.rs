//! Calls and returns, and the crossings between generated code and Rust.
//!
//! Generated code runs on a call stack of its own. Services run on the thread's stack, so
//! a guest's recursion cannot leave them short of room.

use super::transfer::to_register;
use super::{FIXED, FLOAT_REGISTERS, R8, R9, RAX};
use crate::buffer::{Buffer, Label};
use crate::routines::{ENTER, LEAVE, UNDERFLOW, WITH_REGISTERS, pass_arguments};
use crate::state::offset::{self, CALL_STACK, EMPTY_CALL_STACK, GUEST_BASE, RUST_STACK, SERVICES};
use crate::{FReg, Operand, Reg, Width};

/// Takes the data block and the address to start at. The convention is Unix's on every host.
#[cfg(target_arch = "x86_64")]
#[allow(dead_code, reason = "some hosts never enter the code")]
pub(crate) type Enter = extern "sysv64" fn(*mut crate::state::Header, usize) -> u32;

/// Where a service's arguments go, after the services and the state. On Windows the last two go on
/// to the stack, above four words that the callee may use.
const ARGUMENTS: [Reg; 4] = match cfg!(windows) {
    true => [R8, R9, Reg(10), Reg(11)],
    false => [super::RDX, super::RCX, R8, R9],
};
/// Room for those, which after six pushes and a call also leaves the stack aligned for services.
const FRAME_BYTES: i8 = 56;

/// Emits the fixed routines.
pub(crate) fn routines(code: &mut Buffer) {
    code.bind(ENTER);
    emit!(code
        ; push rbx; push rbp; push r12; push r13; push r14; push r15
        ; sub rsp, BYTE FRAME_BYTES
        ; mov r15, rdi
        ; mov rax, rsi
        ; mov [r15 + RUST_STACK], rsp
        ; mov rsp, [r15 + EMPTY_CALL_STACK]
    );
    match cfg!(windows) {
        true => emit!(code; mov Rq(FIXED), [r15 + GUEST_BASE]),
        false => to_register(code, Width::W32, FIXED, code.anchor.into()),
    }
    load_registers(code);
    emit!(code; jmp rax);

    code.bind(LEAVE);
    save_registers(code);
    emit!(code
        ; mov [r15 + CALL_STACK], rsp
        ; mov rsp, [r15 + RUST_STACK]
        ; add rsp, BYTE FRAME_BYTES
        ; pop r15; pop r14; pop r13; pop r12; pop rbp; pop rbx
        ; ret
    );

    // The service is in `rax`, and its argument in `xmm15`.
    code.bind(WITH_REGISTERS);
    save_registers(code);
    emit!(code; movq Rq(ARGUMENTS[0]), xmm15);
    call_on_rust_stack(code);
    load_registers(code);
    emit!(code; ret);

    code.bind(UNDERFLOW);
    trap(code);
}

fn save_registers(code: &mut Buffer) {
    for reg in Reg::ALL {
        emit!(code; mov [r15 + offset::general(reg)], Rq(reg));
    }
    for reg in (0..FLOAT_REGISTERS).map(FReg::new) {
        emit!(code; movsd QWORD [r15 + offset::float(reg)], Rx(reg));
    }
}

fn load_registers(code: &mut Buffer) {
    for reg in Reg::ALL {
        emit!(code; mov Rq(reg), [r15 + offset::general(reg)]);
    }
    for reg in (0..FLOAT_REGISTERS).map(FReg::new) {
        emit!(code; movsd Rx(reg), QWORD [r15 + offset::float(reg)]);
    }
}

fn call_on_rust_stack(code: &mut Buffer) {
    emit!(code; mov [r15 + CALL_STACK], rsp; mov rsp, [r15 + RUST_STACK]);
    match cfg!(windows) {
        true => emit!(code
            ; mov rcx, [r15 + SERVICES]
            ; mov rdx, r15
            ; mov [rsp + 32], Rq(ARGUMENTS[2])
            ; mov [rsp + 40], Rq(ARGUMENTS[3])
        ),
        false => emit!(code; mov rdi, [r15 + SERVICES]; mov rsi, r15),
    }
    emit!(code; call rax; mov rsp, [r15 + CALL_STACK]);
}

pub(crate) fn call_service(code: &mut Buffer, function: usize, arguments: &[Operand], result: Reg) {
    pass_arguments(code, ARGUMENTS, arguments);
    let function = code.data.service(function);
    emit!(code; mov rax, [r15 + function]);
    call_on_rust_stack(code);
    to_register(code, Width::W64, result, RAX.into());
}

pub(crate) fn call_service_with_registers(
    code: &mut Buffer,
    function: usize,
    argument: Operand,
    result: Reg,
) {
    to_register(code, Width::W64, RAX, argument);

    let function = code.data.service(function);
    emit!(code; movq xmm15, rax; mov rax, [r15 + function]);
    call(code, WITH_REGISTERS);
    to_register(code, Width::W64, result, RAX.into());
}

pub(crate) fn call(code: &mut Buffer, target: Label) {
    emit!(code; call =>target);
}

pub(crate) fn ret(code: &mut Buffer) {
    emit!(code; ret);
}

/// Leaves by a call, whose return address tells Rust where the exit was.
pub(crate) fn exit(code: &mut Buffer, exit_code: u32) {
    emit!(code; mov eax, exit_code as i32);
    call(code, LEAVE);
}

pub(crate) fn trap(code: &mut Buffer) {
    emit!(code; ud2);
}

pub(crate) fn call_depth(code: &mut Buffer, dst: Reg) {
    emit!(code; mov Rq(dst), [r15 + EMPTY_CALL_STACK]; sub Rq(dst), rsp; shr Rq(dst), 3);
}

/// Abandons calls until `depth` are open. The stack pointer only ever rises, and by whole words.
pub(crate) fn unwind_to(code: &mut Buffer, depth: Operand) {
    to_register(code, Width::W32, RAX, depth);
    emit!(code
        ; shl rax, 3
        ; neg rax
        ; add rax, [r15 + EMPTY_CALL_STACK]
        ; cmp rax, rsp
        ; cmovg rsp, rax
    );
}
