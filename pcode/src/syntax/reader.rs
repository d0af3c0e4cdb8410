//! From files to statements: labels, includes, source lines and withdrawn code.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use twinvm_runtime::{Diagnostic, Diagnostics, Limits, Source, printable};

use super::Instr;
use super::operand::{Expected, is_at_end};

const MAX_STATEMENTS: usize = 4_000_000;
const INCLUDE: &[u8] = b"%INCLUDE";

/// An instruction and its place.
#[derive(Clone, Debug)]
pub(crate) struct Statement<'a> {
    /// Empty if it has none.
    pub(crate) label: &'a [u8],
    pub(crate) instr: Instr<'a>,
    /// The Pascal line, from the latest `LOC`.
    pub(crate) line: u32,
    /// The index of its file among the [`Sources`].
    pub(crate) source: u32,
    /// Where its mnemonic starts in that file.
    pub(crate) offset: u32,
}

/// The files of a program.
#[derive(Default)]
pub(crate) struct Sources {
    pub(crate) files: Vec<Source>,
    /// The files that were named, rather than included.
    roots: Vec<u32>,
    /// The file that each `%INCLUDE` line stands for, by the line's file and offset.
    includes: FxHashMap<(u32, usize), u32>,
    bytes: usize,
}

impl Sources {
    /// Reads everything that `roots` include. If `confined`, that is only their own parts.
    pub(crate) fn gather(roots: &[Source], confined: bool) -> Result<Sources, Diagnostic> {
        let mut sources = Sources::default();
        for root in roots {
            sources.bytes = 0;
            let index = sources.add(root, confined, 0)?;
            sources.roots.push(index);
        }
        Ok(sources)
    }

    fn add(&mut self, source: &Source, confined: bool, depth: usize) -> Result<u32, Diagnostic> {
        let source = source.without_sequence_numbers();
        let index = self.files.len() as u32;
        self.files.push(source.clone());
        let text = source.text();
        self.bytes += text.len();

        let starts_line = |&at: &usize| at == 0 || text[at - 1] == b'\n';
        for at in memchr::memmem::find_iter(text, INCLUDE).filter(starts_line) {
            let line = first_line(&text[at..]);
            let refuse = |message: String| Diagnostic::error(message).at_slice(&source, line);
            if depth == Limits::INCLUDE_DEPTH {
                let message = format!("includes are nested more than {depth} deep");
                return Err(refuse(message).note("does a file include itself?"));
            } else if self.includes.len() == Limits::INCLUDES {
                return Err(refuse(format!("more than {} includes", Limits::INCLUDES)));
            }
            let name = printable(line[INCLUDE.len()..].trim_ascii());
            let path = locate(&source, &name, confined).map_err(refuse)?;
            let included =
                Source::read(path).map_err(|e| Diagnostic::from(e).at_slice(&source, line))?;
            if self.bytes + included.text().len() > Limits::SOURCE_SIZE {
                let limit = Limits::SOURCE_SIZE >> 20;
                return Err(refuse(format!(
                    "with its includes, the program is over {limit} MiB"
                )));
            }
            let included = self.add(&included, confined, depth + 1)?;
            self.includes.insert((index, at), included);
        }
        Ok(index)
    }

    /// Reads the statements of all files, and reports those that are malformed.
    /// Each named file ends in `STP`, which is added if it is missing.
    /// `None` if there are too many statements or too many errors to go on.
    pub(crate) fn statements(&self, diagnostics: &mut Diagnostics) -> Option<Vec<Statement<'_>>> {
        let mut reader = Reader {
            sources: self,
            diagnostics,
            statements: Vec::with_capacity(1 << 12),
            line: 0,
            tentative: FxHashMap::default(),
        };
        for &root in &self.roots {
            reader.module(root);
        }
        if let Some(excess) = reader.statements.get(MAX_STATEMENTS) {
            let problem = Diagnostic::error(format!(
                "a program has at most {MAX_STATEMENTS} instructions"
            ));
            reader.diagnostics.push(self.mark(excess, problem));
        }
        (!reader.must_stop()).then_some(reader.statements)
    }

    /// Marks a statement in a diagnostic.
    pub(crate) fn mark(&self, statement: &Statement, diagnostic: Diagnostic) -> Diagnostic {
        let source = &self.files[statement.source as usize];
        let text = first_line(&source.text()[statement.offset as usize..]);
        let comment = text.windows(2).position(|pair| pair == b" ;");
        diagnostic.at_slice(
            source,
            text[..comment.unwrap_or(text.len())].trim_ascii_end(),
        )
    }
}

