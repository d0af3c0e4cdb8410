//! The Stanford Pascal P-Code machine.
