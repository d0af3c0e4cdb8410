//! Pascal's standard procedures and library, as `exp` procedures of MINIMAL.
//!
//! The caller pushes a word for each argument, the first one first, and the procedure pops them.
//! Of an integer or an address only the low 32 bits count. An integer result is left in IA and,
//! without its sign, in WA; a real in RA; a string's address in WA and its length in WB.
//!
//! Translated files depend on the names, numbers and registers here, so those must never change.

mod failure;
mod names;

use twinvm_runtime::{Addr, Halt, Memory, Trap};

pub use self::failure::Failure;
pub use self::names::External;
use crate::external::{Call, ExternalId, Externals, Layout, Return, Symbols};
use crate::pascal::{self, FileLayout, Kind, Procedures, ResultType, Runtime, Value};

/// The `equ` that gives the bytes of MINIMAL stack that a translated program needs.
pub const STACK_SYMBOL: &str = "pstak";
/// The `equ` that gives the address up to which it needs memory.
pub const END_SYMBOL: &str = "phend";

/// The family of Pascal's procedures.
#[derive(Default)]
pub struct PascalExternals {
    procedures: Procedures,
    started: Option<Started>,
    /// Kept for its capacity.
    arguments: Vec<Value>,
}

struct Started {
    runtime: Runtime,
    layout: pascal::Layout,
    /// Where the string work area starts, if it is ours to recycle.
    own_strings: Option<Addr>,
}

impl Started {
    /// `pstrt`: the program has laid out memory as the P-Code machine does.
    fn as_told(procedures: Procedures, call: &mut Call<'_>) -> Result<Self, Trap> {
        let registers = *call.registers;
        let layout = pascal::Layout {
            globals: Addr::from_word(registers.wa),
            files: if registers.wb == 0 {
                FileLayout::Wide
            } else {
                FileLayout::OneByte
            },
            string_top: Addr::from_word(registers.wc),
            string_end: Addr::from_word(registers.xl),
            heap: Addr::from_word(registers.xr),
        };
        let runtime = Runtime::new(layout, procedures, call.memory, call.system)?;
        let lowest = layout
            .heap
            .word()
            .saturating_sub(call.system.limits.memory as u64);
        call.registers.wa = lowest.max(layout.string_end.word());
        Ok(Started {
            runtime,
            layout,
            own_strings: None,
        })
    }

    /// For a program that just starts calling: everything goes above its data area.
    fn above_data(procedures: Procedures, call: &mut Call<'_>) -> Result<Self, Trap> {
        const STRING_AREA: u32 = 1 << 20;
        let globals = call.memory.end();
        call.memory.grow(Memory::PAGE + STRING_AREA)?;
        let (strings, end) = (globals + Memory::PAGE, call.memory.end());
        call.memory.store(globals, strings.0)?;
        let layout = pascal::Layout {
            globals,
            files: FileLayout::Wide,
            string_top: globals,
            string_end: end,
            heap: end,
        };
        let runtime = Runtime::new(layout, procedures, call.memory, call.system)?;
        Ok(Started {
            runtime,
            layout,
            own_strings: Some(strings),
        })
    }

    /// Goes back to the start of our own work area when the longest string might not fit.
    fn recycle_strings(&self, memory: &mut Memory) -> Result<(), Trap> {
        let pascal::Layout {
            string_top,
            string_end,
            ..
        } = self.layout;
        match self.own_strings {
            Some(start) if memory.load::<u32>(string_top)? > string_end.0 - i16::MAX as u32 => {
                memory.store(string_top, start.0)
            }
            _ => Ok(()),
        }
    }
}

impl PascalExternals {
    /// With a library user's own procedures, which are called `puaaa`, `puaab` and so on.
    pub fn new(procedures: Procedures) -> Self {
        PascalExternals {
            procedures,
            ..Self::default()
        }
    }

