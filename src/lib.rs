//! Runs Stanford Pascal P-Code and MINIMAL programs.