/// `%INCLUDE pcode1` in `x.pcode` means `x.pcode1`. Any other name is a file's.
fn locate(including: &Source, name: &str, confined: bool) -> Result<PathBuf, String> {
    let is_extension = name.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let path = match including.path() {
        _ if name.is_empty() => return Err("`%INCLUDE` needs a name".into()),
        None => return Err("only a program that was read from a file can include others".into()),
        Some(path) => path,
    };
    let included = if is_extension {
        let candidates = [name.to_owned(), name.to_uppercase(), name.to_lowercase()];
        let mut candidates = candidates.iter().map(|name| path.with_extension(name));
        let found = candidates.find(|path| path.exists());
        found.unwrap_or_else(|| path.with_extension(name))
    } else {
        path.with_file_name(name)
    };
    if confined && !(is_part_name(name) && stays_with(&included, path)) {
        return Err(
            "the sandbox allows only includes of the program's own parts, such as `pcode1`".into(),
        );
    }
    Ok(included)
}

/// Whether this is a P-Code extension and a number, as the compiler names a program's parts.
fn is_part_name(name: &str) -> bool {
    let extension = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    extension != name && ["pcode", "prr"].contains(&&*extension.to_ascii_lowercase())
}

/// A part may be a symbolic link only to the like-named part of the program's real file.
fn stays_with(part: &Path, program: &Path) -> bool {
    let extension = part.extension().unwrap_or_default();
    let real = part.canonicalize().ok().zip(program.canonicalize().ok());
    !part.is_symlink()
        || real.is_some_and(|(part, program)| part == program.with_extension(extension))
}

fn first_line(text: &[u8]) -> &[u8] {
    text[..memchr::memchr(b'\n', text).unwrap_or(text.len())].trim_ascii_end()
}

fn after_line(text: &[u8]) -> &[u8] {
    memchr::memchr(b'\n', text).map_or(&text[text.len()..], |end| &text[end + 1..])
}

/// Splits off the text before the first blank, and drops the blanks after it.
fn word(text: &[u8]) -> (&[u8], &[u8]) {
    let end = text.iter().position(|byte| b" \t\n;".contains(byte));
    let (word, rest) = text.split_at(end.unwrap_or(text.len()));
    (word, after_blanks(rest))
}

fn after_blanks(text: &[u8]) -> &[u8] {
    &text[text.iter().take_while(|byte| b" \t".contains(byte)).count()..]
}

struct Reader<'a, 'd> {
    sources: &'a Sources,
    diagnostics: &'d mut Diagnostics,
    statements: Vec<Statement<'a>>,
    line: u32,
    /// For each open `XBG`, by its tag, where it is among the statements.
    tentative: FxHashMap<i32, usize>,
}

