//! Toolchains in memory, for a host without a disk.

use std::ffi::OsStr;
use std::path::Path;

use twinvm_runtime::Source;

use super::Kind;
use super::checkout::{self, Checkout};
use crate::Error;
use crate::pascal::inline_includes;

/// What messages call the files that the user has given.
const GIVEN: &str = "the set of files";

/// The toolchain of a kind among files with these names and contents. `None` if none is of it.
pub(crate) fn gather(kind: Kind, files: &[(&str, &[u8])]) -> Option<Result<Checkout, Error>> {
    let is_own = |name: &str| checkout::is_kept(kind, OsStr::new(&name.to_ascii_lowercase()));
    let own = Vec::from_iter(files.iter().filter(|(name, _)| is_own(name)));
    let read = |wanted: &str| {
        let (name, bytes) = own.iter().find(|it| it.0.eq_ignore_ascii_case(wanted))?;
        Some(Source::new(*name, *bytes))
    };
    let lacks = |name: &str| Error::missing(format!("{GIVEN} holds {kind}, but no {name}"));
    let whole = || {
        let mut programs = checkout::programs(kind).peekable();
        let best = programs.peek().copied().unwrap_or_default();
        let program = programs.find(|name| read(name).is_some());
        let mut found = Checkout::of(kind, program.unwrap_or(best), GIVEN, String::new(), read)?;
        // Only a program on a disk can include others, so its parts are put in their places now.
        let mut absent = None;
        found.files[0].1 = inline_includes(&found.files[0].1, |extension| {
            let name = Path::new(found.program).with_extension(extension);
            let part = found.file(&name.to_string_lossy()).map(<[u8]>::to_vec);
            absent = absent.take().or(part.is_none().then_some(name));
            part
        });
        absent.map_or(Ok(found), |name| Err(lacks(&name.to_string_lossy())))
    };
    (!own.is_empty()).then(whole)
}
