//! What tells this build of twinvm from every other.

/// Bytes that differ for any other build of the program or shared library that holds this code.
///
/// They come from memory, since the file may have been replaced since it was loaded.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
pub(crate) fn executable_identity() -> Option<Vec<u8>> {
    elf::identity()
}

/// Bytes that differ for any other build of this program.
#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
pub(crate) fn executable_identity() -> Option<Vec<u8>> {
    let found = crate::os::file::Status::at(&std::env::current_exe().ok()?).ok()?;
    let release = env!("CARGO_PKG_VERSION").bytes();
    Some(release.chain(found.version()).collect())
}

#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod elf {
    use std::ffi::{c_int, c_void};
    use std::ops::Range;
    use std::{ptr, slice};

    use libc::{Elf64_Phdr as Segment, PF_R, PF_W, PT_LOAD, PT_NOTE, dl_phdr_info};
    use xxhash_rust::xxh3::xxh3_128;

    pub(super) fn identity() -> Option<Vec<u8>> {
        Some(Object::own()?.identity())
    }

    /// A loaded file that stays loaded.
    #[derive(Clone, Copy)]
    struct Object {
        base: usize,
        segments: &'static [Segment],
    }

    impl Object {
        /// The one that holds this code.
        fn own() -> Option<Object> {
            unsafe extern "C" fn visit(
                object: *mut dl_phdr_info,
                _: usize,
                own: *mut c_void,
            ) -> c_int {
                // SAFETY: the loader describes an object and its segments, which are kept only if
                // this code is among them. `own` is the variable below.
                unsafe {
                    let object = Object {
                        base: (*object).dlpi_addr as usize,
                        segments: slice::from_raw_parts(
                            (*object).dlpi_phdr,
                            (*object).dlpi_phnum.into(),
                        ),
                    };
                    let is_own = object.holds(visit as *const () as usize);
                    *own.cast::<Option<Object>>() = is_own.then_some(object);
                    is_own.into()
                }
            }
            let mut own = None::<Object>;
            // SAFETY: the callback takes a pointer to this type, and does not keep it.
            unsafe { libc::dl_iterate_phdr(Some(visit), (&raw mut own).cast()) };
            own
        }

        fn of_type(self, kind: u32) -> impl Iterator<Item = &'static Segment> {
            self.segments.iter().filter(move |it| it.p_type == kind)
        }

        fn addresses(self, segment: &Segment) -> Range<usize> {
            let start = self.base.wrapping_add(segment.p_vaddr as usize);
            start..start + segment.p_memsz as usize
        }

        fn holds(self, address: usize) -> bool {
            (self.of_type(PT_LOAD)).any(|segment| self.addresses(segment).contains(&address))
        }

        fn constants(self, kind: u32) -> impl Iterator<Item = &'static [u8]> {
            let segments = self.of_type(kind);
            let constant = segments.filter(|it| it.p_flags & (PF_R | PF_W) == PF_R);
            let ranges = constant.map(move |segment| self.addresses(segment));
            ranges.filter(move |at| self.holds(at.start)).map(|at| {
                // SAFETY: the segment is loaded, readable and not writable.
                unsafe { slice::from_raw_parts(ptr::with_exposed_provenance(at.start), at.len()) }
            })
        }

        /// The linker's hash of the file or, where it has left none, a slower one of ours.
        fn identity(self) -> Vec<u8> {
            match self.constants(PT_NOTE).find_map(build_id) {
                Some(id) => id.to_vec(),
                None => (self.constants(PT_LOAD))
                    .flat_map(|bytes| xxh3_128(bytes).to_le_bytes())
                    .collect(),
            }
        }
    }

    fn build_id(mut notes: &[u8]) -> Option<&[u8]> {
        const BUILD_ID: usize = 3;

        loop {
            let (header, rest) = notes.split_first_chunk::<12>()?;
            let field = |index: usize| u32::from_ne_bytes(header.as_chunks().0[index]) as usize;
            let (name, rest) = rest.split_at_checked(field(0).next_multiple_of(4))?;
            let (contents, rest) = rest.split_at_checked(field(1).next_multiple_of(4))?;
            if name == b"GNU\0" && field(2) == BUILD_ID {
                return Some(contents);
            }
            notes = rest;
        }
    }

    #[test]
    fn an_object_without_notes_is_known_by_its_contents() {
        let own = Object::own().unwrap();
        let loaded: Vec<_> = own.of_type(PT_LOAD).copied().collect();
        let segments: &'static [Segment] = loaded.leak();
        let identity = |segments| Object { segments, ..own }.identity();
        assert_eq!(identity(segments), identity(segments));
        assert_ne!(identity(segments), identity(&segments[1..]));
    }
}
