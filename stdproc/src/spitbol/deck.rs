//! The lines that SPITBOL's compiler has read, in their order.
//!
//! SPITBOL keeps no text, and its own record of files is a statement out at the ends of some. So
//! OSINT notes each line, with the number that the next new statement is to get.

use twinvm_runtime::Source;

use super::syntax::{self, Token};

#[derive(Debug, Default)]
pub(crate) struct Deck {
    sources: Vec<Source>,
    /// The last line read from each open file, innermost last.
    open: Vec<Line>,
    cards: Vec<Card>,
    after_control_line: bool,
}

#[derive(Clone, Copy, Debug)]
struct Line {
    /// An index into [`Deck::sources`].
    source: u32,
    number: u32,
}

#[derive(Clone, Copy, Debug)]
struct Card {
    /// The number of the first statement that starts on this line or after it.
    statement: u64,
    /// `None` where the files end, and what `code()` makes begins.
    line: Option<Line>,
}

/// Where a statement came from.
pub(super) enum Origin<'a> {
    Line(&'a Source, u32),
    Made,
    /// It was compiled before a save file was written.
    Unknown,
}

/// A statement's text.
pub(super) struct Written<'a> {
    pub source: &'a Source,
    pub tokens: Vec<Token<'a>>,
}

impl Deck {
    /// Turns to an include, or to the next source file.
    pub fn open(&mut self, source: Source) {
        self.open.push(Line {
            source: self.sources.len() as u32,
            number: 0,
        });
        self.sources.push(source);
    }

    /// Goes back to the file before.
    pub fn close(&mut self) {
        self.open.pop();
    }

    /// Notes a line of the open file. The compiler is at `statement`, and may be looking for its
    /// continuation.
    pub fn add(&mut self, text: &[u8], statement: u64, is_reading_ahead: bool) {
        if self.open.is_empty() {
            self.open(Source::generated("stdin", ""));
        }
        let line = self.open.last_mut().map(|line| {
            line.number = line.number.saturating_add(1);
            *line
        });
        self.push(line, statement, is_reading_ahead);
        self.after_control_line = text.starts_with(b"-");
    }

    /// Notes that no file holds the statements to come.
    pub fn finish(&mut self, statement: u64, is_reading_ahead: bool) {
        self.push(None, statement, is_reading_ahead);
    }

    fn push(&mut self, line: Option<Line>, statement: u64, is_reading_ahead: bool) {
        let is_taken = is_reading_ahead && !self.after_control_line;
        let statement = statement.saturating_add(is_taken.into());
        self.cards.push(Card { statement, line });
    }

    /// Whether the program's text has been seen. It has not in a run from a save file.
    pub(super) fn is_whole(&self) -> bool {
        self.cards.first().is_some_and(|card| card.statement <= 1)
    }

    /// The line that was read last, or the one before if the compiler has not turned to it yet.
    pub(super) fn latest(&self, has_read_ahead: bool) -> Option<(&Source, u32)> {
        let mut lines = self.cards.iter().rev().filter_map(|card| card.line);
        let line = lines.nth(has_read_ahead.into())?;
        Some((&self.sources[line.source as usize], line.number))
    }

    /// The index of the card on which a statement starts.
    fn card_of(&self, statement: u64) -> Option<usize> {
        let after = self.cards.partition_point(|it| it.statement <= statement);
        after.checked_sub(1)
    }

    pub(super) fn origin(&self, statement: u64) -> Origin<'_> {
        match self.card_of(statement).map(|index| self.cards[index].line) {
            Some(Some(line)) => Origin::Line(&self.sources[line.source as usize], line.number),
            Some(None) => Origin::Made,
            None => Origin::Unknown,
        }
    }

    pub(super) fn statement(&self, statement: u64) -> Option<Written<'_>> {
        let index = self.card_of(statement)?;
        let card = self.cards[index];
        let (source, text) = self.text(card)?;
        // The first thing on a continuation line belongs to an earlier statement.
        let before = statement - card.statement + u64::from(syntax::is_continuation(text));
        let lines = self.cards[index..].iter().map_while(|&it| self.text(it));
        let tokens = syntax::statements(lines.map(|(_, text)| text)).nth(before as usize)?;
        Some(Written { source, tokens })
    }

    /// Every statement that has been read.
    pub(super) fn statements(&self) -> impl Iterator<Item = Written<'_>> {
        let file = |card: &Card| card.line.map(|line| line.source);
        let stretches = self.cards.chunk_by(move |a, b| file(a) == file(b));
        stretches.flat_map(|cards| {
            let lines = cards.iter().filter_map(|&card| self.text(card));
            let source = self.text(cards[0]).map(|(source, _)| source);
            syntax::statements(lines.map(|(_, text)| text)).filter_map(move |tokens| {
                Some(Written {
                    source: source?,
                    tokens,
                })
            })
        })
    }

    fn text(&self, card: Card) -> Option<(&Source, &[u8])> {
        let line = card.line?;
        let source = &self.sources[line.source as usize];
        Some((source, source.line(line.number)?.text))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Adds the next lines of the open file, each with SPITBOL's state as it reads that line.
    fn read(deck: &mut Deck, states: &[(u64, bool)]) {
        for &(statement, is_reading_ahead) in states {
            let Line { source, number } = *deck.open.last().unwrap();
            let source = deck.sources[source as usize].clone();
            deck.add(
                source.line(number + 1).unwrap().text,
                statement,
                is_reading_ahead,
            );
        }
    }

    #[test]
    fn each_statement_has_its_file_line_and_text() {
        let main = " a; b\n+ c; d\n-include 'inner'\n-list\nend\n";
        let mut deck = Deck::default();
        deck.open(Source::generated("main", main));
        read(&mut deck, &[(1, false), (2, true), (3, true)]);
        deck.open(Source::generated("inner", "* note\n e\n"));
        read(&mut deck, &[(4, false), (4, false)]);
        deck.close();
        read(&mut deck, &[(4, true), (5, true)]);
        deck.finish(6, false);

        let show = |statement| match deck.origin(statement) {
            Origin::Line(source, line) => {
                let tokens = deck.statement(statement).unwrap().tokens;
                let text: Vec<u8> = tokens.iter().flat_map(|it| it.text).copied().collect();
                format!("{}:{line} {}", source.name(), text.escape_ascii())
            }
            Origin::Made => "made".to_owned(),
            Origin::Unknown => "unknown".to_owned(),
        };
        let expected = [
            "unknown",
            "main:1 a",
            "main:1 bc",
            "main:2 d",
            "inner:2 e",
            "main:5 end",
            "made",
        ];
        assert_eq!((0..7).map(show).collect::<Vec<_>>(), expected);
    }
}
