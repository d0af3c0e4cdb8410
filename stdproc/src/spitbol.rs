//! All that twinvm knows about SPITBOL in particular. It comes from the names in the source.

mod hints;
mod variables;

pub use self::hints::{Boxing, HINTS, Heap, Hints};
pub(crate) use self::variables::{Counters, Spitbol};
