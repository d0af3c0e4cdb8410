//! The MINIMAL machine, tested through short guest programs on every engine.

mod assembler;
mod faults;
mod harness;
mod instructions;
mod optimiser;
