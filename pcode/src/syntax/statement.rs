//! From files to statements: labels, source lines and withdrawn code.

use rustc_hash::FxHashMap;
use twinvm_runtime::{Diagnostic, Diagnostics, printable};

use super::sources::{INCLUDE, Sources, first_line};
use crate::isa::{Expected, Instruction, is_at_end};

const MAX_STATEMENTS: usize = 4_000_000;

/// An instruction and its place.
#[derive(Clone, Debug)]
pub(crate) struct Statement<'a> {
    /// Empty if it has none.
    pub(crate) label: &'a [u8],
    pub(crate) instruction: Instruction<'a>,
    /// The Pascal line, from the latest `LOC`.
    pub(crate) line: u32,
    /// The index of its file among the [`Sources`].
    pub(crate) source: u32,
    /// Where its mnemonic starts in that file.
    pub(crate) offset: u32,
}

impl Sources {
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
        if last.is_some_and(|last| last.instruction == Instruction::Stp) || self.must_stop() {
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
        for instruction in [Instruction::Invalid, Instruction::Stp] {
            self.push(&[], instruction, index, text.len());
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
        let parsed = Instruction::parse(mnemonic, operands);

        let (instruction, rest) = match parsed {
            Some(Ok((rest, instruction))) if is_at_end(after_blanks(rest)) => (instruction, rest),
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
                if label == label.to_ascii_uppercase() && Instruction::parse(label, &[]).is_some() {
                    problem = problem.note("only a label may start in the first column");
                }
                self.diagnostics.push(problem);
                (Instruction::Invalid, at)
            }
        };
        self.push(label, instruction, index, source.text().len() - start.len());
        rest
    }

    fn push(&mut self, label: &'a [u8], instruction: Instruction<'a>, source: u32, offset: usize) {
        let statement = Statement {
            label,
            instruction,
            line: self.line,
            source,
            offset: offset as u32,
        };
        match statement.instruction {
            Instruction::Loc(line) if label.is_empty() => return self.line = line,
            Instruction::Loc(line) => self.line = line,
            Instruction::Ent(_) | Instruction::Stp => self.tentative.clear(),
            Instruction::Xbg(tag) => _ = self.tentative.insert(tag, self.statements.len()),
            Instruction::Xen(tag, keep) => match self.tentative.remove(&tag) {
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
