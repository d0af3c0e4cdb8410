//! The date and the processor time, real or reproducible.

use std::cell::Cell;
use std::mem::MaybeUninit;
use std::time::{Duration, SystemTime};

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

/// The source of all that a guest knows about time.
#[derive(Clone, Debug)]
pub struct Clock {
    /// On a fixed clock, the processor time that was last reported.
    ticks: Option<Cell<Duration>>,
}

impl Clock {
    /// What a fixed clock shows.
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
        Self { ticks: None }
    }

    /// A clock that is the same on every run. The date stands at the start of 2000. Processor
    /// time gains a millisecond at each reading, so that a loop that waits for it ends.
    pub fn fixed() -> Self {
        Self {
            ticks: Some(Cell::default()),
        }
    }

    /// The local date and time.
    pub fn now(&self) -> DateTime {
        self.ticks
            .is_none()
            .then(local_time)
            .flatten()
            .unwrap_or(Self::FIXED)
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

fn local_time() -> Option<DateTime> {
    let since_epoch = SystemTime::UNIX_EPOCH.elapsed().ok()?;
    let seconds = since_epoch.as_secs().try_into().ok()?;
    let mut fields = MaybeUninit::uninit();
    // SAFETY: the call needs a time to read and room for a `tm`. It returns null, or a pointer to
    // that `tm` after filling it.
    let fields = unsafe { libc::localtime_r(&seconds, fields.as_mut_ptr()).as_ref() }?;
    Some(DateTime {
        year: fields.tm_year + 1900,
        month: fields.tm_mon as u8 + 1,
        day: fields.tm_mday as u8,
        hour: fields.tm_hour as u8,
        minute: fields.tm_min as u8,
        second: fields.tm_sec as u8,
        nanosecond: since_epoch.subsec_nanos(),
        weekday: fields.tm_wday as u8,
    })
}

fn thread_time() -> Duration {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the call writes one `timespec`, which the reference provides.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
