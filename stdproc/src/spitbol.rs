//! All that twinvm knows about SPITBOL in particular. It comes from the names in the source.
//!
//! | Module | Knows |
//! |---|---|
//! | `hints`, `variables` | What the optimiser may trust, and the few words that OSINT uses in every run |
//! | `anatomy`, `code`, `image` | Every other name, the error numbers, and how to read memory by them |
//! | `symbols`, `frames`, `values` | The user's names, calls and data |
//! | `log`, `deck`, `syntax` | What is not in memory: the text that the statements were compiled from |
//! | `report`, `undefined` | What is said of errors, and of names that nothing defines |
//! | `view` | What the debugger sees |

mod anatomy;
mod code;
mod deck;
mod frames;
mod hints;
mod image;
mod log;
mod report;
mod symbols;
mod syntax;
mod undefined;
mod values;
mod variables;
mod view;

pub(crate) use self::anatomy::Anatomy;
pub use self::hints::{Boxing, HINTS, Heap, Hints};
pub use self::log::Log;
pub(crate) use self::report::{Report, Reporter};
pub use self::undefined::undefined_names;
pub(crate) use self::variables::{Counters, Spitbol};
pub use self::view::view;