impl<'a> Reader<'a, '_> {
    fn must_stop(&self) -> bool {
        self.diagnostics.is_full() || self.statements.len() > MAX_STATEMENTS
    }

    fn module(&mut self, index: u32) {
        let first = self.statements.len();
        self.line = 0;
        self.tentative.clear();
        self.file(index);

        let last = self.statements[first..].last();
        if last.is_some_and(|last| last.instr == Instr::Stp) || self.must_stop() {
            return;
        }
        let source = &self.sources.files[index as usize];
        let text = source.text().trim_ascii_end();
        let problem = match last {
            None => Diagnostic::error("the file holds no P-Code").in_file(source.name()),
            Some(_) => {
                let line = memchr::memrchr(b'\n', text).map_or(0, |end| end + 1);
                Diagnostic::error("the file ends without `STP`")
                    .at_slice(source, text[line..].trim_ascii_start())
                    .note("it may be truncated, or its compilation may have failed")
            }
        };
        self.diagnostics.push(problem);
        // Whatever the last procedure lacks is explained already.
        for instr in [Instr::Invalid, Instr::Stp] {
            self.push(&[], instr, index, text.len());
        }
    }

    fn file(&mut self, index: u32) {
        let text = self.sources.files[index as usize].text();

        let mut rest = text;
        while !rest.is_empty() && !self.must_stop() {
            let offset = text.len() - rest.len();
            rest = if rest.starts_with(INCLUDE) {
                self.file(self.sources.includes[&(index, offset)]);
                after_line(rest)
            } else {
                after_line(self.statement(index, rest))
            };
        }
    }

    /// Reads the statement at the start of `input`, and returns the text from within its last line.
    fn statement(&mut self, index: u32, input: &'a [u8]) -> &'a [u8] {
        let source = &self.sources.files[index as usize];
        let (label, start) = word(input);
        if label.is_empty() && is_at_end(start) {
            return start;
        }
        let (mnemonic, operands) = word(start);
        let upper = <[u8; 3]>::try_from(mnemonic).map(|m| m.map(|byte| byte.to_ascii_uppercase()));
        let parsed = upper.ok().and_then(|upper| Instr::parse(&upper, operands));

        let (instr, rest) = match parsed {
            Some(Ok((rest, instr))) if is_at_end(after_blanks(rest)) => (instr, rest),
            failed => {
                let (message, at) = match failed {
                    Some(Ok((rest, _))) => (
                        "unexpected text after the operands".into(),
                        after_blanks(rest),
                    ),
                    Some(Err(nom::Err::Error(Expected { at, what }))) => {
                        (format!("expected {what}"), at)
                    }
                    _ if mnemonic.is_empty() => {
                        ("a label needs an instruction after it".into(), input)
                    }
                    _ => (
                        format!("unknown instruction `{}`", shortened(mnemonic)),
                        start,
                    ),
                };
                let mut problem = Diagnostic::error(message).at_slice(source, word(at).0);
                if <&[u8; 3]>::try_from(label).is_ok_and(|m| Instr::parse(m, &[]).is_some()) {
                    problem = problem.note("only a label may start in the first column");
                }
                self.diagnostics.push(problem);
                (Instr::Invalid, at)
            }
        };
        self.push(label, instr, index, source.text().len() - start.len());
        rest
    }

    fn push(&mut self, label: &'a [u8], instr: Instr<'a>, source: u32, offset: usize) {
        let statement = Statement {
            label,
            instr,
            line: self.line,
            source,
            offset: offset as u32,
        };
        match statement.instr {
            Instr::Loc(line) if label.is_empty() => return self.line = line,
            Instr::Loc(line) => self.line = line,
            Instr::Ent(_) | Instr::Stp => self.tentative.clear(),
            Instr::Xbg(tag) => _ = self.tentative.insert(tag, self.statements.len()),
            Instr::Xen(tag, keep) => match self.tentative.remove(&tag) {
                Some(start) if keep == 0 => return self.statements.truncate(start),
                Some(_) => {}
                None => {
                    let problem =
                        Diagnostic::error(format!("`XEN {tag}` has no `XBG {tag}` before it"));
                    self.diagnostics
                        .push(self.sources.mark(&statement, problem));
                }
            },
            _ => {}
        }
        self.statements.push(statement);
    }
}

/// A word that is fit for a message, even if the file is not text.
fn shortened(word: &[u8]) -> String {
    printable(&word[..word.len().min(20)])
}
