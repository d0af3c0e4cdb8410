//! The date and the processor time, real or reproducible.

use std::cell::Cell;
use std::time::Duration;

use crate::os::clock::{local_time, thread_time};

/// A moment in local time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DateTime {
    /// With its century.
    pub year: i32,
    /// From 1.
    pub month: u8,
    /// From 1.
    pub day: u8,
    /// From 0 to 23.
    pub hour: u8,
    /// From 0 to 59.
    pub minute: u8,
    /// From 0 to 60.
    pub second: u8,
    /// Within the second.
    pub nanosecond: u32,
    /// 0 is Sunday.
    pub weekday: u8,
}

impl DateTime {
    /// The time of day, as `HH:MM:SS`.
    pub fn time(self) -> String {
        format!("{:02}:{:02}:{:02}", self.hour, self.minute, self.second)
    }
}

/// The source of all that a guest knows about time.
#[derive(Clone, Debug)]
pub struct Clock {
    /// On a fixed clock, the processor time that was last reported.
    ticks: Option<Cell<Duration>>,
    /// What a fixed clock shows, or a real one if the host cannot tell.
    date: DateTime,
}

impl Clock {
    const FIXED: DateTime = DateTime {
        year: 2000,
        month: 1,
        day: 1,
        hour: 0,
        minute: 0,
        second: 0,
        nanosecond: 0,
        weekday: 6,
    };

    /// The host's clock.
    pub fn real() -> Self {
        Self {
            ticks: None,
            date: Self::FIXED,
        }
    }

    /// A clock that is the same on every run. The date stands at the start of 2000. Processor
    /// time gains a millisecond at each reading, so that a loop that waits for it ends.
    pub fn fixed() -> Self {
        Self {
            ticks: Some(Cell::default()),
            date: Self::FIXED,
        }
    }

    /// A fixed clock whose date stands at the present moment.
    pub fn fixed_at_present() -> Self {
        Self {
            date: Self::real().now(),
            ..Self::fixed()
        }
    }

    /// The local date and time.
    pub fn now(&self) -> DateTime {
        self.ticks
            .is_none()
            .then(local_time)
            .flatten()
            .unwrap_or(self.date)
    }

    /// The processor time that the calling thread has used.
    pub fn cpu_time(&self) -> Duration {
        let Some(ticks) = &self.ticks else {
            return thread_time();
        };
        ticks.set(ticks.get() + Duration::from_millis(1));
        ticks.get()
    }
}
