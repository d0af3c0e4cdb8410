//! What a program's parts are called, for externals, fault reports and the debugger.

use std::sync::LazyLock;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{Addr, CodePos, Deferred, Listing, Location, Table};
use twinvm_stdproc::external::Symbols;

use super::{Program, Strings};
use crate::layout::CodeAddresses;
use crate::op::{CallId, Linkage};

/// What a symbol stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Meaning {
    /// Defined by `equ`.
    Value(u64),
    /// A label in the constant section.
    Constant(Addr),
    /// A label in working storage.
    Variable(Addr),
    /// A plain label or a routine.
    Label(CodePos),
    /// An index into [`Program::entries`].
    Entry(u32),
    /// A `prc`.
    Procedure {
        body: CodePos,
        linkage: Linkage,
        exits: u8,
    },
    /// An index into [`Program::externals`].
    External(u32),
}

impl Meaning {
    /// What `dac name` and `=name` give.
    pub(crate) fn word(self) -> Option<u64> {
        match self {
            Meaning::Value(value) => Some(value),
            Meaning::Constant(at) | Meaning::Variable(at) => Some(at.word()),
            Meaning::Entry(number) => Some(CodeAddresses::ENTRIES.nth(number)),
            Meaning::Label(_) => Some(CodeAddresses::END),
            Meaning::Procedure { .. } | Meaning::External(_) => None,
        }
    }
}

/// A run of instructions that belong to one procedure or routine of one file.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) struct Scope {
    pub start: CodePos,
    /// An index into [`Names::titles`].
    pub procedure: u32,
    /// An index into [`Names::titles`].
    pub file: u32,
    /// How the enclosing `prc`, if there is one, was called.
    pub linkage: Option<Linkage>,
    /// Whether `@file` names its source.
    pub is_generated: bool,
}

/// For each instruction: its label, a blank, and the rest as written.
///
/// They are half of a program's size and only listings need them, so a program from the cache
/// goes back to its source if they are asked for.
pub(crate) enum Statements {
    Held(Strings),
    Deferred(LazyLock<Option<Strings>, Box<dyn FnOnce() -> Option<Strings> + Send>>),
}

impl Default for Statements {
    fn default() -> Self {
        Statements::Held(Strings::default())
    }
}

impl Statements {
    pub(crate) fn strings(&self) -> Option<&Strings> {
        match self {
            Statements::Held(strings) => Some(strings),
            Statements::Deferred(strings) => strings.as_ref(),
        }
    }
}

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Names {
    /// In order, for searching; `meanings` runs parallel.
    pub symbols: Strings,
    pub meanings: Table<Meaning>,
    /// The conditional symbols that are defined, in order.
    pub conditions: Strings,
    /// Error codes in source order; `error_texts` runs parallel.
    pub error_codes: Deferred<Vec<u16>>,
    pub error_texts: Strings,
    #[borsh(skip)]
    pub statements: Statements,
    /// For each instruction, its source line.
    pub lines: Table<u32>,
    pub scopes: Deferred<Vec<Scope>>,
    pub has_generated_code: bool,
    /// The names of procedures and files.
    pub titles: Strings,
}

impl Names {
    fn meaning(&self, name: &str) -> Option<Meaning> {
        let index = self.symbols.search(&fold(name.as_bytes()))?;
        Some(self.meanings[index])
    }

    pub(crate) fn scope(&self, at: CodePos) -> &Scope {
        let after = self.scopes.partition_point(|scope| scope.start <= at);
        &self.scopes[after - 1]
    }

    /// Whether the instruction was generated from no particular line of another source.
    pub(crate) fn is_support(&self, at: CodePos) -> bool {
        self.lines[at.index()] == 0 || self.has_generated_code && !self.scope(at).is_generated
    }

    fn label_and_rest(&self, at: CodePos) -> (&str, &str) {
        let strings = self.statements.strings();
        let statement = strings.map_or(" (the source has changed)", |all| all.get(at.index()));
        statement.split_once(' ').unwrap_or(("", statement))
    }
}

impl Symbols for Program {
    fn value(&self, name: &str) -> Option<u64> {
        self.names.meaning(name)?.word()
    }

    fn links_before(&self, label: &str) -> Option<[u64; 2]> {
        let Meaning::Label(at) = self.names.meaning(label)? else {
            return None;
        };
        let first = self
            .calls
            .partition_point(|call| call.at.0 < at.0)
            .checked_sub(2)?;
        Some([first, first + 1].map(|index| CallId(index as u32).link()))
    }

    fn is_defined(&self, condition: &str) -> bool {
        self.names.conditions.search(condition).is_some()
    }

    fn error_text(&self, code: u64) -> Option<&str> {
        let codes = &self.names.error_codes;
        let index = codes.iter().position(|&known| u64::from(known) == code)?;
        Some(self.names.error_texts.get(index))
    }

    fn fingerprint(&self) -> u128 {
        self.fingerprint
    }
}

impl Listing for Program {
    fn instruction_count(&self) -> u32 {
        self.code.len() as u32
    }

    fn instruction(&self, at: CodePos) -> String {
        self.names.label_and_rest(at).1.to_owned()
    }

    fn label(&self, at: CodePos) -> Option<String> {
        let label = self.names.label_and_rest(at).0;
        (!label.is_empty()).then(|| label.to_owned())
    }

    fn location(&self, at: CodePos) -> Location {
        let scope = self.names.scope(at);
        let title = |index: u32| self.names.titles.get(index as usize).to_owned();
        Location {
            procedure: title(scope.procedure),
            file: title(scope.file),
            line: self.names.lines[at.index()],
        }
    }

    fn find(&self, name: &str) -> Option<CodePos> {
        let names = &self.names;
        // In generated MINIMAL, a procedure of the original source comes first.
        let is_named = |scope: &&Scope| {
            let title = names.titles.get(scope.procedure as usize);
            title.eq_ignore_ascii_case(name)
        };
        match (names.scopes.iter().find(is_named), names.meaning(name)) {
            (Some(scope), _) if self.code[scope.start.index()].is_procedure_start() => {
                Some(CodePos(scope.start.0 + 1))
            }
            (Some(scope), _) => Some(scope.start),
            (None, Some(Meaning::Label(at) | Meaning::Procedure { body: at, .. })) => Some(at),
            (None, Some(Meaning::Entry(number))) => Some(self.entries[number as usize].at),
            (None, _) => None,
        }
    }

    fn find_data(&self, name: &str) -> Option<Addr> {
        match self.names.meaning(name)? {
            Meaning::Constant(at) | Meaning::Variable(at) => Some(at),
            _ => None,
        }
    }
}

/// A name as symbols are compared: lower case, with `_` for `$`.
pub(crate) fn fold(name: &[u8]) -> String {
    let fold = |&byte: &u8| match byte {
        b'$' => '_',
        _ => char::from(byte.to_ascii_lowercase()),
    };
    name.iter().map(fold).collect()
}
