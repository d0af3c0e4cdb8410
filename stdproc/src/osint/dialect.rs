//! What OSINT learns about the program that calls it.
//!
//! Some contracts depend on conditional-assembly symbols, and a few services need SPITBOL's own
//! variables. A program that lacks those gets the plain contracts of the specification.

use crate::blocks::TypeWords;
use crate::external::Symbols;
use crate::spitbol::Spitbol;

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
