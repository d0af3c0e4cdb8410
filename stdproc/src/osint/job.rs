//! The stages of a run, the errors that end it, and its exit status.

use twinvm_runtime::{Halt, Memory, Trap, printable};

use super::interrupt::USER_INTERRUPT;
use super::{Osint, Reply};
use crate::blocks::Block;
use crate::external::{Call, Return, Start};

/// Exit statuses under `twinvm run`.
pub(super) mod status {
    pub const MALFORMED: i32 = 65;
    pub const MISSING: i32 = 66;
    pub const FAULT: i32 = 70;
    pub const INTERRUPTED: i32 = 130;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Stage {
    /// Before `sysbx`. A program that is given no source files skips this stage.
    Compiling,
    #[default]
    Running,
    /// After `sysax`.
    Finished,
}

#[derive(Debug, Default)]
pub(super) struct Job {
    pub stage: Stage,
    /// Why SPITBOL is ending early, as an exit status. It has no such notion of its own.
    pub early_end: Option<i32>,
    /// Processor time that was used before a save file was written.
    pub earlier_nanoseconds: u64,
}

impl Osint {
    pub(super) fn begin(&mut self, call: &mut Call<'_>) -> Result<Start, Halt> {
        let spitbol = self.dialect.spitbol;
        if spitbol.is_some_and(|spitbol| spitbol.wants_largest_integer) {
            call.registers.wb = i64::MAX as u64;
        }
        if spitbol.is_some() || self.options.source_count > 0 {
            self.job.stage = Stage::Compiling;
        }
        if self.options.source_count > 0 {
            self.open_next_source(call)?;
        }
        Ok(Start::Beginning)
    }

    pub(super) fn before_execution(&mut self, call: &mut Call<'_>) -> Reply {
        self.job.stage = Stage::Running;
        self.job.early_end = None;
        self.leave_sources(call);
        self.note_line(call, None)?;
        if let Some(spitbol) = self.dialect.spitbol {
            if call.memory.load::<u64>(spitbol.cannot_run)? != 0 {
                self.job.early_end = Some(status::MALFORMED);
                return Ok(Return::Normal);
            }
            if call.memory.load::<u64>(spitbol.compile_only)? != 0 {
                self.job.early_end = Some(0);
            }
        }
        self.save_compiled_program(call)
    }

    pub(super) fn after_execution(&mut self, call: &mut Call<'_>) -> Reply {
        self.job.stage = Stage::Finished;
        // Only a stack overflow ends a run in the middle of a collection, and it skips `sysea`.
        if self.is_collecting(call.memory)? {
            self.job.early_end = Some(status::FAULT);
        }
        Ok(Return::Normal)
    }

    pub(super) fn is_collecting(&self, memory: &Memory) -> Result<bool, Trap> {
        let flag = self.dialect.spitbol.and_then(|spitbol| spitbol.collecting);
        flag.map_or(Ok(false), |flag| Ok(memory.load::<u64>(flag)? != 0))
    }

    pub(super) fn note_collection(&mut self, call: &mut Call<'_>) -> Reply {
        if call.registers.xr == 0 {
            self.make_room(call.memory)?;
        }
        Ok(Return::Normal)
    }

    /// Reports the error, or returns `FILE(LINE,COLUMN) : ` to go before the program's own message.
    pub(super) fn announce_error(&mut self, call: &mut Call<'_>) -> Reply {
        let registers = *call.registers;
        self.job.early_end = Some(match self.job.stage {
            Stage::Compiling => status::MALFORMED,
            _ if registers.wa == u64::from(USER_INTERRUPT) => status::INTERRUPTED,
            Stage::Running | Stage::Finished => status::FAULT,
        });
        if let Some(reply) = self.report_error(call)? {
            return Ok(reply);
        }

        let mut place = match self.dialect.tracks_file_names {
            true => Block(registers.xl).text(call.memory)?.to_vec(),
            false => Vec::new(),
        };
        call.registers.xr = 0;
        if !place.is_empty() {
            // SPITBOL passes these two the other way round from its own description.
            let line_and_column = match self.dialect.spitbol {
                Some(_) => (registers.wc, registers.wb),
                None => (registers.wb, registers.wc),
            };
            let position = match line_and_column {
                (0, _) => " : ".to_owned(),
                (line, 0) => format!("({line}) : "),
                (line, column) => format!("({line},{}) : ", column.wrapping_add(1)),
            };
            place.extend(position.bytes());
            call.registers.xr = self.text_result(call, place)?;
        }
        Ok(Return::Normal)
    }

    pub(super) fn error_message(&mut self, call: &mut Call<'_>) -> Reply {
        let text = call.program.error_text(call.registers.wa);
        call.registers.xr = self.text_result(call, text.unwrap_or_default())?;
        Ok(Return::Normal)
    }

    pub(super) fn end_job(&mut self, call: &mut Call<'_>) -> Reply {
        self.close_everything(call)?;
        if self.job.early_end == Some(status::INTERRUPTED) {
            call.system.stop.give_back_interrupt()?;
        }
        let code = i32::from(call.registers.wb as u8);
        Err(Halt::Exit(match self.job.early_end {
            // After a run-time error, a failing `&code` is still the program's own choice.
            Some(status::FAULT) if code != 0 => code,
            Some(status) if self.tidies_spitbol() => status,
            _ => code,
        }))
    }

    /// Flushes all output and closes the channels, as the run ends. Any loss is a failure.
    pub(super) fn close_everything(&mut self, call: &mut Call<'_>) -> Result<(), Halt> {
        let files = &mut call.system.files;
        let closed = self.channels.close_all(files);
        closed.and(files.flush_all()).map_err(|error| {
            let stopped = call.system.stop.check().err();
            stopped.map_or(Halt::Host(error), Halt::Stopped)
        })
    }
}

/// Guest text, fit to be quoted in a message.
pub(super) fn quoted(text: &[u8]) -> String {
    format!("`{}`", printable(text))
}
