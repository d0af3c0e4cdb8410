//! The table of standard procedures, which `CSP` calls with operands on the stack.

use std::fmt;
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{Addr, Halt, Memory, Spelling, System};

use super::{Kind, Value};

/// What a standard procedure does to the operand stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature<'a> {
    /// Its operands, deepest first.
    pub takes: &'a [Kind],
    /// How many of them, counted from the deepest, stay on the stack.
    pub keeps: usize,
    /// What it then pushes.
    pub result: Option<Kind>,
    /// Whether a dummy integer follows the result, for `EIO` to pop.
    pub filler: bool,
}

macro_rules! standard_procedures {
    (@result) => { None };
    (@result $kind:ident) => { Some(Kind::$kind) };
    (@filler) => { false };
    (@filler filler) => { true };
    ($($variant:ident $name:literal [$($takes:ident)*] keeps $keeps:literal
        $(-> $result:ident $(+ $filler:ident)?)?, $effect:literal;)*) => {
        /// One form of a standard procedure. Some names have changed their operands over the years.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
        #[repr(u8)]
        pub enum StdProc {
            $(#[doc = $effect] $variant,)*
        }

        impl StdProc {
            /// Every form, in the order of its code. Of two forms, the usual one comes first.
            pub const ALL: &'static [StdProc] = &[$(StdProc::$variant),*];

            /// The name that follows `CSP`.
            pub const fn name(self) -> &'static str {
                match self { $(StdProc::$variant => $name,)* }
            }

            /// Its effect on the operand stack.
            pub const fn signature(self) -> Signature<'static> {
                match self {
                    $(StdProc::$variant => Signature {
                        takes: &[$(Kind::$takes),*],
                        keeps: $keeps,
                        result: standard_procedures!(@result $($result)?),
                        filler: standard_procedures!(@filler $($($filler)?)?),
                    },)*
                }
            }
        }
    };
}

