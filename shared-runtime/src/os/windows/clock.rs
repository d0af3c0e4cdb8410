//! The host's clocks.

use std::time::Duration;

use windows_sys::Win32::Foundation::{FILETIME, SYSTEMTIME};
use windows_sys::Win32::System::SystemInformation::GetLocalTime;
use windows_sys::Win32::System::Threading::{GetCurrentThread, GetThreadTimes};

use crate::DateTime;

/// The date and time in the user's zone.
pub(crate) fn local_time() -> Option<DateTime> {
    let mut now = SYSTEMTIME::default();
    // SAFETY: the call writes one `SYSTEMTIME`, which the reference provides.
    unsafe { GetLocalTime(&mut now) };
    Some(DateTime {
        year: now.wYear.into(),
        month: now.wMonth as u8,
        day: now.wDay as u8,
        hour: now.wHour as u8,
        minute: now.wMinute as u8,
        second: now.wSecond as u8,
        nanosecond: u32::from(now.wMilliseconds) * 1_000_000,
        weekday: now.wDayOfWeek as u8,
    })
}

/// The processor time that the calling thread has used.
pub(crate) fn thread_time() -> Duration {
    let [mut start, mut end, mut kernel, mut user] = [FILETIME::default(); 4];
    // SAFETY: the call writes four times, which the references provide.
    unsafe {
        GetThreadTimes(
            GetCurrentThread(),
            &mut start,
            &mut end,
            &mut kernel,
            &mut user,
        )
    };
    let ticks =
        |time: FILETIME| u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime);
    from_ticks(ticks(kernel) + ticks(user))
}

/// Windows counts in tenths of a microsecond.
pub(super) fn from_ticks(ticks: u64) -> Duration {
    Duration::from_micros(ticks / 10) + Duration::from_nanos(ticks % 10 * 100)
}
