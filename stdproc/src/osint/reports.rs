//! SNOBOL4's errors under `twinvm run`, where OSINT reports them in SPITBOL's place.

use twinvm_runtime::{Fault, FileId, Files, Halt, Memory, Source, Trap};

use super::Osint;
use super::job::{Stage, status};
use crate::external::{Call, Return, Symbols};
use crate::spitbol::{Anatomy, Report, Reporter};

/// The exit of `sysea` by which SPITBOL is told to print nothing.
const SAY_NOTHING: Return = Return::Exit(1);

impl Osint {
    /// Reads SPITBOL's state, if its errors are ours to report.
    pub(super) fn with_reporter<T>(
        &self,
        memory: &Memory,
        program: &dyn Symbols,
        read: impl FnOnce(Reporter<'_>) -> T,
    ) -> Option<T> {
        let names = self.tidies_spitbol().then(|| Anatomy::of(program))??;
        let notes = self.options.log.notes();
        Some(read(Reporter::new(&names, memory, program, &notes)))
    }

    fn publish(&self, files: &mut Files, report: Report) {
        let mut notes = self.options.log.notes();
        let gap = if notes.errors.is_empty() { "" } else { "\n" };
        let text = report.render((self.options.colours)());
        // There is nowhere to report that standard error has failed.
        files
            .write_line(FileId::STDERR, [gap, &text].concat().as_bytes())
            .ok();
        notes.errors.push(report.diagnostic);
    }

    /// Answers `sysea`, or gives `None` to leave the report to SPITBOL.
    pub(super) fn report_error(&mut self, call: &mut Call<'_>) -> Result<Option<Return>, Halt> {
        let read = |it: Reporter<'_>| {
            let report = it.error(call.registers, &mut call.system.files);
            (report, it.aftermath())
        };
        let Some((report, aftermath)) = self.with_reporter(call.memory, call.program, read) else {
            return Ok(None);
        };
        self.publish(&mut call.system.files, report);
        if self.job.stage != Stage::Compiling {
            call.registers.xs = aftermath.emptied_stack.unwrap_or(call.registers.xs);
        } else if aftermath.is_beyond_recovery {
            return Err(self.end_with(call, status::MALFORMED));
        } else if let Some(depth) = aftermath.include_depth {
            // SPITBOL counts an include that it could not open, and would later return from it.
            call.memory
                .store(depth, self.reader.include_depth() as u64)?;
        }
        Ok(Some(SAY_NOTHING))
    }

    /// Ends the run if the last source has no `end`, unless that is for the caller to say.
    pub(super) fn report_missing_end(&mut self, call: &mut Call<'_>) -> Option<Halt> {
        let file = self.options.main_source()?.to_string_lossy();
        let report = self.with_reporter(call.memory, call.program, |it| it.missing_end(&file))?;
        self.publish(&mut call.system.files, report);
        Some(Halt::Exit(status::MALFORMED))
    }

    /// Ends the run before SPITBOL prints in the middle of a collection, as it does when the stack
    /// has overflowed there.
    pub(super) fn report_failed_collection(&mut self, call: &mut Call<'_>) -> Result<(), Halt> {
        if !self.is_collecting(call.memory)? {
            return Ok(());
        }
        let read = |it: Reporter<'_>| it.overflow_in_collector(&mut call.system.files);
        let Some((report, code)) = self.with_reporter(call.memory, call.program, read) else {
            return Ok(());
        };
        self.publish(&mut call.system.files, report);
        self.job.early_end = Some(status::FAULT);
        call.registers.wb = code;
        self.end_job(call).map(drop)
    }

    pub(super) fn restate_fault(&self, fault: &mut Fault, call: &mut Call<'_>) {
        let files = &mut call.system.files;
        self.with_reporter(call.memory, call.program, |it| it.restate(fault, files));
    }

    fn end_with(&mut self, call: &mut Call<'_>, status: i32) -> Halt {
        self.close_everything(call)
            .err()
            .unwrap_or(Halt::Exit(status))
    }

    /// Notes that the compiler's next lines come from this file.
    pub(super) fn note_source(&self, source: Source) {
        if self.tidies_spitbol() {
            self.options.log.notes().deck.open(source);
        }
    }

    /// Notes a line that the compiler is being given or, for `None`, that files supply no more.
    pub(super) fn note_line(&self, call: &Call<'_>, line: Option<&[u8]>) -> Result<(), Trap> {
        let compiler = self.dialect.spitbol.and_then(|spitbol| spitbol.compiler);
        let Some(compiler) = compiler.filter(|_| self.tidies_spitbol()) else {
            return Ok(());
        };
        let (statement, is_reading_ahead) = compiler.progress(call.memory, call.registers.xs)?;
        let deck = &mut self.options.log.notes().deck;
        match line {
            Some(line) => deck.add(line, statement, is_reading_ahead),
            None => deck.finish(statement, is_reading_ahead),
        }
        Ok(())
    }
}
