//! Runs the user's copy of the Stanford compiler, with its files in memory.

use std::path::PathBuf;
use std::sync::Arc;

use twinvm_pcode::{Machine, Options, Program};
use twinvm_runtime::{
    Buffer, CacheEntry, Diagnostics, Engine, FileId, FileStamp, Limits, Outcome, Stop, System,
};

use crate::Error;
use crate::home::Home;
use crate::toolchain::{Kind, Toolchain};

/// The files in which the compiler continues a large program, as `%INCLUDE` names them.
const CONTINUATIONS: [&str; 3] = ["pcode1", "pcode2", "pcode3"];
/// The compiler never gets out of a comment that is not closed. Each of these lines closes one
/// kind of comment, and outside such a comment is a comment itself.
const COMMENT_ENDS: &[u8] = b"\n// *)\n// */\n// }\n// \"";

/// What a run of the compiler leaves.
pub(super) struct Output {
    pub(super) outcome: Outcome,
    /// What it showed on the terminal.
    pub(super) transcript: Vec<u8>,
    /// In one piece.
    pub(super) pcode: Vec<u8>,
    pub(super) dbginfo: Vec<u8>,
    pub(super) listing: Buffer,
}

pub(super) struct Compiler {
    toolchain: Toolchain,
    /// The compiler and its scanner. The library that it calls is built in.
    modules: [PathBuf; 2],
    messages: PathBuf,
    /// Where it is kept once it has been loaded.
    pub(super) entry: CacheEntry,
    engine: Option<Engine>,
    stop: Stop,
}

impl Compiler {
    pub(super) fn find(home: &Home, engine: Option<Engine>, stop: &Stop) -> Result<Self, Error> {
        let toolchain = Toolchain::require(home, Kind::Pascal)?;
        let modules = [toolchain.program.clone(), toolchain.module("passcan")];
        let messages = toolchain.file("pascal.messages");
        // Upstream's compiler is in several files, and its first includes the others.
        let continuations = CONTINUATIONS.map(|part| toolchain.program.with_extension(part));
        let stamp = FileStamp::of(modules.iter().chain(&continuations).chain([&messages]));
        let entry = stamp.map(|stamp| home.cache().entry("pascal compiler", &[stamp.as_bytes()]));
        Ok(Self {
            toolchain,
            modules,
            messages,
            entry: entry.unwrap_or_default(),
            engine,
            stop: stop.clone(),
        })
    }

    fn load(&self) -> Result<Program, Diagnostics> {
        Program::load_through(self.entry.clone(), || {
            let is_present = |path: &&PathBuf| self.toolchain.is_held() || path.exists();
            let present = self.modules.iter().filter(is_present);
            let modules: Result<Vec<_>, _> = present.map(|it| self.toolchain.read(it)).collect();
            Program::load(&modules?, &Options::default())
        })
    }

    pub(super) fn run(&self, text: &[u8]) -> Result<Output, Error> {
        let [transcript, pcode, dbginfo, listing] = std::array::from_fn(|_| Buffer::default());
        let continuations = CONTINUATIONS.map(|name| (name, Buffer::default()));

        let mut system = System::new();
        system.stop = self.stop.clone();
        // This keeps the compiler from the `DD_` variables, which are meant for the program.
        system.enter_sandbox();
        let files = &mut system.files;
        files.redirect(FileId::STDOUT, transcript.clone());
        files.redirect(FileId::STDERR, Buffer::default());
        files.bind(
            "INPUT",
            Buffer::new([text, &COMMENT_ENDS.repeat(Limits::NESTING)].concat()),
        );
        files.bind(
            "PRD",
            Buffer::new(self.toolchain.read(&self.messages)?.text()),
        );
        // Until 2019 the P-Code went to PRR.
        for name in ["PCODE", "PRR"] {
            files.bind(name, pcode.clone());
        }
        for (name, buffer) in &continuations {
            files.bind(name, buffer.clone());
        }
        files.bind("DBGINFO", dbginfo.clone());
        files.bind("LISTING", listing.clone());
        for name in ["LISTDEF", "TRACEF", "QRD", "QRR"] {
            files.bind(name, Buffer::default());
        }

        let outcome = Machine::new(Arc::new(self.load()?), system, self.engine)?.run();
        Ok(Output {
            outcome,
            transcript: transcript.contents(),
            pcode: inline_continuations(&pcode.contents(), &continuations),
            dbginfo: dbginfo.contents(),
            listing,
        })
    }
}

fn inline_continuations(pcode: &[u8], continuations: &[(&str, Buffer)]) -> Vec<u8> {
    inline_includes(pcode, |included| {
        let (_, buffer) = continuations.iter().find(|(name, _)| *name == included)?;
        Some(buffer.contents())
    })
}

/// Replaces each `%INCLUDE` by the text that `part` gives for its name, if it gives any.
pub(crate) fn inline_includes(
    pcode: &[u8],
    mut part: impl FnMut(&str) -> Option<Vec<u8>>,
) -> Vec<u8> {
    let mut whole = Vec::with_capacity(pcode.len());
    for line in pcode.split_inclusive(|&byte| byte == b'\n') {
        let name = line.strip_prefix(b"%INCLUDE").map(<[u8]>::trim_ascii);
        match name.and_then(|name| part(str::from_utf8(name).ok()?)) {
            Some(mut text) => whole.append(&mut text),
            None => whole.extend_from_slice(line),
        }
    }
    whole
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn continuations_take_the_place_of_their_includes() {
        let parts = [("pcode1", Buffer::new(" RET P\n"))];
        let whole = inline_continuations(b" LOC 1\n%INCLUDE pcode1\n STP\n", &parts);
        assert_eq!(whole, b" LOC 1\n RET P\n STP\n");
    }
}
