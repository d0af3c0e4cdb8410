//! Translates P-Code to MINIMAL and cross-checks the two machines.
