//! The code generator that both machines use.
