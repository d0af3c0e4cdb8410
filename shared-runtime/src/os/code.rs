//! Whether this process may run code that it has written.

use std::{io, ptr};

use super::checked;

/// Fails where writable memory cannot become executable, as under `MemoryDenyWriteExecute`.
pub(crate) fn probe() -> io::Result<()> {
    let (writable, executable) = (
        libc::PROT_READ | libc::PROT_WRITE,
        libc::PROT_READ | libc::PROT_EXEC,
    );
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: the calls must not touch memory that is in use. The kernel chooses a fresh page,
    // and nothing else learns of it.
    unsafe {
        let page = libc::mmap(ptr::null_mut(), 1, writable, flags, -1, 0);
        if page == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        let result = checked(libc::mprotect(page, 1, executable));
        libc::munmap(page, 1);
        result.map(drop)
    }
}
