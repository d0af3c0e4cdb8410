//! `exit()`: leaving for a command, or for a save file, and coming back from one.

use std::ffi::OsStr;
use std::io;
use std::path::Path;
use std::sync::Arc;

use twinvm_runtime::{Addr, Halt, Memory, StopReason, Trap, is_denial, os};

use super::job::status;
use super::library::Function;
use super::options::{Options, Sizes, Switch};
use super::save::{SaveFile, SavedFunction};
use super::{Osint, Reply};
use crate::blocks::{Block, WORD, bytes};
use crate::external::{Call, Layout, Return, Start};

/// Names under which the twinvm command takes SPITBOL's command line directly.
pub const SPITBOL_NAMES: [&str; 2] = ["spitbol", "sbl"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    SaveFile,
    Executable,
}

impl Kind {
    fn extension(self) -> &'static str {
        match self {
            Kind::SaveFile => "spx",
            Kind::Executable => os::process::LAUNCHER_EXTENSION,
        }
    }
}

impl Osint {
    /// For a run that goes on from a save file, which is the first source in `options`.
    /// The program must be one that the file [`fits`](SaveFile::fits).
    pub fn resuming(mut options: Options, saved: Arc<SaveFile>) -> Self {
        if saved.is_executable {
            // An executable's command line starts with its own name.
            options.arguments.drain(..options.first_source);
            options.first_source = 0;
        }
        let (given, earlier) = (options.sizes, saved.sizes);
        options.sizes = Sizes {
            max_heap: given.max_heap.max(earlier.max_heap),
            heap_step: given.heap_step.or(earlier.heap_step),
            max_object: given.max_object.max(earlier.max_object),
            stack: given.stack.max(earlier.stack),
        };
        let check_only = options.print.has(Switch::NoExecution);
        options.print = saved.print;
        options.print.set(Switch::NoListing, true);
        options.print.set(Switch::NoExecution, check_only);
        options.user_string = options.user_string.or(saved.user_string.clone());

        let mut osint = Osint::new(options);
        osint.reader.next_argument += osint.options.source_count.min(1);
        osint.reader.take_no_more_sources();
        osint.options.source_count = 0;
        osint.saved = Some(saved);
        osint
    }

    pub(super) fn exit(&mut self, call: &mut Call<'_>) -> Reply {
        const NOT_POSSIBLE: Return = Return::Exit(1);
        const FAILED: u8 = 2;

        let registers = *call.registers;
        if registers.xl != 0 {
            let command = Block(registers.xl).text(call.memory)?.to_vec();
            self.close_everything(call)?;
            return match call.system.files.shell(&os::string_from(&command)) {
                // The command stands in for the program, so a Ctrl-C that kills it ends the run.
                Ok(ended)
                    if os::process::was_killed(ended) && call.system.stop.interrupt_pending() =>
                {
                    call.system.stop.request(StopReason::Interrupt);
                    Err(StopReason::Interrupt.into())
                }
                Ok(ended) => Err(Halt::Exit(os::process::exit_code(ended))),
                Err(error) => self.fail(call, error, FAILED),
            };
        }
        let kind = match registers.ia {
            -4..=-1 => Kind::SaveFile,
            1..=4 => Kind::Executable,
            _ => return Ok(NOT_POSSIBLE),
        };
        let path = match Block(registers.wa).text(call.memory)? {
            b"" => Path::new("a").with_extension(kind.extension()),
            name => os::path_from(name),
        };
        self.close_everything(call)?;
        call.registers.wa = 0;
        if let Err(error) = self.save(call, &path, kind)? {
            if !is_denial(&error) {
                self.explain(call, &error.to_string());
            }
            return self.fail(call, error, FAILED);
        }
        if registers.ia.abs() != 4 {
            return Err(Halt::Exit(0));
        }
        call.registers.wa = 1;
        Ok(Return::Normal)
    }

    /// Carries out `-y` and `-w`.
    pub(super) fn save_compiled_program(&mut self, call: &mut Call<'_>) -> Reply {
        let wanted = [
            (self.options.write_executable, Kind::Executable),
            (self.options.write_save_file, Kind::SaveFile),
        ];
        if wanted.iter().all(|&(wanted, _)| !wanted) {
            return Ok(Return::Normal);
        }
        // `-n` stops this run, and not those of the file.
        let compile_only = match self.dialect.spitbol {
            Some(spitbol) => {
                let value: u64 = call.memory.load(spitbol.compile_only)?;
                call.memory.store(spitbol.compile_only, 0_u64)?;
                value != 0
            }
            None => false,
        };
        let source = self.options.main_source().filter(|name| *name != "-");
        let source = Path::new(source.map_or(OsStr::new("a"), |name| name)).to_owned();
        for (_, kind) in wanted.into_iter().filter(|&(wanted, _)| wanted) {
            if let Err(error) = self.save(call, &source.with_extension(kind.extension()), kind)? {
                return Err(self.refuse(call, &error.to_string(), status::FAULT));
            }
        }
        if compile_only {
            self.close_everything(call)?;
            return Err(Halt::Exit(0));
        }
        Ok(Return::Normal)
    }

