//! Runs macro instructions and compares their effects with Rust's own arithmetic.
#![cfg(any(
    all(
        target_os = "linux",
        any(target_arch = "x86_64", target_arch = "aarch64")
    ),
    all(windows, target_arch = "x86_64")
))]

mod control;
mod float;
mod integer;
mod reach;

use twinvm_native::{Assembler, Code, Exit, Label, Services};
use twinvm_runtime::{Addr, Engine, Memory, OwnedMemory, Stop};

const START: u32 = 0x2_0000;
/// A whole number of any host's pages.
const BYTES: u32 = 1 << 16;

struct Guest {
    memory: OwnedMemory,
    stop: Stop,
}

impl Guest {
    fn new() -> Guest {
        let (memory, _) =
            OwnedMemory::for_engine(Addr(START), BYTES, Some(Engine::Native)).unwrap();
        Guest {
            memory,
            stop: Stop::default(),
        }
    }

    fn run(&mut self, code: &mut Code<Guest>, entry: Label) -> Exit {
        // SAFETY: no test replaces the memory or mixes two assemblers' labels.
        unsafe { code.run(entry, self) }
    }
}

impl Services for Guest {
    fn memory(&self) -> &Memory {
        &self.memory
    }

    fn stop(&self) -> &Stop {
        &self.stop
    }
}

/// Code that does what `body` emits and then exits with 0, or with 1 from the label it is given.
fn assemble(body: impl FnOnce(&mut Assembler<Guest>, Label)) -> (Code<Guest>, Label) {
    let mut asm = Assembler::new(16);
    let (entry, taken) = (asm.here(), asm.label());
    body(&mut asm, taken);
    asm.exit(0);
    asm.bind(taken);
    asm.exit(1);
    (asm.finish(100).unwrap(), entry)
}
