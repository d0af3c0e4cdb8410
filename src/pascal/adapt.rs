//! Rewrites a source so that the Stanford compiler takes it as it is meant, and keeps the way back.
//!
//! | The compiler | So |
//! |---|---|
//! | takes `3..` for one symbol, which loses its sign or is refused | a blank precedes the dots |
//! | reads 120 columns | a longer line is broken, within a string or a comment if need be |
//! | refuses tabs, form feeds and no-break spaces | they become blanks |
//! | takes 19 characters of a real | see [`reals`] |
//! | has no negative members in sets | see [`sets`] |
//! | counts the last of a statement's code to the line of the next token | a closing word gets a line to itself, which stands for the one before |

mod reals;
pub(super) mod sets;

use std::collections::HashMap;

use twinvm_runtime::Source;

use self::reals::Reals;
use super::outline::Outline;
use super::tokens::{Kind, Token};

/// The compiler reads no further along a line.
const LINE_WIDTH: usize = 120;
/// Its scanner keeps no more of a symbol.
const LONGEST_SYMBOL: usize = 118;
/// It joins strings that follow one another, up to this many characters.
const LONGEST_STRING: usize = 254;
/// The characters in each piece of a long string. All of them may need doubling.
const PIECE: usize = 56;

/// The words that follow a statement or an expression with no semicolon between.
const CLOSING_WORDS: [&str; 7] = ["end", "else", "otherwise", "until", "then", "do", "of"];

/// Why the compiler is run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Code,
    /// For P-Code that the user keeps. Its `LOC`s are those that the compiler alone would give.
    Export,
    /// For DBGINFO, which `$D-` would suppress.
    Symbols,
    /// To see where it fails. Each token has a line to itself, as the listing goes by lines.
    Inquest,
}

/// What the compiler is given.
pub(super) struct Adapted {
    pub(super) text: Vec<u8>,
    /// Where each token or piece of one starts, here and in the source.
    anchors: Vec<(usize, usize)>,
    /// Where each line starts here, and which line of the source it continues.
    lines: Vec<(usize, u32)>,
    /// For each line here that holds only a closing word, the source's line of what it closes.
    closings: HashMap<u32, u32>,
    reals: Reals,
}

impl Adapted {
    pub(super) fn new(
        source: &Source,
        tokens: &[Token],
        outline: &Outline,
        purpose: Purpose,
    ) -> Self {
        let mut adapted = Adapted {
            text: Vec::with_capacity(source.text().len()),
            anchors: Vec::with_capacity(tokens.len()),
            lines: vec![(0, 1)],
            closings: HashMap::new(),
            reals: Reals::among(tokens),
        };
        let changes: HashMap<_, _> = sets::changes(tokens, outline).into_iter().collect();
        let (mut end, mut statement_depth, mut line_of_last) = (0, 0, 1);
        for (index, token) in tokens.iter().enumerate() {
            source.text()[end..token.at]
                .iter()
                .for_each(|&byte| adapted.copy_blank(byte));
            end = token.span().end;
            let closes_late = statement_depth > 0
                && line_of_last < adapted.line_in_source()
                && matches!(purpose, Purpose::Code | Purpose::Symbols)
                && token.is_any(&CLOSING_WORDS);
            if statement_depth > 0 || token.is("begin") {
                statement_depth += token.statement_nesting();
            }
            if purpose == Purpose::Inquest {
                adapted.break_line();
            }
            if token.is_any(&["..", "]"])
                && token.text[0] == b'.'
                && index > 0
                && tokens[index - 1].kind == Kind::Integer
            {
                adapted.text.push(b' ');
            }
            match (changes.get(&token.at), token.kind) {
                (Some(change), _) => adapted.put(change.as_bytes(), token.at),
                (_, Kind::Comment) => adapted.comment(token, purpose),
                (_, Kind::String) if token.text.len() > LONGEST_SYMBOL => {
                    adapted.long_string(token, statement_depth > 0)
                }
                (_, Kind::Real) => {
                    let literal = adapted.reals.literal_for(token);
                    adapted.put(literal.as_bytes(), token.at);
                }
                _ => adapted.put(
                    &token.text[..token.text.len().min(LONGEST_SYMBOL)],
                    token.at,
                ),
            }
            if closes_late {
                let here = adapted.lines.len() as u32;
                adapted.closings.insert(here, line_of_last);
                adapted.break_line();
            }
            if token.kind != Kind::Comment {
                line_of_last = adapted.line_in_source();
            }
        }
        adapted
    }

    /// The offset in the source of what stands at a line, from 1, and a column, from 0.
    pub(super) fn source_offset(&self, line: u32, column: usize) -> Option<usize> {
        let &(start, _) = self.lines.get(line.checked_sub(1)? as usize)?;
        let end = self
            .lines
            .get(line as usize)
            .map_or(self.text.len(), |&(next, _)| next - 1);
        let offset = start
            .saturating_add(column)
            .min(end.saturating_sub(1).max(start));
        let following = self.anchors.partition_point(|&(here, _)| here <= offset);
        let &(here, there) = self.anchors[..following].last()?;
        let limit = self
            .anchors
            .get(following)
            .map_or(usize::MAX, |&(_, next)| next.saturating_sub(1));
        Some((there + offset - here).min(limit.max(there)))
    }