    /// Writes a file from which this call will return normally.
    fn save(&self, call: &mut Call<'_>, path: &Path, kind: Kind) -> Result<io::Result<()>, Trap> {
        let functions = self.functions.iter().enumerate();
        let functions = functions.filter_map(|(slot, function)| {
            function.as_ref().map(|function| SavedFunction {
                slot,
                name: function.name.clone(),
                library: function.library.clone(),
            })
        });
        let stack_bytes = Layout::STACK_BASE.0 - call.memory.start().0;
        let saved = SaveFile {
            fingerprint: call.program.fingerprint(),
            is_spitbol: self.dialect.spitbol.is_some(),
            origin: self.options.origin.clone(),
            registers: *call.registers,
            link: call.link,
            heap: self.heap,
            sizes: match self.dialect.spitbol {
                Some(_) => self.options.sizes,
                None => Sizes {
                    stack: stack_bytes.into(),
                    ..self.options.sizes
                },
            },
            print: self.options.print,
            nanoseconds: self.nanoseconds(call),
            channel_serial: self.channels.serial,
            user_string: self.options.user_string.clone(),
            functions: functions.collect(),
            memory: self.live_memory(call)?,
            is_executable: kind == Kind::Executable,
        };
        let script = saved.is_executable.then(launch_script);
        let file = saved.encode(script.unwrap_or_default());
        Ok(call.system.files.replace(path, &file, saved.is_executable))
    }

    /// The stretches of memory that the program can still use and that are not zero.
    fn live_memory(&self, call: &Call<'_>) -> Result<Vec<(Addr, Vec<u8>)>, Trap> {
        let memory = &*call.memory;
        let stack_top = (call.registers.xs).clamp(memory.start().word(), Layout::STACK_BASE.word());
        let heap_end = match self.dialect.spitbol {
            Some(spitbol) => memory.load(spitbol.heap_free)?,
            None => self.heap.top,
        };
        let heap_end = heap_end.clamp(self.heap.base, self.heap.top);
        let mut stretches = Vec::new();
        add_nonzero(&mut stretches, memory, stack_top, call.scratch.word())?;
        add_nonzero(&mut stretches, memory, self.heap.base, heap_end)?;
        Ok(stretches)
    }

    pub(super) fn restore(&mut self, call: &mut Call<'_>, saved: &SaveFile) -> Result<Start, Halt> {
        let statics = call.scratch.0 - Layout::STACK_BASE.0;
        call.memory.fill(Layout::STACK_BASE, statics, 0)?;
        let mut stretches = saved.memory.iter();
        let fits = saved.fits(call.program)
            && saved.heap.base == self.heap.base
            && super::heap::reach(call.memory, saved.heap.top).is_ok()
            && stretches.all(|(at, bytes)| call.memory.write(*at, bytes).is_ok());
        if !fits {
            let message = "the save file does not fit this program's memory";
            return Err(self.refuse(call, message, status::MALFORMED));
        }
        if self.options.print.has(Switch::NoExecution) {
            return Err(Halt::Exit(0));
        }
        *call.registers = saved.registers;
        self.heap = saved.heap;
        self.job.earlier_nanoseconds = saved.nanoseconds;
        self.channels.serial = saved.channel_serial;
        for function in saved.functions.iter().cloned() {
            if self.functions.len() <= function.slot {
                self.functions.resize_with(function.slot + 1, || None);
            }
            self.functions[function.slot] = Some(Function::named(function.name, function.library));
        }
        if self.dialect.spitbol.is_some_and(|it| it.counters.is_some()) {
            call.system.stop.give_interrupts_to_guest(true);
        }
        Ok(Start::Resume(saved.link))
    }
}

fn add_nonzero(
    stretches: &mut Vec<(Addr, Vec<u8>)>,
    memory: &Memory,
    start: u64,
    end: u64,
) -> Result<(), Trap> {
    /// Shorter runs of zeros are not worth a new section.
    const GRAIN: u64 = 16 * WORD;

    let grains = bytes(memory, start, end - start)?.chunks(GRAIN as usize);
    for (at, grain) in (start..).step_by(GRAIN as usize).zip(grains) {
        if grain.iter().all(|&byte| byte == 0) {
            continue;
        }
        match stretches.last_mut() {
            Some((from, kept)) if from.word() + kept.len() as u64 == at => kept.extend(grain),
            _ => stretches.push((Addr::from_word(at), grain.to_vec())),
        }
    }
    Ok(())
}

/// A script that hands its own file to this twinvm or, failing that, to one on the path.
fn launch_script() -> Vec<u8> {
    let command = std::env::current_exe().ok();
    let name = command.as_deref().and_then(os::process::command_name);
    let words: Option<&[&str]> = match name.as_deref() {
        Some("twinvm") => Some(&["spitbol"]),
        Some(name) if SPITBOL_NAMES.contains(&name) => Some(&[]),
        // A program that merely embeds the library could not resume the file.
        _ => None,
    };
    os::process::launcher(command.as_deref().zip(words), "twinvm spitbol")
}
