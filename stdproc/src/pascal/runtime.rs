//! The state behind the procedures.

use std::time::Duration;

use twinvm_runtime::{Addr, Halt, Memory, System, Trap};

use super::file::FileTable;
use super::heap::Heap;
use super::reader::Reader;
use super::strings::store_padded;
use super::writer::Writer;
use super::{NIL, Procedure, Procedures, Value};

/// How a dialect lays out its file variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileLayout {
    /// Since 1982: an eight-byte header, then the buffer variable.
    Wide,
    /// In 1979: nothing but the one-character buffer variable.
    OneByte,
}

/// Where the machine has put the things that the procedures touch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The main program's frame, which holds the standard files, `date`, `time` and `osparm`.
    pub globals: Addr,
    /// The form of file variables.
    pub files: FileLayout,
    /// The four-byte cell that holds the first free address of the string work area.
    pub string_top: Addr,
    /// The end of the string work area.
    pub string_end: Addr,
    /// Everything from here up belongs to the runtime, which grows memory as it needs.
    pub heap: Addr,
}

impl Layout {
    /// The variable `date`, of ten characters. `time` and `osparm` follow it.
    fn date(&self) -> Addr {
        match self.files {
            FileLayout::Wide => self.globals + 328,
            FileLayout::OneByte => self.globals + 280,
        }
    }

    fn time(&self) -> Addr {
        self.date() + 10
    }

    fn osparm(&self) -> Addr {
        self.date() + 20
    }

    /// The variable of `input` (0), `output` (1), `prd`, `prr`, `qrd` or `qrr`.
    pub(crate) fn standard_file(&self, index: u32) -> Addr {
        match self.files {
            FileLayout::Wide => self.globals + 248 + 12 * index,
            FileLayout::OneByte => self.globals + 248 + index,
        }
    }
}

/// One program's files and heap.
pub struct Runtime {
    pub(super) layout: Layout,
    pub(super) procedures: Procedures,
    pub(super) files: FileTable,
    pub(super) heap: Heap,
    /// What `new` takes from, in a program that calls `dispose`. In any other it is the machine's.
    pub(super) new_heap: Heap,
    /// Whether a number has been read with no input left.
    pub(super) has_warned_of_end: bool,
    /// Where strings are put together, kept for its capacity.
    pub(super) scratch: Vec<u8>,
    /// The processor time at the start, from which `clock` counts.
    pub(super) started: Duration,
}

impl Runtime {
    /// Declares the standard files and sets `date`, `time` and `osparm`.
    pub fn new(
        layout: Layout,
        procedures: Procedures,
        memory: &mut Memory,
        system: &System,
    ) -> Result<Self, Trap> {
        let limit = system.limits.memory.try_into().unwrap_or(u32::MAX);
        let mut heap = Heap::new(layout.heap, limit);
        let mut runtime = Runtime {
            layout,
            procedures,
            files: FileTable::new(&layout, &mut heap, memory)?,
            heap,
            new_heap: Heap::below(
                layout.heap,
                limit.min(layout.heap.0.saturating_sub(layout.string_end.0)),
            ),
            has_warned_of_end: false,
            scratch: Vec::new(),
            started: system.clock.cpu_time(),
        };
        runtime.refresh_date(memory, system)?;
        runtime.refresh_time(memory, system)?;
        runtime.store_arguments(memory, system)?;
        Ok(runtime)
    }

