//! Linked code that belongs to no address yet, and so can be kept for another process.

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::os::pages::page_size;
use twinvm_runtime::{Blob, CacheEntry};

use crate::data::Data;
use crate::layout::Layout;
use crate::perf_map::PerfMap;

/// What [`Assembler::link`](crate::Assembler::link) makes and [`Code::new`](crate::Code::new) takes.
///
/// Its bytes hold no host address. It names services by where they lie in the executable, so it is
/// good for no other executable.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct Image {
    /// First, so that it can run where the cache has mapped it.
    pub(crate) bytes: Blob,
    pub(crate) layout: Layout,
    pub(crate) data: Data,
    pub(crate) anchor: u32,
    /// How many calls can be open at once.
    pub(crate) call_depth: usize,
    pub(crate) perf_map: PerfMap,
}

impl Image {
    /// The place in the cache for a program's code, given the `settings` that it also depends on.
    pub fn cache_entry(program: &CacheEntry, settings: &[u8]) -> CacheEntry {
        // Only code that is compiled for a profile has names.
        if PerfMap::from_environment().is_wanted() {
            return CacheEntry::default();
        }
        let mut features = crate::target::features();
        features.extend(page_size().to_le_bytes());
        entry_for(&features, program, settings)
    }
}

fn entry_for(features: &[u8], program: &CacheEntry, settings: &[u8]) -> CacheEntry {
    program.derived("native code", &[features, settings])
}

#[cfg(test)]
mod tests {
    use twinvm_runtime::Cache;

    use super::*;

    #[test]
    fn code_is_kept_apart_for_each_processor_program_and_setting() {
        let place = |features, program, settings| {
            let program = Cache::in_directory("cache").entry(program, &[]);
            format!("{:?}", entry_for(features, &program, settings))
        };
        let usual = place(b"f", "p", b"s");
        assert_eq!(usual, place(b"f", "p", b"s"));
        let others = [
            place(b"g", "p", b"s"),
            place(b"f", "q", b"s"),
            place(b"f", "p", b"t"),
        ];
        assert!(!others.contains(&usual));
    }
}
