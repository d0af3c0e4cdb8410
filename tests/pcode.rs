//! Short P-Code programs, each run on every engine and one instruction at a time.

mod calls;
mod control;
mod debugging;
mod dialects;
mod expressions;
mod files;
mod harness;
mod input;
mod instructions;
mod malformed;
mod optimisations;
mod sets;
mod strings;