standard_procedures! {
    Sio      "SIO"  [Int] keeps 1,                 "file: starts a group of calls; does nothing";
    Eio      "EIO"  [Int] keeps 0,                 "file: ends the group; does nothing";
    Fdf      "FDF"  [Int Int Int] keeps 1,         "file, name, component size (0 for text): declares";
    FdfText  "FDF"  [Int Int] keeps 1,             "file, name: declares a text file";
    Res      "RES"  [Int] keeps 1,                 "file: `reset`";
    Rew      "REW"  [Int] keeps 1,                 "file: `rewrite`";
    Apn      "APN"  [Int] keeps 1,                 "file: `append`";
    Cls      "CLS"  [Int] keeps 1,                 "file: `close`";
    Get      "GET"  [Int] keeps 1,                 "file: `get`";
    Put      "PUT"  [Int] keeps 1,                 "file: `put`";
    Peek     "PEEK" [Int] keeps 1,                 "address: if it is `input`, fills its buffer variable";
    Hold     "HOLD" [Int] keeps 1,                 "address: likewise, and keeps it filled from now on";
    Eof      "EOF"  [Int] keeps 0 -> Int + filler, "file: `eof`";
    Eln      "ELN"  [Int] keeps 0 -> Int + filler, "file: `eoln`";
    Eol      "EOL"  [Int] keeps 0 -> Int + filler, "file: skips blanks within the line, then `eoln`";
    Eot      "EOT"  [Int] keeps 0 -> Int + filler, "file: skips blanks and line ends, then `eof`";

    Rln      "RLN"  [Int] keeps 1,                 "file: `readln`";
    Rdb      "RDB"  [Int Int] keeps 1,             "file, address: reads a Boolean";
    Rdc      "RDC"  [Int Int] keeps 1,             "file, address: reads a character";
    RdcField "RDC"  [Int Int Int] keeps 1,         "file, address, width: reads a character";
    Rdi      "RDI"  [Int Int] keeps 1,             "file, address: reads a four-byte integer";
    Rdh      "RDH"  [Int Int] keeps 1,             "file, address: reads a two-byte integer";
    Rdy      "RDY"  [Int Int] keeps 1,             "file, address: reads a one-byte integer";
    Rdr      "RDR"  [Int Int] keeps 1,             "file, address: reads a real";
    Rds      "RDS"  [Int Int Int] keeps 1,         "file, address, length: reads a character array";
    Rdv      "RDV"  [Int Int Int] keeps 1,         "file, address, capacity: reads a string";
    Rdd      "RDD"  [Int Int Int] keeps 1,         "file, address, size: reads a binary component";
    Rfc      "RFC"  [Int Int Int] keeps 2 -> Int,  "file, address, width: reads and pushes a character";
    Rfs      "RFS"  [Int Int Int Int] keeps 1,     "file, address, length, width: reads a character array";
    Rfv      "RFV"  [Int Int Int Int] keeps 1,     "file, address, capacity, width: reads a string";

    Wln      "WLN"  [Int] keeps 1,                 "file: `writeln`";
    Wrb      "WRB"  [Int Int Int] keeps 1,         "file, Boolean, width: writes";
    Wrc      "WRC"  [Int Int Int] keeps 1,         "file, character, width: writes";
    Wri      "WRI"  [Int Int Int] keeps 1,         "file, integer, width: writes";
    Wrp      "WRP"  [Int Int Int] keeps 1,         "file, pointer, width: writes";
    Wrr      "WRR"  [Int Real Int Int] keeps 1,    "file, real, width, decimals: writes";
    WrrEarly "WRR"  [Int Real Int Int] keeps 1,    "the same until 1982, when 0 decimals asked for an exponent";
    WrrPlain "WRR"  [Int Real Int] keeps 1,        "file, real, width: writes with an exponent";
    Wrs      "WRS"  [Int Int Int Int] keeps 1,     "file, address, width, length: writes a character array";
    Wrv      "WRV"  [Int Int Int] keeps 1,         "file, address, width: writes a string";
    Wrx      "WRX"  [Int Int Int Int] keeps 1,     "file, ordinal, width, table: writes a scalar's name";
    Wrd      "WRD"  [Int Int Int] keeps 1,         "file, address, size: writes a binary component";
    Wre      "WRE"  [Int Int Int] keeps 1,         "file, scalar, size: writes a binary component";
    WreReal  "WRE"  [Int Real Int] keeps 1,        "file, real, size: writes a binary component";
    Pag      "PAG"  [Int] keeps 1,                 "file: `page`";
    Skp      "SKP"  [Int Int] keeps 1,             "file, count: skips or writes lines";
    Lim      "LIM"  [Int Int] keeps 1,             "file, count: limits the lines still to be written";
    Msg      "MSG"  [Int Int] keeps 0,             "address, length: writes a line to standard error";

    Clk      "CLK"  [Int] keeps 0 -> Int,          "selector: milliseconds of processor time";
    Dat      "DAT"  [] keeps 0,                    "refreshes the variable `date`";
    Tim      "TIM"  [] keeps 0,                    "refreshes the variable `time`";
    Trp      "TRP"  [Int Int] keeps 0,             "code, address: calls the trap handler";
    Xit      "XIT"  [Int] keeps 0,                 "status: ends the program";

    Trc      "TRC"  [Real] keeps 0 -> Int,         "`trunc`";
    Rnd      "RND"  [Real] keeps 0 -> Int,         "`round`";
    Flr      "FLR"  [Real] keeps 0 -> Real,        "`floor`";
    Sin      "SIN"  [Real] keeps 0 -> Real,        "`sin`";
    Cos      "COS"  [Real] keeps 0 -> Real,        "`cos`";
    Exp      "EXP"  [Real] keeps 0 -> Real,        "`exp`";
    Log      "LOG"  [Real] keeps 0 -> Real,        "`ln`";
    Sqt      "SQT"  [Real] keeps 0 -> Real,        "`sqrt`";
    Atn      "ATN"  [Real] keeps 0 -> Real,        "`arctan`";
}

impl StdProc {
    /// Names that upstream reserves, but that have no definition outside an IBM mainframe.
    pub const UNDEFINED: &'static [&'static str] = &[
        "N01", "N02", "N03", "N04", "N05", "N06", "N07", "N08", "N09", "PAK", "TRA", "WRO",
    ];
}

