//! Compiles Pascal by running the user's copy of the Stanford compiler, with its files in memory.

mod transcript;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_pcode::{Machine, Options, Program};
use twinvm_runtime::{
    Buffer, CacheEntry, Diagnostic, Diagnostics, Engine, FileId, FileStamp, Limits, Outcome,
    Source, Stop, System, os,
};

use crate::Error;
use crate::home::Home;
use crate::toolchain::{Kind, Toolchain};

/// The compiler reads no further along a line.
const LINE_WIDTH: usize = 120;
/// The files in which the compiler continues a large program, as `%INCLUDE` names them.
const CONTINUATIONS: [&str; 3] = ["pcode1", "pcode2", "pcode3"];
/// The compiler never gets out of a comment that is not closed. Each of these lines closes one
/// kind of comment, and outside such a comment is a comment itself.
const COMMENT_ENDS: &[u8] = b"\n// *)\n// */\n// }\n// \"";

/// One self-contained P-Code text, and the compiler's warnings.
pub(crate) fn compile(
    source: &Source,
    home: &Home,
    engine: Option<Engine>,
    stop: &Stop,
) -> Result<(Source, Diagnostics), Error> {
    let compiler = Compiler::of(&Toolchain::require(home, Kind::Pascal)?, home);
    let input = compiler_input(&source.without_sequence_numbers());

    let entry = compiler.entry.derived("pascal text", &[&input]);
    let compilation = entry.get_or_make(|| match compiler.run(input, engine, stop)? {
        (compilation, Outcome::Exit(0)) => Ok::<_, Error>(compilation),
        (failed, outcome) => Err(failure(source, &failed.transcript, &outcome).into()),
    })?;
    let warnings = diagnostics(source, &compilation.transcript).into_result()?;
    let name = Path::new(source.name()).with_extension("pcode");
    Ok((
        Source::generated(name.to_string_lossy(), compilation.pcode),
        warnings,
    ))
}

/// The source with blanks for tabs, which the compiler rejects. Those between the first and the
/// last apostrophe of a line may belong to a string, and stay.
fn compiler_input(source: &Source) -> Vec<u8> {
    let mut text = source.text().to_vec();
    for line in text.split_mut(|&byte| byte == b'\n') {
        let first = line.iter().position(|&byte| byte == b'\'').unwrap_or(0);
        let last = line.iter().rposition(|&byte| byte == b'\'').unwrap_or(0);
        for (column, byte) in line.iter_mut().enumerate() {
            if *byte == b'\t' && !(first..last).contains(&column) {
                *byte = b' ';
            }
        }
    }
    text
}

/// What the compiler said, and a warning for each line that it cut short without saying so.
fn diagnostics(source: &Source, transcript: &[u8]) -> Diagnostics {
    let mut diagnostics = transcript::diagnostics(source, transcript);
    for line in source.lines().filter(|line| line.text.len() > LINE_WIDTH) {
        let warning = Diagnostic::warning(format!(
            "the compiler ignores text beyond column {LINE_WIDTH}"
        ));
        diagnostics.push(warning.at_columns(source, line.number, LINE_WIDTH..line.text.len()));
    }
    diagnostics.sort();
    diagnostics
}

fn failure(source: &Source, transcript: &[u8], outcome: &Outcome) -> Diagnostics {
    let mut diagnostics = diagnostics(source, transcript);
    let cause = match outcome {
        Outcome::Exit(_) if diagnostics.has_errors() => return diagnostics,
        Outcome::Exit(status) => format!("it ended with status {status}"),
        // A backtrace through the compiler would only bury the complaints about the program.
        Outcome::Fault(fault) => format!(
            "the compiler failed with {} at its own line {}",
            fault.trap,
            fault.line().unwrap_or_default()
        ),
        Outcome::Stopped(reason) => reason.to_string(),
        other => format!("{other:?}"),
    };
    let error = Diagnostic::error("the Stanford compiler did not get to the end of this program");
    diagnostics.push(error.in_file(source.name()).note(cause));
    diagnostics
}

