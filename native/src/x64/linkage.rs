//! Calls and returns, and the crossings between generated code and Rust.
//!
//! Generated code runs on a call stack of its own. Services run on the thread's stack, so
//! a guest's recursion cannot leave them short of room.

use super::transfer::{move_all, to_register};
use super::{FLOAT_REGISTERS, PRESERVED, R8, R9, RAX, RCX, RDX, VOLATILE};
use crate::buffer::{Buffer, Label};
use crate::state::offset::{self, CALL_STACK, EMPTY_CALL_STACK, RUST_STACK, SERVICES};
use crate::{FReg, Operand, Reg, Width};

/// Where a service's arguments go, after the services and the state.
const ARGUMENTS: [Reg; 4] = [RDX, RCX, R8, R9];

/// `extern "sysv64" fn(data: *mut Header, entry: *const u8) -> u32`, giving the exit code.
pub(crate) const ENTER: Label = Label::fixed(0);
/// Saves the registers and returns from [`ENTER`].
pub(crate) const LEAVE: Label = Label::fixed(1);
/// What the bottom of the call stack returns to.
pub(crate) const UNDERFLOW: Label = Label::fixed(2);
/// Calls the service in `rax` with the registers in the state; its argument is in `xmm15`.
pub(crate) const WITH_REGISTERS: Label = Label::fixed(3);
/// How many labels the fixed routines take from the start of every label table.
pub(crate) const ROUTINES: usize = 4;

/// Emits the fixed routines.
pub(crate) fn routines(code: &mut Buffer) {
    code.bind(ENTER);
    // Seven pushes after the call's own leave the stack aligned for services.
    emit!(code
        ; push rbx; push rbp; push r12; push r13; push r14; push r15; push rax
        ; mov r15, rdi
        ; mov rax, rsi
        ; mov [r15 + RUST_STACK], rsp
        ; mov rsp, [r15 + EMPTY_CALL_STACK]
    );
    load_registers(code);
    emit!(code; jmp rax);

    code.bind(LEAVE);
    save_registers(code);
    emit!(code
        ; mov [r15 + CALL_STACK], rsp
        ; mov rsp, [r15 + RUST_STACK]
        ; pop rcx; pop r15; pop r14; pop r13; pop r12; pop rbp; pop rbx
        ; ret
    );

    code.bind(WITH_REGISTERS);
    save_registers(code);
    emit!(code; movq rdx, xmm15);
    call_on_rust_stack(code);
    load_registers(code);
    emit!(code; ret);

    code.bind(UNDERFLOW);
    trap(code);
}

fn client_registers() -> impl Iterator<Item = Reg> {
    PRESERVED.into_iter().chain(VOLATILE)
}

fn save_registers(code: &mut Buffer) {
    for reg in client_registers() {
        emit!(code; mov [r15 + offset::general(reg)], Rq(reg));
    }
    for reg in (0..FLOAT_REGISTERS).map(FReg::new) {
        emit!(code; movsd QWORD [r15 + offset::float(reg)], Rx(reg));
    }
}

fn load_registers(code: &mut Buffer) {
    for reg in client_registers() {
        emit!(code; mov Rq(reg), [r15 + offset::general(reg)]);
    }
    for reg in (0..FLOAT_REGISTERS).map(FReg::new) {
        emit!(code; movsd Rx(reg), QWORD [r15 + offset::float(reg)]);
    }
}

fn call_on_rust_stack(code: &mut Buffer) {
    emit!(code
        ; mov [r15 + CALL_STACK], rsp
        ; mov rsp, [r15 + RUST_STACK]
        ; mov rdi, [r15 + SERVICES]
        ; mov rsi, r15
        ; call rax
        ; mov rsp, [r15 + CALL_STACK]
    );
}

pub(crate) fn call_service(code: &mut Buffer, function: usize, arguments: &[Operand], result: Reg) {
    assert!(
        arguments.len() <= ARGUMENTS.len(),
        "too many arguments for a service"
    );
    let mut moves = ARGUMENTS.map(|reg| (reg, Operand::Reg(reg)));
    for ((_, src), &argument) in moves.iter_mut().zip(arguments) {
        *src = argument;
    }
    move_all(code, &mut moves[..arguments.len()]);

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
