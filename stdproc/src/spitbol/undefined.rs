//! Labels and functions that a program uses, but that nothing in it can define.

use rustc_hash::FxHashSet;
use twinvm_runtime::{Diagnostic, Diagnostics, Memory, printable};

use super::deck::Deck;
use super::image::Image;
use super::symbols::Role;
use super::syntax::{self, Kind, Token};
use super::{Anatomy, Log};
use crate::external::Symbols;

/// The built-in functions that can define a label or a function.
const MAKERS: [&[u8]; 6] = [b"define", b"data", b"load", b"opsyn", b"code", b"eval"];

/// Warnings for a program that SPITBOL has compiled and not run: one for each such name.
pub fn undefined_names(spitbol: &dyn Symbols, memory: &Memory, log: &Log) -> Diagnostics {
    let mut warnings = Diagnostics::new();
    let Some(names) = &Anatomy::of(spitbol) else {
        return warnings;
    };
    let (image, notes) = (Image { names, memory }, log.notes());
    let prospects = Prospects::of(&notes.deck);
    let mut seen = FxHashSet::default();
    for statement in notes.deck.statements() {
        for (role, name) in uses(&statement.tokens) {
            let is_defined = image
                .symbol(name)
                .is_some_and(|it| image.is_defined(it, role));
            if !is_defined
                && !prospects.include(role, name)
                && seen.insert((role, name.to_ascii_lowercase()))
            {
                let what = match role {
                    Role::Label => "label",
                    Role::Function => "function",
                };
                let message = format!("nothing defines the {what} `{}`", printable(name));
                let warning = Diagnostic::warning(message).at_slice(statement.source, name);
                warnings.push(image.advise(warning, name, role));
            }
        }
    }
    warnings
}

impl Image<'_> {
    /// Adds a guess at why a name is not defined.
    pub(super) fn advise(self, diagnostic: Diagnostic, name: &[u8], role: Role) -> Diagnostic {
        let is_label = |symbol| self.label(symbol).and_then(|it| self.statement_number(it));
        if role == Role::Function && self.symbol(name).and_then(is_label).is_some() {
            return diagnostic
                .note("a label becomes a function only when `define` is called for it");
        }
        match self.likely_meant(name, role) {
            Some(other) => diagnostic.note(format!("did you mean `{other}`?")),
            None => diagnostic,
        }
    }
}

/// The labels and functions that a statement needs, as slices of its text.
fn uses<'a>(tokens: &[Token<'a>]) -> Vec<(Role, &'a [u8])> {
    let mut uses = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let Kind::Use(role) = token.kind else {
            continue;
        };
        uses.push((role, token.text));
        if role == Role::Function && token.text.eq_ignore_ascii_case(b"define") {
            let entry = match syntax::arguments(&tokens[index + 1..])[..] {
                [prototype] | [prototype, []] => function_in(prototype),
                [_, label, ..] => constant_name(label),
                [] => None,
            };
            uses.extend(entry.map(|name| (Role::Label, name)));
        }
    }
    uses
}

/// The name that a prototype starts with, if that much of it is constant.
fn function_in<'a>(prototype: &[Token<'a>]) -> Option<&'a [u8]> {
    let text = prototype.first()?.literal()?;
    Some(text[..memchr::memchr(b'(', text)?].trim_ascii())
}

/// The name in `'name'` or `.name`.
fn constant_name<'a>(argument: &[Token<'a>]) -> Option<&'a [u8]> {
    match argument {
        [only] => only.literal().filter(|name| !name.is_empty()),
        [dot, name] if dot.is(b'.') && name.kind == Kind::Name => Some(name.text),
        _ => None,
    }
}

/// The value of an argument that is nothing but literals.
fn constant_text(argument: &[Token]) -> Option<Vec<u8>> {
    let parts: Option<Vec<_>> = argument.iter().map(Token::literal).collect();
    Some(parts?.concat())
}

fn is_maker(name: &[u8]) -> bool {
    MAKERS.iter().any(|maker| maker.eq_ignore_ascii_case(name))
}

/// What a program could define as it runs, judging by its text.
#[derive(Debug, Default)]
pub(super) struct Prospects {
    /// In lower case.
    named: FxHashSet<(Role, Vec<u8>)>,
    any_function: bool,
    anything: bool,
    /// Whether it names one of the [`MAKERS`] without calling it, and whether it has a means of
    /// calling a function by its name.
    names_maker: bool,
    calls_by_name: bool,
}

impl Prospects {
    pub fn of(deck: &Deck) -> Self {
        let mut prospects = Prospects::default();
        for statement in deck.statements() {
            prospects.survey(&statement.tokens, 0);
        }
        prospects.anything |= !deck.is_whole() || prospects.names_maker && prospects.calls_by_name;
        prospects
    }

