//! The MINIMAL machine.
