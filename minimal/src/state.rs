//! What a running program can change, and its calls to the host.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use twinvm_runtime::{Addr, CodePos, Halt, Memory, System, Trap};
use twinvm_stdproc::external::{Call, ExternalId, Externals, Registers, Return, Start, Symbols};

use crate::instr::{CallId, Reg};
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
    fn registers(&self) -> Registers {
        let [xl, xr, xs, wa, wb, wc, cp, ia] = self.words;
        let (ia, ra) = (ia.cast_signed(), self.ra);
        Registers {
            xl,
            xr,
            xs,
            wa,
            wb,
            wc,
            cp,
            ia,
            ra,
        }
    }

    fn set_registers(&mut self, registers: Registers) {
        let Registers {
            xl,
            xr,
            xs,
            wa,
            wb,
            wc,
            cp,
            ia,
            ra,
        } = registers;
        self.words = [xl, xr, xs, wa, wb, wc, cp, ia.cast_unsigned()];
        self.ra = ra;
    }
}

/// The machine, as both engines see it.
pub(crate) struct State {
    pub cpu: Cpu,
    /// `chk` reports overflow once XS is below this.
    pub stack_limit: u64,
    pub memory: Memory,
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
        for family in 0..self.families.len() {
            let start = self.enter_host(family, 0, 0, |family, call| family.start(call))?;
            if let Start::Resume(link) = start {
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
        Ok(())
    }

    /// Calls an `exp` procedure, and returns where the program goes on.
    pub(crate) fn call_external(&mut self, id: CallId, external: u32) -> Result<CodePos, Halt> {
        let site = *self.program.call(id);
        let name = |state: &State| state.program.externals.get(external as usize).to_owned();
        let Some((family, procedure)) = self.bindings[external as usize] else {
            let message = format!("nothing defines the external procedure `{}`", name(self));
            return Err(Halt::trap(Trap::Undefined, message));
        };
        let returned = self.enter_host(family, id.link(), site.exits, |family, call| {
            family.call(procedure, call)
        })?;
        let exit = match returned {
            Return::Error(code) => return self.raise(code),
            Return::Exit(exit) => exit,
            _ => 0,
        };
        site.after(exit).ok_or_else(|| {
            let message = format!("`{}` took exit {exit}, which this call lacks", name(self));
            Halt::trap(Trap::BadBranch, message)
        })
    }

    #[inline]
    fn enter_host<T>(
        &mut self,
        family: usize,
        link: u64,
        exits: u8,
        procedure: impl FnOnce(&mut dyn Externals, &mut Call<'_>) -> T,
    ) -> T {
        let mut registers = self.cpu.registers();
        let mut call = Call {
            registers: &mut registers,
            memory: &mut self.memory,
            system: &mut self.system,
            program: &*self.program,
            scratch: self.scratch,
            link,
            exits,
        };
        let result = procedure(&mut *self.families[family], &mut call);
        self.cpu.set_registers(registers);
        result
    }

    /// Returns the start of the error section, with the code in WA.
    pub(crate) fn raise(&mut self, code: u16) -> Result<CodePos, Halt> {
        self.cpu[Reg::Wa] = code.into();
        self.program.on_error.ok_or_else(|| {
            let text = self.program.error_text(code.into()).unwrap_or_default();
            Halt::trap(Trap::ErrorCall, format!("error {code} {text}").trim_end())
        })
    }
}
