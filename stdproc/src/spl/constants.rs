//! The string functions that the compiler applies to constants (manual, section 3.7).

use twinvm_runtime::{Engine, Memory, OwnedMemory};

use super::core::{Core, WORD_BYTES};
use super::format::Words;
use super::{Dialect, RESULT_SLOT, Refusal, Service, in_core};
use crate::external::Registers;

impl Service {
    /// Whether its result depends only on a string, which is its first argument, and on numbers.
    pub fn only_reads(self) -> bool {
        use Service::*;
        matches!(
            self,
            Peek | TakeFirst
                | TakeLast
                | ReadInteger
                | ReadReal
                | ReadDouble
                | SetBoth
                | SetReader
                | SetWriter
        )
    }

    /// The result of a service that [only reads](Self::only_reads), given the words of core.
    /// `None` if it fails or faults.
    pub fn evaluate(
        self,
        dialect: Dialect,
        arguments: &[Words],
        load: impl Fn(u32) -> u32,
    ) -> Option<Words> {
        let text = dialect.text(*arguments.first()?);
        let words = text.reader.address()..=text.writer.address().max(text.reader.address());
        let slot_bytes = 4 * (RESULT_SLOT + 1) * WORD_BYTES;
        let bytes = slot_bytes + (words.end() + 1) * WORD_BYTES;
        let (mut memory, _) =
            OwnedMemory::for_engine(Memory::LOWEST, bytes, Some(Engine::Interp)).ok()?;
        let registers = Registers {
            xr: Memory::LOWEST.0.into(),
            xl: (Memory::LOWEST.0 + slot_bytes).into(),
            ..Registers::default()
        };
        let core = &mut Core::new(&mut memory, &registers, dialect);
        let run = || -> Result<Words, Refusal> {
            for address in words {
                core.store(address, load(address))?;
            }
            for (slot, &argument) in (0..).zip(arguments) {
                core.set_slot(slot, argument)?;
            }
            in_core(self, core)
        };
        run().ok()
    }
}
