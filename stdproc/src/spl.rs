//! The `exp` procedures that MINIMAL compiled from SPL calls, and the data formats that they share
//! with the compiler.
//!
//! SPL's memory, here called core, is the data area: one 24-bit word in each MINIMAL word. At a
//! call XL holds the address of core's word 0 and XR that of five slots of four words each. The
//! arguments are in the first four slots, where a string's descriptor is also updated, and the
//! result goes to the last. A service that can fail does so through its only exit.

mod arrays;
mod constants;
mod conversions;
mod core;
mod dialect;
pub mod format;
mod lines;
pub mod number;
mod service;
mod strings;
pub mod zones;

use twinvm_runtime::debuggee::Reach;
use twinvm_runtime::{Addr, Halt, Trap, os};

use self::core::Core;
pub use self::dialect::{Dialect, NEW_LINE, NEW_PAGE};
use self::format::{Words, signed};
use self::lines::Lines;
use self::number::{Double, Real};
pub use self::service::{Pure, Service};
use crate::external::{Call, ExternalId, Externals, Layout, Return, Symbols};

/// The symbol by which a program says how many words of core it needs.
pub const CORE_SYMBOL: &str = "splwd";

/// The symbol by which a program says how many bytes of stack it needs.
pub const STACK_SYMBOL: &str = "splsk";

/// The slot that receives a service's result.
pub const RESULT_SLOT: u32 = 4;

/// The procedures that a compiled SPL program calls.
#[derive(Debug, Default)]
pub struct SplExternals {
    lines: Lines,
}

/// Why a service has no result.
enum Refusal {
    /// It takes its failure exit.
    Failure,
    /// The run ends.
    Halt(Halt),
}

impl From<Halt> for Refusal {
    fn from(halt: Halt) -> Self {
        Refusal::Halt(halt)
    }
}

impl From<Trap> for Refusal {
    fn from(trap: Trap) -> Self {
        Refusal::Halt(trap.into())
    }
}

type Served<T = Words> = Result<T, Refusal>;

/// Takes the failure exit unless `condition` holds.
fn require(condition: bool) -> Served<()> {
    condition.then_some(()).ok_or(Refusal::Failure)
}

impl Externals for SplExternals {
    fn find(&self, name: &str) -> Option<ExternalId> {
        let mut all = (0..).map_while(|id| Some((id, identified(ExternalId(id))?)));
        let (id, _) = all.find(|&(_, (service, dialect))| service.name(dialect) == name)?;
        Some(ExternalId(id))
    }

    fn layout(&self, program: &dyn Symbols) -> Option<Layout> {
        let words = program.value(CORE_SYMBOL)?.min(1 << 24) as u32;
        // A web page has no room for the backtrace of millions of calls.
        let most = if os::IS_WEB {
            2 << 20
        } else {
            Layout::MAX_STACK
        };
        let stack = program.value(STACK_SYMBOL)?.min(most.into());
        Some(Layout {
            stack_bytes: stack as u32,
            data_bytes: words * core::WORD_BYTES,
        })
    }

    fn call(&mut self, id: ExternalId, call: &mut Call<'_>) -> Result<Return, Halt> {
        let (service, dialect) = identified(id).ok_or(Trap::Undefined)?;
        match self.serve(service, dialect, call) {
            Ok(result) => {
                Core::new(call.memory, call.registers, dialect).set_slot(RESULT_SLOT, result)?;
                Ok(Return::Normal)
            }
            Err(Refusal::Failure) => Ok(Return::Exit(1)),
            Err(Refusal::Halt(halt)) => Err(halt),
        }
    }

    fn reach(&self, id: ExternalId) -> Reach {
        match identified(id) {
            Some((Service::PutLine | Service::GetLine, _)) | None => Reach::Changes,
            Some(_) => Reach::Machine,
        }
    }
}

impl SplExternals {
    fn serve(&mut self, service: Service, dialect: Dialect, call: &mut Call<'_>) -> Served {
        let registers = *call.registers;
        let core = &mut Core::new(call.memory, &registers, dialect);
        match service {
            Service::Exit => Err(Halt::Exit(signed(registers.wa as u32)).into()),
            Service::Fault => Err(described_fault(call)?.into()),
            Service::BadSubscript => {
                let [offset, lower, count] = [registers.wa, registers.wb, registers.wc];
                Err(arrays::bad_subscript(offset as u32, lower as u32, count as u32).into())
            }
            Service::PutLine => self.lines.put(core, call.system),
            Service::GetLine => self.lines.get(core, call.system),
            _ => in_core(service, core),
        }
    }
}

/// Each service has a number for each dialect.
fn identified(id: ExternalId) -> Option<(Service, Dialect)> {
    let dialect = [Dialect::Of1969, Dialect::Of1974][id.0 as usize % 2];
    Some((*Service::ALL.get(id.0 as usize / 2)?, dialect))
}

/// Carries out a service that needs nothing but core and its slots.
fn in_core(service: Service, core: &mut Core<'_>) -> Served {
    match service {
        Service::Exit
        | Service::Fault
        | Service::BadSubscript
        | Service::PutLine
        | Service::GetLine => Err(Trap::Undefined.into()),

        Service::Element => arrays::subscript(core, false),
        Service::Row => arrays::subscript(core, true),
        Service::DescribeArray => arrays::describe(core),
        Service::DescribeStrings => strings::describe_all(core),
        Service::CopyBlock => arrays::copy_block(core),
        Service::SetBlock => arrays::set_block(core),

        Service::ReadInteger => conversions::read_integer(core),
        Service::ReadReal => conversions::read_float::<Real>(core),
        Service::ReadDouble => conversions::read_float::<Double>(core),
        Service::WriteInteger => conversions::write_integer(core),
        Service::WriteReal => conversions::write_float::<Real>(core),
        Service::WriteDouble => conversions::write_float::<Double>(core),

        Service::TakeFirst => strings::take_first(core),
        Service::TakeLast => strings::take_last(core),
        Service::AddFirst => strings::add_first(core),
        Service::AddLast => strings::add_last(core),
        Service::Peek => strings::peek(core),
        Service::SetUp => strings::set_up(core),
        Service::SetBoth => strings::set_both(core),
        Service::SetReader => strings::set_reader(core),
        Service::SetWriter => strings::set_writer(core),
        Service::CopyString => strings::copy(core),
        Service::Append => strings::append(core),

        Service::InitStorage => zones::init_storage(core),
        Service::Make => zones::make(core),
        Service::Free => zones::free(core),
        Service::CheckBlock => zones::check_block(core),
        Service::SetZone => zones::set_zone(core),
        Service::SetArray => zones::set_array(core),
        Service::ExtendZone => zones::extend_zone(core),
        Service::FreeZone => zones::free_zone(core),

        Service::Pure(function) => {
            Ok(function.apply(core.dialect, core.slot(0)?, core.slot(1)?)?)
        }
    }
}

/// The fault that XR describes: a length, then a trap's name, a blank and the detail.
fn described_fault(call: &Call<'_>) -> Result<Halt, Trap> {
    let at = Addr::from_word(call.registers.xr);
    let length = call.memory.load::<u64>(at)? as u32;
    let text = call.memory.bytes(at.offset(8), length)?;
    let text = String::from_utf8_lossy(text);
    let (name, detail) = text.split_once(' ').unwrap_or((&text, ""));
    let trap = Trap::ALL.iter().find(|trap| trap.name() == name);
    Ok(Halt::trap(*trap.unwrap_or(&Trap::ErrorCall), detail))
}
