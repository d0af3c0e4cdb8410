//! The SPL manual, section by section. Every program that is accepted runs on every engine.

mod allocation;
mod arrays;
mod calls;
mod command;
mod constants;
mod conversions;
mod debugger;
mod declarations;
mod dialect;
mod expressions;
mod fields;
mod files;
mod generated;
mod harness;
mod limits;
mod macros;
mod output;
mod scopes;
mod several_files;
mod statements;
mod strings;
mod zones;
