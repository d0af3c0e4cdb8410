//! Compiles SPL, the Model I systems language, to MINIMAL.
