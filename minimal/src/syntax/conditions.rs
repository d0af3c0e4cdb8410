//! Conditional assembly: `.if`, `.then`, `.else`, `.fi`, `.def` and `.undef`.

use std::collections::BTreeSet;

use twinvm_runtime::{Diagnostic, Limits, Source, printable};

use super::split_word;
use crate::Options;
use crate::program::fold;

/// An `.if` that has not met its `.fi`.
struct Open<'a> {
    directive: &'a [u8],
    selected: bool,
    in_else: bool,
}

pub(crate) struct Conditions<'a> {
    source: &'a Source,
    defined: BTreeSet<String>,
    /// Symbols that the user has decided, whatever the source says.
    fixed: BTreeSet<String>,
    open: Vec<Open<'a>>,
}

impl<'a> Conditions<'a> {
    pub(crate) fn new(source: &'a Source, options: &Options) -> Self {
        let symbols = |names: &[String]| -> BTreeSet<String> {
            names.iter().map(|name| symbol(name.as_bytes())).collect()
        };
        let (define, undefine) = (symbols(&options.define), symbols(&options.undefine));
        Conditions {
            source,
            defined: &define - &undefine,
            fixed: &define | &undefine,
            open: Vec::new(),
        }
    }

    /// Whether statements here are assembled.
    pub(crate) fn selected(&self) -> bool {
        self.open.iter().all(|open| open.selected)
    }

    /// Obeys a line that starts with a dot.
    pub(crate) fn obey(&mut self, line: &'a [u8]) -> Result<(), Diagnostic> {
        let (directive, operand) = split_directive(line);
        let source = self.source;
        let error = |message: String| Diagnostic::error(message).at_slice(source, directive);
        let shown = printable(directive);
        let unmatched = || error(format!("`{shown}` has no `.if` before it"));
        let name = || match symbol(operand) {
            name if name.is_empty() => Err(error(format!("`{shown}` needs a symbol"))),
            name => Ok(name),
        };

        match fold(directive).as_str() {
            ".if" if self.open.len() >= Limits::NESTING => {
                let limit = Limits::NESTING;
                return Err(error(format!("conditions nest more than {limit} deep")));
            }
            ".if" => self.open.push(Open {
                directive,
                selected: self.defined.contains(&name()?),
                in_else: false,
            }),
            ".then" if self.open.is_empty() => return Err(unmatched()),
            ".then" => {}
            ".else" => {
                let open = self.open.last_mut().ok_or_else(unmatched)?;
                if std::mem::replace(&mut open.in_else, true) {
                    return Err(error("this `.if` already has an `.else`".to_owned()));
                }
                open.selected = !open.selected;
            }
            ".fi" => {
                self.open.pop().ok_or_else(unmatched)?;
            }
            // The reference forbids defining a symbol twice, but sbl.min does it.
            ".def" => self.set(name()?, true),
            ".undef" => self.set(name()?, false),
            _ => return Err(error(format!("unknown directive `{shown}`"))),
        }
        Ok(())
    }

    fn set(&mut self, name: String, defined: bool) {
        if !self.selected() || self.fixed.contains(&name) {
            return;
        }
        if defined {
            self.defined.insert(name);
        } else {
            self.defined.remove(&name);
        }
    }

    /// An error for each `.if` that is still open.
    pub(crate) fn unclosed(&self) -> impl Iterator<Item = Diagnostic> {
        self.open.iter().map(|open| {
            Diagnostic::error("this `.if` has no `.fi`").at_slice(self.source, open.directive)
        })
    }

    /// The symbols that are defined, in order.
    pub(crate) fn into_defined(self) -> Vec<String> {
        self.defined.into_iter().collect()
    }
}

/// The symbols on the `.def` lines of a file.
fn defined_in(source: &Source) -> impl Iterator<Item = String> {
    source
        .lines()
        .map(|line| split_directive(line.text))
        .filter(|(directive, _)| directive.eq_ignore_ascii_case(b".def"))
        .map(|(_, operand)| symbol(operand))
}

fn split_directive(line: &[u8]) -> (&[u8], &[u8]) {
    let (directive, rest) = split_word(line);
    (directive, split_word(rest.trim_ascii_start()).0)
}

fn symbol(text: &[u8]) -> String {
    fold(text.strip_prefix(b".").unwrap_or(text))
}

impl Options {
    /// Also defines the symbols on the `.def` lines of a conditions file, such as `s.cnd`.
    #[must_use]
    pub fn with_conditions_from(mut self, conditions: &Source) -> Self {
        self.define.extend(defined_in(conditions));
        self
    }
}
