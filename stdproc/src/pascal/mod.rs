//! Pascal's standard procedures and run-time library.
