//! What OSINT learns about the program that calls it.
//!
//! Some contracts depend on conditional-assembly symbols, and a few services need SPITBOL's own
//! variables. A program that lacks those gets the plain contracts of the specification.

use twinvm_runtime::Addr;

use super::blocks::{Block, TypeWords};
use crate::external::Symbols;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Dialect {
    pub types: TypeWords,
    /// `sysrd` announces each source file by name (`.csfn`).
    pub tracks_file_names: bool,
    /// The caller of `sysex` pops the arguments (`.cexp`).
    pub pops_arguments: bool,
    /// `sysst` takes and returns a real position (`.cusr`).
    pub real_positions: bool,
    /// The type word of a buffer, which `sysou` may be given in place of a string.
    pub buffer_type: Option<u64>,
    /// The unit of `systm`.
    pub tick_nanoseconds: u64,
    pub spitbol: Option<Spitbol>,
}

/// The variables of SPITBOL that OSINT reads or sets.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spitbol {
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
    pub version: Block,
    /// `kvlin`: the current source line, in builds that keep it.
    pub line: Option<Addr>,
    /// Absent from builds that never call `syspl`.
    pub counters: Option<Counters>,
    /// Whether the entry point expects the largest integer in WB.
    pub wants_largest_integer: bool,
}

/// SPITBOL counts statements in batches, and polls at the end of one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Counters {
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

impl Dialect {
    pub fn of(program: &dyn Symbols) -> Self {
        let spitbol = Spitbol::of(program);
        // The releases that report statements per microsecond (`stpm8`) count nanoseconds.
        let tick_nanoseconds = if program.is_defined("ctmd") {
            100_000_000
        } else if spitbol.is_some() && program.value("stpm8").is_some() {
            1
        } else {
            1_000_000
        };
        Dialect {
            types: TypeWords::of(program),
            tracks_file_names: program.is_defined("csfn"),
            pops_arguments: program.is_defined("cexp"),
            real_positions: program.is_defined("cusr"),
            buffer_type: program
                .value("b_bct")
                .filter(|_| !program.is_defined("cnbf")),
            tick_nanoseconds,
            spitbol,
        }
    }
}

impl Spitbol {
    fn of(program: &dyn Symbols) -> Option<Self> {
        let variable = |name| program.value(name).map(Addr::from_word);
        Some(Spitbol {
            heap_free: variable("dnamp")?,
            heap_end: variable("dname")?,
            line_length: variable("cswin")?,
            compile_only: variable("cswex")?,
            cannot_run: variable("noxeq")?,
            version: Block(program.value("headv")?),
            line: variable("kvlin").filter(|_| program.is_defined("csln")),
            counters: Counters::of(program),
            wants_largest_integer: variable("mxint").is_some(),
        })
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
            batch_left: variable("stmct")?,
            polls_left: variable("polct").filter(|_| program.is_defined("cpol"))?,
            limit: variable("kvstl")?,
            allowance: variable("kvstc")?,
        })
    }
}
