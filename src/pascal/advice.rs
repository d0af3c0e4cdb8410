//! Places the compiler's complaints in the user's text, and says what it leaves unsaid.

mod habits;

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use twinvm_runtime::{Fault, Source};

use super::adapt::{Adapted, sets};
use super::outline::{Declaration, Meaning, Outline};
use super::remark::{Remark, Weight};
use super::tokens::{self, Kind, Token, key};
use super::transcript::Complaint;
use super::types::Form;

/// The codes for a label, variable, procedure, type or parameter that nothing uses.
const UNUSED: [&str; 5] = ["P183", "P220", "P221", "P222", "P223"];
/// The codes for an undeclared name, procedure and function.
pub(super) const UNDECLARED: [&str; 3] = ["P104", "P184", "P186"];
/// A file is known outside by so much of its variable's name.
const FILE_NAME_LENGTH: usize = 8;

pub(super) struct Adviser<'a> {
    source: &'a Source,
    /// The significant ones.
    tokens: Vec<Token<'a>>,
    outline: &'a Outline,
    adapted: &'a Adapted,
}

impl<'a> Adviser<'a> {
    pub(super) fn new(
        source: &'a Source,
        tokens: &[Token<'a>],
        outline: &'a Outline,
        adapted: &'a Adapted,
    ) -> Self {
        Adviser {
            source,
            tokens: tokens::significant(tokens),
            outline,
            adapted,
        }
    }

    /// The complaints, and our own warnings.
    pub(super) fn remarks(&self, complaints: Vec<Complaint>) -> Vec<Remark> {
        let mut remarks: Vec<_> = complaints
            .iter()
            .map(|complaint| self.explain(complaint))
            .collect();
        // One slip often draws several complaints, and its hint is for the first.
        let mut given = HashSet::new();
        for remark in &mut remarks {
            remark
                .notes
                .retain(|note| given.insert((remark.line, note.clone())));
        }
        remarks.extend(self.files_of_one_name());
        remarks.extend(self.negative_sets());
        remarks.extend(self.character_codes());
        remarks.extend(self.limits_that_move());
        remarks
    }

    /// The error for a fault of the compiler's own, which has `finished` so many lines of an inquest.
    pub(super) fn compiler_fault(&self, fault: &Fault, finished: u32) -> Remark {
        // The compiler is one token ahead of what it is working on.
        let ahead = self
            .adapted
            .source_offset(finished + 1, 0)
            .and_then(|offset| self.token_at(offset));
        let token = self
            .tokens
            .get(ahead.unwrap_or(self.tokens.len()).saturating_sub(1));
        let message = "the Stanford compiler failed when it had read this far".to_owned();
        let span = token.map_or(0..0, Token::span);
        // A backtrace through the compiler would only bury the complaints about the program.
        let line = fault.line().unwrap_or_default();
        let remark = Remark::at(Weight::Error, message, self.source, span.clone()).note(format!(
            "its fault was {} at its own line {line}",
            fault.trap
        ));
        habits::cause_of_fault(self, span.start)
            .into_iter()
            .fold(remark, Remark::note)
    }

    /// The index of the last token that starts at or before an offset.
    fn token_at(&self, offset: usize) -> Option<usize> {
        self.tokens
            .partition_point(|token| token.at <= offset)
            .checked_sub(1)
    }

    fn warning(&self, message: String, span: Range<usize>) -> Remark {
        Remark::at(Weight::Warning, message, self.source, span)
    }

    fn explain(&self, complaint: &Complaint) -> Remark {
        let Complaint { code, line, .. } = complaint;
        let weight = match complaint.is_error {
            true => Weight::Error,
            false if UNUSED.contains(&&**code) => Weight::Unused,
            false => Weight::Warning,
        };
        let mut message = format!("{} [{code}]", complaint.message);
        let Some(offset) = complaint
            .column
            .and_then(|column| self.adapted.source_offset(*line, column))
        else {
            // The compiler counts the end of the text as a line.
            let last = self
                .source
                .line_at(usize::MAX)
                .map_or(0, |last| last.number);
            let line = self.adapted.source_line(*line).min(last);
            return Remark {
                weight,
                message,
                line,
                columns: None,
                notes: Vec::new(),
            };
        };

        let mut index = self.token_at(offset);
        let mut span = offset..offset + 1;
        if UNDECLARED.contains(&&**code) {
            index = self.undeclared_on_earlier_line(complaint).or(index);
            if let Some(name) = index
                .map(|index| &self.tokens[index])
                .filter(|token| token.is_name())
            {
                span = name.span().end - 1..name.span().end;
                message = format!("`{}`: {message}", name.spelling());
            }
        } else if let Some(unused) = self
            .unused(complaint, offset)
            .filter(|_| weight == Weight::Unused)
        {
            span = unused.at..unused.at + unused.name.len();
        }
        let hint = index.and_then(|index| habits::hint(self, code, index));
        hint.into_iter()
            .fold(Remark::at(weight, message, self.source, span), Remark::note)
    }

    /// The compiler reads on before it complains of some names. If that takes it to another line,
    /// it shows the name's column under that one.
    fn undeclared_on_earlier_line(&self, complaint: &Complaint) -> Option<usize> {
        let line_end = self
            .adapted
            .source_offset(complaint.line.checked_sub(1)?, usize::MAX)?;
        let index = self.token_at(line_end)?;
        let name = &self.tokens[index];
        let is_marked = complaint.column? + 1 == self.adapted.column_of(name)? + name.text.len();
        let is_declared = self
            .outline
            .find(self.outline.block_at(name.at), name.spelling())
            .is_some();
        (is_marked && name.is_name() && !is_declared).then_some(index)
    }

    /// The declaration that a complaint at the end of its block quotes.
    fn unused(&self, complaint: &Complaint, offset: usize) -> Option<&Declaration> {
        let name = complaint.message.split('"').nth(1)?;
        self.outline.find(self.outline.block_at(offset), name)
    }

    /// The user's declarations, in the order of the text.
    fn declarations(&self) -> Vec<&'a Declaration> {
        let blocks = self.outline.blocks[Outline::MAIN..].iter();
        let mut declarations: Vec<_> = blocks
            .flat_map(|block| block.declarations.values())
            .collect();
        declarations.sort_by_key(|declaration| declaration.at);
        declarations
    }

