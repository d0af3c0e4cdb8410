//! The host's clocks.

use std::mem::MaybeUninit;
use std::time::{Duration, SystemTime};

use crate::DateTime;

/// The date and time in the user's zone, if the host can tell.
pub(crate) fn local_time() -> Option<DateTime> {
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

/// The processor time that the calling thread has used.
pub(crate) fn thread_time() -> Duration {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the call writes one `timespec`, which the reference provides.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