/// What a `CSP` instruction calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub enum Procedure {
    /// One from the table.
    Standard(StdProc),
    /// One added with [`Procedures::add`], by its position.
    Added(u16),
}

impl Procedure {
    /// What the same name and operands meant to the compilers of 1979 and 1982.
    #[must_use]
    pub fn until_1982(self) -> Self {
        match self {
            Procedure::Standard(StdProc::Wrr) => Procedure::Standard(StdProc::WrrEarly),
            unchanged => unchanged,
        }
    }
}

type Body = dyn Fn(&[Value], &mut Memory, &mut System) -> Result<Value, Halt> + Send + Sync;
type TrapHandler = dyn Fn(i32, Addr, &mut Memory, &mut System) -> Result<(), Halt> + Send + Sync;

#[derive(Clone)]
pub(super) struct Added {
    name: String,
    pub(super) takes: Vec<Kind>,
    result: Option<Kind>,
    pub(super) body: Arc<Body>,
}

/// The standard procedures that a program may call: the table, and what a library user has added.
#[derive(Clone, Default)]
pub struct Procedures {
    pub(super) added: Vec<Added>,
    pub(super) trap_handler: Option<Arc<TrapHandler>>,
}

impl Procedures {
    /// Adds `CSP name`, which pops `takes` (deepest first) and pushes `result`.
    /// It wins over a procedure of the same name in the table.
    pub fn add(
        &mut self,
        name: &str,
        takes: &[Kind],
        result: Option<Kind>,
        body: impl Fn(&[Value], &mut Memory, &mut System) -> Result<Value, Halt> + Send + Sync + 'static,
    ) -> &mut Self {
        self.added.push(Added {
            name: name.to_ascii_uppercase(),
            takes: takes.to_vec(),
            result,
            body: Arc::new(body),
        });
        self
    }

    /// Sets what `CSP TRP`, Pascal's `trap(code, variable)`, calls.
    pub fn on_trap(
        &mut self,
        handler: impl Fn(i32, Addr, &mut Memory, &mut System) -> Result<(), Halt>
        + Send
        + Sync
        + 'static,
    ) -> &mut Self {
        self.trap_handler = Some(Arc::new(handler));
        self
    }

    /// How many have been added.
    pub fn added_count(&self) -> usize {
        self.added.len()
    }

    /// The procedure that `CSP name` means, if there is one.
    ///
    /// `operands` are the kinds on the stack from the file of the enclosing `SIO` upward. They
    /// choose among the forms of a name; where none fits, the usual form is returned.
    pub fn select(&self, name: &str, operands: &[Kind]) -> Option<Procedure> {
        if let Some(index) = self.added.iter().rposition(|added| added.name == name) {
            return index.try_into().ok().map(Procedure::Added);
        }
        // `PEEK` and `HOLD` are too long to match: only the loader calls them.
        let spelling = Spelling::read(name.as_bytes())?;
        let is_named = |form: &&StdProc| Spelling::read(form.name().as_bytes()) == Some(spelling);
        let mut forms = StdProc::ALL.iter().filter(is_named);
        let usual = forms.clone().next();
        let fitting = forms.find(|form| form.signature().takes == operands);
        fitting.or(usual).copied().map(Procedure::Standard)
    }

    /// The name that follows `CSP`.
    pub fn name(&self, procedure: Procedure) -> &str {
        match procedure {
            Procedure::Standard(standard) => standard.name(),
            Procedure::Added(index) => &self.added[usize::from(index)].name,
        }
    }

    /// The procedure's effect on the operand stack.
    pub fn signature(&self, procedure: Procedure) -> Signature<'_> {
        match procedure {
            Procedure::Standard(standard) => standard.signature(),
            Procedure::Added(index) => {
                let added = &self.added[usize::from(index)];
                Signature {
                    takes: &added.takes,
                    keeps: 0,
                    result: added.result,
                    filler: false,
                }
            }
        }
    }
}

impl fmt::Debug for Procedures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The cache's keys rely on this to show all that loading depends on.
        let added = self.added.iter();
        let declarations = added.map(|added| (&added.name, &added.takes, added.result));
        f.debug_list().entries(declarations).finish()
    }
}
