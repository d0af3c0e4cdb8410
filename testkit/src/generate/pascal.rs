//! Pascal with defined behaviour, which is hard on an optimiser's view of pointers.
//!
//! | A program never | Because |
//! |---|---|
//! | Reads what it has not set | Each procedure starts by setting its variables and its result |
//! | Uses a pointer to a dead frame | Each variable has a [`places::Rank`], which bounds what it may point to |
//! | Leaves the variable whose address it took | Each pointer type has a [`types::Aim`], which says what lies around its target |
//! | Runs for ever | Loops are counted, and recursion burns fuel |

mod aliases;
mod calls;
mod declarations;
mod expressions;
mod places;
mod statements;
mod types;
mod writer;

pub use writer::write;