    /// Whether the text spells out a definition of this name.
    pub fn name(&self, role: Role, name: &[u8]) -> bool {
        self.named.contains(&(role, name.to_ascii_lowercase()))
    }

    pub fn include(&self, role: Role, name: &[u8]) -> bool {
        self.anything || role == Role::Function && self.any_function || self.name(role, name)
    }

    /// `depth` counts the literals that the statement lies within.
    fn survey(&mut self, tokens: &[Token], depth: u32) {
        for (index, token) in tokens.iter().enumerate() {
            match token.kind {
                Kind::Label if depth > 0 => self.add(Role::Label, token.text),
                Kind::Literal => self.names_maker |= token.literal().is_some_and(is_maker),
                Kind::Name if index > 0 && tokens[index - 1].is(b'.') => {
                    self.names_maker |= is_maker(token.text);
                }
                Kind::Use(Role::Function) => {
                    let function = token.text.to_ascii_lowercase();
                    self.calls_by_name |= matches!(&function[..], b"apply" | b"convert" | b"opsyn");
                    if is_maker(&function) {
                        let arguments = syntax::arguments(&tokens[index + 1..]);
                        self.survey_call(&function, arguments.first().unwrap_or(&&[][..]), depth);
                    }
                }
                _ => {}
            }
        }
    }

    fn survey_call(&mut self, maker: &[u8], argument: &[Token], depth: u32) {
        match maker {
            b"define" | b"load" => self.add_function(function_in(argument)),
            b"opsyn" => self.add_function(constant_name(argument)),
            b"data" => match constant_text(argument) {
                Some(text) => {
                    let names = text.split(|byte| b"(,)".contains(byte));
                    names.for_each(|name| self.add(Role::Function, name.trim_ascii()));
                }
                None => self.any_function = true,
            },
            // Its calls are there to be seen.
            b"eval" if argument.first().is_some_and(|first| first.is(b'*')) => {}
            b"eval" => self.survey_text(
                constant_text(argument).map(|it| [b" ", &*it].concat()),
                depth,
            ),
            _ => self.survey_text(constant_text(argument), depth),
        }
    }

    /// Surveys what `code` or `eval` will compile, if that is known.
    fn survey_text(&mut self, text: Option<Vec<u8>>, depth: u32) {
        /// Far deeper than anybody could write.
        const DEEPEST: u32 = 8;

        let has_control_line =
            |text: &[u8]| text.split(|&it| it == b';').any(|it| it.starts_with(b"-"));
        match text.filter(|text| depth < DEEPEST && !has_control_line(text)) {
            Some(text) => syntax::statements([&text[..]].into_iter())
                .for_each(|tokens| self.survey(&tokens, depth + 1)),
            None => self.anything = true,
        }
    }

    fn add_function(&mut self, name: Option<&[u8]>) {
        match name {
            Some(name) => self.add(Role::Function, name),
            None => self.any_function = true,
        }
    }

    fn add(&mut self, role: Role, name: &[u8]) {
        self.named.insert((role, name.to_ascii_lowercase()));
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;
    use twinvm_runtime::Source;

    use super::*;

    #[rstest]
    #[case(" define('g(x)'); output = 'define' 'f(x)'", false, false)]
    #[case(" DEFINE(' F (' arguments ')')", true, false)]
    #[case(" define(name '(x)')", true, false)]
    #[case(" data('node(g,' 'f)')", true, false)]
    #[case(" data('node(' fields ')')", true, false)]
    #[case(" opsyn(.f, 'size')", true, false)]
    #[case(" opsyn('g', 'size'); apply(name)", false, false)]
    #[case(" load('f(integer)', 'library')", true, false)]
    #[case(" code(' x = 1 :(f);g'); eval('1 + 2'); eval(*x)", false, false)]
    #[case(" code(' x = 1;f')", false, true)]
    #[case(" eval(\"define('f()')\")", true, false)]
    #[case(" code(input)", true, true)]
    #[case(" code(\"-include 'more'\")", true, true)]
    #[case(" convert(input, 'CODE')", true, true)]
    #[case(" opsyn('make', .define)", true, true)]
    fn what_could_be_defined(#[case] line: &str, #[case] function: bool, #[case] label: bool) {
        let mut deck = Deck::default();
        deck.open(Source::generated("p.sno", line));
        deck.add(line.as_bytes(), 1, false);
        let prospects = Prospects::of(&deck);
        let found = [Role::Function, Role::Label].map(|role| prospects.include(role, b"f"));
        assert_eq!(found, [function, label]);
    }
}