    /// The column, from 0, at which a token of the source stands here.
    pub(super) fn column_of(&self, token: &Token) -> Option<usize> {
        let first = self.anchors.partition_point(|&(_, there)| there < token.at);
        let &(here, _) = self.anchors.get(first)?;
        let line = self.lines.partition_point(|&(start, _)| start <= here) - 1;
        Some(here - self.lines[line].0)
    }

    /// The line of the source that one of these belongs to.
    pub(super) fn source_line(&self, line: u32) -> u32 {
        let index = (line.max(1) as usize).min(self.lines.len()) - 1;
        self.lines[index].1
    }

    /// The compiler's P-Code, with the source's own lines and reals.
    pub(super) fn restore(&self, pcode: &[u8]) -> Vec<u8> {
        let mut latest = 0;
        let mut renumbered = |line: &str| {
            let number = line.strip_prefix(" LOC ")?.trim().parse().ok()?;
            let closed = self.closings.get(&number).copied();
            let line = closed.unwrap_or_else(|| self.source_line(number));
            // A second `LOC` for a line would count as a second run of it.
            let is_repeated = std::mem::replace(&mut latest, line) == line && closed.is_some();
            Some(match is_repeated {
                true => String::new(),
                false => format!(" LOC {line}\n"),
            })
        };
        let mut restored = Vec::with_capacity(pcode.len());
        for line in pcode.split_inclusive(|&byte| byte == b'\n') {
            let text = str::from_utf8(line).unwrap_or_default();
            let changed = renumbered(text).or_else(|| self.reals.restore(text));
            restored.extend(changed.as_ref().map_or(line, String::as_bytes));
        }
        restored
    }

    /// The line of the source that is being copied.
    fn line_in_source(&self) -> u32 {
        self.lines[self.lines.len() - 1].1
    }

    fn column(&self) -> usize {
        self.text.len() - self.lines[self.lines.len() - 1].0
    }

    /// Starts a line, which belongs to the source's line that is `advance` further on.
    fn new_line(&mut self, advance: u32) {
        self.text.push(b'\n');
        let line = self.line_in_source() + advance;
        self.lines.push((self.text.len(), line));
    }

    fn break_line(&mut self) {
        self.new_line(0);
    }

    fn copy_blank(&mut self, byte: u8) {
        match byte {
            b'\n' => self.new_line(1),
            _ => self.text.push(b' '),
        }
    }

    /// Adds what must stay on one line, and stands for the source at `origin`.
    fn put(&mut self, text: &[u8], origin: usize) {
        if self.column() + text.len() > LINE_WIDTH {
            self.break_line();
        }
        self.anchors.push((self.text.len(), origin));
        self.text.extend_from_slice(text);
    }

    fn comment(&mut self, token: &Token, purpose: Purpose) {
        /// A delimiter or two may have to be finished after this column.
        const MARGIN: usize = LINE_WIDTH - 4;

        let mut text = token.text.to_vec();
        for (at, _) in token.options(b'D').filter(|_| purpose == Purpose::Symbols) {
            text[at] = b'+';
        }
        // The first word holds the options, if there are any.
        let first_word = text.iter().take_while(|byte| !byte.is_ascii_whitespace());
        let head = match first_word.count() {
            len @ ..=LINE_WIDTH => len,
            _ => 2,
        };
        self.put(&text[..head], token.at);
        if text.starts_with(b"//") {
            return;
        }
        for at in head..text.len() {
            let is_in_delimiter = matches!(
                &text[at - 1..=at],
                [b'(' | b'/', b'*'] | [b'*', b')' | b'/']
            );
            if self.column() >= MARGIN && !is_in_delimiter && text[at] != b'\n' {
                self.break_line();
            }
            match text[at] {
                byte if byte.is_ascii_whitespace() => self.copy_blank(byte),
                byte => self.text.push(byte),
            }
        }
    }

    /// Puts a string in pieces. In a statement, more than the compiler would join by itself are
    /// joined at run time.
    fn long_string(&mut self, token: &Token, is_in_statement: bool) {
        let characters = token.characters().unwrap_or_default();
        let is_sum = characters.len() > LONGEST_STRING && is_in_statement;
        let (opening, between, closing) = if is_sum {
            ("(", "||", ")")
        } else {
            ("", " ", "")
        };
        self.put(opening.as_bytes(), token.at);
        let mut origin = token.at;
        for (index, piece) in characters.chunks(PIECE).enumerate() {
            let literal = match token.text[0] {
                b'\'' => {
                    let parts: Vec<_> = piece.split(|&byte| byte == b'\'').collect();
                    [b"'", &parts.join(&b"''"[..])[..], b"'"].concat()
                }
                _ => {
                    let digits: String = piece.iter().map(|byte| format!("{byte:02x}")).collect();
                    format!("x'{digits}'").into_bytes()
                }
            };
            if index > 0 {
                self.put(between.as_bytes(), origin);
            }
            self.put(&literal, origin);
            origin = (origin + literal.len() - 2).min(token.span().end - 1);
        }
        self.put(closing.as_bytes(), token.span().end);
    }
}

#[cfg(test)]
mod tests;
