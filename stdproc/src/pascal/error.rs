//! The numbered errors that the library raises, as Pascal's `$error` does, and the words of faults.

use twinvm_runtime::{Halt, Trap};

/// An error of the run-time library. The numbers are upstream's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum LibraryError {
    #[error("this pointer is not from alloc, or was freed before")]
    NotAllocated = 1107,
    #[error("the library routine has no such function code")]
    FunctionCode = 1120,
    #[error("the position or length lies outside the string")]
    Substring = 1201,
    #[error("the tables of translate differ in length")]
    TranslateTable = 1202,
    #[error("the input is not an integer")]
    Integer = 1203,
    #[error("the input is not a real")]
    Real = 1204,
    #[error("the real in the input has two decimal points")]
    SecondPoint = 1205,
    #[error("the real in the input has no digits in its exponent")]
    Exponent = 1206,
    #[error("the input is not a Boolean")]
    Boolean = 1209,
    #[error("the input is neither TRUE nor FALSE")]
    BooleanWord = 1210,
    #[error("the field holds more than a Boolean")]
    AfterBoolean = 1211,
    #[error("the input is not a name")]
    Name = 1212,
    #[error("the field holds more than a name")]
    AfterName = 1213,
    #[error("the name in the input is too short to tell the values apart")]
    ShortName = 1214,
    #[error("the name in the input is not a value of the type")]
    UnknownName = 1215,
    #[error("the input ended where a name was expected")]
    NoName = 1216,
    #[error("the field is too narrow to tell the values apart")]
    NarrowField = 1221,
    #[error("the value is not one of its type")]
    Ordinal = 1222,
    #[error("the text does not fit the string")]
    StringFull = 1226,
}

impl LibraryError {
    /// The fault for text that is no number.
    #[cold]
    pub fn in_text(self, text: &[u8]) -> Halt {
        self.with_remark(byte_order_remark(text))
    }

    fn with_remark(self, remark: &str) -> Halt {
        Halt::trap(
            Trap::ErrorCall,
            format!("error {}: {self}{remark}", self as i32),
        )
    }
}

/// Ends a complaint about text that starts with a byte-order mark, which no editor shows.
pub(super) fn byte_order_remark(text: &[u8]) -> &'static str {
    match text {
        [0xef, 0xbb, 0xbf, ..] => {
            ": it starts with a byte-order mark; save it as UTF-8 without one"
        }
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => {
            ": it starts with the byte-order mark of UTF-16; save it as UTF-8 without one"
        }
        _ => "",
    }
}

/// What the fault says when `new` finds no room.
pub const HEAP_FULL: &str = "the heap of `new` is full";

/// What a range fault says, on every engine and in a translation.
#[cold]
pub fn describe_range_fault(value: i32, low: i32, high: i32) -> String {
    format!("the value {value} is outside {low}..{high}")
}

/// Likewise for a string's index.
#[cold]
pub fn describe_index_fault(index: i32) -> String {
    match index {
        1.. => format!("the index {index} is beyond the length of the string"),
        _ => format!("the index {index} is below 1, where a string starts"),
    }
}

impl From<LibraryError> for Halt {
    #[cold]
    fn from(error: LibraryError) -> Self {
        error.with_remark("")
    }
}
