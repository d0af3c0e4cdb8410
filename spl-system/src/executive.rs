//! The executive's commands.

use std::path::Path;

use twinvm_runtime::{Limits, Mode, Severity, Stop, replace_file};
use twinvm_spl::counted;

use crate::Dialogue;
use crate::command::Order;
use crate::console::{Failure, Reply, needs_hardware, refuse};
use crate::dump::Dump;
use crate::listing::FLAGS;
use crate::scanner::Scanner;
use crate::workspace::Remark;

const WORDS_IN_ROW: usize = 8;

/// More than the longest text and all of core.
const LONGEST_DUMP: usize = 8 * Limits::SOURCE_SIZE;

fn flag(operands: &mut Scanner<'_>) -> Reply<usize> {
    let name = operands.name().unwrap_or("?".to_owned());
    let found = FLAGS
        .iter()
        .position(|(known, ..)| known.starts_with(&name));
    Ok(found.ok_or("the flags are FORMAT, MARGIN, INDENT and OFFSET")?)
}

impl Dialogue {
    pub fn execute(&mut self, order: Order, mut operands: Scanner<'_>) -> Reply {
        match order {
            Order::Compile => self.compile_blocks(operands),
            Order::Undefined => operands.end().and_then(|()| self.name_undefined()),
            Order::Dump | Order::Recover => {
                let path = operands.file()?;
                operands.end()?;
                if order == Order::Dump {
                    self.dump(&path)
                } else {
                    self.recover(&path)
                }
            }
            Order::Statistics => self.statistics(),
            Order::Set | Order::Zero => {
                let flag = flag(&mut operands)?;
                let (name, first, range) = &FLAGS[flag];
                operands.take(b'=');
                let value = if order == Order::Set {
                    operands.integer()?
                } else {
                    *first
                };
                operands.end()?;
                if !range.contains(&value) {
                    return refuse(format!(
                        "{name} is from {} to {}",
                        range.start(),
                        range.end()
                    ));
                }
                self.layout.0[flag] = value;
                Ok(())
            }
            Order::List => match operands.name().unwrap_or_default() {
                word if "FLAGS".starts_with(&word) => {
                    let flags = FLAGS.iter().zip(self.layout.0);
                    self.say(
                        Vec::from_iter(flags.map(|((name, ..), it)| format!("{name} = {it}")))
                            .join(", "),
                    )
                }
                word if "PHYSICAL".starts_with(&word) => needs_hardware(".LIST PHYSICAL"),
                _ => refuse("expected FLAGS; the editor's LIST has no dot"),
            },
            Order::Map => self.map(),
            Order::Octal => self.octal(operands),
            Order::Finished => operands.end().and_then(|()| self.finish()),
            Order::Address => needs_hardware("choosing a ring by .ADDRESS"),
            Order::Boundary => needs_hardware(".BOUNDARY"),
            Order::Go => needs_hardware(".GO"),
            Order::Move => needs_hardware(".MOVE"),
        }
    }

    /// Shows those of the text's errors and warnings that are new or are wanted.
    pub fn show_remarks(&mut self, is_wanted: impl Fn(&Remark) -> bool) -> Reply {
        for remark in self.workspace.remarks() {
            if remark.is_new || is_wanted(&remark) {
                let Remark {
                    diagnostic, line, ..
                } = remark;
                let address = line.filter(|_| diagnostic.line().is_some());
                let address = address
                    .map(|line| format!("the line is {}", self.workspace.text.address(line)));
                self.say(
                    address
                        .into_iter()
                        .fold(diagnostic, |it, note| it.note(note))
                        .to_string(),
                )?;
            }
        }
        Ok(())
    }

    /// Brings the program up to date with the text.
    pub fn compile(&mut self) -> Reply {
        self.show_remarks(|_| false)?;
        self.workspace.compile(&self.debugging.directs())
    }

    fn compile_blocks(&mut self, mut operands: Scanner<'_>) -> Reply {
        let (is_all, mut blocks) = (operands.take(b'*'), Vec::new());
        while !operands.is_at_end() {
            if let Some(name) = operands.name() {
                let block = self.workspace.text.block_named(&name);
                blocks.push(
                    block
                        .ok_or(format!("there is no block {name}"))?
                        .lines
                        .clone(),
                );
            } else if !b",<>".iter().any(|&separator| operands.take(separator)) {
                return operands.unexpected("the name of a block");
            }
        }
        self.show_remarks(|remark| match &blocks[..] {
            [] => is_all || remark.diagnostic.severity() != Severity::Warning,
            _ => (remark.line).is_some_and(|line| blocks.iter().any(|it| it.contains(&line))),
        })?;
        self.compile()
    }