    /// Calls a standard procedure. `args` holds at least what its signature takes, deepest first.
    #[inline(always)]
    pub fn call(
        &mut self,
        procedure: Procedure,
        args: &[Value],
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<Value, Halt> {
        match procedure {
            Procedure::Standard(standard) => self.call_standard(standard, args, memory, system),
            Procedure::Added(index) => {
                let added = &self.procedures.added[usize::from(index)];
                (added.body)(&args[..added.takes.len()], memory, system)
            }
        }
    }

    pub(super) fn refresh_date(&self, memory: &mut Memory, system: &System) -> Result<(), Trap> {
        let now = system.clock.now();
        let date = format!("{:02}/{:02}/{:04}", now.month, now.day, now.year);
        memory.write(self.layout.date(), &date.as_bytes()[..10])
    }

    pub(super) fn refresh_time(&self, memory: &mut Memory, system: &System) -> Result<(), Trap> {
        let time = system.clock.now().time();
        store_padded(self.layout.time(), 10, time.as_bytes(), memory)
    }

    /// Points `osparm` at the length and the text of the arguments, or sets it to nil.
    fn store_arguments(&mut self, memory: &mut Memory, system: &System) -> Result<(), Trap> {
        /// The length of the array that Pascal declares the text as.
        const DECLARED: usize = 256;

        let text = arguments(system);
        let mut record = NIL;
        if !text.is_empty() {
            let room = text.len().max(DECLARED);
            record = self.heap.reserve(4 + room as u32, memory)?;
            memory.store(record, text.len() as u32)?;
            store_padded(record + 4, room, &text, memory)?;
        }
        memory.store(self.layout.osparm(), record.0)
    }

    /// Runs `action` on the text file whose variable is at `file`.
    #[inline(always)]
    pub(super) fn read<T>(
        &mut self,
        file: Value,
        memory: &mut Memory,
        system: &mut System,
        action: impl FnOnce(&mut Reader, &mut Memory) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        self.files.get(file.as_addr())?.read(memory, system, action)
    }

    /// Runs `action` on the file whose variable is at `file`, opened for writing.
    #[inline(always)]
    pub(super) fn write(
        &mut self,
        file: Value,
        memory: &mut Memory,
        system: &mut System,
        action: impl FnOnce(&mut Writer, &Memory) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let mut writer = self.files.get(file.as_addr())?.writer(memory, system)?;
        action(&mut writer, memory)
    }
}

/// The program's arguments, each after a blank, as pcint passes them.
pub(super) fn arguments(system: &System) -> Vec<u8> {
    let words = system
        .args
        .iter()
        .flat_map(|arg| [b" ", arg.as_encoded_bytes()]);
    words.flatten().copied().collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use twinvm_runtime::{Buffer, Engine, FileId, OwnedMemory};

    use super::*;
    use crate::pascal::{Routine, StdProc};

    const GLOBALS: Addr = Memory::LOWEST;
    /// No procedure or routine takes more.
    const MAX_ARGS: usize = 5;

    /// Files, variables and numbers. None is so large that a field of that width takes long.
    fn argument() -> impl Strategy<Value = Value> {
        let global = |offset: u32| Value::addr(GLOBALS + offset);
        prop_oneof![
            4 => prop::sample::select(&[248, 260, 272, 400]).prop_map(global),
            3 => (400..420_u32).prop_map(global),
            4 => (-2..13).prop_map(Value::int),
            1 => prop::sample::select(&[-32768, 255, 32767]).prop_map(Value::int),
            1 => any::<u32>().prop_map(|high| Value(u64::from(high) << 32)),
        ]
    }

    proptest! {
        #[test]
        fn any_calls_end_in_a_result_or_a_guest_fault(
            input in "[-+.0-9eEtf a\r\n]{0,60}",
            variables in prop::collection::vec(prop_oneof![0..9_u8, any::<u8>()], 40),
            calls in prop::collection::vec((any::<usize>(), prop::array::uniform::<_, MAX_ARGS>(argument())), 100),
        ) {
            let mut system = System::new();
            system.limits.memory = 1 << 20;
            system.enter_sandbox();
            system.files.redirect(FileId::STDIN, Buffer::new(input));
            system.files.redirect(FileId::STDOUT, Buffer::default());
            system.files.redirect(FileId::STDERR, Buffer::default());
            let (mut memory, _) = OwnedMemory::for_engine(GLOBALS, 8192, Some(Engine::Interp)).unwrap();
            let layout = Layout {
                globals: GLOBALS,
                files: FileLayout::Wide,
                string_top: GLOBALS,
                string_end: memory.end(),
                heap: memory.end(),
            };
            memory.store(layout.string_top, (GLOBALS + 4096).0).unwrap();
            memory.write(GLOBALS + 400, &variables).unwrap();
            let mut runtime = Runtime::new(layout, Procedures::default(), &mut memory, &system).unwrap();

            for (choice, args) in calls {
                let index = choice % (StdProc::ALL.len() + Routine::ALL.len());
                let result = match index.checked_sub(StdProc::ALL.len()).map(|index| Routine::ALL[index]) {
                    Some(routine) => runtime.call_routine(routine, &args, &mut memory, &mut system),
                    None => runtime.call(Procedure::Standard(StdProc::ALL[index]), &args, &mut memory, &mut system),
                };
                prop_assert!(matches!(result, Ok(_) | Err(Halt::Trap(..) | Halt::Exit(_))), "{result:?}");
            }
        }
    }
}
