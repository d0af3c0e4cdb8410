//! Everything outside the guest.

use crate::Stop;

/// Everything outside the guest.
#[derive(Default)]
pub struct System {
    /// Stops the guest from outside.
    pub stop: Stop,
}
