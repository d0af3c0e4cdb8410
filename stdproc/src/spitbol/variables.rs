//! The words of SPITBOL's working storage that OSINT reads or sets.

use twinvm_runtime::{Addr, Memory, Trap};

use super::HINTS;
use crate::blocks::WORD;
use crate::external::Symbols;

/// The variables of SPITBOL that OSINT reads or sets.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spitbol {
    /// `dnamp`: the heap's first free address.
    pub heap_free: Addr,
    /// `dname`: the heap's end.
    pub heap_end: Addr,
    /// `cswin`: the length at which source lines are cut.
    pub line_length: Addr,
    /// `cswex`: non-zero under `-n`.
    pub compile_only: Addr,
    /// `noxeq`: non-zero if errors have ruled out a run.
    pub cannot_run: Addr,
    /// `headv`: the version string.
    pub version: u64,
    /// `gbcfl`: non-zero during a collection.
    pub collecting: Option<Addr>,
    pub compiler: Option<Compiler>,
    /// Absent from builds that never call `syspl`.
    pub counters: Option<Counters>,
    /// Whether the entry point expects the largest integer in WB.
    pub wants_largest_integer: bool,
}

/// The words that say how far compilation has got.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Compiler {
    /// `cmpsn`: the number of the statement being compiled, or of the next.
    statement: Addr,
    /// `cmpxs`: the stack pointer between statements.
    stack: Addr,
}

/// SPITBOL counts statements in batches, and polls at the end of one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Counters {
    /// `stmcs`: the length of the current batch.
    pub batch: Addr,
    /// `stmct`: statements left in it.
    pub batch_left: Addr,
    /// `polct`: batches left before the next poll.
    pub polls_left: Addr,
    /// `polcs`: the length that SPITBOL gives to a batch that it starts itself.
    pub own_batch: Addr,
    /// `kvpfl` and `r_stc`: non-zero while profiling or tracing makes each statement a batch.
    pub watchers: [Addr; 2],
    /// The link of the `syspl` that ends a batch.
    pub poll: u64,
    /// The link of the call after it, which starts the next batch.
    pub restart: u64,
    /// `kvstl`: `&stlimit`.
    pub limit: Addr,
    /// `kvstc`: statements that `&stlimit` allowed at the batch's start; negative for no limit.
    pub allowance: Addr,
}

impl Spitbol {
    pub fn of(program: &dyn Symbols) -> Option<Self> {
        let variable = |name| program.value(name).map(Addr::from_word);
        Some(Spitbol {
            heap_free: variable(HINTS.heap.free)?,
            heap_end: variable(HINTS.heap.end)?,
            line_length: variable("cswin")?,
            compile_only: variable("cswex")?,
            cannot_run: variable("noxeq")?,
            version: program.value("headv")?,
            collecting: variable("gbcfl"),
            compiler: Compiler::of(program),
            counters: Counters::of(program),
            wants_largest_integer: variable("mxint").is_some(),
        })
    }
}

impl Compiler {
    fn of(program: &dyn Symbols) -> Option<Self> {
        let variable = |name| program.value(name).map(Addr::from_word);
        Some(Compiler {
            statement: variable("cmpsn")?,
            stack: variable("cmpxs")?,
        })
    }

    /// The statement's number and, given XS as `readr` calls OSINT, whether it has been begun.
    /// Between statements `readr` is called by `cmpil` itself, and only its link is on the stack.
    pub fn progress(self, memory: &Memory, xs: u64) -> Result<(u64, bool), Trap> {
        let is_begun = xs.wrapping_add(WORD) < memory.load(self.stack)?;
        Ok((memory.load(self.statement)?, is_begun))
    }
}

impl Counters {
    fn of(program: &dyn Symbols) -> Option<Self> {
        let variable = |name| program.value(name).map(Addr::from_word);
        let [poll, restart] = program.links_before("stgo4")?;
        Some(Counters {
            own_batch: variable("polcs")?,
            watchers: [variable("kvpfl")?, variable("r_stc")?],
            poll,
            restart,
            batch: variable("stmcs")?,
            batch_left: variable(HINTS.statement_counter)?,
            polls_left: variable("polct").filter(|_| program.is_defined("cpol"))?,
            limit: variable("kvstl")?,
            allowance: variable("kvstc")?,
        })
    }
}
