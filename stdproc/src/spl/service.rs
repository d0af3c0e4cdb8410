//! The table of services. Their names are kept for ever, since compiled programs hold them.

use twinvm_runtime::{Halt, Trap};

use super::Dialect;
use super::format::{CharPointer, Words, signed, word};
use super::number::{self, Double, Operation, Real};

macro_rules! services {
    (
        $($variant:ident $name:literal $exits:literal $meaning:literal,)*
        ;
        $($pure:ident $pure_name:literal $pure_meaning:literal,)*
    ) => {
        /// An `exp` procedure of compiled SPL.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Service {
            $(#[doc = $meaning] $variant,)*
            /// A function of its first two arguments alone.
            Pure(Pure),
        }

        /// A service that the compiler can also apply to constants.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Pure {
            $(#[doc = $pure_meaning] $pure,)*
        }

        impl Service {
            pub(super) const ALL: &'static [Service] =
                &[$(Service::$variant,)* $(Service::Pure(Pure::$pure),)*];

            /// Its MINIMAL name, which also tells it how the program keeps its values.
            pub fn name(self, dialect: Dialect) -> &'static str {
                let names = match self {
                    $(Service::$variant => [concat!("spl", $name), concat!("spm", $name)],)*
                    $(Service::Pure(Pure::$pure) => {
                        [concat!("spl", $pure_name), concat!("spm", $pure_name)]
                    })*
                };
                // A support routine that both dialects share calls these two.
                let is_shared = matches!(self, Service::Make | Service::CheckBlock);
                names[usize::from(dialect == Dialect::Of1974 && !is_shared)]
            }

            /// Whether it has a failure exit.
            pub fn can_fail(self) -> bool {
                match self {
                    $(Service::$variant => $exits == 1,)*
                    Service::Pure(_) => false,
                }
            }

            /// What it does, in a few words.
            pub fn meaning(self) -> &'static str {
                match self {
                    $(Service::$variant => $meaning,)*
                    $(Service::Pure(Pure::$pure) => $pure_meaning,)*
                }
            }
        }
    };
}

services! {
    Exit            "ex" 0 "end with the status in wa",
    Fault           "ft" 0 "end with the fault at xr",
    BadSubscript    "sb" 0 "end with a subscript fault",
    PutLine         "pl" 0 "PUTLINE",
    GetLine         "gl" 1 "GETLINE",
    Element         "ae" 0 "address of an element",
    Row             "ar" 0 "address of a row descriptor",
    DescribeArray   "ad" 0 "build array descriptors",
    DescribeStrings "as" 0 "build string descriptors",
    CopyBlock       "bc" 0 "BCOPY",
    SetBlock        "bs" 0 "BSET",
    ReadInteger     "in" 1 "CSN",
    ReadReal        "ir" 1 "CSR",
    ReadDouble      "id" 1 "CSD",
    WriteInteger    "on" 1 "CNS",
    WriteReal       "or" 1 "CRS",
    WriteDouble     "od" 1 "CDS",
    TakeFirst       "gi" 1 "GCI",
    TakeLast        "gd" 1 "GCD",
    AddFirst        "wf" 1 "WCD",
    AddLast         "wi" 1 "WCI",
    Peek            "gc" 0 "GC",
    SetUp           "su" 0 "SETUP",
    SetBoth         "ss" 0 "SETS",
    SetReader       "sr" 0 "SETR",
    SetWriter       "sw" 0 "SETW",
    CopyString      "sc" 1 "SCOPY",
    Append          "sa" 1 "APPEND",
    InitStorage     "mi" 1 "STORINIT",
    Make            "mk" 1 "MAKE",
    Free            "mf" 1 "FREE",
    CheckBlock      "mb" 1 "test for a block in use",
    SetZone         "ms" 1 "SETZONE",
    SetArray        "ma" 1 "SETARRAY",
    ExtendZone      "mx" 1 "EXTZONE",
    FreeZone        "mr" 1 "FREEZONE",
    ; // The pure ones.
    IntegerPower    "ip" "integer power",
    RealAdd         "ra" "real sum",
    RealSubtract    "rs" "real difference",
    RealMultiply    "rm" "real product",
    RealDivide      "rd" "real quotient",
    RealRemainder   "rr" "real remainder",
    RealPower       "rp" "real power",
    DoubleAdd       "da" "double sum",
    DoubleSubtract  "ds" "double difference",
    DoubleMultiply  "dm" "double product",
    DoubleDivide    "dd" "double quotient",
    DoubleRemainder "dr" "double remainder",
    DoublePower     "dp" "double power",
    ComplexAdd      "ca" "complex sum",
    ComplexSubtract "cs" "complex difference",
    ComplexMultiply "cm" "complex product",
    ComplexDivide   "cd" "complex quotient",
    ComplexPower    "cp" "complex power",
    RealCompare     "rc" "real order, -1, 0 or 1",
    DoubleCompare   "dc" "double order, -1, 0 or 1",
    Float           "fl" "FLOAT",
    Truncate        "fx" "FIX",
    Round           "en" "ENTIER",
    Advance         "pi" "INCDES",
    Distance        "pd" "LNGDES",
    Length          "sl" "LENGTH",
}

