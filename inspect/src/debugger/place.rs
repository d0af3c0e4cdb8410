//! From what a user calls a place to where the program pauses.

use twinvm_runtime::debuggee::{Found, Statement};
use twinvm_runtime::{CodePos, Location};

use super::Debugger;
use crate::Refusal;

/// A place in a program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// Where the program is paused.
    Here,
    /// A line or, if it has no code, the next that has some.
    Line {
        /// The file's path, or its name alone. None means the file of the present pause.
        file: Option<String>,
        /// From 1.
        number: u32,
    },
    /// A procedure, a function or a label.
    Name(String),
    /// An instruction.
    Instruction(CodePos),
}

/// What a place stands for.
pub(crate) enum Site {
    /// At least one instruction, and more for a line that was compiled in pieces.
    Code(Vec<CodePos>),
    Statement(Statement),
    /// Whichever statement an interpreted program has given this name.
    Named(String),
}

type Located = (Site, Location);

impl Debugger<'_> {
    /// What is not the user's is looked for in the machine's program.
    pub(crate) fn locate(&self, place: &Place) -> Result<Located, Refusal> {
        let listing = self.machine().listing();
        let position = match place {
            Place::Here => match self.frames(1).pop() {
                Some(frame) if frame.position.is_none() => {
                    let Location { file, line, .. } = frame.location;
                    return (self.statement_at(&file, line))
                        .ok_or("this statement is on no line of the program".into());
                }
                _ => self.machine().position(),
            },
            Place::Line { file, number } => return self.locate_line(file.as_deref(), *number),
            Place::Instruction(at) if at.0 < listing.instruction_count() => *at,
            Place::Instruction(at) => return Err(nowhere(&format!("@{}", at.0))),
            Place::Name(name) => {
                if let Some(named) = self.statement_named(name) {
                    return Ok(named);
                }
                let by_view = self.view().and_then(|view| view.find(name));
                (by_view.or_else(|| listing.find(name))).ok_or_else(|| nowhere(name))?
            }
        };
        Ok((Site::Code(vec![position]), self.map.location(position)))
    }

    /// The first instruction of a place in the machine's own program.
    pub(crate) fn instruction_at(&self, place: &Place) -> Result<CodePos, Refusal> {
        let position = self.machine().position();
        let site = match (place, self.statements()) {
            (Place::Here, _) => return Ok(position),
            (Place::Line { file: None, number }, Some(_)) => {
                let file = self.map.location(position).file;
                self.locate_line(Some(&file), *number)?.0
            }
            (Place::Name(name), Some(_)) => {
                return self
                    .machine()
                    .listing()
                    .find(name)
                    .ok_or_else(|| nowhere(name));
            }
            _ => self.locate(place)?.0,
        };
        match site {
            Site::Code(positions) => Ok(positions[0]),
            _ => Err("an interpreted statement has no instructions of its own".into()),
        }
    }

    /// The file that the user means, of those that the program has.
    pub(crate) fn file_named(&self, name: &str) -> Result<&str, Refusal> {
        let found = (self.map.find_file(name, self.users_files().into_iter()))
            .or_else(|| self.map.find_file(name, self.map.file_names()));
        found.ok_or_else(|| format!("the program has no file {name}").into())
    }

    /// The files of an interpreted program.
    fn users_files(&self) -> Vec<&str> {
        let lines = self.lines.iter().filter(|_| self.statements().is_some());
        let mut files = Vec::from_iter(lines.map(|(_, file, _)| file.as_str()));
        files.dedup();
        files
    }

    /// The files that a line without one may be in, the likeliest first.
    pub(crate) fn likely_files(&self) -> Vec<String> {
        let current = self.statements().filter(|_| self.has_moved);
        let current = current.and_then(|statements| statements.frames(self.machine(), 1).pop());
        // A save file has no source, but the last statement is always the main file's.
        let main = match self.map.main_file() {
            Some(main) => self.map.find_file(main, self.users_files().into_iter()),
            None => self.users_files().pop(),
        };
        let machines = self.map.location(self.machine().position()).file;
        let users = current.map(|location| location.file).into_iter();
        Vec::from_iter(users.chain(main.map(str::to_owned)).chain([machines]))
    }

    fn locate_line(&self, file: Option<&str>, number: u32) -> Result<Located, Refusal> {
        let files = match file {
            Some(name) => vec![self.file_named(name)?.to_owned()],
            None => self.likely_files(),
        };
        let in_file = |file| {
            self.statement_at(file, number)
                .or(self.code_at(file, number))
        };
        let found = files.iter().map(String::as_str).find_map(in_file);
        found.ok_or_else(|| format!("{} has no code at or after line {number}", files[0]).into())
    }

    fn statement_at(&self, file: &str, number: u32) -> Option<Located> {
        self.statements()?;
        let later = (self.lines.iter()).filter(|(_, name, line)| name == file && *line >= number);
        let (statement, ..) = later.min_by_key(|(statement, _, line)| (line, statement))?;
        Some((
            Site::Statement(*statement),
            self.location_of(Some(*statement), ""),
        ))
    }

    fn statement_named(&self, name: &str) -> Option<Located> {
        let statement = match self.statements()?.find(self.machine(), name) {
            Found::At(statement) => Some(statement),
            Found::Later => None,
            Found::Nowhere => return None,
        };
        Some((
            Site::Named(name.to_owned()),
            self.location_of(statement, name),
        ))
    }

    fn location_of(&self, statement: Option<Statement>, name: &str) -> Location {
        let known = self
            .lines
            .iter()
            .find(|(known, ..)| Some(*known) == statement);
        let (file, line) = known.map_or(("", 0), |(_, file, line)| (file, *line));
        Location {
            procedure: name.to_owned(),
            file: file.to_owned(),
            line,
        }
    }

    fn code_at(&self, file: &str, number: u32) -> Option<Located> {
        let (map, wanted) = (self.map, self.map.line_in(file, number)?);
        let starts = map.positions().filter(|&at| map.starts_line(at));
        let lines = starts.clone().map(|at| map.line(at));
        let later = lines.filter(|line| line.file == wanted.file && line.number >= number);
        let line = later.min_by_key(|line| line.number)?;
        let mut pieces = starts.filter(|&at| map.line(at) == line);
        let first = pieces.next().into_iter();
        let positions = Vec::from_iter(first.chain(pieces.filter(|&at| !self.is_midway(at))));
        let location = map.location(positions[0]);
        Some((Site::Code(positions), location))
    }
}

fn nowhere(name: &str) -> Refusal {
    format!("`{name}` is no procedure, label or instruction").into()
}