    fn name_undefined(&mut self) -> Reply {
        self.compile()?;
        let names = self.workspace.image.undefined().clone();
        names.iter().try_for_each(|name| self.say(name))
    }

    fn statistics(&mut self) -> Reply {
        self.compile()?;
        let (text, image) = (&self.workspace.text, &self.workspace.image);
        let counts = [
            counted(
                text.blocks().iter().filter(|it| it.name.is_some()).count(),
                "block",
            ),
            counted(text.lines().len(), "line"),
            counted(
                text.lines().iter().map(|it| it.tokens.len()).sum::<usize>(),
                "token",
            ),
            counted(image.statements().count(), "compiled statement"),
        ];
        self.say(format!("SPL of twinvm {}", env!("CARGO_PKG_VERSION")))?;
        self.say(counts.join(", "))
    }

    fn map(&mut self) -> Reply {
        self.compile()?;
        for (name, span, words) in self.workspace.image.map() {
            let (first, last) = (span.start, span.end - 1);
            self.say(format!(
                "{name:<17}{words:>8o}B words of {first:o}B-{last:o}B"
            ))?;
        }
        Ok(())
    }

    fn octal(&mut self, mut operands: Scanner<'_>) -> Reply {
        let first = operands.required_count()?;
        operands.take(b',');
        let last = operands.count()?.unwrap_or(first);
        operands.end()?;
        self.compile()?;
        let end = self.workspace.image.core_words();
        if last < first || last >= end {
            return refuse(format!(
                "expected two addresses in order, from 0 to {:o}B",
                end - 1
            ));
        }
        let words = self.workspace.image.read(first..last + 1);
        for (row, address) in words
            .chunks(WORDS_IN_ROW)
            .zip((first..).step_by(WORDS_IN_ROW))
        {
            let row = String::from_iter(row.iter().map(|word| format!(" {word:08o}")));
            self.say(format!("{address:08o}:{row}"))?;
        }
        Ok(())
    }

    fn dump(&mut self, path: &Path) -> Reply {
        self.debugging.follow(&self.workspace.text);
        let contents = self.dumped();
        let written = self.system().files.replace(path, &contents, false);
        written.map_err(|error| error.to_string())?;
        self.workspace.note_saved();
        Ok(())
    }

    fn recover(&mut self, path: &Path) -> Reply {
        let files = &mut self.system().files;
        let contents = files.open_path(path, Mode::Read).and_then(|file| {
            // What is no dump is refused by its start, however long it may be.
            let is_dump = Dump::is_start(files.look_ahead(file, Dump::SIGNATURE_LENGTH)?);
            let contents = files
                .read(file, if is_dump { LONGEST_DUMP } else { 0 })
                .map(Vec::from);
            files.close(file).and(contents)
        });
        let contents = contents.map_err(|error| error.to_string())?;
        let dump = Dump::read(&contents).map_err(|why| format!("{} {why}", path.display()))?;
        if self.may_lose_text("Replace it?")? != Some(true) {
            return Ok(());
        }
        self.workspace.reset(Some(dump.text), dump.data)?;
        (self.layout, self.editing.modes) = dump.settings;
        self.debugging = dump.debugging;
        Ok(())
    }

    /// Only a person is asked.
    fn may_lose_text(&mut self, question: &str) -> Reply<Option<bool>> {
        match self.workspace.has_unsaved_text() && self.commands.is_interactive() {
            true => self.ask(&format!(
                "The text has not been saved by WRITE or .DUMP. {question}"
            )),
            false => Ok(Some(true)),
        }
    }

    pub fn finish(&mut self) -> Reply {
        match self.may_lose_text("Leave?")? {
            Some(true) => Err(Failure::Finished),
            Some(false) => Ok(()),
            None => Err(Failure::Abandoned),
        }
    }

    /// Saves text that nobody can now be asked about, nor be told of a failure to save.
    pub fn rescue(&mut self, path: &Path) {
        let text = &self.workspace.text;
        let contents = text.written(0..text.lines().len());
        if self.workspace.has_unsaved_text()
            && replace_file(path, &contents, false, &Stop::default()).is_ok()
        {
            self.say(format!("The text is in {}", path.display())).ok();
        }
    }
}