    /// Pops the arguments, and starts the run-time library if the program has not.
    fn enter(
        &mut self,
        count: usize,
        call: &mut Call<'_>,
    ) -> Result<(&mut Started, &[Value]), Trap> {
        let top = Addr::from_word(call.registers.xs);
        self.arguments.clear();
        for above in (0..count as u32).rev() {
            self.arguments
                .push(Value(call.memory.load(top + 8 * above)?));
        }
        call.registers.xs = call.registers.xs.wrapping_add(8 * count as u64);

        let started = match &mut self.started {
            Some(started) => started,
            none => none.insert(Started::above_data(self.procedures.clone(), call)?),
        };
        Ok((started, &self.arguments))
    }

    fn standard(&mut self, procedure: pascal::Procedure, call: &mut Call<'_>) -> Result<(), Halt> {
        let signature = self.procedures.signature(procedure);
        let result_type = signature.result.map(|kind| match kind {
            Kind::Int => ResultType::Int,
            Kind::Real => ResultType::Real,
        });
        let (started, arguments) = self.enter(signature.takes.len(), call)?;
        let result = started
            .runtime
            .call(procedure, arguments, call.memory, call.system)?;
        deliver(result, result_type, call);
        Ok(())
    }

    fn routine(&mut self, routine: pascal::Routine, call: &mut Call<'_>) -> Result<(), Halt> {
        let (started, arguments) = self.enter(routine.params().len(), call)?;
        started.recycle_strings(call.memory)?;
        let result = started
            .runtime
            .call_routine(routine, arguments, call.memory, call.system)?;
        deliver(result, routine.result(), call);
        Ok(())
    }

    /// `pfile`
    fn file(&mut self, call: &mut Call<'_>) -> Result<(), Halt> {
        let (started, arguments) = self.enter(1, call)?;
        let index @ 0..=5 = arguments[0].as_int() else {
            return Err(Halt::trap(
                Trap::BadFile,
                "the standard files are numbered from 0 to 5",
            ));
        };
        let variable = started.layout.standard_file(index as u32);
        deliver(Value::addr(variable), Some(ResultType::Int), call);
        Ok(())
    }
}

fn deliver(result: Value, ty: Option<ResultType>, call: &mut Call<'_>) {
    let registers = &mut *call.registers;
    match ty {
        None => {}
        Some(ResultType::Int) => {
            (registers.ia, registers.wa) = (result.as_int().into(), result.as_addr().word())
        }
        Some(ResultType::Real) => registers.ra = result.as_real(),
        Some(ResultType::Varchar) => {
            let (len, text) = result.as_varchar();
            (registers.wa, registers.wb) = (text.word(), len.into());
        }
    }
}

impl Externals for PascalExternals {
    fn find(&self, name: &str) -> Option<ExternalId> {
        let mut known = (0..External::count(&self.procedures)).map(ExternalId);
        known.find(|&id| External::numbered(id).name() == name)
    }

    /// Memory is asked for at once, since that is untouched until used and growth may not be.
    fn layout(&self, program: &dyn Symbols) -> Option<Layout> {
        let number = |name| u32::try_from(program.value(name)?).ok();
        Some(Layout {
            stack_bytes: number(STACK_SYMBOL)?,
            data_bytes: number(END_SYMBOL)?
                .checked_sub(Layout::STACK_BASE.0 + Layout::SCRATCH_BYTES)?,
        })
    }

    fn call(&mut self, id: ExternalId, call: &mut Call<'_>) -> Result<Return, Halt> {
        match External::numbered(id) {
            External::Start => {
                self.started = Some(Started::as_told(self.procedures.clone(), call)?)
            }
            External::Fail => return Err(failure::halt(call)),
            External::File => self.file(call)?,
            External::Standard(procedure) => self.standard(procedure, call)?,
            External::Routine(routine) => self.routine(routine, call)?,
        }
        Ok(Return::Normal)
    }
}
