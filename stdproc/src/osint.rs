//! OSINT, the operating system interface of SPITBOL and of any other MINIMAL program.
//!
//! `docs/osint.md` gives each procedure's registers and exits.

mod associate;
mod batches;
mod channels;
mod clock;
mod command_line;
mod continuation;
mod convert;
mod dialect;
mod environment;
mod file_spec;
mod heap;
mod interrupt;
mod job;
mod library;
mod line_end;
mod options;
mod printer;
mod reader;
mod records;
mod reports;
mod save;
mod suspend;

use std::io;
use std::sync::Arc;

pub use command_line::CommandLineError;
use dialect::Dialect;
pub use options::{Conventions, Options, PrintOptions, Sizes};
pub use reader::find_source;
pub use save::{Origin, SaveError, SaveFile};
pub use suspend::SPITBOL_NAMES;
use twinvm_runtime::debuggee::Reach;
use twinvm_runtime::{Fault, FileId, Halt, is_denial};

use crate::blocks::WORD;
use crate::external::{Call, ExternalId, Externals, Layout, Registers, Return, Start, Symbols};

type Reply = Result<Return, Halt>;

macro_rules! procedures {
    ($($name:literal $method:ident,)*) => {
        const PROCEDURES: &[(&str, fn(&mut Osint, &mut Call<'_>) -> Reply)] =
            &[$(($name, Osint::$method)),*];
    };
}

procedures! {
    "sysax" after_execution,
    "sysbp" nothing,
    "sysbs" backspace,
    "sysbx" before_execution,
    "syscb" compare_strings,
    "sysci" format_integer,
    "syscm" compare_strings,
    "syscr" format_real,
    "sysdc" nothing,
    "sysdm" nothing,
    "sysdt" date,
    "sysea" announce_error,
    "sysef" eject_file,
    "sysej" end_job,
    "sysem" error_message,
    "sysen" end_file,
    "sysep" eject_printer,
    "sysex" call_function,
    "sysfc" check_association,
    "sysgc" note_collection,
    "syshs" host,
    "sysid" identify,
    "sysif" switch_include,
    "sysil" record_length,
    "sysin" read_record,
    "sysio" associate,
    "sysld" load_function,
    "sysmm" more_memory,
    "sysmx" largest_object,
    "sysou" write_record,
    "syspi" print_on_terminal,
    "syspl" poll,
    "syspp" print_parameters,
    "syspr" print,
    "sysrd" read_line,
    "sysri" read_terminal,
    "sysrw" rewind,
    "sysst" set_position,
    "systm" time,
    "systt" nothing,
    "sysul" unload_function,
    "sysxi" exit,
}

/// The procedures that leave no mark outside the machine.
const ENQUIRIES: [&str; 17] = [
    "sysbp", "syscb", "sysci", "syscm", "syscr", "sysdc", "sysdm", "sysdt", "sysem", "sysgc",
    "sysid", "sysil", "sysmm", "sysmx", "syspl", "systm", "systt",
];

/// The first empty place in a table, which is extended if it has none.
fn free_slot<T>(table: &mut Vec<Option<T>>) -> usize {
    table.iter().position(Option::is_none).unwrap_or_else(|| {
        table.push(None);
        table.len() - 1
    })
}

/// The `sys` procedures, and their state for one run.
pub struct Osint {
    options: Options,
    dialect: Dialect,
    job: job::Job,
    heap: heap::Heap,
    reader: reader::Reader,
    printer: printer::Printer,
    channels: channels::Channels,
    interrupts: interrupt::Interrupts,
    functions: Vec<Option<library::Function>>,
    /// The run to go on with, until it has been restored.
    saved: Option<Arc<SaveFile>>,
}

impl Osint {
    /// For a program that starts at its beginning.
    pub fn new(mut options: Options) -> Self {
        options.sizes = options.sizes.workable();
        Osint {
            dialect: Dialect::default(),
            job: job::Job::default(),
            heap: heap::Heap::default(),
            reader: reader::Reader::new(&options),
            printer: printer::Printer::default(),
            channels: channels::Channels::default(),
            interrupts: interrupt::Interrupts::default(),
            functions: Vec::new(),
            saved: None,
            options,
        }
    }

    /// Whether a program is some release of SPITBOL.
    pub fn is_spitbol(program: &dyn Symbols) -> bool {
        Dialect::of(program).spitbol.is_some()
    }

    /// Whether this is SPITBOL under the conventions of `twinvm run`.
    fn tidies_spitbol(&self) -> bool {
        self.options.conventions == Conventions::Twinvm && self.dialect.spitbol.is_some()
    }

    /// `sysbp`, `sysdc`, `sysdm` and `systt`: nothing expires, and `twinvm debug` and `--trace` do
    /// the rest.
    fn nothing(&mut self, _: &mut Call<'_>) -> Reply {
        Ok(Return::Normal)
    }

    /// Tells the program of a failure through an exit, unless the failure ends the run.
    #[cold]
    fn fail(&mut self, call: &mut Call<'_>, error: io::Error, exit: u8) -> Reply {
        if is_denial(&error) {
            return Err(call.system.halt(error));
        }
        if error.kind() == io::ErrorKind::Interrupted {
            call.system.stop.check()?;
            if let Some(interrupt) = self.interrupt_wait(call) {
                return Ok(interrupt);
            }
        }
        Ok(Return::Exit(exit))
    }

    /// Explains, on standard error, a failure that the program will know only by a number.
    fn explain(&self, call: &mut Call<'_>, message: &str) {
        let message = match self.options.conventions {
            Conventions::Native => message.to_owned(),
            Conventions::Twinvm => format!("twinvm: {message}"),
        };
        // There is nowhere to report that standard error has failed.
        let files = &mut call.system.files;
        files.write_line(FileId::STDERR, message.as_bytes()).ok();
    }

    /// Ends the run with a message. Native SPITBOL's status for all such endings is 1.
    fn refuse(&self, call: &mut Call<'_>, message: &str, status: i32) -> Halt {
        self.explain(call, message);
        Halt::Exit(match self.options.conventions {
            Conventions::Native => 1,
            Conventions::Twinvm => status,
        })
    }
}

impl Externals for Osint {
    fn find(&self, name: &str) -> Option<ExternalId> {
        let index = PROCEDURES.iter().position(|&(known, _)| known == name)?;
        Some(ExternalId(index as u32))
    }

    fn layout(&self, program: &dyn Symbols) -> Option<Layout> {
        let sizes = self.options.sizes;
        let data_bytes = match &self.saved {
            Some(saved) => saved.heap.size(),
            None if self.options.conventions == Conventions::Native => sizes.first_heap(),
            None if Self::is_spitbol(program) => sizes.first_heap(),
            None => return None,
        };
        Some(Layout {
            stack_bytes: sizes.stack as u32,
            data_bytes: data_bytes as u32,
        })
    }

    fn start(&mut self, call: &mut Call<'_>) -> Result<Start, Halt> {
        self.dialect = Dialect::of(call.program);
        self.heap = heap::Heap {
            base: call.registers.xr,
            top: call.registers.xl + WORD,
        };
        if self.options.conventions == Conventions::Twinvm {
            let sizes = &mut self.options.sizes;
            sizes.max_heap = sizes.max_heap.min(call.system.limits.memory as u64);
        }
        self.open_listings(call)?;
        match self.saved.take() {
            Some(saved) => self.restore(call, &saved),
            None => self.begin(call),
        }
    }

    fn call(&mut self, id: ExternalId, call: &mut Call<'_>) -> Reply {
        self.notice_interrupt(call)?;
        PROCEDURES[id.0 as usize].1(self, call)
    }

    fn reach(&self, id: ExternalId) -> Reach {
        match ENQUIRIES.contains(&PROCEDURES[id.0 as usize].0) {
            true => Reach::Asks,
            false => Reach::Changes,
        }
    }

    fn note_error(&mut self, registers: &Registers) {
        self.options.log.notes().xr_at_error = registers.xr;
    }

    fn restate(&self, fault: &mut Fault, call: &mut Call<'_>) {
        self.restate_fault(fault, call);
    }
}