impl Pure {
    /// The result for two arguments, of which the second may be unused.
    pub fn apply(self, dialect: Dialect, a: Words, b: Words) -> Result<Words, Halt> {
        use Pure::*;
        let (to_ieee, to_core) = (|n| dialect.to_ieee(n), |n| dialect.to_core(n));
        match self {
            IntegerPower | Advance | Distance | Length => self.compute(a, b),
            RealCompare | DoubleCompare | Truncate | Round => self.compute(to_ieee(a), to_ieee(b)),
            Float => self.compute(a, b).map(to_core),
            ComplexAdd | ComplexSubtract | ComplexMultiply | ComplexDivide | ComplexPower => self
                .compute(each_part(a, to_ieee), each_part(b, to_ieee))
                .map(|result| each_part(result, to_core)),
            RealAdd | RealSubtract | RealMultiply | RealDivide | RealRemainder | RealPower
            | DoubleAdd | DoubleSubtract | DoubleMultiply | DoubleDivide | DoubleRemainder
            | DoublePower => self.compute(to_ieee(a), to_ieee(b)).map(to_core),
        }
    }

    fn compute(self, a: Words, b: Words) -> Result<Words, Halt> {
        use Operation::{Add, Divide, Multiply, Power, Remainder, Subtract};
        use number::{arithmetic, complex};
        let pointer = |words: Words| CharPointer(words[0]);
        match self {
            Pure::IntegerPower => integer_power(signed(a[0]), signed(b[0])),
            Pure::RealAdd => arithmetic::<Real>(Add, a, b),
            Pure::RealSubtract => arithmetic::<Real>(Subtract, a, b),
            Pure::RealMultiply => arithmetic::<Real>(Multiply, a, b),
            Pure::RealDivide => arithmetic::<Real>(Divide, a, b),
            Pure::RealRemainder => arithmetic::<Real>(Remainder, a, b),
            Pure::RealPower => arithmetic::<Real>(Power, a, b),
            Pure::DoubleAdd => arithmetic::<Double>(Add, a, b),
            Pure::DoubleSubtract => arithmetic::<Double>(Subtract, a, b),
            Pure::DoubleMultiply => arithmetic::<Double>(Multiply, a, b),
            Pure::DoubleDivide => arithmetic::<Double>(Divide, a, b),
            Pure::DoubleRemainder => arithmetic::<Double>(Remainder, a, b),
            Pure::DoublePower => arithmetic::<Double>(Power, a, b),
            Pure::ComplexAdd => complex(a, b, |a, b| Ok(a.add(b))),
            Pure::ComplexSubtract => complex(a, b, |a, b| Ok(a.subtract(b))),
            Pure::ComplexMultiply => complex(a, b, |a, b| Ok(a.multiply(b))),
            Pure::ComplexDivide => complex(a, b, |a, b| a.divide(b)),
            Pure::ComplexPower => complex(a, b, |a, b| a.power(b)),
            Pure::RealCompare => Ok(number::compare::<Real>(a, b)),
            Pure::DoubleCompare => Ok(number::compare::<Double>(a, b)),
            Pure::Float => number::float(signed(a[0])),
            Pure::Truncate => number::truncate(a),
            Pure::Round => number::round(a),
            Pure::Advance => Ok([pointer(a).advance(signed(b[0])).0, 0, 0, 0]),
            Pure::Distance => Ok(word(pointer(a).distance_to(pointer(b)))),
            Pure::Length => Ok(word(CharPointer(a[1]).distance_to(CharPointer(a[2])))),
        }
    }
}

fn each_part(complex: Words, convert: impl Fn(Words) -> Words) -> Words {
    let [re, im] = [0, 2].map(|at| convert([complex[at], complex[at + 1], 0, 0]));
    [re[0], re[1], im[0], im[1]]
}

fn integer_power(base: i32, exponent: i32) -> Result<Words, Halt> {
    let exponent = u32::try_from(exponent).map_err(|_| {
        let detail = format!("an integer cannot be raised to the negative power {exponent}");
        Halt::trap(Trap::Range, detail)
    })?;
    Ok(word(base.wrapping_pow(exponent)))
}
