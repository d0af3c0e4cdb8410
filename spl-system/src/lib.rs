//! The interactive system of SPL.
