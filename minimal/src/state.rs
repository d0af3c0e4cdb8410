//! What a running program can change, and its calls to the host.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use twinvm_runtime::{Addr, CodePos, Fault, Halt, Memory, OwnedMemory, System, Trap};
use twinvm_stdproc::external::{Call, ExternalId, Externals, Registers, Return, Start, Symbols};

use crate::op::{CallId, Reg};
use crate::program::{CallSite, Program};

/// The registers.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cpu {
    pub words: [u64; Reg::ALL.len()],
    pub ra: f64,
    /// The next instruction, or the one that faulted.
    pub pc: CodePos,
    /// Whether the last operation on IA overflowed.
    pub overflow: bool,
}

impl Index<Reg> for Cpu {
    type Output = u64;

    #[inline(always)]
    fn index(&self, reg: Reg) -> &u64 {
        &self.words[reg as usize]
    }
}

impl IndexMut<Reg> for Cpu {
    #[inline(always)]
    fn index_mut(&mut self, reg: Reg) -> &mut u64 {
        &mut self.words[reg as usize]
    }
}

impl Cpu {
    pub(crate) fn registers(&self) -> Registers {
        let mut words = [self.ra.to_bits(); Registers::COUNT];
        words[..Reg::ALL.len()].copy_from_slice(&self.words);
        Registers::from_words(words)
    }

    pub(crate) fn set_registers(&mut self, registers: Registers) {
        let [words @ .., _] = registers.to_words();
        (self.words, self.ra) = (words, registers.ra);
    }
}

/// The machine, as both engines see it.
pub(crate) struct State {
    pub cpu: Cpu,
    /// `chk` reports overflow once XS is below this.
    pub stack_limit: u64,
    pub memory: OwnedMemory,
    pub system: System,
    pub program: Arc<Program>,
    pub scratch: Addr,
    pub families: Vec<Box<dyn Externals>>,
    /// For each `exp`, the family that serves it and its number there.
    pub bindings: Vec<Option<(usize, ExternalId)>>,
    /// Why the guest halted, while that makes its way out through native code.
    pub halt: Option<Halt>,
}

impl State {
    /// The trap for an access outside memory.
    #[cold]
    pub(crate) fn trap_at(&self, at: Addr) -> Trap {
        /// A wild address is unlikely to fall this close below the stack.
        const NEAR: u32 = 0x1_0000;
        match self.memory.start().0.wrapping_sub(at.0) {
            1..=NEAR => Trap::StackOverflow,
            _ => Memory::trap_at(at),
        }
    }

    /// Lets each family of externals prepare, and perhaps restore a saved state.
    pub(crate) fn start(&mut self) -> Result<(), Halt> {
        let mut registers = self.cpu.registers();
        for family in 0..self.families.len() {
            let (family, mut call) = self.prepare_call(family, &mut registers, 0, 0);
            if let Start::Resume(link) = family.start(&mut call)? {
                let resumed = self.program.caller(link).map(CallSite::normal_return);
                let unknown = || {
                    Halt::trap(
                        Trap::BadBranch,
                        "the saved state names no call in this program",
                    )
                };
                self.cpu.pc = resumed.ok_or_else(unknown)?;
            }
        }
        self.cpu.set_registers(registers);
        Ok(())
    }

    /// Calls an `exp` procedure on these registers, and returns where the program goes on.
    #[inline]
    pub(crate) fn call_external(
        &mut self,
        id: CallId,
        external: u32,
        registers: &mut Registers,
    ) -> Result<CodePos, Halt> {
        let site = *self.program.call(id);
        let name = |state: &State| state.program.externals.get(external as usize).to_owned();
        let Some((family, procedure)) = self.bindings[external as usize] else {
            let message = format!("nothing defines the external procedure `{}`", name(self));
            return Err(Halt::trap(Trap::Undefined, message));
        };
        let (family, mut call) = self.prepare_call(family, registers, id.link(), site.exits);
        let exit = match family.call(procedure, &mut call)? {
            Return::Error(code) => {
                registers.wa = code.into();
                return self.error_section(code);
            }
            Return::After(link) => {
                let other = self.program.caller(link.into()).ok_or(Trap::BadBranch)?;
                return Ok(other.normal_return());
            }
            Return::Exit(exit) => exit,
            _ => 0,
        };
        site.after(exit).ok_or_else(|| {
            let message = format!("`{}` took exit {exit}, which this call lacks", name(self));
            Halt::trap(Trap::BadBranch, message)
        })
    }

    #[inline]
    fn prepare_call<'a>(
        &'a mut self,
        family: usize,
        registers: &'a mut Registers,
        link: u64,
        exits: u8,
    ) -> (&'a mut dyn Externals, Call<'a>) {
        let call = Call {
            registers,
            memory: &mut self.memory,
            system: &mut self.system,
            program: &*self.program,
            scratch: self.scratch,
            link,
            exits,
        };
        (&mut *self.families[family], call)
    }

    /// Shows the externals the registers with which the program raises an error.
    pub(crate) fn note_error(&mut self) {
        let registers = self.cpu.registers();
        for family in &mut self.families {
            family.note_error(&registers);
        }
    }

    /// Lets each family of externals put a fault in its own terms.
    pub(crate) fn restate(&mut self, fault: &mut Fault) {
        let mut registers = self.cpu.registers();
        for family in 0..self.families.len() {
            let (family, mut call) = self.prepare_call(family, &mut registers, 0, 0);
            family.restate(fault, &mut call);
        }
    }

    /// Where an error is handled, or the fault if the program has no handler.
    pub(crate) fn error_section(&self, code: u16) -> Result<CodePos, Halt> {
        self.program.on_error.ok_or_else(|| {
            let text = self.program.error_text(code.into()).unwrap_or_default();
            Halt::trap(Trap::ErrorCall, format!("error {code} {text}").trim_end())
        })
    }
}