/// What a run of the compiler leaves.
#[derive(BorshSerialize, BorshDeserialize)]
struct Compilation {
    /// What it showed on the terminal.
    transcript: Vec<u8>,
    pcode: Vec<u8>,
}

struct Compiler {
    /// The compiler and its scanner. The library that it calls is built in.
    modules: [PathBuf; 2],
    messages: PathBuf,
    /// Where it is kept once it has been loaded.
    entry: CacheEntry,
}

impl Compiler {
    fn of(toolchain: &Toolchain, home: &Home) -> Self {
        let modules = [toolchain.program.clone(), toolchain.module("passcan")];
        let messages = toolchain.file("pascal.messages");
        // Upstream's compiler is in several files, and its first includes the others.
        let continuations = CONTINUATIONS.map(|part| toolchain.program.with_extension(part));
        let stamp = FileStamp::of(modules.iter().chain(&continuations).chain([&messages]));
        let entry = stamp.map(|stamp| home.cache().entry("pascal compiler", &[stamp.as_bytes()]));
        Self {
            modules,
            messages,
            entry: entry.unwrap_or_default(),
        }
    }

    fn load(&self) -> Result<Program, Diagnostics> {
        Program::load_through(self.entry.clone(), || {
            let present = self.modules.iter().filter(|path| path.exists());
            let modules: Result<Vec<_>, _> = present.map(Source::read).collect();
            Program::load(&modules?, &Options::default())
        })
    }

    fn run(
        &self,
        mut input: Vec<u8>,
        engine: Option<Engine>,
        stop: &Stop,
    ) -> Result<(Compilation, Outcome), Error> {
        let (transcript, pcode) = (Buffer::default(), Buffer::default());
        let continuations = CONTINUATIONS.map(|name| (name, Buffer::default()));

        let mut system = System::new();
        system.stop = stop.clone();
        // This keeps the compiler from the `DD_` variables, which are meant for the program.
        system.enter_sandbox();
        let files = &mut system.files;
        files.redirect(FileId::STDOUT, transcript.clone());
        input.extend(COMMENT_ENDS.repeat(Limits::NESTING));
        files.bind("INPUT", Buffer::new(input));
        files.bind("PRD", Buffer::new(Source::read(&self.messages)?.text()));
        // Until 2019 the P-Code went to PRR.
        for name in ["PCODE", "PRR"] {
            files.bind(name, pcode.clone());
        }
        for (name, buffer) in &continuations {
            files.bind(name, buffer.clone());
        }
        for name in ["LISTING", "LISTDEF", "DBGINFO", "TRACEF", "QRD", "QRR"] {
            files.bind(name, PathBuf::from(os::NULL_DEVICE));
        }

        let outcome = Machine::new(Arc::new(self.load()?), system, engine)?.run();
        let compilation = Compilation {
            transcript: transcript.contents(),
            pcode: inline_continuations(&pcode.contents(), &continuations),
        };
        Ok((compilation, outcome))
    }
}

fn inline_continuations(pcode: &[u8], continuations: &[(&str, Buffer)]) -> Vec<u8> {
    let mut whole = Vec::with_capacity(pcode.len());
    for line in pcode.split_inclusive(|&byte| byte == b'\n') {
        let included = line.strip_prefix(b"%INCLUDE").map(<[u8]>::trim_ascii);
        match continuations
            .iter()
            .find(|(name, _)| included == Some(name.as_bytes()))
        {
            Some((_, buffer)) => whole.append(&mut buffer.contents()),
            None => whole.extend_from_slice(line),
        }
    }
    whole
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tabs_become_blanks_except_in_strings() {
        let source = Source::generated("t.pas", "\tif\ta\n\twrite('a\tb')\t;\n");
        assert_eq!(compiler_input(&source), b" if a\n write('a\tb') ;\n");
    }

    #[test]
    fn continuations_take_the_place_of_their_includes() {
        let parts = [("pcode1", Buffer::new(" RET P\n"))];
        let whole = inline_continuations(b" LOC 1\n%INCLUDE pcode1\n STP\n", &parts);
        assert_eq!(whole, b" LOC 1\n RET P\n STP\n");
    }
}
