//! The table of services. Their names are kept for ever, since compiled programs hold them.

use twinvm_runtime::{Halt, Trap};

use super::format::{CharPointer, Text, Words, signed, word};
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

            /// Its MINIMAL name.
            pub fn name(self) -> &'static str {
                match self {
                    $(Service::$variant => $name,)*
                    $(Service::Pure(Pure::$pure) => $pure_name,)*
                }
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
    Exit            "splex" 0 "end with the status in wa",
    Fault           "splft" 0 "end with the fault at xr",
    BadSubscript    "splsb" 0 "end with a subscript fault",
    PutLine         "splpl" 0 "PUTLINE",
    GetLine         "splgl" 1 "GETLINE",
    Element         "splae" 0 "address of an element",
    Row             "splar" 0 "address of a row descriptor",
    DescribeArray   "splad" 0 "build array descriptors",
    DescribeStrings "splas" 0 "build string descriptors",
    CopyBlock       "splbc" 0 "BCOPY",
    SetBlock        "splbs" 0 "BSET",
    ReadInteger     "splin" 1 "CSN",
    ReadReal        "splir" 1 "CSR",
    ReadDouble      "splid" 1 "CSD",
    WriteInteger    "splon" 1 "CNS",
    WriteReal       "splor" 1 "CRS",
    WriteDouble     "splod" 1 "CDS",
    TakeFirst       "splgi" 1 "GCI",
    TakeLast        "splgd" 1 "GCD",
    AddFirst        "splwf" 1 "WCD",
    AddLast         "splwi" 1 "WCI",
    Peek            "splgc" 0 "GC",
    SetUp           "splsu" 0 "SETUP",
    SetBoth         "splss" 0 "SETS",
    SetReader       "splsr" 0 "SETR",
    SetWriter       "splsw" 0 "SETW",
    CopyString      "splsc" 1 "SCOPY",
    Append          "splsa" 1 "APPEND",
    InitStorage     "splmi" 1 "STORINIT",
    Make            "splmk" 1 "MAKE",
    Free            "splmf" 1 "FREE",
    CheckBlock      "splmb" 1 "test for a block in use",
    SetZone         "splms" 1 "SETZONE",
    SetArray        "splma" 1 "SETARRAY",
    ExtendZone      "splmx" 1 "EXTZONE",
    FreeZone        "splmr" 1 "FREEZONE",
    ; // The pure ones.
    IntegerPower    "splip" "integer power",
    RealAdd         "splra" "real sum",
    RealSubtract    "splrs" "real difference",
    RealMultiply    "splrm" "real product",
    RealDivide      "splrd" "real quotient",
    RealRemainder   "splrr" "real remainder",
    RealPower       "splrp" "real power",
    DoubleAdd       "splda" "double sum",
    DoubleSubtract  "splds" "double difference",
    DoubleMultiply  "spldm" "double product",
    DoubleDivide    "spldd" "double quotient",
    DoubleRemainder "spldr" "double remainder",
    DoublePower     "spldp" "double power",
    ComplexAdd      "splca" "complex sum",
    ComplexSubtract "splcs" "complex difference",
    ComplexMultiply "splcm" "complex product",
    ComplexDivide   "splcd" "complex quotient",
    ComplexPower    "splcp" "complex power",
    RealCompare     "splrc" "real order, -1, 0 or 1",
    DoubleCompare   "spldc" "double order, -1, 0 or 1",
    Float           "splfl" "FLOAT",
    Truncate        "splfx" "FIX",
    Round           "splen" "ENTIER",
    Advance         "splpi" "INCDES",
    Distance        "splpd" "LNGDES",
    Length          "splsl" "LENGTH",
}

impl Pure {
    /// The result for two arguments, of which the second may be unused.
    pub fn apply(self, a: Words, b: Words) -> Result<Words, Halt> {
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
            Pure::Length => Ok(word(Text::from(a).length())),
        }
    }
}

fn integer_power(base: i32, exponent: i32) -> Result<Words, Halt> {
    let exponent = u32::try_from(exponent).map_err(|_| {
        let detail = format!("an integer cannot be raised to the negative power {exponent}");
        Halt::trap(Trap::Range, detail)
    })?;
    Ok(word(base.wrapping_pow(exponent)))
}
