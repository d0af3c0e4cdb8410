//! Names for generated code, in the file where `perf` looks for them.

use std::fmt::Write as _;
use std::fs::File;
use std::io::Write as _;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{DirectStream, FileId};

use crate::Label;
use crate::layout::Layout;

/// The names so far, or `None` when nobody wants them.
#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) struct PerfMap(Option<Vec<(Label, String)>>);

impl PerfMap {
    pub fn from_environment() -> PerfMap {
        PerfMap(std::env::var_os("TWINVM_PERF_MAP").map(|_| Vec::new()))
    }

    pub fn is_wanted(&self) -> bool {
        self.0.is_some()
    }

    pub fn add(&mut self, start: Label, name: String) {
        if let Some(names) = &mut self.0 {
            names.push((start, name));
        }
    }

    /// Describes code that starts at `address`. Profiling is no reason to fail a run.
    pub fn publish(self, layout: &Layout, address: usize) {
        // An image may have been made by a process that wanted names.
        let Some(names) = self.0.filter(|_| Self::from_environment().is_wanted()) else {
            return;
        };
        let named = names
            .iter()
            .filter_map(|(start, name)| Some((layout.offset_of(*start).ok()?, &**name)));
        let mut symbols: Vec<_> = layout.sections().chain(named).collect();
        symbols.sort_by_key(|&(start, _)| start);

        let ends = symbols
            .iter()
            .skip(1)
            .map(|&(start, _)| start)
            .chain([layout.end]);
        let mut text = String::new();
        for (&(start, name), end) in symbols.iter().zip(ends) {
            if end > start {
                let _ = writeln!(text, "{:x} {:x} {name}", address + start, end - start);
            }
        }
        let path = crate::os::perf_map_path();
        let file = File::options().create(true).append(true).open(&path);
        if let Err(error) = file.and_then(|mut file| file.write_all(text.as_bytes())) {
            let mut stderr = DirectStream::standard(FileId::STDERR);
            let _ = writeln!(stderr, "twinvm: cannot write {path}: {error}");
        }
    }
}