    fn files_of_one_name(&self) -> Vec<Remark> {
        let is_file = |declaration: &&Declaration| {
            matches!(declaration.meaning, Meaning::Variable(ty, _) if matches!(self.outline.types[ty].form, Form::File(_)))
                && self.outline.block_at(declaration.at) == Outline::MAIN
        };
        let mut firsts = HashMap::new();
        let clash = |file: &'a Declaration| {
            let name = key(&file.name[..file.name.len().min(FILE_NAME_LENGTH)]);
            let first: &Declaration = firsts.entry(name.clone()).or_insert(file);
            (first.at != file.at).then(|| {
                let message = format!("`{}` and `{}` are both the file {name}", first.name, file.name);
                self.warning(message, file.at..file.at + file.name.len())
                    .note("only the first eight letters of a variable name its file; rename one, or `assign` it a path")
            })
        };
        self.declarations()
            .into_iter()
            .filter(is_file)
            .filter_map(clash)
            .collect()
    }

    fn negative_sets(&self) -> Vec<Remark> {
        let constructors = sets::negative_sets(&self.tokens, self.outline).into_iter();
        let starts = constructors
            .filter(|set| set.test.is_none())
            .map(|set| set.bounds[0][0].span());
        let is_negative = |declaration: &&Declaration| match declaration.meaning {
            Meaning::Type(ty) | Meaning::Variable(ty, _) => {
                let ty = &self.outline.types[ty];
                let is_first_mention = ty
                    .name
                    .as_ref()
                    .is_none_or(|name| *name == declaration.name);
                is_first_mention && matches!(&ty.form, Form::Set(members) if members.low < 0)
            }
            _ => false,
        };
        let declared = self.declarations().into_iter().filter(is_negative);
        let declared = declared.map(|set| set.at..set.at + set.name.len());
        let warn = |span| {
            self.warning("a set cannot hold a negative number".to_owned(), span)
                .note("add a constant to its members, or use an array of Booleans")
        };
        starts.chain(declared).map(warn).collect()
    }

    /// The compiler gives a `for` loop's variable its first value before it works out the last.
    fn limits_that_move(&self) -> Vec<Remark> {
        let mention = |statement: &'_ [Token]| {
            let counter = statement
                .first()
                .filter(|token| token.is_name())?
                .spelling();
            let heading = statement.split(|token| token.is("do")).next()?;
            let limit = &heading[heading
                .iter()
                .position(|token| token.is_any(&["to", "downto"]))?..];
            let starts_as_it_is = heading.len() == limit.len() + 3 && heading[2].is(counter);
            let pair = limit
                .windows(2)
                .find(|pair| pair[1].is(counter) && !pair[0].is(".") && !starts_as_it_is)?;
            let warning = self.warning(
                format!("`{counter}` is set before this limit is read"),
                pair[1].span(),
            );
            Some(warning.note("copy the limit to another variable first"))
        };
        self.tokens
            .split(|token| token.is("for"))
            .skip(1)
            .filter_map(mention)
            .collect()
    }

    /// The compiler takes `#` for a blank, so Turbo Pascal's `#13` is the integer.
    fn character_codes(&self) -> Vec<Remark> {
        let is_code = |token: &&Token| {
            token.kind == Kind::Integer && self.source.text()[..token.at].ends_with(b"#")
        };
        let warn = |token: &Token| {
            let code = token.spelling();
            self.warning(
                format!("`#{code}` is the number {code} here"),
                token.at - 1..token.span().end,
            )
            .note(format!("for the character, write `chr({code})`"))
        };
        self.tokens.iter().filter(is_code).map(warn).collect()
    }
}
