//! The run-time errors that a translated program finds for itself, and reports through `pfail`.

use twinvm_runtime::{Addr, Halt, Trap, printable};

use crate::external::Call;
use crate::pascal::{HEAP_FULL, describe_index_fault, describe_range_fault};

macro_rules! failures {
    ($($number:literal $variant:ident $symbol:literal $trap:ident $meaning:literal,)*) => {
        /// What `pfail` takes in WA.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Failure {
            $(#[doc = $meaning] $variant = $number,)*
        }

        impl Failure {
            /// Every failure, in the order of its number.
            pub const ALL: &'static [Failure] = &[$(Failure::$variant),*];

            /// What a translated program calls its number.
            pub fn symbol(self) -> &'static str {
                match self { $(Failure::$variant => $symbol,)* }
            }

            /// What went wrong.
            pub fn meaning(self) -> &'static str {
                match self { $(Failure::$variant => $meaning,)* }
            }

            fn trap(self) -> Trap {
                match self { $(Failure::$variant => Trap::$trap,)* }
            }
        }
    };
}

failures! {
    1  Bounds          "erbnd" Range           "a value is outside wb..wc",
    2  Element         "erelt" Range           "a set has no room for a range",
    3  ZeroDivide      "erdiv" ZeroDivide      "division by zero",
    4  NilPointer      "ernil" NilPointer      "access through nil",
    5  BadAddress      "eradr" BadAddress      "access outside memory",
    6  StackFull       "erstk" StackOverflow   "no room for a frame",
    7  HeapFull        "erhep" StackOverflow   "no room for a new block",
    8  BadProcedure    "erprc" BadBranch       "a parameter is no procedure",
    9  BadLongJump     "erjmp" BadLongBranch   "a jump has no live target",
    10 Raised          "erusr" ErrorCall       "the program raised error wb",
    11 Undefined       "erext" Undefined       "wc characters at wb name nothing",
    12 StringSpace     "erssp" StringSpace     "the string work area is full",
    13 UndefinedString "ersun" UndefinedString "a string has no value",
    14 StringSize      "erssi" StringSize      "a string is too long",
    15 StringRange     "ersix" StringRange     "a string index is out of range",
    16 Value           "erval" Range           "xl is outside wb..wc",
    17 Index           "erinx" StringRange     "a string has no character wb",
}

/// The fault that the registers describe, in the P-Code machine's words.
pub(super) fn halt(call: &Call<'_>) -> Halt {
    let (number, wb, wc) = (call.registers.wa, call.registers.wb, call.registers.wc);
    let Some(&failure) = Failure::ALL
        .iter()
        .find(|&&failure| failure as u64 == number)
    else {
        return Halt::trap(Trap::ErrorCall, format!("`pfail` has no fault {number}"));
    };
    let detail = match failure {
        Failure::Bounds => format!("a value is outside {}..{}", wb as i32, wc as i32),
        Failure::Value => describe_range_fault(call.registers.xl as i32, wb as i32, wc as i32),
        Failure::Index => describe_index_fault(wb as i32),
        Failure::HeapFull => HEAP_FULL.to_owned(),
        Failure::Raised => format!("the program raised error {}", wb as i32),
        Failure::Undefined => {
            let name = call
                .memory
                .bytes(Addr::from_word(wb), wc.min(u8::MAX.into()) as u32);
            format!(
                "`{}` is called, but nothing defines it",
                printable(name.unwrap_or_default())
            )
        }
        _ => return failure.trap().into(),
    };
    Halt::trap(failure.trap(), detail)
}
