//! Dynamic libraries.

use std::ffi::c_void;
use std::path::Path;
use std::ptr::NonNull;

/// A library of native code, which stays loaded while this lives.
pub struct Library(libloading::Library);

impl Library {
    /// Loads a library. A bare name is looked for where the host keeps them.
    ///
    /// # Safety
    ///
    /// The library's own code runs when it is loaded and unloaded, and must be sound.
    pub unsafe fn open(path: &Path) -> Result<Self, String> {
        // SAFETY: the caller has the same obligation.
        unsafe { super::port::load_library(path) }.map(Self)
    }

    /// The address of a function or variable that the library exports.
    pub fn symbol(&self, name: &[u8]) -> Option<NonNull<c_void>> {
        // SAFETY: the type must suit the symbol, and an untyped address suits any.
        NonNull::new(*unsafe { self.0.get::<*mut c_void>(name) }.ok()?)
    }
}
