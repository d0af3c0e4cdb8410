//! What differs on Windows: its paths, its shell and its console.
#![cfg(windows)]

mod commands;
mod console;
mod paths;
mod pseudoconsole;
