//! The two ways to run a program, and why a machine may fail to start.

use std::fmt;
use std::str::FromStr;

/// How a machine executes its program. Both engines behave identically.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Engine {
    /// Compiles the program to host code before it runs.
    Native,
    /// Portable and safe; defines the behaviour and serves the debugger.
    Interp,
}

impl Engine {
    /// The engines that this host can run, fastest first.
    pub const AVAILABLE: &'static [Engine] = if crate::os::pages::RUNS_NATIVE_CODE {
        &[Engine::Native, Engine::Interp]
    } else {
        &[Engine::Interp]
    };

    /// The name that `--engine` takes.
    pub fn name(self) -> &'static str {
        match self {
            Engine::Native => "native",
            Engine::Interp => "interp",
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Engine {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        [Engine::Native, Engine::Interp]
            .into_iter()
            .find(|engine| name.eq_ignore_ascii_case(engine.name()))
            .ok_or_else(|| format!("no engine is called `{name}`; use `native` or `interp`"))
    }
}

/// Why a machine could not be set up for a well-formed program.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// The native engine was asked for by name, and cannot run.
    #[error("the native engine cannot run here: {0}; use `--engine interp`")]
    NativeUnavailable(String),
    /// The host, or the guest's 32-bit address space, has no room for the initial memory.
    #[error("not enough memory: the program needs {0} bytes to start")]
    OutOfMemory(u64),
}
