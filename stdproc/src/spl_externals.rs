//! The externals that compiled SPL calls.
