//! The support routines, which are written in MINIMAL, and the names that emitted code uses.

use twinvm_minimal::write::{Conventions, Symbol};
use twinvm_stdproc::spl::{Dialect, Pure, Service};

const WORDS: &str = include_str!("support/words.min");
const CONTROL: &str = include_str!("support/control.min");
const REALS: &str = include_str!("support/reals.min");

const CONVENTIONS: Conventions = Conventions {
    data: include_str!("support/data.min"),
    shared_numbers: &[Symbol::new("signv"), Symbol::new("modul")],
    routines: &[
        WORDS,
        CONTROL,
        REALS,
        include_str!("support/formats1969.min"),
    ],
    reserved: &["spl", "spm", "arg", "srv", "rt"],
    first_number: "val01",
    first_bits: "bit01",
    first_signed: "int01",
    describe_bits: |bits| format!("{bits:o}B"),
};

/// The dialects differ in the routines that know how strings and REALs are kept.
pub fn conventions(dialect: Dialect) -> &'static Conventions {
    match dialect {
        Dialect::Of1974 => &Conventions {
            routines: &[
                WORDS,
                CONTROL,
                REALS,
                include_str!("support/formats1974.min"),
            ],
            ..CONVENTIONS
        },
        _ => &CONVENTIONS,
    }
}

// Working storage.
pub const STACK_LIMIT: Symbol = Symbol::new("rtlim");
pub const ENTRY: Symbol = Symbol::new("rtent");
pub const SIGNATURE: Symbol = Symbol::new("rtsig");
pub const ACTIVATION: Symbol = Symbol::new("rtact");
pub const SERIAL: Symbol = Symbol::new("rtser");
pub const SCRATCH: Symbol = Symbol::new("rttmp");
/// The cells that hold the top and the end of each region's stack, as byte addresses.
pub const CORE_STACKS: [[Symbol; 2]; 2] = [
    [Symbol::new("rtntp"), Symbol::new("rtnen")],
    [Symbol::new("rtftp"), Symbol::new("rtfen")],
];

// Routines.
pub const LOAD: Symbol = Symbol::new("rtlod");
pub const SHIFT: Symbol = Symbol::new("rtshf");
pub const CYCLE: Symbol = Symbol::new("rtcyc");
pub const MAKE: Symbol = Symbol::new("rtmak");
pub const MATCH: Symbol = Symbol::new("rtmat");
pub const GOTO: Symbol = Symbol::new("rtgot");

// Tables and routines that depend on the program, and so are emitted.
pub const INITIAL_WORDS: Symbol = Symbol::new("rtini");
pub const LABEL_TABLE: Symbol = Symbol::new("rtlab");
pub const OVERFLOW_FORMALS: Symbol = Symbol::new("rtovf");
pub const INVOKE: Symbol = Symbol::new("rtinv");
pub const LAND: Symbol = Symbol::new("rtlan");

/// The label of a word of the slots that hold a service's arguments and result.
pub fn service_slot(word: u32) -> Symbol {
    Symbol::new(&format!("srv{word:02}"))
}

/// The routine that does a service's usual case, and takes its exit if the service must run.
pub fn quick_form(service: Service) -> Option<Symbol> {
    Some(Symbol::new(match service {
        Service::TakeFirst => "rtgci",
        Service::AddLast => "rtwci",
        Service::Pure(Pure::RealAdd) => "rtadd",
        Service::Pure(Pure::RealSubtract) => "rtsub",
        Service::Pure(Pure::RealMultiply) => "rtmul",
        Service::Pure(Pure::RealDivide) => "rtdiv",
        Service::Pure(Pure::RealCompare) => "rtcmp",
        Service::Pure(Pure::Float) => "rtflo",
        Service::Pure(Pure::Truncate) => "rtfix",
        _ => return None,
    }))
}
