//! What guests call: Pascal's standard procedures and library, and MINIMAL's `exp` procedures.
//!
//! Nothing here knows a machine's internals, so P-Code translated to MINIMAL calls the same code.

mod blocks;
pub mod external;
pub mod osint;
pub mod pascal;
pub mod spitbol;
pub mod spl;
