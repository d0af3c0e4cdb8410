//! What is known of a run of SPITBOL that is not in its memory.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use twinvm_runtime::Diagnostics;

use super::deck::Deck;

/// OSINT's notes on one run, for its reports, the debugger and `check`. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Log(Arc<Mutex<Notes>>);

#[derive(Debug, Default)]
pub(crate) struct Notes {
    pub deck: Deck,
    /// The errors that have been reported.
    pub errors: Diagnostics,
    /// XR as it was at the latest error. SPITBOL's error section overwrites it at once.
    pub xr_at_error: u64,
}

impl Log {
    pub(crate) fn notes(&self) -> MutexGuard<'_, Notes> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The errors that have been reported.
    pub fn errors(&self) -> Diagnostics {
        self.notes().errors.clone()
    }
}
