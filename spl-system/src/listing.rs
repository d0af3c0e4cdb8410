//! How lines are spaced and indented in listings. The text itself stays as it was typed.

use std::ops::{Range, RangeInclusive};

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_spl::Lexeme;

use crate::text::{Line, Text};

/// Each flag's name, first value and range.
pub const FLAGS: [(&str, i32, RangeInclusive<i32>); 4] = [
    ("FORMAT", 2, 1..=4),
    ("MARGIN", 10, 0..=100),
    ("INDENT", 3, 0..=100),
    ("OFFSET", -1, -100..=100),
];

/// The values of the [`FLAGS`].
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct Layout(pub [i32; 4]);

impl Default for Layout {
    fn default() -> Self {
        Layout(FLAGS.map(|(_, first, _)| first))
    }
}

impl Layout {
    pub fn is_sound(self) -> bool {
        FLAGS
            .iter()
            .zip(self.0)
            .all(|((.., range), value)| range.contains(&value))
    }

    pub fn list(self, text: &Text, lines: Range<usize>) -> Vec<Vec<u8>> {
        let Layout([format, margin, indent, offset]) = self;
        let start = text
            .block_at(lines.start)
            .map_or(0, |block| block.lines.start);
        let mut nesting = Nesting::default();
        let listed = text.lines()[start..lines.end].iter().map(|line| {
            let (depth, continues) = nesting.pass(line);
            let Some(first) = line.tokens.first() else {
                return line.text.clone();
            };
            let blanks = match format {
                3 | 4 => (margin + depth * indent + i32::from(continues) * offset).max(0),
                _ => -1,
            };
            let (lead, rest) = line.text.split_at(first.span.start);
            let lead = match usize::try_from(blanks) {
                Ok(blanks) => [&vec![b' '; blanks], lead.trim_ascii_start()].concat(),
                Err(_) => lead.to_vec(),
            };
            [
                lead,
                if matches!(format, 1 | 3) {
                    spaced(line)
                } else {
                    rest.to_vec()
                },
            ]
            .concat()
        });
        listed.skip(lines.start - start).collect()
    }
}

/// How far a block has got.
#[derive(Default)]
struct Nesting {
    /// The number of IFs and loops that are open.
    depth: i32,
    /// Whether the unfinished statement opens one, if there is such a statement.
    opens: Option<bool>,
}

impl Nesting {
    /// The depth of a line, and whether it continues a statement.
    fn pass(&mut self, line: &Line) -> (i32, bool) {
        let (continues, mut depth) = (self.opens.is_some(), None);
        for (index, token) in line.tokens.iter().enumerate() {
            let is_label = line
                .tokens
                .get(index + 1)
                .is_some_and(|next| next.spelling == b":");
            match (&token.spelling[..], self.opens) {
                (b";", opens) => {
                    depth.get_or_insert(self.depth);
                    (self.depth, self.opens) = (self.depth + i32::from(opens == Some(true)), None);
                }
                (b":", None) | (_, Some(_)) => {}
                (_, None) if is_label => {}
                (word, None) => {
                    self.depth = match word {
                        b"PROGRAM" | b"COMMON" => 0,
                        b"ELSE" | b"ELSEIF" | b"ENDIF" | b"ENDFOR" => (self.depth - 1).max(0),
                        _ => self.depth,
                    };
                    self.opens = Some(matches!(
                        word,
                        b"IF" | b"ELSEIF" | b"ELSE" | b"FOR" | b"WHILE"
                    ));
                }
            }
        }
        (depth.unwrap_or(self.depth), continues)
    }
}

/// A line from its first token on, with standard spacing and with its comments.
fn spaced(line: &Line) -> Vec<u8> {
    let (mut spaced, mut end) = (Vec::new(), line.tokens[0].span.start);
    for (index, token) in line.tokens.iter().enumerate() {
        let comment = line.text[end..token.span.start].trim_ascii();
        if !comment.is_empty() {
            spaced.extend([b" ", comment, b" "].concat());
        } else if is_spaced(&line.tokens[..index], token) {
            spaced.push(b' ');
        }
        spaced.extend(&line.text[token.span.clone()]);
        end = token.span.end;
    }
    let comment = line.text[end..].trim_ascii();
    if !comment.is_empty() {
        spaced.extend([b" ", comment].concat());
    }
    spaced
}

fn is_spaced(before: &[Lexeme], token: &Lexeme) -> bool {
    let Some((last, earlier)) = before.split_last() else {
        return false;
    };
    let is_prefix = !earlier.last().is_some_and(|it| it.ends_operand);
    match (&last.spelling[..], &token.spelling[..]) {
        ([b'0'..=b'9', ..], b".") | (b".", [b'0'..=b'9', ..]) => true,
        (b"(" | b"[" | b"." | b"$" | b"@", _) | (_, b"," | b";" | b":" | b")" | b"]") => false,
        (b"G'" | b"L'", b"[") => false,
        (b"+" | b"-", _) => !is_prefix,
        (_, b"(" | b"[" | b"." | b"$" | b"@") => !last.ends_operand,
        _ => true,
    }
}
