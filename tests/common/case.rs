//! Programs with their right results beside them.
//!
//! | File | Meaning |
//! |---|---|
//! | `NAME.out` | The exact standard output |
//! | `NAME.in`, `NAME.prd` | Standard input; the contents of file PRD |
//! | `NAME.prr.out` | What must be left in file PRR |
//! | `NAME.args` | The whole argument list after `twinvm spitbol` |
//! | `NAME.says` | Texts, one to a line, that standard error must contain |
//! | `NAME.status` | The exit status if not 0, or a fault's name and source line |

use std::fs;
use std::path::{Path, PathBuf};

use super::{ENGINES, Run, Scratch, repository};

/// The programs with an extension in a folder of the repository. There must be some.
pub fn cases(folder: &str, extension: &str) -> Vec<Case> {
    let entries = fs::read_dir(repository(folder)).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|found| found == extension));
    paths.sort();
    assert!(!paths.is_empty(), "{folder} has no .{extension} files");
    paths.into_iter().map(Case::new).collect()
}

pub struct Case {
    pub program: PathBuf,
}

impl Case {
    pub fn new(program: impl Into<PathBuf>) -> Self {
        Self {
            program: program.into(),
        }
    }

    /// Runs it on each engine in a fresh copy of its folder, and compares all that is recorded.
    /// SNOBOL4 goes through `twinvm spitbol`, and the rest through `twinvm run`.
    pub fn check(&self) {
        for engine in ENGINES {
            let scratch = self.scratch();
            let mut command = scratch.twinvm(self.arguments());
            command.env("TWINVM_ENGINE", engine);
            let run = Run::of(&mut command, self.companion("in").unwrap_or_default());
            self.compare(&run, &scratch, engine);
        }
    }

    /// A fresh copy of its folder, with toolchains if its language needs one.
    pub fn scratch(&self) -> Scratch {
        let needs_toolchain = self.is("sno") || self.is("pas");
        let scratch = if needs_toolchain {
            Scratch::with_toolchains()
        } else {
            Scratch::new()
        };
        for entry in fs::read_dir(self.program.parent().unwrap()).unwrap() {
            let path = entry.unwrap().path();
            if path.is_file() {
                fs::copy(&path, scratch.path(file_name(&path))).unwrap();
            }
        }
        scratch
    }

    /// The contents of the file beside it that has another extension.
    pub fn companion(&self, extension: &str) -> Option<Vec<u8>> {
        fs::read(self.program.with_extension(extension)).ok()
    }

    fn text(&self, extension: &str) -> Option<String> {
        self.companion(extension)
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
    }

    fn is(&self, extension: &str) -> bool {
        self.program
            .extension()
            .is_some_and(|found| found == extension)
    }

    fn arguments(&self) -> Vec<String> {
        let name = file_name(&self.program).to_owned();
        if let Some(line) = self.text("args") {
            return [vec!["spitbol".to_owned()], split_words(&line)].concat();
        }
        let mut words = vec![
            if self.is("sno") { "spitbol" } else { "run" }.to_owned(),
            name,
        ];
        let prd = self.program.with_extension("prd");
        if prd.exists() && !self.is("sno") {
            words.push(format!("--file=PRD={}", file_name(&prd)));
        }
        words
    }

    fn compare(&self, run: &Run, scratch: &Scratch, engine: &str) {
        let context = format!("{} on {engine}:\n{}", self.program.display(), run.stderr);
        let expected = self.companion("out").unwrap_or_default();
        assert_eq!(run.stdout, String::from_utf8_lossy(&expected), "{context}");
        assert_eq!(run.stdout_bytes(), expected, "{context}");

        let status = self.text("status").unwrap_or_else(|| "0".to_owned());
        if let Some((fault, line)) = status.trim().split_once(' ') {
            assert_eq!(run.status, 70, "{context}");
            assert!(
                run.stderr.contains(&format!("{fault} at line {line}:")),
                "{context}"
            );
        } else {
            assert_eq!(run.status.to_string(), status.trim(), "{context}");
        }
        for phrase in self.text("says").unwrap_or_default().lines() {
            assert!(run.stderr.contains(phrase), "no {phrase:?} from {context}");
        }
        if let Some(expected) = self.text("prr.out") {
            assert_eq!(scratch.read("PRR"), expected, "{context}");
        }
    }
}

fn file_name(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap()
}

/// Splits at blanks, except between single quotes.
fn split_words(line: &str) -> Vec<String> {
    let mut quoted = false;
    let words = line.split(|c: char| {
        quoted ^= c == '\'';
        c.is_whitespace() && !quoted
    });
    words
        .filter(|word| !word.is_empty())
        .map(|word| word.replace('\'', ""))
        .collect()
}
