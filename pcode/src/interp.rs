//! The interpreter, which defines what a P-Code program does.
//!
//! [`step`] carries out any operation, and is the definition. For speed, [`decode`] turns runs of
//! operations into threaded code for the [`handlers`], which leave whatever is rare to `step`.

mod calls;
mod decode;
mod handlers;
mod step;

use twinvm_runtime::{Addr, Halt, Trap};
use twinvm_stdproc::pascal::Value;

pub(crate) use self::calls::Activation;
use self::handlers::Decoded;
use crate::layout::frame;
use crate::state::State;
use crate::{MAX_DEPTH, Pc, Program};

/// The register that always holds zero. Adding a level gives the register in which threaded code
/// keeps that entry of the display.
const ZERO: u8 = FRAME - 1 - frame::MAX_LEVEL;
/// The register that holds the address of the running procedure's frame.
const FRAME: u8 = u8::MAX;
const _: () = assert!(MAX_DEPTH + 4 < ZERO as usize);

/// The state of the machine outside guest memory.
pub(crate) struct Cpu {
    pub(crate) pc: Pc,
    /// The running procedure's operands from 0 up, then [`ZERO`], the display and [`FRAME`].
    /// A byte indexes it, which needs no bounds check.
    registers: [Value; 256],
    depth: u8,
    pub(crate) calls: Vec<Activation>,
    /// The operands of the callers.
    pub(crate) held: Vec<Value>,
    /// Why threaded code has stopped.
    halt: Option<Halt>,
}

impl Cpu {
    pub(crate) fn new(program: &Program) -> Cpu {
        let mut cpu = Cpu {
            pc: program.main().code.start,
            registers: [Value::NONE; 256],
            depth: 0,
            calls: Vec::new(),
            held: Vec::new(),
            halt: None,
        };
        cpu.set_frame(program.globals());
        cpu
    }

    #[inline(always)]
    pub(crate) fn frame(&self) -> Addr {
        self.register(FRAME).as_addr()
    }

    #[inline(always)]
    pub(crate) fn set_frame(&mut self, frame: Addr) {
        self.set_register(FRAME, Value::addr(frame));
    }

    /// The running procedure's operands, deepest first.
    pub(crate) fn operands(&self) -> &[Value] {
        &self.registers[..self.depth.into()]
    }

    #[inline(always)]
    pub(crate) fn set_operands(&mut self, operands: &[Value]) {
        self.registers[..operands.len()].copy_from_slice(operands);
        self.depth = operands.len() as u8;
    }

    /// The current operation, then the call that each active procedure came from.
    pub(crate) fn frames(&self) -> impl Iterator<Item = Pc> {
        let calls = self.calls.iter().rev().map(|activation| activation.call);
        std::iter::once(self.pc).chain(calls)
    }

    #[inline(always)]
    fn register(&self, index: u8) -> Value {
        self.registers[usize::from(index)]
    }

    #[inline(always)]
    fn set_register(&mut self, index: u8, value: Value) {
        self.registers[usize::from(index)] = value;
    }
}

/// Runs until the program halts. Each block is decoded when control first reaches it.
pub(crate) fn run(cpu: &mut Cpu, program: &Program, state: &mut State) -> Halt {
    let mut blocks: Vec<Option<Box<[Decoded]>>> = vec![None; program.code().len()];
    let stop = state.system.stop.clone();
    cpu.read_display(program, &state.memory);
    let mut pc = cpu.pc;
    // A handler that halts returns a position beyond the program.
    while let Some(block) = blocks.get_mut(pc.index()) {
        if let Err(reason) = stop.check() {
            cpu.pc = pc;
            return reason.into();
        }
        let block = block.get_or_insert_with(|| decode::block(program, pc, cpu.depth));
        pc = handlers::dispatch(cpu, state, program, block);
    }
    cpu.halt.take().unwrap_or(Trap::BadBranch.into())
}
