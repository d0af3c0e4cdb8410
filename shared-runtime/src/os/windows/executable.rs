//! What tells this build of twinvm from every other.

use windows_sys::Win32::System::Diagnostics::Debug::IMAGE_NT_HEADERS64;
use windows_sys::Win32::System::LibraryLoader::GetModuleFileNameW;
use windows_sys::Win32::System::SystemServices::IMAGE_DOS_HEADER;

use super::path_by;
use crate::os::file::Status;

unsafe extern "C" {
    /// The linker's name for the start of the program or DLL that holds this code.
    static __ImageBase: IMAGE_DOS_HEADER;
}

/// Bytes that differ for any other build of the program or DLL that holds this code.
///
/// Its file may have been renamed and replaced since it was loaded, so they include the linker's
/// time stamp and checksum as they are in memory.
pub(crate) fn executable_identity() -> Option<Vec<u8>> {
    let base = (&raw const __ImageBase).cast_mut();
    // SAFETY: a loaded image starts with this header, which says how far on the other lies.
    let headers: IMAGE_NT_HEADERS64 = unsafe {
        let at = base.expose_provenance() + (*base).e_lfanew as usize;
        std::ptr::with_exposed_provenance::<IMAGE_NT_HEADERS64>(at).read_unaligned()
    };
    let marks = [
        headers.FileHeader.TimeDateStamp,
        headers.OptionalHeader.CheckSum,
        headers.OptionalHeader.SizeOfCode,
    ];
    // SAFETY: an image's address is its handle, and the call writes no more than `room` units.
    let path = path_by(|into, room| unsafe { GetModuleFileNameW(base.cast(), into, room) })?;
    let marks = marks.into_iter().flat_map(u32::to_le_bytes);
    Some(marks.chain(Status::at(&path).ok()?.version()).collect())
}
