//! From text to a tree, one statement at a time: tokens, then macros, then grammar.

pub mod ast;
mod blocks;
mod declarations;
mod expressions;
mod lexer;
mod macros;
mod parser;
mod statements;
mod token;

pub use blocks::{parse, parse_live};
pub use lexer::{Lexeme, lexemes};
